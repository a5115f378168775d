"""Choose the output's times and channels, and check them against the rule of its consumer.

Each cell of the output will hold what the factors have at its centre. An axis is right if, for each
sample of the data, the consumer looks up cells that hold that sample's own solution of each factor.
We try axes in this order, and take the first that is right:

1. the finest factor's, so that tidy solutions keep their grid;
2. that axis with each cell cut into equal parts;
3. the data's samples. Where many in a row get the same solutions, the first and the last will do.

Without the data, the output keeps the borders of all factors' cells instead. A grid that the
user asks for is taken whether it is right or not, but is checked in the same way.
"""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from jonesinterp.consumers.lookups import ABSENT, applied_cells, own_channels, own_slots
from jonesinterp.consumers.rules import Lookup
from jonesinterp.conversion.inputs.factors import Factor, is_chromatic
from jonesinterp.conversion.output_grid.common_axes import common_axis, joined_axis, refinements
from jonesinterp.conversion.output_grid.needs import ChannelRun
from jonesinterp.geometry.arrays import Coordinates, Reals
from jonesinterp.model.axes import Axis
from jonesinterp.model.coordinates import nearest
from jonesinterp.model.errors import DataError
from jonesinterp.model.grids import Grid

# Consumers differ in what they give a sample that lies halfway between two cells, and one keeps
# times in single precision. So an axis must stay right if the data move by this share of a step.
TIE_MARGIN = 0.01
# An uneven axis is less convenient than the data's, so it must be so many times shorter: a choice.
LEAST_THINNING = 4

# Says which solutions belong to some samples, as (axis of solutions, sample). Two samples get the
# same gain if their columns are equal.
Wanted = Callable[[Coordinates], Reals]


@dataclass(frozen=True)
class Rule:
    """What an axis of the output is checked against."""

    lookup: Lookup | None  # None accepts any axis
    margin: float = 0  # of a step
    has_data: bool = True  # False if the factors' cells stand in for the data on this axis


@dataclass(frozen=True, eq=False)
class Plane:
    """The grid on which a consumer will look some runs up."""

    runs: Sequence[ChannelRun]
    times: Coordinates
    freqs: Sequence[Coordinates]  # by run


def _is_right(
    rule: Rule, centres: Coordinates, held: Reals, samples: Coordinates, wanted: Reals
) -> bool:
    """Tell whether cells that hold these solutions give each sample those that it wants."""
    if not (np.diff(centres) > 0).all():
        return False
    if not rule.lookup:
        return True
    is_by_distance = rule.lookup not in (Lookup.LINE, Lookup.COUNT) and len(samples) > 1
    margin = rule.margin * np.diff(samples).min() if is_by_distance else 0
    return all(
        (cells != ABSENT).all() and np.array_equal(held[:, cells], wanted)
        for shift in {-margin, margin}
        for cells in applied_cells(rule.lookup, Axis(centres), samples + shift)
    )


def _ends_of_equals(samples: Coordinates, wanted: Reals) -> Coordinates:
    """Return the first and the last of any consecutive samples that want the same solutions."""
    changes = np.diff(wanted).any(0)
    return samples[np.append(True, changes) | np.append(changes, True)]


def _is_worth_thinning(rule: Rule, thinned: int, samples: int) -> bool:
    return rule.lookup is not Lookup.COUNT and LEAST_THINNING * thinned <= samples


def _slots_wanted(axes: Sequence[Axis]) -> Wanted:
    return lambda times: np.array([own_slots(axis, times) for axis in axes], float)


def _times_without_data(solved: Sequence[ChannelRun], factors: Sequence[Factor]) -> Coordinates:
    """Return slots that keep the borders of all factors' slots.

    A factor's windows usually share their slots but for a few seconds. Those then become one, if
    every solution is still the nearest at its own time.
    """
    by_window = [run.time_axes(factors) for run in solved]
    if len({len(axes) for axes in by_window}) == 1:
        joined = [
            Axis(joined_axis([axis.centres for axis in axes])) if len(set(axes)) > 1 else axes[0]
            for axes in zip(*by_window, strict=True)
        ]
        times = common_axis(joined)
        if all(
            np.array_equal(own_slots(axis, times[nearest(times, x)]), own_slots(axis, x))
            for axes in by_window
            for axis in axes
            for x in [axis.centres]
        ):
            return times
    return np.unique(np.concatenate([common_axis(axes) for axes in by_window]))


