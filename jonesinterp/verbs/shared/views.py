"""Thin one or two sets of solutions to what a picture can show, on one grid and in one frame."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from jonesinterp.frames.output import change_frame
from jonesinterp.geometry import algebra
from jonesinterp.geometry.algebra import divide
from jonesinterp.geometry.arrays import Coordinates, Gains, Indices, Mask, Reals, Weights
from jonesinterp.geometry.kind import Kind
from jonesinterp.model.coordinates import nearest, typical_step
from jonesinterp.model.layout import ALL, Layout
from jonesinterp.model.parameters import UNITS
from jonesinterp.model.solutions import Solutions, occupied_slots
from jonesinterp.parameters.unit_diagonal import has_unit_diagonal
from jonesinterp.runtime.workspace import Workspace
from jonesinterp.series.masks import median

ALIGNMENT_ROUNDS = 3
LONG_BLANK = 0.05  # of the slots


@dataclass(frozen=True, kw_only=True)
class View:
    """Arrays are (file, element, station, time, frequency), and NaN where flagged."""

    name: str
    layout: Layout  # of what is shown
    whole: Layout  # before thinning
    frame: str
    as_they_are: bool  # the files were not brought into one frame
    gains: Gains
    errors: Reals | None  # the rms of the complex error, for the files that know it
    # By axis, (file, sample): false where a file with a coarser grid only repeats its neighbour.
    distinct: tuple[Mask, Mask]
    # What the phase stands for, and how much of that a degree is.
    unit: str = "phase [deg]"
    per_degree: float = 1

    def part(self, stations: Indices, slots: Indices, channels: Indices) -> "View":
        index: Any = (..., *np.ix_(stations, slots, channels))
        layout = replace(
            self.layout,
            stations=tuple(self.layout.stations[p] for p in stations),
            times=self.layout.times[slots],
            freqs=self.layout.freqs[channels],
        )
        return replace(
            self,
            layout=layout,
            gains=self.gains[index],
            errors=None if self.errors is None else self.errors[index],
            distinct=(self.distinct[0][:, slots], self.distinct[1][:, channels]),
        )


def thinned(plane: tuple[int, int], cells: float) -> tuple[Indices, Indices]:
    """Choose evenly spread slots and channels. Time gets more, as a picture is wider than high."""
    slots, channels = plane
    channels = int(min(channels, max(math.sqrt(cells / 4), cells / slots, 1)))
    slots = int(min(slots, max(cells / channels, 1)))
    in_time, in_freq = (
        ((np.arange(count) + 0.5) * length / count).astype(int)
        for count, length in zip((slots, channels), plane, strict=True)
    )
    return in_time, in_freq


def _cells_at(x: Coordinates, targets: Coordinates) -> tuple[Indices, Mask, Mask]:
    """Return the sample whose cell is nearest, whether it covers the target, and whether that
    target is the nearest to it."""
    index = nearest(x, targets)
    covered = (len(x) == 1) | (np.abs(x[index] - targets) <= 0.51 * typical_step(x))
    distances = np.abs(x[index] - targets)
    least = np.full(len(x), np.inf)
    np.minimum.at(least, index, distances)
    return index, covered, distances == least[index]


def _sample(solutions: Solutions, grid: Layout) -> tuple[Gains, Reals]:
    """Return the gains and their variances on a grid, with NaN gains where there are none."""
    layout = solutions.layout
    slots, in_time, _ = _cells_at(layout.times, grid.times)
    channels, in_freq, _ = _cells_at(layout.freqs, grid.freqs)
    gains = np.full(grid.shape(grid.elements), np.nan, np.complex64)
    variances = np.zeros(gains.shape, np.float32)
    stations = np.arange(len(grid.stations))
    if layout.stations != grid.stations:  # some were added
        stations = np.array([grid.stations.index(name) for name in layout.stations])
    for slab in layout.slabs():
        if len(own := np.flatnonzero((slots >= slab.start) & (slots < slab.stop) & in_time)):
            index: Any = (..., *np.ix_(slots[own] - slab.start, channels))
            values, weights = solutions.read(slab)
            weights = weights[index]
            valid = (weights > 0) & in_freq
            if solutions.variances is not None:
                known = solutions.variances[ALL, ALL, slab, ALL][index]
            else:
                known = divide(np.ones((), np.float32), weights) * layout.has_errors
            where: Any = (ALL, *np.ix_(stations, own))
            gains[where] = np.where(valid, values[index], np.nan)
            variances[where] = known
    return gains, variances


def _without_long_blanks(times: Coordinates, files: Sequence[Solutions]) -> Coordinates:
    """Make a gap of the middle of each long run of slots in which no file has anything."""
    blank = np.ones(len(times), bool)
    for own in files:
        blank &= ~occupied_slots(own)[nearest(own.times, times)]
    kept = np.ones(len(times), bool)
    for start, stop in np.flatnonzero(np.diff(blank, prepend=False, append=False)).reshape(-1, 2):
        if stop - start > max(LONG_BLANK * len(times), 12):
            kept[start + 2 : stop - 2] = False
    return times[kept]


def _frames_towards(gains: Gains, target: Gains, kind: Kind) -> Gains:
    """Align slots so that the stations that differ most, as outliers do, have the least say."""
    gains, target = (algebra.normalise(np.nan_to_num(own), kind) for own in (gains, target))
    overlaps = algebra.cross(gains, target, kind)
    both = algebra.power(overlaps, kind) > 0
    weights: Weights = both.astype(np.float32)
    for _ in range(ALIGNMENT_ROUNDS):
        frames = algebra.polar((overlaps * weights).sum(1, keepdims=True), kind)
        misses = algebra.power(algebra.product(gains, frames, kind) - target, kind)
        weights = 1 / (1 + misses / (4 * median(misses[both]) + 1e-12))
    return frames


def _as_phases(
    files: Sequence[Solutions], workspace: Workspace
) -> tuple[list[Solutions], str, float]:
    """Scale the first parameter to a phase that does not wrap, unless it is an angle."""
    formula = files[0].layout.parameters
    assert formula
    elements = 1 if formula.is_joint else files[0].layout.elements
    sizes = [np.abs(own.read(*b)[0][:elements]).max() for own in files for b in own.layout.blocks()]
    per_radian = max(*sizes, 1 / formula.radians_per_unit) if formula.is_chromatic else 1
    worth = formula.radians_per_unit * per_radian
    shown = []
    for own in files:
        layout = replace(
            own.layout, elements=elements, parameters=None, has_errors=False, magnification=worth
        )
        phases = own.blank(workspace, layout)
        if own.variances is not None and not formula.is_joint:  # theirs are of the whole gain
            phases = phases.with_room_for_variances(workspace)
        for block in layout.blocks():
            values, weights = own.read(*block)
            angles = values[:elements].real / per_radian
            phases.write(algebra.phasor(angles), weights[:elements], *block)
            if phases.variances is not None and own.variances is not None:
                # Pictures take half of an error to be the amplitude's.
                phases.variances[(ALL, ALL, *block)] = (
                    2 / worth**2 * own.variances[(ALL, ALL, *block)]
                )
        shown.append(phases)
    unit, per_stored = UNITS[formula.names[0]]
    return shown, unit, float(math.radians(per_radian) * per_stored)


def view_of(
    files: Sequence[Solutions],
    frame: str,
    cells: float,
    workspace: Workspace,
    *,
    as_they_are: bool = False,
) -> View:
    """Show a file, or a before and an after, with at most `cells` for each station.

    The frame is that of the last file, which has the least noise; but 'input' is the first one's.
    """
    if files[0].layout.parameters:
        phases, unit, per_degree = _as_phases(files, workspace)
        view = view_of(phases, frame, cells, workspace, as_they_are=as_they_are)
        return replace(view, unit=unit, per_degree=per_degree)
    leader = 0 if frame == "input" else len(files) - 1
    shown = list(files)
    if not as_they_are:
        if frame != "input":  # a picture cannot mislead the other factors of a product
            free = replace(files[leader].layout, fixed_frame=False)
            shown[leader] = replace(files[leader], layout=free)
        shown[leader], frame = change_frame(shown[leader], frame, workspace)
    whole = replace(
        files[-1].layout,
        times=max((own.times for own in reversed(files)), key=len),
        freqs=max((own.freqs for own in reversed(files)), key=len),
    )
    whole = replace(whole, times=_without_long_blanks(whole.times, files))
    slots, channels = thinned(whole.plane, cells)
    grid = replace(whole, times=whole.times[slots], freqs=whole.freqs[channels])
    samples = [_sample(own, grid) for own in shown]
    gains, variances = (np.stack(arrays) for arrays in zip(*samples, strict=True))
    if len(files) == 2 and not as_they_are and not has_unit_diagonal(files[0]):
        frames = _frames_towards(gains[1 - leader], gains[leader], grid.kind)
        gains[1 - leader] = algebra.product(gains[1 - leader], frames, grid.kind)
    distinct = [
        np.stack([_cells_at(x, targets)[2] for x in axes])
        for axes, targets in (
            ([own.times for own in files], grid.times),
            ([own.freqs for own in files], grid.freqs),
        )
    ]
    errors = np.where((variances > 0) & np.isfinite(gains), np.sqrt(variances), np.nan)
    return View(
        name=files[0].name,
        layout=grid,
        whole=whole,
        frame=frame,
        as_they_are=as_they_are,
        gains=gains,
        errors=errors if np.isfinite(errors).any() else None,
        distinct=(distinct[0], distinct[1]),
    )
