"""The errors that a user can cause, and the wording that their messages share.

The command reports a `DataError` with exit code 1, a `SettingError` with 2, and `TooMuchFlagged`
with 3. Anything else that is raised is a bug.
"""

import difflib
import os
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from jonesinterp.runtime.resources import ScratchError, exhausted

# What the file libraries raise on a damaged file or a failing disk.
FILE_FAULTS = OSError, RuntimeError, KeyError, ValueError, TypeError


class DataError(Exception):
    """The input, or what was asked of it, cannot be processed.

    `cause` says why, and `path` is the file at fault, if that is known.
    """

    def __init__(self, cause: str, path: Path | None = None) -> None:
        super().__init__(cause)
        self.cause = cause
        self.path = path

    def __str__(self) -> str:
        return f"{self.path}: {self.cause}" if self.path else self.cause


class DataWarning(UserWarning):
    """A Python function did its work, but there is something about the result that you should know.

    These are the warnings that the command prints.
    """


class TooMuchFlagged(DataError):
    """The output has more flags than the user accepts."""


class SettingError(ValueError):
    """A setting that no input could make valid.

    `setting` is the name of the settings' field, if one alone is at fault.
    """

    def __init__(self, cause: str, setting: str | None = None) -> None:
        super().__init__(cause)
        self.setting = setting


def some_of(names: Sequence[str], most: int = 4) -> str:
    """List the first few names for a message, and count the others: 'a, b, c, d and 3 more'."""
    rest = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + rest


def unknown_name(what: str, name: str, known: Iterable[str]) -> DataError:
    """Return the error for a name that the file lacks. `what` is its noun, such as 'station'.

    The message suggests similar names that the file has, or else lists the first few.
    """
    names = list(dict.fromkeys(known))
    by_lower_case = {candidate.lower(): candidate for candidate in names}
    similar = difflib.get_close_matches(name.lower(), by_lower_case, n=3, cutoff=0.5)
    if similar:
        suggestions = " or ".join(f"'{by_lower_case[match]}'" for match in similar)
        hint = f"did you mean {suggestions}?"
    else:
        hint = "it has " + (", ".join(names[:8]) or "none")
        if len(names) > 8:
            hint += ", ..."
    return DataError(f"no {what} '{name}'; {hint}")


def _one_line(error: Exception) -> str:
    """Describe a library's error by the system's text for its errno, or else by its first line."""
    number = getattr(error, "errno", None)
    if match := re.search(r"errno = (\d+)", str(error)):  # HDF5 buries it in a long text
        number = int(match[1])
    if number:
        return os.strerror(number)
    lines = str(error).strip().splitlines()
    return lines[0] if lines else type(error).__name__


@contextmanager
def blaming(path: Path, failure: str | None = None) -> Iterator[None]:
    """Attribute to the file at `path` what goes wrong inside this context.

    A `DataError` that names no file gets this one. The lack of a resource, such as memory, becomes
    a `DataError`. With `failure`, the words that then open the message, so do `FILE_FAULTS`. All
    other exceptions are bugs, and pass unchanged.
    """
    try:
        yield
    except DataError as error:
        error.path = error.path or path
        raise
    except Exception as error:
        if isinstance(error, ScratchError):
            failure = f"the scratch file in {error.filename} cannot be written"
        if shortage := exhausted(error):
            cause = shortage
        elif failure and isinstance(error, FILE_FAULTS):
            cause = _one_line(error)
        else:
            raise
        raise DataError(f"{failure}: {cause}" if failure else cause, path) from error
