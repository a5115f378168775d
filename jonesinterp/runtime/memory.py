"""Parse the memory budget, as people type it."""

import math
import re

DEFAULT_MEMORY = 2**30  # bytes


def parse_memory(text: str) -> float:
    """Read '1GiB', '500MB' or '2G' as bytes."""
    match = re.fullmatch(
        r"\s*\+?((?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)\s*([kmgt])(i?b?)\s*", text.lower()
    )
    if not match or float(match[1]) <= 0:
        raise ValueError(
            f"'{text}' needs a positive number and one of the units MB, MiB, GB or GiB"
        )
    number, prefix, suffix = match.groups()
    base = 1000 if suffix == "b" else 1024  # 'GB' is decimal, and 'GiB' and 'G' are binary
    return float(number) * math.pow(base, "kmgt".index(prefix) + 1)
