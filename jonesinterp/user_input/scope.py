"""Mark the stations, slots and channels that a verb may change.

They are those within `--station`, `--time-range` and `--freq-range`.
"""

from collections.abc import Sequence

import numpy as np

from jonesinterp.geometry.arrays import Coordinates, Mask
from jonesinterp.model.coordinates import typical_step
from jonesinterp.model.errors import DataError
from jonesinterp.model.layout import SECOND_ROW, Layout
from jonesinterp.user_input.names import choose
from jonesinterp.user_input.ranges import Bound, Range

NOTHING_IN_SCOPE = (
    "no solution lies within --station, --time-range and --freq-range; 'info' shows what there is"
)
# A sample within this share of a step past the end of a range was meant to be in it. It is a
# choice: enough for the rounding of coordinates, and far too little to reach the next sample.
ROUNDING = 1e-3
DAY = 86400  # seconds


def chosen_stations(wanted: Sequence[str], layouts: Sequence[Layout]) -> list[Mask]:
    """Return a mask (station) for each of a file's layouts. A name need only be in one of them.

    Where the two rows of a station's matrices are held apart, its name marks both.
    """
    station_lists = dict.fromkeys(layout.stations for layout in layouts)
    known = [name.removesuffix(SECOND_ROW) for stations in station_lists for name in stations]
    names = choose("station", wanted, {name: name for name in known})
    return [
        np.array([name.removesuffix(SECOND_ROW) in names for name in layout.stations])
        for layout in layouts
    ]


def _within(span: Range, x: Coordinates, origin: float, counted: Coordinates) -> Mask:
    """Mark the samples of the axis x that lie in a range.

    Offsets are measured from `origin`, and indices count the samples of the axis `counted`.
    """
    positions = {"coordinate": x, "offset": x - origin, "index": counted.searchsorted(x)}

    def slack(bound: Bound) -> float:
        return 0 if bound.measure == "index" else ROUNDING * typical_step(x)

    inside = np.ones(len(x), bool)
    if span.start:
        inside &= positions[span.start.measure] - span.start.amount >= -slack(span.start)
    if span.end:
        inside &= positions[span.end.measure] - span.end.amount <= slack(span.end)
    return inside


def _slots_of_windows(layouts: Sequence[Layout]) -> dict[tuple[str, int], Coordinates]:
    """Return the times of all the fields of each spectral window together, by
    `Layout.window_key`."""
    axes: dict[tuple[str, int], list[Coordinates]] = {}
    for layout in layouts:
        if layout.window_key:
            axes.setdefault(layout.window_key, []).append(layout.times)
    return {series: np.unique(np.concatenate(times)) for series, times in axes.items()}


def _with_dates(span: Range, times: Coordinates) -> Range:
    """Give the times of day in a range the only date on which it holds any of these times.

    An end that is a time of day is the first such after the start. With one end open, the other
    must lie between the first and the last time, unless those are on one day.
    """
    start, end = span.start, span.end

    def on(day: float) -> Range:
        first, last = start, end
        if first and first.measure == "clock":
            first = Bound(day * DAY + first.amount, "coordinate")
        if last and last.measure == "clock":
            since = first.amount if first and first.measure == "coordinate" else day * DAY
            last = Bound(since + (last.amount - since) % DAY, "coordinate")
        return Range(first, last)

    def fits(dated: Range) -> bool:
        instants = [b.amount for b in (dated.start, dated.end) if b and b.measure == "coordinate"]
        if len(instants) == 2:
            return bool(_within(dated, times, times[0], times).any())
        return bool(times[0] <= instants[0] <= times[-1])

    days = np.unique(times // DAY)
    candidates = {on(day) for day in np.union1d(days, days - 1).tolist()}
    fitting = [dated for dated in candidates if fits(dated)]
    if len(fitting) > 1 or (not fitting and len(days) > 1):
        raise DataError(
            f"the time of day in --time-range fits {'several' if fitting else 'none'} of its "
            "dates; give the date too, as in 2024-03-01T08:00"
        )
    return fitting[0] if fitting else on(days[0])


def chosen_slots(span: Range, layouts: Sequence[Layout], selected: Sequence[int]) -> list[Mask]:
    """Return a mask (time) for each of a file's layouts whose index is in `selected`.

    Offsets count from the file's first slot, and indices through all fields of a spectral window,
    so that a range is one period for all of them.
    """
    measures = {bound.measure for bound in (span.start, span.end) if bound}
    needs_dates = bool(measures & {"coordinate", "clock"})
    dated = [layouts[index].times for index in selected if layouts[index].has_dates]
    if "clock" in measures and dated:
        span = _with_dates(span, np.unique(np.concatenate(dated)))
    origin = min(
        (layout.times[0] for layout in layouts if layout.time_axis.can_be_regridded), default=0.0
    )
    window_slots = _slots_of_windows(layouts)
    masks = []
    for index in selected:
        layout = layouts[index]
        if needs_dates and not layout.has_dates:
            raise DataError("has no start time, so --time-range needs offsets or slots, not dates")
        counted = window_slots[layout.window_key] if layout.window_key else layout.times
        masks.append(_within(span, layout.times, origin, counted))
    return masks


def chosen_channels(span: Range, layout: Layout) -> Mask:
    """Return a mask (frequency). Indices count from the layout's lowest channel."""
    return _within(span, layout.freqs, 0, layout.freqs)
