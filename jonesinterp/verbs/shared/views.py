"""Prepare solutions for a picture: thinned to what it can show, on one grid and in one frame.

A view holds one file, or two as a before and an after. `plot` and the HTML page both draw views.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from jonesinterp.frames.output import change_frame
from jonesinterp.geometry import algebra
from jonesinterp.geometry.arrays import Coordinates, Gains, Indices, Mask, Reals, Weights
from jonesinterp.geometry.kind import Kind
from jonesinterp.model.layout import ALL, Layout
from jonesinterp.model.parameters import UNITS
from jonesinterp.model.solutions import Solutions
from jonesinterp.parameters.unit_diagonal import has_unit_diagonal
from jonesinterp.runtime.workspace import Workspace
from jonesinterp.series.quantiles import median
from jonesinterp.verbs.shared.view_sampling import (
    nearest_samples,
    sample_on_grid,
    without_long_blanks,
)

# Where both axes must be thinned, time keeps this many times as many samples as frequency, since a
# picture is wider than it is high. The number is a choice of looks.
SLOTS_PER_CHANNEL = 4
# The alignment of a before to an after is plain in the first round, and reweighted in the others.
# Each round costs a pass over the picture's cells; their number is a choice.
ALIGNMENT_ROUNDS = 3


@dataclass(frozen=True, kw_only=True)
class View:
    """What a picture shows. Arrays are (file, element, station, time, frequency); NaN is a flag."""

    name: str
    layout: Layout  # of what is shown
    whole: Layout  # before thinning
    frame: str
    keep_frames: bool  # the files were not brought into one frame
    gains: Gains
    errors: Reals | None  # the rms of the complex error, for the files that know it
    # For time and for frequency, (file, sample): false where a file with a coarser grid only
    # repeats the neighbouring sample.
    distinct: tuple[Mask, Mask]
    # A parameter is shown as a phase. These are its label, and its amount for each degree of phase.
    unit: str = "phase [deg]"
    per_degree: float = 1

    def subset(self, stations: Indices, slots: Indices, channels: Indices) -> "View":
        """Return a view of only these stations, slots and channels."""
        index: Any = (..., *np.ix_(stations, slots, channels))
        layout = self.layout.on_grid(self.layout.times[slots], self.layout.freqs[channels])
        layout = layout.with_stations([layout.stations[station] for station in stations])
        distinct_slots, distinct_channels = self.distinct
        return replace(
            self,
            layout=layout,
            gains=self.gains[index],
            errors=None if self.errors is None else self.errors[index],
            distinct=(distinct_slots[:, slots], distinct_channels[:, channels]),
        )


def _evenly_spread(count: int, length: int) -> Indices:
    """Return the middle index of each of `count` equal stretches of range(length)."""
    return ((np.arange(count) + 0.5) * length / count).astype(int)


def thinned(plane: tuple[int, int], cells: float) -> tuple[Indices, Indices]:
    """Choose evenly spread slots and channels of a plane, which make at most `cells` cells.

    At least one of each is chosen. What a short axis cannot use goes to the other one.
    """
    all_slots, all_channels = plane
    room_for_channels = max(math.sqrt(cells / SLOTS_PER_CHANNEL), cells / all_slots, 1)
    channels = int(min(all_channels, room_for_channels))
    slots = int(min(all_slots, max(cells / channels, 1)))
    return _evenly_spread(slots, all_slots), _evenly_spread(channels, all_channels)


def _robust_alignment(gains: Gains, target: Gains, kind: Kind) -> Gains:
    """Return the frames U that bring gains J nearest to the target T, in spite of outliers.

    This is Procrustes with iteratively reweighted stations p, on matrices scaled to unit norm:

        U = polar(sum_p w_p J_p^H T_p),    w_p = 1 / (1 + r_p^2 / (4 median r^2))

    with r_p = |J_p U - T_p|. These are Cauchy weights, which halve at twice the median residual.

    gains, target: (element, station, time, frequency), NaN where flagged.
    Returns (element, 1, time, frequency).
    """
    gains = algebra.normalise(np.nan_to_num(gains), kind)
    target = algebra.normalise(np.nan_to_num(target), kind)
    overlaps = algebra.cross(gains, target, kind)
    valid_in_both = algebra.power(overlaps, kind) > 0
    weights: Weights = valid_in_both.astype(np.float32)
    for _ in range(ALIGNMENT_ROUNDS):
        frames = algebra.polar((overlaps * weights).sum(1, keepdims=True), kind)
        squared_residuals = algebra.power(algebra.product(gains, frames, kind) - target, kind)
        scale = 4 * median(squared_residuals[valid_in_both]) + 1e-12  # not 0 for equal files
        weights = 1 / (1 + squared_residuals / scale)
    return frames


class _ParameterPhases(NamedTuple):
    """Files of parameters as unit gains, and how to read the parameter off their phase."""

    files: list[Solutions]
    unit: str
    per_degree: float


def _phases_of(
    solutions: Solutions,
    elements: int,
    per_radian: float,
    magnification: float,
    workspace: Workspace,
) -> Solutions:
    """Return the gains exp(i x / per_radian), for the parameter x in the first `elements`."""
    formula = solutions.layout.parameters
    assert formula
    layout = replace(
        solutions.layout.with_elements(solutions.kind, elements),
        parameters=None,
        has_errors=False,
        magnification=magnification,
    )
    phases = solutions.blank(workspace, layout)
    # Parameters that were solved together have only the variance of their whole gain.
    if solutions.variances is not None and not formula.is_joint:
        phases = phases.with_room_for_variances(workspace)
    for block in layout.blocks():
        values, weights = solutions.read(*block)
        angles = values[:elements].real / per_radian
        phases.write(algebra.phasor(angles), weights[:elements], *block)
        if phases.variances is not None and solutions.variances is not None:
            # Pictures take half of a variance to be the amplitude's. Here all is in the phase.
            index = ALL, ALL, *block
            phases.variances[index] = 2 / magnification**2 * solutions.variances[index]
    return phases


def _parameters_as_phases(files: Sequence[Solutions], workspace: Workspace) -> _ParameterPhases:
    """Turn the first parameter of each file into a phase, with one scale for all files.

    An angle is a phase as it is. Any other parameter is scaled to stay within one radian, so that
    it does not wrap.
    """
    formula = files[0].layout.parameters
    assert formula
    elements = 1 if formula.is_joint else files[0].layout.elements
    largest_values = [
        np.abs(solutions.read(*block)[0][:elements]).max()
        for solutions in files
        for block in solutions.layout.blocks()
    ]
    per_radian = max(*largest_values, 1 / formula.radians_per_unit) if formula.is_chromatic else 1
    magnification = formula.radians_per_unit * per_radian  # the gain's radians for each one shown
    phases = [
        _phases_of(solutions, elements, per_radian, magnification, workspace) for solutions in files
    ]
    unit, per_stored_unit = UNITS[formula.names[0]]
    return _ParameterPhases(phases, unit, float(math.radians(per_radian) * per_stored_unit))


def _in_picture_frame(
    solutions: Solutions, frame: str, workspace: Workspace
) -> tuple[Solutions, str]:
    """Return the solutions in the frame that is asked for, and the name of the frame they got."""
    if frame != "input":
        # Other factors of a product may rely on these frames, but a picture cannot mislead them.
        solutions = replace(solutions, layout=replace(solutions.layout, fixed_frame=False))
    return change_frame(solutions, frame, workspace)


def _common_layout(files: Sequence[Solutions]) -> Layout:
    """Return the last file's layout, with the longest axes of any file, less long blanks."""
    times = max((solutions.times for solutions in reversed(files)), key=len)
    freqs = max((solutions.freqs for solutions in reversed(files)), key=len)
    return files[-1].layout.on_grid(without_long_blanks(times, files), freqs)


