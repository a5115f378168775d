"""A few stations' tile on its way through the model: as it goes in, and as it comes out.

Arrays are (station, time, frequency), with the elements or groups before those.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from jonesinterp.estimation.findings import Tally
from jonesinterp.estimation.gains.components import PHASE
from jonesinterp.estimation.gains.outliers import is_plausible
from jonesinterp.estimation.gains.repeats import Distinct
from jonesinterp.estimation.gains.subsets import GainSubset, Prepared
from jonesinterp.estimation.noise.level import ROUNDING, excess_limit, is_measurable
from jonesinterp.estimation.planes import Surface
from jonesinterp.geometry.algebra import divide
from jonesinterp.geometry.arrays import AnyArray, Coordinates, Gains, Indices, Mask, Reals, Weights
from jonesinterp.model.layout import Region
from jonesinterp.series.masks import present
from jonesinterp.series.packing import times_each

SAMPLED_LINES = 8


@dataclass(frozen=True)
class Fitted:
    stations: Indices
    gains: Gains
    variances: Reals | None
    weights: Weights
    influence: Weights
    tallies: list[Tally]

    @classmethod
    def starting_from(
        cls, stations: Indices, gains: Gains, weights: Weights, *, variances: bool
    ) -> Self:
        room = np.zeros(gains.shape, np.float32) if variances else None
        return cls(stations, gains.copy(), room, weights.copy(), np.zeros_like(weights), [])

    def cropped(self, core: Region) -> Self:
        return replace(
            self,
            gains=self.gains[..., *core],
            variances=None if self.variances is None else self.variances[..., *core],
            weights=self.weights[..., *core],
            influence=self.influence[..., *core],
        )


@dataclass(frozen=True)
class Prediction:
    """A part's posterior on the tile's grid, in units of its scale."""

    gains: Gains
    variances: Reals
    precision: Weights  # 1 / the relative noise of a component; 0 if unused
    outliers: Mask


@dataclass(frozen=True)
class Members:
    """A part of some stations, on the grid of their distinct samples."""

    output: Fitted
    prepared: Prepared
    slots: Distinct
    channels: Distinct

    @property
    def part(self) -> GainSubset:
        return self.prepared.part

    @property
    def shape(self) -> tuple[int, bytes, bytes]:
        """Members that agree in this can be fitted together."""
        return len(self.part.elements), self.slots.firsts.tobytes(), self.channels.firsts.tobytes()

    @property
    def axes(self) -> tuple[Coordinates, Coordinates]:
        return self.slots.centres, self.channels.centres

    @cached_property
    def has_known_noise(self) -> Mask:
        return is_measurable(self.prepared.weights > 0)

    def phase_steps(self) -> tuple[Reals, Indices]:
        """Return the sum of the cosines of each station's steps of phase in time, and their
        number."""
        lines = slice(None, None, len(self.channels.centres) // SAMPLED_LINES + 1)
        chart = self.prepared.chart
        valid = self.prepared.weights[..., lines] > 0
        valid &= (present(valid, 0).sum(1) >= 3)[:, None, None] & (not chart.leakage)
        paired = valid[:, 1:] & valid[:, :-1]
        steps = np.diff(self.prepared.components[:, PHASE, :, lines], axis=1) / chart.stretch
        return (np.cos(steps) * paired).sum((1, 2)), np.count_nonzero(paired, (1, 2))

    def _repeated(self, array: AnyArray) -> AnyArray:
        return self.channels.repeat(self.slots.repeat(array, -2), -1)

    def predict(self, given: Gains, weights: Weights, surface: Surface) -> Prediction:
        """Turn these members' surface into gains. Weights are those that the model used."""
        prepared = self.prepared
        gains = prepared.chart.gains(surface.mean, *self.axes)
        variances = self._repeated(prepared.chart.variances(surface.variance, gains))
        gains = self._repeated(gains)
        noise = np.maximum(surface.noise, ROUNDING)
        if not (known := self.has_known_noise).all():  # the file's weights are all there is
            noise = np.where(known, noise, prepared.stated_noise)
            stated = times_each(self._repeated(self.part.weights), ~known * prepared.scale**2)
            variances = np.where(stated > 0, divide(np.ones((), stated.dtype), stated), variances)
        precision = times_each(self._repeated(weights), 1 / noise)
        suspects = self._repeated(prepared.outliers)
        if not suspects.any():
            return Prediction(gains, variances, precision, suspects)
        # Only what the model, too, finds far off is an outlier. The others now have their say.
        counts = prepared.usable.sum(1)
        cleared = suspects.copy()
        cleared[suspects] = is_plausible(
            given[:, suspects],
            gains[:, suspects],
            variances[:, suspects].sum(0),
            (counts * noise * excess_limit(counts))[np.nonzero(suspects)[0]],
            self._repeated(surface.variance[:, PHASE])[suspects],
        )
        owners = np.nonzero(cleared)[0]
        doubt = variances[:, cleared].sum(0)
        total = (counts * noise)[owners]
        gains[:, cleared] += doubt / (doubt + total) * (given[:, cleared] - gains[:, cleared])
        variances[:, cleared] *= total / (doubt + total)
        precision[cleared] = 1 / noise[owners]
        return Prediction(gains, variances, precision, suspects & ~cleared)
