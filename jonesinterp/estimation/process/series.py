"""The series that are to be fitted, and their posterior."""

from dataclasses import dataclass, replace
from typing import Self

from jonesinterp.estimation.noise_shapes import WHITE, NoiseShape
from jonesinterp.geometry.arrays import Coordinates, Mask, Reals, Weights


@dataclass(frozen=True)
class Series:
    """One series for each station, mode and component. The components share their weights.

    If the weights have one mode and the values several, all those modes share the weights, the
    noise and the steps, and are fitted with one kernel. That is how an octave is fitted.
    """

    x: Coordinates  # (sample)
    values: Reals  # (station, mode, component, sample)
    weights: Weights  # (station, mode or 1, sample); 0 in a hole
    noise: Reals  # (station, mode or 1): σ², or an upper limit to it
    steps: Mask  # like the weights: whether the level steps just before
    shape: NoiseShape = WHITE  # of the noise along x; σ² is that of slow changes
    # Like σ²: that of a signal which may be left in the series, and would pass for noise.
    fast_signal: Reals | None = None

    @property
    def modes_per_kernel(self) -> int:
        """The number of modes that are fitted with one kernel."""
        modes: int = self.values.shape[1] // self.weights.shape[1]
        return modes

    def of_stations(self, chosen: Mask) -> Self:
        """Return a copy of some stations' series."""
        return replace(
            self,
            values=self.values[chosen],
            weights=self.weights[chosen],
            noise=self.noise[chosen],
            steps=self.steps[chosen],
            fast_signal=None if self.fast_signal is None else self.fast_signal[chosen],
        )


@dataclass(frozen=True)
class SeriesFit:
    """The posterior of a `Series`. Modes that share a kernel share all but `smooth`."""

    smooth: Reals  # (station, mode, component, sample): the mean, without the jitter
    variance: Reals  # (station, mode or 1, component, sample): of `mean`, with the jitter
    # These three are (station, mode or 1, component).
    jitter_share: Reals  # of the residual y - smooth, the share that is signal
    freedom: Reals  # the degrees of freedom that `mean` uses
    differentiable_share: Reals  # the probability of the kernels that carry a slope into a hole
    noise: Reals  # (station, mode or 1): σ², as it was used
    steps: Mask  # (station, mode or 1, sample): those that were given, and those that were found

    def mean(self, series: Series) -> Reals:
        """Return smooth + jitter_share (y - smooth) at the samples, and `smooth` in holes."""
        valid = series.weights[:, :, None] > 0
        return self.smooth + self.jitter_share[..., None] * valid * (series.values - self.smooth)
