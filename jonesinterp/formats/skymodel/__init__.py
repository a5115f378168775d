"""Read the patches of a sky model in the text format of `makesourcedb`, as directions.

`entries` turns each line into a source or a patch. It has `columns` interpret the FORMAT line,
`fields` cut the lines up, and `angles` read the numbers. `patches` then gives each patch the
position that DP3 writes to an H5parm's source table.

A model is first read by DP3's rules, so that the patches that DP3 solved are found where it put
them. If it breaks those rules, it gets a *lenient* reading, which allows what people write in lists
that were never meant for DP3. The two are kept apart because some text is valid in both, with
different meanings: `0.5d` is half a day to DP3, and half a degree to most people.

Other packages import only the package itself.
"""

import codecs
from contextlib import suppress
from pathlib import Path

from jonesinterp.formats.skymodel.entries import LineError, read_entries
from jonesinterp.formats.skymodel.patches import Patch, gather_patches
from jonesinterp.model.axes import Direction
from jonesinterp.model.errors import DataError

LARGEST_BYTES = 2**28  # the file is read whole


def _text_of(path: Path) -> str:
    if path.stat().st_size > LARGEST_BYTES:
        raise DataError(f"too large: a sky model may have {LARGEST_BYTES:,} bytes")
    data = path.read_bytes()
    is_wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    return data.decode("utf-16" if is_wide else "utf-8-sig", "replace")


def _read(text: str, *, lenient: bool) -> dict[str, Patch]:
    return gather_patches(read_entries(text, lenient=lenient), lenient=lenient)


def _patches_of(text: str) -> dict[str, Patch]:
    """Read by DP3's rules all that DP3 can solve, and the rest leniently."""
    try:
        patches = _read(text, lenient=False)
    except LineError as strict_error:
        try:
            return _read(text, lenient=True)
        except LineError as lenient_error:
            # The reading that got further is the one that the author had in mind.
            raise max(lenient_error, strict_error, key=lambda error: error.number) from None
    if not patches:  # as when the lines end in bare carriage returns
        return _read(text, lenient=True)
    solvable = {name: patch for name, patch in patches.items() if patch.has_sources}
    if len(solvable) < len(patches):
        with suppress(LineError):
            lenient_patches = _read(text, lenient=True)
            if solvable.keys() <= lenient_patches.keys():
                return lenient_patches | solvable
    return patches


def read_patches(path: Path) -> list[Direction]:
    """Return a direction for each patch, in the file's order, named "[PATCH]" as DP3 does."""
    try:
        patches = _patches_of(_text_of(path))
    except LineError as error:
        raise DataError(str(error)) from None
    return [Direction(f"[{name}]", patch.sky) for name, patch in patches.items()]
