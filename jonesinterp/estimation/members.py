"""One station's tile on its way through the model: as it goes in, and as it comes out."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from jonesinterp.estimation.components import PHASE
from jonesinterp.estimation.findings import Tally
from jonesinterp.estimation.noise import ROUNDING, excess_limit, is_measurable
from jonesinterp.estimation.outliers import is_plausible
from jonesinterp.estimation.parts import Part, Prepared
from jonesinterp.estimation.planes import Surface
from jonesinterp.estimation.repeats import Distinct
from jonesinterp.geometry.algebra import divide
from jonesinterp.geometry.arrays import AnyArray, Coordinates, Gains, Mask, Reals, Weights
from jonesinterp.model.layout import Region

SAMPLED_LINES = 8


@dataclass(frozen=True)
class Fitted:
    """One station's tile. Arrays are (element or group, time, frequency)."""

    station: int
    gains: Gains
    variances: Reals
    weights: Weights
    influence: Weights
    tallies: list[Tally]

    @classmethod
    def starting_from(cls, station: int, gains: Gains, weights: Weights) -> Self:
        variances = np.zeros(gains.shape, gains.real.dtype)
        return cls(station, gains.copy(), variances, weights.copy(), np.zeros_like(weights), [])

    def cropped(self, core: Region, *, variances: bool) -> Self:
        return replace(
            self,
            gains=self.gains[:, *core],
            variances=self.variances[: None if variances else 0, *core],
            weights=self.weights[:, *core],
            influence=self.influence[:, *core],
        )


@dataclass(frozen=True)
class Prediction:
    """A part's posterior on the tile's grid, in units of its scale."""

    gains: Gains  # (element, time, frequency)
    variances: Reals
    precision: Weights  # (time, frequency): 1 / the relative noise of a component; 0 if unused
    outliers: Mask


@dataclass(frozen=True)
class Member:
    """A part of a station, on the grid of its distinct samples."""

    output: Fitted
    part: Part
    prepared: Prepared
    slots: Distinct
    channels: Distinct

    @property
    def shape(self) -> tuple[int, bytes, bytes]:
        """Members that agree in this can be fitted together."""
        return len(self.part.elements), self.slots.firsts.tobytes(), self.channels.firsts.tobytes()

    @property
    def axes(self) -> tuple[Coordinates, Coordinates]:
        return self.slots.centres, self.channels.centres

    @property
    def has_known_noise(self) -> bool:
        return is_measurable(self.prepared.weights > 0)

    @property
    def phase_steps(self) -> tuple[float, int]:
        """The sum of the cosines of the phase's steps in time, and their number."""
        lines = slice(None, None, len(self.channels.centres) // SAMPLED_LINES + 1)
        valid = self.prepared.weights[:, lines] > 0
        if self.prepared.chart.leakage or valid.any(1).sum() < 3:
            return 0, 0
        steps = np.diff(self.prepared.components[PHASE, :, lines], axis=0)[valid[1:] & valid[:-1]]
        return float(np.cos(steps / self.prepared.chart.stretch).sum()), len(steps)

    def _repeated(self, array: AnyArray) -> AnyArray:
        return self.channels.repeat(self.slots.repeat(array, -2), -1)

    def predict(self, given: Gains, weights: Weights, surface: Surface, index: int) -> Prediction:
        """Turn this member's row of a surface into gains. Weights are those that the model used."""
        chart = self.prepared.chart
        gains = chart.gains(surface.mean[index], *self.axes)
        variances = self._repeated(chart.variances(surface.variance[index], gains))
        gains = self._repeated(gains)
        noise = max(float(surface.noise[index]), ROUNDING)
        if not self.has_known_noise:  # the file's weights are all there is
            noise = self.prepared.stated_noise
            stated = self._repeated(self.part.weights) * self.prepared.scale**2
            variances = np.where(stated > 0, divide(np.ones(()), stated), variances)
        precision = self._repeated(weights) / noise
        suspects = self._repeated(self.prepared.outliers)
        if not suspects.any():
            return Prediction(gains, variances, precision, suspects)

        # Only what the model, too, finds far off is an outlier. The others now have their say.
        count = int(self.prepared.usable.sum())
        cleared = suspects.copy()
        cleared[suspects] = is_plausible(
            given[:, suspects],
            gains[:, suspects],
            variances[:, suspects].sum(0),
            count * noise * float(excess_limit(count)),
            self._repeated(surface.variance[index, PHASE])[suspects],
        )
        doubt = variances[:, cleared].sum(0)
        gains[:, cleared] += doubt / (doubt + count * noise) * (given - gains)[:, cleared]
        variances[:, cleared] *= count * noise / (doubt + count * noise)
        precision[cleared] = 1 / noise
        return Prediction(gains, variances, precision, suspects & ~cleared)
