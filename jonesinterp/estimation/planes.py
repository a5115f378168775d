"""A batch of stations as real components, and their posterior."""

from dataclasses import dataclass, replace
from typing import Self

from jonesinterp.geometry.arrays import Coordinates, Mask, Reals, Weights


@dataclass(frozen=True)
class Planes:
    """Real components of a batch of stations, on one grid."""

    values: Reals  # (station, component, sample, line); 0 under flags
    weights: Weights  # (station, sample, line); usually 1
    x: Coordinates  # of the samples
    y: Coordinates  # of the lines
    usable: Mask  # (station, component): those that vary, and have the full noise
    stated_noise: Reals | None = None  # (station): at unit weight, by the file's own errors
    along_frequency: bool = False  # whether the samples are channels

    def transposed(self) -> Self:
        values = self.values.swapaxes(2, 3)
        return replace(
            self,
            values=values,
            weights=self.weights.swapaxes(1, 2),
            x=self.y,
            y=self.x,
            along_frequency=not self.along_frequency,
        )


@dataclass(frozen=True)
class Surface:
    """The posterior of `Planes`."""

    mean: Reals  # (station, component, sample, line)
    variance: Reals  # the same
    noise: Reals  # (station): of a cell at unit weight
    independent: Reals  # (station): the share of a sample's lines whose noise is independent
    freedom: Reals  # (station, component, axis): the degrees of freedom along each
    breaks: tuple[Mask, Mask]  # (station, sample) and (station, line)

    def transposed(self) -> Self:
        return replace(
            self,
            mean=self.mean.swapaxes(2, 3),
            variance=self.variance.swapaxes(2, 3),
            freedom=self.freedom[..., ::-1],
            breaks=self.breaks[::-1],
        )

    def of_stations(self, chosen: slice) -> "Surface":
        arrays = self.mean, self.variance, self.noise, self.independent, self.freedom
        mean, variance, noise, independent, freedom = (own[chosen] for own in arrays)
        breaks = self.breaks[0][chosen], self.breaks[1][chosen]
        return Surface(mean, variance, noise, independent, freedom, breaks)
