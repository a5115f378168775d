"""`info` describes solutions: their grid, their flags, their noise and their frames."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from jonesinterp.amplitudes.odd_stations import DeadPolarisation, name_dead_polarisations
from jonesinterp.amplitudes.rows import has_amplitudes
from jonesinterp.amplitudes.station_figures import station_figures
from jonesinterp.estimation.interface import Findings
from jonesinterp.frames.framed import Framed
from jonesinterp.frames.survey import count_solutions, fullest_run
from jonesinterp.geometry.arrays import Mask
from jonesinterp.geometry.kind import Kind
from jonesinterp.model.coordinates import typical_step
from jonesinterp.model.grids import Target
from jonesinterp.model.layout import ALL
from jonesinterp.model.placeholders import without_singular
from jonesinterp.model.solutions import Solutions, cropped, flagged_by_station
from jonesinterp.parameters.choosing import represent_as_gains
from jonesinterp.parameters.representation import ParameterRepairs
from jonesinterp.runtime.workspace import Workspace
from jonesinterp.verbs.shared.settings import Settings
from jonesinterp.verbs.smooth import SmoothSettings

# The size of the block on which the noise is measured. These are choices: a larger block would give
# a more precise noise, and make `info` slower.
SAMPLE_CELLS_PER_STATION = 4096
SAMPLE_CELLS_IN_ALL = 2**18
SAMPLE_CHANNELS = 32  # or more, if the slots are too few to make up the cells
FEWEST_SAMPLE_SLOTS = 8  # with fewer, the model would swap the roles of time and frequency

FrameBehaviour = Literal["none", "steady", "scrambled"]


@dataclass(frozen=True, kw_only=True)
class InfoResult:
    """The description of one direction. The names of the fields are keys of the JSON report."""

    kind: Kind
    stations: int
    slots: int
    channels: int
    time_range_s: tuple[float, float] | None  # None if the axis has only indices
    time_step_s: float | None  # also None for a single sample
    freq_range_hz: tuple[float, float] | None
    freq_step_hz: float | None
    flagged: float  # the share of all cells
    dead_stations: tuple[str, ...]  # flagged throughout
    frames: FrameBehaviour
    scramble: float  # how far the frame turns between neighbours: from 0, to 1.4 if it is random
    reference: str | None  # the station that has zero phase in all polarisations
    noise: float | None  # rms, relative to the gain
    singular_stations: tuple[str, ...]  # with unflagged matrices that have no inverse
    undersampled_stations: tuple[str, ...]  # whose phase is new in every slot
    dead_polarisations: tuple[DeadPolarisation, ...]  # unflagged, and far weaker than the other
    parameters: tuple[str, ...] | None = None  # what the values are, if not gains


def _fit_sample(solutions: Solutions, workspace: Workspace) -> Findings:
    """Smooth the block that has the fewest flags, which is enough to measure the noise."""
    layout = solutions.layout
    counts = count_solutions(solutions, workspace)
    cells = min(SAMPLE_CELLS_PER_STATION, SAMPLE_CELLS_IN_ALL // len(layout.stations))
    channels = fullest_run(counts.by_freq, max(SAMPLE_CHANNELS, cells // len(layout.times)))
    slot_count = max(cells // (channels.stop - channels.start), FEWEST_SAMPLE_SLOTS)
    slots = fullest_run(counts.by_time.sum(0), slot_count)
    sample = cropped(solutions, (slots, channels), workspace)
    same_grid = Target(sample.times, sample.freqs)
    _, result = SmoothSettings(frame="input").apply([sample], same_grid, workspace)
    return result.findings


def _find_frames(solutions: Solutions, workspace: Workspace) -> Framed:
    """Find the continuous frame of the solutions, or of the first gain that represents them."""
    representation = represent_as_gains([solutions], ParameterRepairs(), workspace)
    (first_gain,) = representation.independent_gains[0]
    return Framed.of(first_gain, workspace)


def _frame_behaviour(framed: Framed) -> FrameBehaviour:
    if framed.gauge is None:
        return "none"
    return "steady" if framed.steady else "scrambled"


def _dead_polarisations(solutions: Solutions, workspace: Workspace) -> tuple[DeadPolarisation, ...]:
    """Return those that `flag` would flag."""
    layout = solutions.layout
    if not has_amplitudes(layout):
        return ()
    log_ratios = station_figures(solutions, workspace, with_noise=False).ratio
    return name_dead_polarisations(log_ratios, layout.stations, layout.matrix.feeds)


def _station_names(solutions: Solutions, marked: Mask) -> tuple[str, ...]:
    return tuple(solutions.stations[station] for station in np.flatnonzero(marked))


@dataclass(frozen=True, kw_only=True)
class InfoSettings(Settings):
    """Report the grid, the flags, the noise, and how steady the frames are."""

    def run(self, solutions: Solutions, workspace: Workspace) -> InfoResult:
        """Describe one direction. Frames and noise are measured without its singular matrices."""
        times = solutions.times
        freqs = solutions.freqs
        has_times, has_freqs = (not axis.is_indexed for axis in solutions.layout.axes)
        formula = solutions.layout.parameters
        invertible, _ = without_singular(solutions, workspace)
        framed = _find_frames(invertible, workspace)
        reference = framed.reference if framed.pinned == ALL else None
        flagged = flagged_by_station(solutions, workspace)
        has_singular = flagged_by_station(invertible, workspace) > flagged
        findings = _fit_sample(invertible, workspace)
        return InfoResult(
            kind=solutions.kind,
            stations=len(solutions.stations),
            slots=len(times),
            channels=len(freqs),
            time_range_s=(float(times[0]), float(times[-1])) if has_times else None,
            time_step_s=typical_step(times) if has_times and len(times) > 1 else None,
            freq_range_hz=(float(freqs[0]), float(freqs[-1])) if has_freqs else None,
            freq_step_hz=typical_step(freqs) if has_freqs and len(freqs) > 1 else None,
            flagged=float(flagged.mean()),
            dead_stations=_station_names(solutions, flagged == 1),
            frames=_frame_behaviour(framed),
            scramble=round(framed.scramble, 4),
            reference=None if reference is None else solutions.stations[reference],
            parameters=formula.names if formula else None,
            noise=findings.noise,
            dead_polarisations=_dead_polarisations(solutions, workspace),
            singular_stations=_station_names(solutions, has_singular),
            undersampled_stations=tuple(
                station.station for station in findings.by_station if station.left_alone == "phase"
            ),
        )