class _TimeCheck:
    """Tells whether slots give all times of the data, in some runs, their own solutions."""

    def __init__(self, runs: Sequence[ChannelRun], factors: Sequence[Factor], rule: Rule) -> None:
        solved = [run for run in runs if run.windows]
        self.axes = [run.time_axes(factors) for run in solved]
        self.every_time = np.unique(np.concatenate([np.asarray(run.data.times) for run in runs]))
        is_counted = rule.lookup is Lookup.COUNT
        self._checks = [
            (_slots_wanted(axes), self.every_time if is_counted else np.asarray(run.data.times))
            for run, axes in zip(solved, self.axes, strict=True)
        ]

    def passes(self, times: Coordinates, rule: Rule) -> bool:
        return all(
            _is_right(rule, times, wanted(times), x, wanted(x)) for wanted, x in self._checks
        )

    def thinned(self) -> Coordinates:
        return np.unique(
            np.concatenate([_ends_of_equals(x, wanted(x)) for wanted, x in self._checks])
        )


def _choose_times(runs: Sequence[ChannelRun], factors: Sequence[Factor], rule: Rule) -> Coordinates:
    if not rule.has_data:
        return _times_without_data([run for run in runs if run.windows], factors)
    check = _TimeCheck(runs, factors, rule)
    finest = [max((axis.centres for axis in of_run), key=len) for of_run in check.axes]
    for count, times in enumerate(refinements(joined_axis(finest))):
        if count and len(times) > len(check.every_time):
            break
        if check.passes(times, rule):
            return times
    times = check.thinned()
    if not _is_worth_thinning(rule, len(times), len(check.every_time)):
        times = check.every_time
    if not check.passes(times, Rule(rule.lookup)):
        raise DataError("no slots give every time of the data its solution")
    return times


def _channels_wanted(run: ChannelRun, factors: Sequence[Factor], depth: int) -> Wanted:
    """`depth` is the most distinct axes that any run has, so that all runs' rows can be joined."""
    layouts = run.channel_layouts(factors)

    def wanted(freqs: Coordinates) -> Reals:
        """The rows are each factor's window, each axis's channel, and a parameter's frequency."""
        windows, channels = (np.full((n, len(freqs)), ABSENT) for n in (len(factors), depth))
        windows[: len(run.windows)] = np.array(run.windows, int)[:, None]
        for k, layout in enumerate(layouts):
            channels[k] = own_channels(layout, freqs)
        return np.vstack([windows, channels, freqs * any(map(is_chromatic, layouts))])

    return wanted


def _finest_channels(run: ChannelRun, factors: Sequence[Factor], *, uncropped: bool) -> Coordinates:
    """Return the channels of the factor that has the most in a run.

    Unless they are to stay `uncropped`, only those that the run needs are taken, and one that
    reaches into it from outside is moved to its end.
    """
    low, high = ends = run.freqs[[0, -1]]
    if not run.windows:
        return np.unique(ends)
    layouts = [
        layout for layout in run.channel_layouts(factors) if (own_channels(layout, ends) >= 0).all()
    ]
    if not layouts:  # stacked directions share the run between their bands
        return run.freqs
    with_freqs = [layout for layout in layouts if layout.has_frequencies] or layouts
    layout = max(
        with_freqs, key=lambda layout: (np.ptp(own_channels(layout, ends)), len(layout.freqs))
    )
    if uncropped:
        return layout.freqs
    first, last = own_channels(layout, ends)
    freqs = layout.freqs[first : last + 1]
    if first == last and not low <= freqs[0] <= high:
        return ends.mean(keepdims=True)
    return np.unique(freqs.clip(low, high))


def _channel_candidates(
    runs: Sequence[ChannelRun], factors: Sequence[Factor], uncropped: Sequence[bool]
) -> Iterator[list[Coordinates]]:
    """Yield the factors' channels and then their refinements, each by run."""
    if any(uncropped):
        yield [
            _finest_channels(run, factors, uncropped=w)
            for run, w in zip(runs, uncropped, strict=True)
        ]
    needed = [_finest_channels(run, factors, uncropped=False) for run in runs]
    for refined in zip(*map(refinements, needed), strict=True):
        if sum(map(len, refined)) > sum(len(run.freqs) for run in runs):
            break
        yield list(refined)


