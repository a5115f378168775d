"""`info`: describe solutions."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from jonesinterp.estimation.interface import Findings
from jonesinterp.frames.framed import Framed
from jonesinterp.frames.survey import count_solutions, fullest
from jonesinterp.geometry.kind import Kind
from jonesinterp.model.coordinates import typical_step
from jonesinterp.model.layout import ALL
from jonesinterp.model.placeholders import without_singular
from jonesinterp.model.solutions import Solutions, cropped, flagged_shares
from jonesinterp.parameters.choosing import represent_as_gains
from jonesinterp.parameters.representation import ParameterRepairs
from jonesinterp.runtime.workspace import Workspace
from jonesinterp.verbs.shared.settings import Settings
from jonesinterp.verbs.smooth import SmoothSettings

SAMPLE_CELLS = 4096  # of each station
SAMPLE_CHANNELS = 32
MOST_SAMPLED = 2**18


@dataclass(frozen=True, kw_only=True)
class InfoResult:
    kind: Kind
    stations: int
    slots: int
    channels: int
    time_range_s: tuple[float, float] | None  # None if the axis has only indices
    time_step_s: float | None
    freq_range_hz: tuple[float, float] | None
    freq_step_hz: float | None
    flagged: float
    dead_stations: tuple[str, ...]
    frames: Literal["none", "steady", "scrambled"]
    scramble: float
    reference: str | None
    noise: float | None  # rms, relative to the gain
    singular_stations: tuple[str, ...]
    undersampled_stations: tuple[str, ...]
    parameters: tuple[str, ...] | None = None  # what the values are, if not gains


def _fit_of_a_sample(solutions: Solutions, workspace: Workspace) -> Findings:
    """Run the model on the fullest block, which is enough to tell the noise."""
    layout = solutions.layout
    by_time, by_freq, _ = count_solutions(solutions, workspace)
    cells = min(SAMPLE_CELLS, MOST_SAMPLED // len(layout.stations))
    channels = fullest(by_freq, max(SAMPLE_CHANNELS, cells // len(layout.times)))
    slots = fullest(by_time.sum(0), max(cells // (channels.stop - channels.start), 8))
    sample = cropped(solutions, (slots, channels), workspace)
    settings = SmoothSettings(frame="input")
    return settings.apply([sample], settings.target(sample.layout), workspace)[1].findings


@dataclass(frozen=True, kw_only=True)
class InfoSettings(Settings):
    """Report the grid, the flags, the noise, and how steady the frames are."""

    def run(self, solutions: Solutions, workspace: Workspace) -> InfoResult:
        times = solutions.times
        freqs = solutions.freqs
        timed, tuned = (not indexed for indexed in solutions.layout.indexed)
        sound = without_singular(solutions, workspace)[0]
        formula = solutions.layout.parameters
        framed = Framed.of(
            represent_as_gains([sound], ParameterRepairs(), workspace).independent_gains[0][0],
            workspace,
        )
        flagged = flagged_shares(solutions, workspace)
        reference = framed.reference if framed.pinned == ALL else None
        singular = flagged_shares(sound, workspace) > flagged
        findings = _fit_of_a_sample(sound, workspace)
        return InfoResult(
            kind=solutions.kind,
            stations=len(solutions.stations),
            slots=len(times),
            channels=len(freqs),
            time_range_s=(float(times[0]), float(times[-1])) if timed else None,
            time_step_s=typical_step(times) if timed and len(times) > 1 else None,
            freq_range_hz=(float(freqs[0]), float(freqs[-1])) if tuned else None,
            freq_step_hz=typical_step(freqs) if tuned and len(freqs) > 1 else None,
            flagged=float(flagged.mean()),
            dead_stations=tuple(solutions.stations[p] for p in np.flatnonzero(flagged == 1)),
            frames="none" if framed.gauge is None else "steady" if framed.steady else "scrambled",
            scramble=round(framed.scramble, 4),
            reference=None if reference is None else solutions.stations[reference],
            parameters=formula.names if formula else None,
            noise=findings.noise,
            singular_stations=tuple(solutions.stations[p] for p in np.flatnonzero(singular)),
            undersampled_stations=tuple(
                own.station for own in findings.by_station if own.left_alone == "phase"
            ),
        )
