"""Lay the output out as its format holds it: on one grid, or on one for each spectral window."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from jonesinterp.consumers.lookups import own_slots
from jonesinterp.consumers.rules import Consumer, Lookup
from jonesinterp.conversion.inputs.factors import Factor, leading_factor
from jonesinterp.conversion.output_grid.needs import ChannelRun, Needs
from jonesinterp.conversion.output_grid.one_band import lined_up, merged, up_to_their_edges
from jonesinterp.conversion.output_grid.planning import TIE_MARGIN, Plane, Rule, on_grid, plan
from jonesinterp.formats.declaration import Format
from jonesinterp.formats.protocol import SolutionSet
from jonesinterp.geometry.arrays import Coordinates, Indices
from jonesinterp.model.axes import Axis, Direction
from jonesinterp.model.coordinates import is_evenly_spaced, nearest, typical_step
from jonesinterp.model.errors import DataError
from jonesinterp.model.grids import Labels, joined_grid
from jonesinterp.model.layout import Layout, Window
from jonesinterp.series.phases import LONG_STEP


@dataclass(frozen=True, eq=False)
class NewSet:
    """A set of the output, and its runs, each with its share of the channels."""

    described: SolutionSet
    runs: Sequence[tuple[ChannelRun, Coordinates]]


def interpolates_as_before(factors: Sequence[Factor], consumer: Consumer) -> bool:
    """Tell whether the only input and the output are for the same consumer, which interpolates.

    The solutions then keep their grid, and the consumer draws the same lines as before.
    """
    return consumer.time is Lookup.LINE and [factor.consumer for factor in factors] == [consumer]


def _rules(factors: Sequence[Factor], needs: Needs, consumer: Consumer) -> tuple[Rule, Rule]:
    """Return what the output's times and channels must satisfy."""
    has_times, has_channels = needs.data[0].times is not None, needs.has_real_channels
    if interpolates_as_before(factors, consumer):
        return Rule(None, has_data=has_times), Rule(None, has_data=has_channels)
    margin = 0 if all(factor.consumer == consumer for factor in factors) else TIE_MARGIN
    time_rule = Rule(consumer.time, margin, has_data=has_times)
    if has_channels:
        return time_rule, Rule(consumer.freq, margin)
    # Without the data, there is nothing to count.
    lookup = Lookup.NEAREST if consumer.freq is Lookup.COUNT else consumer.freq
    return time_rule, Rule(lookup, has_data=False)


def _window_number(run: ChannelRun, factors: Sequence[Factor]) -> int | None:
    """Return a run's window in the output: the data's, or else that of its solutions.

    It is None if there is neither, because only other runs' solutions have numbers.
    """
    if run.data.spw is not None:
        return run.data.spw
    if not any(factor.layout.window for factor in factors):
        return 0
    windows = [series.layout.window for series in run.series(factors)]
    return next((window.spw for window in windows if window), None)


def _by_window(
    runs: Sequence[ChannelRun], factors: Sequence[Factor]
) -> dict[int, list[ChannelRun]]:
    windows: dict[int, list[ChannelRun]] = {}
    for run in runs:
        if (spw := _window_number(run, factors)) is not None:
            windows.setdefault(spw, []).append(run)
    return windows


def _groups(
    factors: Sequence[Factor], needs: Needs, target: Format
) -> tuple[list[list[ChannelRun]], list[str]]:
    """Return the groups of runs that the consumer looks up on one grid, and any warnings."""
    consumer = target.consumer
    runs = needs.runs
    if target.holds.spectral_windows:
        windows = list(_by_window(runs, factors).values())
        if [factor.consumer for factor in factors] == [consumer]:
            # The consumer will do about a window without solutions what it did with the input.
            windows = [window for window in windows if any(run.windows for run in window)]
        if consumer.windows_by_number:
            return windows, []
        runs = [run for window in windows for run in window]
    else:
        runs = merged(runs)
    is_line = consumer.freq is Lookup.LINE
    if (
        needs.has_real_channels
        or consumer.freq is Lookup.COUNT
        or interpolates_as_before(factors, consumer)
    ):
        lined, warnings = lined_up(runs)
    else:
        lined, warnings = up_to_their_edges(factors, runs, only_single_channels=is_line)
    return [lined], warnings


def _time_axis(plane: Plane, template: Axis, needs: Needs, target: Format) -> Axis:
    """Return the output's slots, with what a consumer that does not take the nearest needs."""
    axis = replace(template, centres=plane.times, stated_edges=None)
    data_times = joined_grid(needs.data).times
    if target.consumer.time is Lookup.HOLDING_BLOCK and data_times is not None:
        edges = axis.edges  # a time past the last block would get the first
        half_step = typical_step(data_times) / 2
        edges[0, 0] = min(edges[0, 0], data_times[0] - half_step)
        edges[-1, 1] = max(edges[-1, 1], data_times[-1] + half_step)
        return replace(axis, stated_edges=edges)
    is_counted = target.consumer.time is Lookup.COUNT
    if is_counted and data_times is None and not is_evenly_spaced(plane.times):
        raise DataError(
            f"{target.noun} holds only evenly spaced slots; --like fits others to the data"
        )
    return axis


