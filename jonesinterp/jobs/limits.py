"""Refuse an output that would be too large, before any work is done."""

from collections.abc import Sequence
from dataclasses import asdict

from jonesinterp.formats.declaration import Extent, Format
from jonesinterp.model.limits import check_size


def check_limits(target: Format, extents: Sequence[Extent]) -> None:
    """Refuse an output whose sets are too large for this program, or for the output's format."""
    for extent in extents:
        check_size(**asdict(extent))
    target.check_extents(extents)
