"""The cells that a verb may change."""

from collections.abc import Sequence

import numpy as np

from jonesinterp.geometry.arrays import Coordinates, Mask
from jonesinterp.model.coordinates import typical_step
from jonesinterp.model.errors import DataError
from jonesinterp.model.layout import SECOND_ROW, Layout
from jonesinterp.user_input.names import choose
from jonesinterp.user_input.ranges import Range

NOTHING_IN_SCOPE = (
    "no solution lies within --station, --time-range and --freq-range; 'info' shows what there is"
)
ROUNDING = 1e-3  # of a step: a sample this near to the end of a range was meant to be in it


def chosen_stations(wanted: Sequence[str], layouts: Sequence[Layout]) -> list[Mask]:
    """Mark (station) in each of a file's layouts. A name need only be in one of them."""
    distinct = dict.fromkeys(layout.stations for layout in layouts)
    known = [name.removesuffix(SECOND_ROW) for stations in distinct for name in stations]
    names = choose("station", wanted, {name: name for name in known})
    return [
        np.array([name.removesuffix(SECOND_ROW) in names for name in layout.stations])
        for layout in layouts
    ]


def _within(span: Range, x: Coordinates, origin: float, counted: Coordinates) -> Mask:
    """Mark the samples x in a range. Offsets are from `origin`, and indices into `counted`."""
    positions = {"coordinate": x, "offset": x - origin, "index": counted.searchsorted(x)}
    inside = np.ones(len(x), bool)
    for bound, side in (span.start, 1), (span.end, -1):
        if bound:
            slack = 0 if bound.measure == "index" else ROUNDING * typical_step(x)
            inside &= side * (positions[bound.measure] - bound.amount) >= -slack
    return inside


def chosen_slots(span: Range, layouts: Sequence[Layout], selected: Sequence[int]) -> list[Mask]:
    """Mark (time) in each selected one of a file's layouts.

    Offsets count from the file's first slot, and indices through all fields of a spectral window,
    so that a range is one period for all of them.
    """
    has_dates = any(bound and bound.measure == "coordinate" for bound in (span.start, span.end))
    origin = min((layout.times[0] for layout in layouts if layout.has_axes[0]), default=0.0)
    fields: dict[tuple[str, int], list[Coordinates]] = {}
    for layout in layouts:
        if layout.series:
            fields.setdefault(layout.series, []).append(layout.times)
    counted = {spw: np.unique(np.concatenate(times)) for spw, times in fields.items()}
    masks = []
    for own in (layouts[index] for index in selected):
        if has_dates and not own.has_dates:
            raise DataError("has no start time, so --time-range needs offsets or slots, not dates")
        slots = counted[own.series] if own.series else own.times
        masks.append(_within(span, own.times, origin, slots))
    return masks


def chosen_channels(span: Range, layout: Layout) -> Mask:
    """Mark (frequency). Indices count from the layout's lowest channel."""
    return _within(span, layout.freqs, 0, layout.freqs)
