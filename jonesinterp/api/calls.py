"""Record the call that made solutions: in words for their history, and in full for `report`."""

import os
import zlib
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from jonesinterp.jobs.reports import Entry
from jonesinterp.model.solutions import Solutions
from jonesinterp.verbs.shared.settings import Result, Transformation

# In a history, an argument whose text is this long or longer is given by its type alone. The limit
# is a choice, which keeps out long arrays of times.
LONG_ARGUMENT = 200

Fingerprint = tuple[str, int]


@dataclass(frozen=True)
class Call:
    """What a verb did. It knows its input by a fingerprint, so as not to keep that in memory."""

    settings: Transformation[Result]
    entry: Entry[Result]
    input_fingerprint: Fingerprint


def fingerprint(solutions: Solutions) -> Fingerprint:
    """Return the name, and a checksum of the values. Reading a file again gives the same."""
    checksum = 0
    for slab in solutions.layout.slabs():
        values, _ = solutions.read(slab)
        checksum = zlib.crc32(np.ascontiguousarray(values).data, checksum)
    return solutions.name, checksum


def _argument_text(value: object) -> str:
    if isinstance(value, os.PathLike):
        return repr(os.fspath(value))
    if isinstance(value, tuple):
        value = [os.fspath(item) for item in value]
    text = repr(value.tolist() if isinstance(value, np.ndarray) else value)
    return text if len(text) < LONG_ARGUMENT else f"<{type(value).__name__}>"


def call_text(function: str, *arguments: object, keywords: Mapping[str, object]) -> str:
    """Write a call as it is to stand in a history."""
    texts = [*map(_argument_text, arguments)]
    texts += [f"{name}={_argument_text(value)}" for name, value in keywords.items()]
    return f"jonesinterp.{function}({', '.join(texts)})"
