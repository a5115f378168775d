"""Warn of an output whose name promises another format than it has."""

from collections.abc import Sequence
from pathlib import Path

from jonesinterp.formats.declaration import Format
from jonesinterp.formats.registry import FORMATS

PAGE_SUFFIXES = ".html", ".htm"
# What a suffix names, beside our formats of solutions.
OTHER_FILES = {
    **dict.fromkeys(PAGE_SUFFIXES, "an HTML page"),
    **dict.fromkeys((".png", ".jpg", ".svg", ".pdf"), "a picture"),
    ".ms": "a Measurement Set",
    ".json": "a JSON file",
}
NOUNS = OTHER_FILES | {suffix: known.noun for known in FORMATS for suffix in known.suffixes}


def suffix_warnings(
    inputs: Sequence[Path], outputs: Sequence[Path], written: Format, page: Path | None
) -> list[str]:
    """Return a warning for the outputs, and one for the HTML page, if their names mislead.

    A suffix that an input of the same format has too is the user's convention, and passes.
    """
    warnings = []
    usual = {*written.suffixes, *(path.suffix.lower() for path in inputs)}
    misnamed = [path for path in outputs if path.suffix.lower() in NOUNS.keys() - usual]
    if misnamed:
        suffix = misnamed[0].suffix.lower()
        remedy = " 'convert' changes the format." if suffix not in OTHER_FILES and inputs else ""
        warnings.append(
            f"{misnamed[0].name} is {written.noun}, although its name suggests "
            f"{NOUNS[suffix]}.{remedy}"
        )
    if page and page.suffix and page.suffix.lower() not in PAGE_SUFFIXES:
        warnings.append(
            f"the report {page.name} is an HTML page, and a browser may open it only if its name "
            "ends in .html."
        )
    return warnings
