"""The options of `convert`, beside those that any job has."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True, kw_only=True)
class ConvertSettings:
    """What is to be done to the solutions on their way. By default, nothing."""

    combine: bool = False  # multiply the inputs, instead of joining them
    grid: Path | None = None  # the file whose slots and channels the output is to have
    tied: Sequence[str] = ()  # each such as 'ST001=CS*'
    feeds: str | None = None  # 'linear' or 'circular'
    errors: bool = False  # write the solutions' variances, which only Python can supply