def _distinct_samples(axes: Sequence[Coordinates], shown: Coordinates) -> Mask:
    """Mark (file, sample) the shown samples that are no mere repeats, given each file's axis."""
    return np.stack([nearest_samples(axis, shown).distinct for axis in axes])


def view_of(
    files: Sequence[Solutions],
    frame: str,
    cells: float,
    workspace: Workspace,
    *,
    keep_frames: bool = False,
) -> View:
    """Return a view of one file, or of a before and an after, with at most `cells` per station.

    The last file, which has the least noise, is put into `frame`, and the other is aligned to it.
    For the frame 'input' it is the first file that stays as it is. With `keep_frames`, no frame is
    changed, and `frame` is only a label.
    """
    if files[0].layout.parameters:
        phases = _parameters_as_phases(files, workspace)
        view = view_of(phases.files, frame, cells, workspace, keep_frames=keep_frames)
        return replace(view, unit=phases.unit, per_degree=phases.per_degree)

    leader = 0 if frame == "input" else len(files) - 1
    shown = list(files)
    if not keep_frames:
        shown[leader], frame = _in_picture_frame(files[leader], frame, workspace)

    whole = _common_layout(files)
    slots, channels = thinned(whole.plane, cells)
    grid = whole.on_grid(whole.times[slots], whole.freqs[channels])
    samples = [sample_on_grid(solutions, grid) for solutions in shown]
    gains = np.stack([sample.gains for sample in samples])
    variances = np.stack([sample.variances for sample in samples])

    if len(files) == 2 and not keep_frames and not has_unit_diagonal(files[0]):
        follower = 1 - leader
        frames = _robust_alignment(gains[follower], gains[leader], grid.kind)
        gains[follower] = algebra.product(gains[follower], frames, grid.kind)

    errors = np.where((variances > 0) & np.isfinite(gains), np.sqrt(variances), np.nan)
    return View(
        name=files[0].name,
        layout=grid,
        whole=whole,
        frame=frame,
        keep_frames=keep_frames,
        gains=gains,
        errors=errors if np.isfinite(errors).any() else None,
        distinct=(
            _distinct_samples([solutions.times for solutions in files], grid.times),
            _distinct_samples([solutions.freqs for solutions in files], grid.freqs),
        ),
    )
