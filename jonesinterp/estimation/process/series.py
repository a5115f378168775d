"""Stations' series, and their posterior."""

from dataclasses import dataclass, replace

from jonesinterp.geometry.arrays import Coordinates, Mask, Reals, Weights


@dataclass(frozen=True)
class Series:
    """Stations' series. Components share their weights, and members their kernel too."""

    x: Coordinates  # (sample)
    values: Reals  # (station, mode, component, member, sample)
    weights: Weights  # (station, mode, sample)
    noise: Reals  # (station, mode): the variance at unit weight, at most
    breaks: Mask  # (station, mode, sample): whether the level steps just before
    correlated: bool = False  # the noise is that of slow changes, and fast ones have less

    def of_stations(self, chosen: Mask) -> "Series":
        return replace(
            self,
            values=self.values[chosen],
            weights=self.weights[chosen],
            noise=self.noise[chosen],
            breaks=self.breaks[chosen],
        )


@dataclass(frozen=True)
class SeriesFit:
    """The posterior. Arrays start with (station, mode, component)."""

    smooth: Reals  # (..., member, sample): the mean, without the jitter
    kept: Reals  # (..., 1, 1): the share of a sample's residual that is jitter
    variance: Reals  # (..., 1, sample): of `mean`
    freedom: Reals  # (...): the degrees of freedom that `mean` uses
    momentum: Reals  # (..., 1): the share of the kernels that carry a slope into a gap
    noise: Reals  # (station, mode)
    breaks: Mask  # (station, mode, sample)

    def mean(self, series: Series) -> Reals:
        seen = series.weights[:, :, None, None] > 0
        return self.smooth + self.kept * seen * (series.values - self.smooth)