def _labels(plane: Plane, factors: Sequence[Factor]) -> Labels:
    """Return the scan and field of each slot: those of the data, or else of the leading factor."""
    labelled = {id(run.data): (run.data.times, run.data.labels) for run in plane.runs}.values()
    if known := [(x, labels) for x, labels in labelled if labels and x is not None]:
        times, firsts = np.unique(np.concatenate([x for x, _ in known]), return_index=True)
        at = firsts[nearest(times, plane.times)]
        ids = np.hstack([[each.scans, each.fields, each.observations] for _, each in known])
        scans, fields, observations = ids[:, at]
        return Labels(scans, fields, observations, known[0][1].field_names)
    leader = leading_factor(factors)
    solved = next((run for run in plane.runs if run.windows), None)
    series = solved.series(factors)[leader] if solved else factors[leader].series[0][0]
    slots = own_slots(series.layout.time_axis, plane.times)
    fields = series.fields[slots]
    scans = _scans(series.layout.times, series.fields) if series.scans is None else series.scans
    return Labels(scans[slots], fields, np.zeros_like(fields), ())


def _scans(times: Coordinates, fields: Indices) -> Indices:
    """Number the scans, each of which ends at a gap or where the field changes."""
    is_gap = np.diff(times) > LONG_STEP * typical_step(times)
    return np.cumsum(np.append(True, is_gap | (np.diff(fields) != 0)))


def _described(layout: Layout, directions: Sequence[Direction]) -> SolutionSet:
    names = tuple(
        direction.name or (str(k) if directions[1:] else "")
        for k, direction in enumerate(directions)
    )
    sky = np.array([direction.sky or (np.nan, np.nan) for direction in directions])
    return SolutionSet("", layout, names, tuple(range(len(names))), sky=sky)


def _window_sets(plane: Plane, uncut: SolutionSet, factors: Sequence[Factor]) -> Iterator[NewSet]:
    """Cut a plane into the output's spectral windows, and label their slots."""
    labels = _labels(plane, factors)
    field_table = dict(enumerate(map(Direction, labels.field_names)))
    channels = dict(zip(plane.runs, plane.freqs, strict=True))
    for spw, runs in sorted(_by_window(plane.runs, factors).items()):
        freqs = np.concatenate([channels[run] for run in runs])
        band = runs[0].data.stated_band
        edges = np.array([band]) if band and len(freqs) == 1 else None
        layout = replace(
            uncut.layout,
            freq_axis=Axis(freqs, stated_edges=edges),
            window=Window(spw, None, "", np.zeros(0)),
        )
        described = replace(
            uncut,
            layout=layout,
            fields=labels.fields,
            scans=labels.scans,
            observations=labels.observations,
            field_table=field_table or factors[leading_factor(factors)].field_table,
        )
        yield NewSet(described, [(run, channels[run]) for run in runs])


def arranged(
    factors: Sequence[Factor], needs: Needs, template: Layout, target: Format
) -> tuple[list[NewSet], list[str]]:
    """Return the sets of one output file, and any warnings. `template` is what all sets share."""
    groups, warnings = _groups(factors, needs, target)
    rules = _rules(factors, needs, target.consumer)
    has_windows = target.holds.spectral_windows
    sets: list[NewSet] = []
    for plane in plan(groups, factors, *rules, cuts_into_windows=has_windows):
        if needs.grid:
            plane, failed = on_grid(
                plane, needs.grid, factors, *rules, cuts_into_windows=has_windows
            )
            warnings += [
                f"on the grid of the --grid file, some {what} of the data get other gains than the "
                "inputs give them; without --grid, the output is exact."
                for what in failed
            ]
        freqs = np.concatenate(plane.freqs)
        layout = replace(
            template,
            time_axis=_time_axis(plane, template.time_axis, needs, target),
            freq_axis=replace(template.freq_axis, centres=freqs, stated_edges=None),
        )
        uncut = _described(layout, factors[0].directions)
        if has_windows:
            sets += _window_sets(plane, uncut, factors)
            continue
        is_counted = target.consumer.freq is Lookup.COUNT
        if is_counted and len(freqs) > 1 and any(grid.descending for grid in needs.data):
            raise DataError(
                "the channels of the --like file descend, but the output would be applied as if "
                "they ascended; reorder the data's channels"
            )
        centre = needs.data[0].centre
        if centre and [direction.sky for direction in factors[0].directions] == [None]:
            uncut = replace(uncut, sky=np.array([centre]))
        sets.append(NewSet(uncut, list(zip(plane.runs, plane.freqs, strict=True))))
    return sets, warnings
