"""What goes into an estimator, and what comes out."""

from dataclasses import dataclass
from typing import Protocol, Self

from jonesinterp.geometry.arrays import Gains, Reals, Weights
from jonesinterp.model.layout import ALL
from jonesinterp.model.solutions import Solutions
from jonesinterp.model.tiles import Tile
from jonesinterp.runtime.storage import Cube


class Observations(Protocol):
    """Noisy solutions that can be read in one frame. How that frame was found is not our affair."""

    @property
    def solutions(self) -> Solutions:
        """For their layout, their flags, and what no frame changes."""

    @property
    def quality(self) -> Cube | None:
        """A weight of up to 1 for each slot, (group, 1, time, frequency)."""

    def read(self, times: slice, freqs: slice, stations: slice = ALL) -> tuple[Gains, Weights]:
        """Return (element or group, station, time, frequency), in the common frame."""


@dataclass(frozen=True)
class AsGiven:
    """Observations that share a frame already."""

    solutions: Solutions
    quality: None = None

    def read(self, times: slice, freqs: slice, stations: slice = ALL) -> tuple[Gains, Weights]:
        return self.solutions.read(times, freqs, stations)


def read_tile(observed: Observations, station: int, tile: Tile) -> tuple[Gains, Weights]:
    """Read one station's padded tile, as (element or group, time, frequency)."""
    own = slice(station, station + 1)
    values, weights = observed.read(tile.times.padded, tile.freqs.padded, own)
    return values[:, 0], weights[:, 0]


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


@dataclass(frozen=True)
class Posterior:
    """The noise-free solutions, as far as the observations tell."""

    mean: Solutions  # in the observations' frame, with the weights that the output is to have
    influence: Cube  # each input solution's weight in its slot's frame; 0 for an outlier
    widths: tuple[StationWidths, ...]
    outliers: int
    steps: int
