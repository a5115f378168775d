"""What goes into an estimator, and what comes out."""

from dataclasses import dataclass, field
from typing import Literal, Protocol, Self

import numpy as np

from jonesinterp.estimation.gaps import GapRule
from jonesinterp.geometry.arrays import Gains, Indices, Reals, Weights
from jonesinterp.model.coordinates import consecutive
from jonesinterp.model.layout import ALL
from jonesinterp.model.solutions import Solutions
from jonesinterp.model.tiles import Tile
from jonesinterp.runtime.storage import Cube


class Observations(Protocol):
    """Noisy solutions that can be read in one frame. How that frame was found is not our affair."""

    @property
    def solutions(self) -> Solutions:
        """For their layout, their flags, and what no frame changes."""

    def read(self, times: slice, freqs: slice, stations: slice = ALL) -> tuple[Gains, Weights]:
        """Return (element or group, station, time, frequency), in the common frame."""


@dataclass(frozen=True)
class AsGiven:
    """Observations that share a frame already."""

    solutions: Solutions

    def read(self, times: slice, freqs: slice, stations: slice = ALL) -> tuple[Gains, Weights]:
        return self.solutions.read(times, freqs, stations)


@dataclass(frozen=True)
class InSinglePrecision:
    observed: Observations

    @property
    def solutions(self) -> Solutions:
        return self.observed.solutions

    def read(self, times: slice, freqs: slice, stations: slice = ALL) -> tuple[Gains, Weights]:
        values, weights = self.observed.read(times, freqs, stations)
        return values.astype(np.complex64, copy=False), weights


def read_tile(observed: Observations, stations: Indices, tile: Tile) -> tuple[Gains, Weights]:
    """Read the padded tile of some stations, which ascend."""
    where = tile.times.padded, tile.freqs.padded
    blocks = [observed.read(*where, run) for run in consecutive(stations)]
    if len(blocks) == 1:
        return blocks[0]
    values, weights = (np.concatenate(arrays, 1) for arrays in zip(*blocks, strict=True))
    return values, weights


@dataclass(frozen=True)
class StationWidths:
    """The widths over which a station was smoothed."""

    station: str
    phase_time_s: float
    phase_freq_hz: float
    amplitude_time_s: float
    amplitude_freq_hz: float

    @classmethod
    def of(cls, station: str, widths: Reals) -> Self:
        """Round widths (phase or amplitude, axis) for the report."""
        return cls(station, *(float(f"{width:.4g}") for width in widths.ravel()))


@dataclass(frozen=True, kw_only=True)
class Request:
    """What is asked of the estimator."""

    widths: tuple[float | None, float | None]  # seconds and Hz; 0 is off and None is automatic
    reach: GapRule | None  # the flagged cells that may be filled
    max_error: float  # relative rms; a cell without a solution of its own is flagged above it
    outliers: bool
    steps: bool
    flag_outliers: bool
    only_fill: bool  # the caller keeps the unflagged values, so their errors are the input's
    variances: bool
    influence: bool = True


# Why a station's noise stays: it has too few samples to measure that on, its signal changes by more
# than its noise from sample to sample, or (for the phase alone) it is new in every slot.
LeftAlone = Literal["few samples", "clean", "phase"]


@dataclass(frozen=True)
class StationFigures:
    """Each is an rms, relative to the gain, or None if there is too little to tell."""

    station: str
    noise: float | None  # of the input
    change: float | None  # whatever the frames
    error: float | None  # expected of the output
    left_alone: LeftAlone | None
    outliers: int
    steps: int


@dataclass(frozen=True)
class Event:
    """A step in time has no frequency, and a step in frequency no time."""

    kind: Literal["outlier", "step"]
    station: str
    time_s: float | None
    freq_hz: float | None


@dataclass(frozen=True, kw_only=True)
class Findings:
    outliers: int
    steps: int
    unpredictable: int  # cells that were left or made flagged for their expected error
    noise: float | None
    change: float | None
    error: float | None
    by_station: tuple[StationFigures, ...]
    events: tuple[Event, ...] = field(metadata={"most": 1000})


@dataclass(frozen=True)
class Posterior:
    """The noise-free solutions, as far as the observations tell."""

    mean: Solutions  # in the observations' frame, with the weights that the output is to have
    influence: Cube | None  # each input solution's weight in its slot's frame; 0 for an outlier
    widths: tuple[StationWidths, ...]
    findings: Findings
    solved_errors: Reals  # (station): relative and squared, leaving out the filled cells
