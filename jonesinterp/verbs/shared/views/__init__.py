"""Prepare solutions for a picture: thinned to what it can show, on one grid and in one frame.

A view holds one file, or two as a before and an after. `plot` and the HTML page both draw views.

- `parameters` turns a TEC, a delay or a rotation into the phase of a gain.
- `sampling` reads each file on the picture's grid.
- `framing` brings the files into one frame.
- `errors` finds the error bars of the last file, and says where they come from.

Other packages import only the package itself.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from jonesinterp.frames.names import is_phase_reference, station_in
from jonesinterp.frames.reference import find_reference
from jonesinterp.geometry.arrays import Coordinates, Gains, Indices, Mask, Reals
from jonesinterp.model.layout import Layout
from jonesinterp.model.solutions import Solutions
from jonesinterp.parameters.unit_diagonal import has_unit_diagonal
from jonesinterp.runtime.workspace import Workspace
from jonesinterp.verbs.shared.views.errors import ErrorSource, error_source, phase_share
from jonesinterp.verbs.shared.views.framing import in_picture_frame, turned_to_match
from jonesinterp.verbs.shared.views.parameters import parameters_as_phases
from jonesinterp.verbs.shared.views.sampling import (
    nearest_samples,
    sample_on_grid,
    without_long_blanks,
)

# Where both axes must be thinned, time keeps this many times as many samples as frequency, since a
# picture is wider than it is high. The number is a choice of looks.
SLOTS_PER_CHANNEL = 4
ROUNDING = 1e-5  # of a gain; an alignment that moves none by more has left its file as it was


@dataclass(frozen=True, kw_only=True)
class View:
    """What a picture shows. Arrays are (file, element, station, time, frequency); NaN is a flag."""

    name: str
    layout: Layout  # of what is shown
    whole: Layout  # before thinning
    frame: str  # 'input' is the frame in which the leading file is stored
    leader: int  # the file whose frame is shown
    is_turned: bool  # the other file is not shown as it is stored, but aligned to the leader
    keep_frames: bool  # the files were not brought into one frame
    gains: Gains
    errors: Reals  # (element, station, time, frequency): the last file's rms complex error, or NaN
    error_source: ErrorSource
    phase_share: float  # of the error's variance; the rest is in the amplitude
    # For time and for frequency, (file, sample): false where a file with a coarser grid only
    # repeats the neighbouring sample.
    distinct: tuple[Mask, Mask]
    # A parameter is shown as a phase. These are its label, and its amount for each degree of phase.
    unit: str = "phase [deg]"
    per_degree: float = 1

    def sigmas(self, *, of_phase: bool) -> Reals:
        """Return the last file's standard errors: of its amplitude, or its phase in `unit`."""
        if not of_phase:
            return self.errors * math.sqrt(1 - self.phase_share)
        radians = self.errors * math.sqrt(self.phase_share) / np.abs(self.gains[-1])
        return radians * math.degrees(self.per_degree)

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
            errors=self.errors[index],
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
        phases = parameters_as_phases(files, workspace)
        view = view_of(phases.files, frame, cells, workspace, keep_frames=keep_frames)
        return replace(view, unit=phases.unit, per_degree=phases.per_degree)

    leader = 0 if frame == "input" else len(files) - 1
    follower = 1 - leader
    shown = list(files)
    must_align = len(files) == 2 and not keep_frames and not has_unit_diagonal(files[0])
    if not keep_frames:
        shown[leader], frame = in_picture_frame(files[leader], frame, workspace)
    if must_align and station_in(frame) and not is_phase_reference(frame):
        # A station fixes the whole frame, so each file can be put into it on its own.
        shown[follower], reached = in_picture_frame(files[follower], frame, workspace)
        must_align = reached != frame

    whole = _common_layout(files)
    slots, channels = thinned(whole.plane, cells)
    grid = whole.on_grid(whole.times[slots], whole.freqs[channels])
    samples = [sample_on_grid(solutions, grid) for solutions in shown]
    gains = np.stack([sample.gains for sample in samples])
    is_turned = False
    if must_align:
        reference = find_reference(shown[leader], workspace)
        gains[follower] = turned_to_match(gains[follower], gains[leader], grid.kind, reference)
        moved = np.abs(gains[follower] - samples[follower].gains)
        is_turned = bool((moved > ROUNDING * np.abs(gains[follower])).any())

    source = error_source(files[-1], samples)
    is_known = (samples[-1].variances > 0) & np.isfinite(gains[-1]) & (source != "first file")
    return View(
        name=files[0].name,
        layout=grid,
        whole=whole,
        frame=frame,
        leader=leader,
        is_turned=is_turned,
        keep_frames=keep_frames,
        gains=gains,
        errors=np.where(is_known, np.sqrt(samples[-1].variances), np.nan),
        error_source=source,
        phase_share=phase_share(gains[-1]),
        distinct=(
            _distinct_samples([solutions.times for solutions in files], grid.times),
            _distinct_samples([solutions.freqs for solutions in files], grid.freqs),
        ),
    )
