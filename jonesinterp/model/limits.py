"""Refuse grids that are too large, and axes that cannot be used."""

import numpy as np
from numpy.typing import ArrayLike

from jonesinterp.geometry.arrays import Coordinates
from jonesinterp.model.errors import DataError

# These are choices, which docs/formats.md lists. They keep a damaged header or a mistyped step from
# exhausting the memory or the disk.
LIMITS = {"stations": 2**14, "directions": 2**14, "slots": 2**24, "channels": 2**20}
MAX_PER_SLOT = 2**26  # stations x channels
MAX_SOLUTIONS = 2**36  # directions x stations x slots x channels


def check_size(*, stations: int, slots: float, channels: float, directions: int = 1) -> None:
    """Refuse a grid that is past the documented limits, before anything is allocated for it."""
    counts = {"stations": stations, "directions": directions, "slots": slots, "channels": channels}
    for name, count in counts.items():
        _check_count(name, count, LIMITS[name])
    _check_count("solutions in one slot", stations * channels, MAX_PER_SLOT)
    _check_count("solutions", directions * stations * slots * channels, MAX_SOLUTIONS)


def _check_count(name: str, count: float, limit: int) -> None:
    if count > limit:
        raise DataError(f"too large: {count:,.0f} {name}, and the limit is {limit:,}")


def check_coordinates(name: str, coordinates: Coordinates) -> None:
    """Refuse an axis that is empty, is not finite or has duplicates. It may be in any order."""
    if not len(coordinates):
        raise DataError(f"the {name} axis is empty")
    if not np.isfinite(coordinates).all():
        raise DataError(f"the {name} axis has non-finite coordinates")
    ordered = np.sort(coordinates)
    repeated = ordered[1:][np.diff(ordered) == 0]
    if len(repeated):
        raise DataError(f"the {name} axis has duplicate coordinates, such as {float(repeated[0])}")


def ascending_axis(name: str, coordinates: ArrayLike) -> Coordinates:
    """Return a flat copy of a caller's axis in floats, and refuse it unless it strictly ascends."""
    axis = np.array(coordinates, float).reshape(-1)
    check_coordinates(name, axis)
    if (np.diff(axis) < 0).any():
        raise DataError(f"the {name} axis must ascend")
    return axis
