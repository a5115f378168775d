"""The errors a user can cause. Anything else that is raised is a bug."""

import difflib
import os
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from jonesinterp.runtime.resources import ScratchError, exhausted

FILE_FAULTS = OSError, RuntimeError, KeyError, ValueError, TypeError


class DataError(Exception):
    """The input, or what was asked of it, cannot be processed."""

    def __init__(self, cause: str, path: Path | None = None) -> None:
        super().__init__(cause)
        self.cause = cause
        self.path = path

    def __str__(self) -> str:
        return f"{self.path}: {self.cause}" if self.path else self.cause


def _first_line(error: Exception) -> str:
    number = getattr(error, "errno", None)
    if found := re.search(r"errno = (\d+)", str(error)):  # HDF5 buries it in a long text
        number = int(found[1])
    if number:
        return os.strerror(number)
    return (str(error).strip().splitlines() or [type(error).__name__])[0]


@contextmanager
def blaming(path: Path, failure: str | None = None) -> Iterator[None]:
    """Name the file in any `DataError`, and turn the lack of a resource into one.

    With `failure`, also turn what the file libraries raise on a bad file or disk into one.
    """
    try:
        yield
    except DataError as error:
        error.path = error.path or path
        raise
    except Exception as error:
        if isinstance(error, ScratchError):
            failure = f"the scratch file in {error.filename} cannot be written"
        if not (cause := exhausted(error)) and not (failure and isinstance(error, FILE_FAULTS)):
            raise
        cause = cause or _first_line(error)
        raise DataError(f"{failure}: {cause}" if failure else cause, path) from error


def unknown_name(what: str, name: str, known: Iterable[str]) -> DataError:
    """Describe a name that is not in the file, and suggest the nearest that are."""
    names = list(dict.fromkeys(known))
    by_lower_case = {candidate.lower(): candidate for candidate in names}
    near = difflib.get_close_matches(name.lower(), by_lower_case, n=3, cutoff=0.5)
    if near:
        hint = "did you mean " + " or ".join(f"'{by_lower_case[match]}'" for match in near) + "?"
    else:
        hint = "it has " + (", ".join(names[:8]) or "none") + (", ..." if len(names) > 8 else "")
    return DataError(f"no {what} '{name}'; {hint}")


class SettingError(ValueError):
    """A setting that no input could make valid."""

    def __init__(self, cause: str, setting: str | None = None) -> None:
        super().__init__(cause)
        self.setting = setting  # the field's name, if one alone is at fault


def some_of(names: Sequence[str], most: int = 4) -> str:
    """List the first few names, and count the others."""
    rest = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + rest
