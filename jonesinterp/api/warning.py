"""Issue what the command would print as warnings as Python warnings, at the caller's line."""

import inspect
import warnings

from jonesinterp.jobs.reports import Report
from jonesinterp.model.errors import DataWarning
from jonesinterp.reporting import text
from jonesinterp.reporting.escaping import printable


def warn_of(report: Report[object]) -> None:
    """Issue each of a report's warnings from the first frame that lies outside this package."""
    level = 1
    frame = inspect.currentframe()
    while frame and frame.f_globals.get("__name__", "").startswith("jonesinterp."):
        frame = frame.f_back
        level += 1
    for warning in text.warnings(report):
        # A verb's warning opens with the solutions' name and a colon, but the name may be empty.
        warnings.warn(printable(warning.removeprefix(": ")), DataWarning, stacklevel=level)
