"""What goes into the estimator, and what comes out.

The fields of `Findings`, `StationFigures`, `StationWidths` and `Event` are keys of the JSON report.
"""

import math
from dataclasses import dataclass, field
from typing import Literal, Protocol, Self

import numpy as np

from jonesinterp.estimation.gaps import GapRule
from jonesinterp.estimation.noise_shapes import ShapeName
from jonesinterp.estimation.widths import Widths
from jonesinterp.geometry.arrays import Gains, Reals, Weights
from jonesinterp.model.layout import ALL
from jonesinterp.model.solutions import Solutions
from jonesinterp.runtime.storage import Cube


class Observations(Protocol):
    """Noisy solutions that can be read in one continuous frame."""

    @property
    def solutions(self) -> Solutions:
        """The solutions in their stored frames, for their layout, flags and repeated values."""

    def read(self, times: slice, freqs: slice, stations: slice = ALL) -> tuple[Gains, Weights]:
        """Return gains and weights, (element or group, station, time, frequency), in that frame."""


@dataclass(frozen=True)
class InSinglePrecision:
    """Observations that are read in single precision, which makes their fit faster."""

    observed: Observations

    @property
    def solutions(self) -> Solutions:
        return self.observed.solutions

    def read(self, times: slice, freqs: slice, stations: slice = ALL) -> tuple[Gains, Weights]:
        values, weights = self.observed.read(times, freqs, stations)
        return values.astype(np.complex64, copy=False), weights


@dataclass(frozen=True, kw_only=True)
class Request:
    """What is asked of the estimator."""

    widths: Widths
    gap_rule: GapRule | None  # which flagged cells may be filled, if any
    # A cell that has no usable solution is flagged if its relative rms error would be above this.
    max_error: float
    outliers: bool  # look for outliers, and replace them
    steps: bool  # look for steps, and keep them sharp
    flag_outliers: bool  # flag the outliers too
    only_fill: bool  # the caller keeps the unflagged values, so their errors are the input's
    variances: bool  # return the variances
    # Only the flags are wanted. A group of stations is then fitted only if it has a suspect, and
    # the posterior's values are left at 0.
    only_outliers: bool = False
    influence: bool = True  # return `Posterior.influence`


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
        """Round widths, (phase or amplitude, axis), to four digits for the report."""
        return cls(station, *(float(f"{width:.4g}") for width in widths.ravel()))


# Why a station's noise stays:
#   few samples     there are too few to measure the noise on
#   clean           its gains change by more than their noise from one sample to the next
#   narrow widths   the widths that were given cover too few samples
#   phase           its phase is new in every slot; only the phase is then left alone, along time
#   no signal       the same, in a station that has more noise than signal
LeftAlone = Literal["few samples", "clean", "narrow widths", "phase", "no signal"]


@dataclass(frozen=True)
class StationFigures:
    """What the fit did to a station.

    Sizes are rms, with each polarisation relative to its gain. They are None if unknown.
    """

    station: str
    noise: float | None  # of the input
    change: float | None  # from the input to the output, whatever the frames
    error: float | None  # that is expected of the output
    left_alone: LeftAlone | None
    outliers: int
    steps: int
    # The rms amplitude of the first polarisation over that of the second; NaN unless it has both.
    polarisation_ratio: float = field(default=math.nan, metadata={"private": True})


@dataclass(frozen=True)
class Event:
    """An outlier or a step. A step in time has no frequency, and a step in frequency no time."""

    kind: Literal["outlier", "step"]
    station: str
    time_s: float | None
    freq_hz: float | None


@dataclass(frozen=True, kw_only=True)
class Findings:
    """What the fit did to all stations together. Sizes are rms, relative to all their gains."""

    outliers: int
    steps: int
    unpredictable: int  # cells that stay or become flagged, since their error would be too large
    noise: float | None
    change: float | None
    error: float | None
    # The noise's shape along each axis, in most of the cells.
    noise_in_time: ShapeName
    noise_in_freq: ShapeName
    by_station: tuple[StationFigures, ...]
    events: tuple[Event, ...] = field(metadata={"most": 1000})


@dataclass(frozen=True)
class Posterior:
    """The noise-free solutions, as far as the observations tell."""

    mean: Solutions  # in the observations' frame, with the weights that the output is to have
    # (group, station, time, frequency): the weight that each input cell should have when a result
    # is aligned to the input. It is 1 / its noise, and 0 for an outlier.
    influence: Cube | None
    widths: tuple[StationWidths, ...]
    findings: Findings
    solved_errors: Reals  # (station): the relative squared error, leaving out the filled cells
