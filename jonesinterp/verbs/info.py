"""`info`: describe solutions."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from jonesinterp.frames.framed import Framed
from jonesinterp.geometry.kind import Kind
from jonesinterp.model.coordinates import typical_step
from jonesinterp.model.layout import ALL
from jonesinterp.model.solutions import Solutions, flagged_shares
from jonesinterp.runtime.workspace import Workspace
from jonesinterp.verbs.settings import Settings


@dataclass(frozen=True, kw_only=True)
class InfoResult:
    kind: Kind
    stations: int
    slots: int
    channels: int
    time_range_s: tuple[float, float]
    time_step_s: float | None
    freq_range_hz: tuple[float, float]
    freq_step_hz: float | None
    flagged: float
    dead_stations: tuple[str, ...]
    frames: Literal["none", "steady", "scrambled"]
    scramble: float
    reference: str | None


@dataclass(frozen=True, kw_only=True)
class InfoSettings(Settings):
    """Report the grid, the flags, and how steady the frames are."""

    def run(self, solutions: Solutions, workspace: Workspace) -> InfoResult:
        times = solutions.times
        freqs = solutions.freqs
        framed = Framed.of(solutions, workspace)
        flagged = flagged_shares(solutions, workspace)
        reference = framed.reference if framed.pinned == ALL else None
        return InfoResult(
            kind=solutions.kind,
            stations=len(solutions.stations),
            slots=len(times),
            channels=len(freqs),
            time_range_s=(float(times[0]), float(times[-1])),
            time_step_s=typical_step(times) if len(times) > 1 else None,
            freq_range_hz=(float(freqs[0]), float(freqs[-1])),
            freq_step_hz=typical_step(freqs) if len(freqs) > 1 else None,
            flagged=float(flagged.mean()),
            dead_stations=tuple(solutions.stations[p] for p in np.flatnonzero(flagged == 1)),
            frames="none" if framed.gauge is None else "steady" if framed.steady else "scrambled",
            scramble=round(framed.scramble, 4),
            reference=None if reference is None else solutions.stations[reference],
        )