class _ChannelCheck:
    """Tells whether channels, given by run, give all of the data's their own solutions."""

    def __init__(self, runs: Sequence[ChannelRun], factors: Sequence[Factor]) -> None:
        depth = max(len(run.channel_layouts(factors)) for run in runs)
        self._wanted_by_run = [_channels_wanted(run, factors, depth) for run in runs]
        self.every_channel = [run.freqs for run in runs]
        self._wanted = self._solutions_at(self.every_channel)

    def _solutions_at(self, freqs: Sequence[Coordinates]) -> list[Reals]:
        return [wanted(x) for wanted, x in zip(self._wanted_by_run, freqs, strict=True)]

    def passes(self, freqs: Sequence[Coordinates], rule: Rule) -> bool:
        centres, samples = np.concatenate(freqs), np.concatenate(self.every_channel)
        if rule.lookup is Lookup.COUNT and len(samples) % len(centres):
            return False
        held = np.hstack(self._solutions_at(freqs))
        return _is_right(rule, centres, held, samples, np.hstack(self._wanted))

    def thinned(self) -> list[Coordinates]:
        return list(map(_ends_of_equals, self.every_channel, self._wanted))


def _choose_channels(
    runs: Sequence[ChannelRun], factors: Sequence[Factor], rule: Rule, uncropped: Sequence[bool]
) -> list[Coordinates]:
    check = _ChannelCheck(runs, factors)
    candidates: Iterable[list[Coordinates]] = _channel_candidates(runs, factors, uncropped)
    if not rule.has_data:  # the stand-ins have all borders, so nothing coarser is sure to do
        candidates = [[np.intersect1d(run.freqs, np.asarray(run.data.freqs)) for run in runs]]
    for freqs in candidates:
        if check.passes(freqs, rule):
            return freqs
    freqs = check.thinned()
    if not _is_worth_thinning(rule, sum(map(len, freqs)), sum(map(len, check.every_channel))):
        freqs = check.every_channel
    if not check.passes(freqs, Rule(rule.lookup)):
        raise DataError("no channels give every channel of the data its solution")
    return freqs


def _shared_out(
    freqs: Coordinates, runs: Sequence[ChannelRun], *, within_windows: bool
) -> list[Coordinates]:
    """Give each channel to the nearest run. A run that would get none gets one in its middle."""
    borders = [(below.freqs[-1] + above.freqs[0]) / 2 for below, above in pairwise(runs)]
    shares = []
    for run, share in zip(runs, np.split(freqs, freqs.searchsorted(borders)), strict=True):
        if within_windows and run.data.spw is not None:
            low, high = run.data.band
            share = share[(low <= share) & (share <= high)]
        shares.append(share if len(share) else run.freqs.mean(keepdims=True))
    return shares


def on_grid(
    plane: Plane,
    grid: Grid,
    factors: Sequence[Factor],
    time_rule: Rule,
    freq_rule: Rule,
    *,
    cuts_into_windows: bool,
) -> tuple[Plane, list[str]]:
    """Move a plane to the axes that a grid has. Also name those that fail the check."""
    runs = plane.runs
    if not any(run.windows for run in runs):
        return plane, []
    failed = []
    if grid.times is not None:
        plane = replace(plane, times=grid.times)
        rule = Rule(time_rule.lookup)
        if time_rule.has_data and not _TimeCheck(runs, factors, rule).passes(plane.times, rule):
            failed.append("times")
    if grid.freqs is not None:
        plane = replace(
            plane, freqs=_shared_out(grid.freqs, runs, within_windows=cuts_into_windows)
        )
        if not _ChannelCheck(runs, factors).passes(plane.freqs, Rule(freq_rule.lookup)):
            failed.append("channels")
    return plane, failed


def plan(
    groups: Sequence[Sequence[ChannelRun]],
    factors: Sequence[Factor],
    time_rule: Rule,
    freq_rule: Rule,
    *,
    cuts_into_windows: bool,
) -> list[Plane]:
    """Return a grid for each group of runs. Those of a group must ascend in frequency.

    A factor keeps even the channels that the data lack, if it serves only one run. But one
    without windows does not, if the output is cut into the data's.
    """
    uses = Counter(run.windows for group in groups for run in group)
    may_stay_uncropped = not cuts_into_windows or any(factor.layout.window for factor in factors)
    planes = []
    for group in groups:
        assert all(below.freqs[-1] < above.freqs[0] for below, above in pairwise(group))
        uncropped = [may_stay_uncropped and uses[run.windows] == 1 for run in group]
        if any(run.windows for run in group):
            times = _choose_times(group, factors, time_rule)
            planes.append(
                Plane(group, times, _choose_channels(group, factors, freq_rule, uncropped))
            )
        else:  # one flagged solution serves the whole window
            first_times = group[0].data.times
            times = factors[0].layout.times if first_times is None else first_times
            planes.append(Plane(group[:1], times[:1], [group[0].freqs.mean(keepdims=True)]))
    return planes
