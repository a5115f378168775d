"""Fit one tile of several stations together, from gains to gains."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise, starmap

import numpy as np

from jonesinterp.estimation.gains.repeats import distinct, own_repeats
from jonesinterp.estimation.gains.subsets import invertible, prepare, subsets_of
from jonesinterp.estimation.interface import AsGiven, Observations, Request, read_tile
from jonesinterp.estimation.members import Fitted, Members, Prediction
from jonesinterp.estimation.noise.reweighting import reweighted
from jonesinterp.estimation.plane.restraint import restrain
from jonesinterp.estimation.plane.surface import fit_surface
from jonesinterp.estimation.plane.tied_channels import (
    at_true_frequencies,
    effective_frequencies,
    unevenness,
)
from jonesinterp.estimation.plane.widths import AUTOMATIC, with_widths
from jonesinterp.estimation.planes import Planes, Surface
from jonesinterp.estimation.tallying import Outcome, reference_power, tallies
from jonesinterp.geometry.arrays import Gains, Indices, Mask, Reals, Weights
from jonesinterp.model.layout import Layout
from jonesinterp.model.placeholders import untouched_starts
from jonesinterp.model.sampling import first_twins
from jonesinterp.model.tiles import CACHED_CELLS, Tile
from jonesinterp.runtime.workspace import split
from jonesinterp.series.packing import times_each

FEWEST_SLOTS = 8  # with fewer, and more channels, the processes run along frequency
# No solution weighs more in its slot's frame than one with this relative noise variance.
LEAST_NOISE = 1e-4


def _model(planes: Planes, request: Request) -> tuple[Planes, Surface]:
    """Return the planes with weights that follow the noise, and their posterior."""
    valid = planes.weights > 0
    across = valid.any((0, 2)).sum() < min(FEWEST_SLOTS, valid.any((0, 1)).sum())
    planes = reweighted(planes.transposed() if across else planes)
    surface = restrain(planes, fit_surface(planes, find_breaks=request.steps))
    if across:
        return planes.transposed(), replace(surface.transposed(), independent=np.ones(len(valid)))
    return planes, surface


@dataclass(frozen=True)
class TileFit:
    """The fit of one tile, to be called with a batch of stations."""

    observed: Observations
    request: Request
    repeats: tuple[Mask, Mask]  # the slots and channels that repeat on all stations
    stretch: float  # see `Decomposition`
    tile: Tile

    @property
    def _layout(self) -> Layout:
        return self.observed.solutions.layout

    def _members(self, output: Fitted, stored: Gains, unsolved: Mask) -> Iterator[Members]:
        """Take the input from the output, which starts as its copy."""
        leakage = self._layout.leakage
        times, freqs = self.tile.axes(self._layout)
        in_time = own_repeats(stored, 0) | self.repeats[0][self.tile.times.padded]
        in_freq = own_repeats(stored, 1) | self.repeats[1][self.tile.freqs.padded]
        twins = first_twins(np.hstack([in_time, in_freq])[None])
        for first in np.unique(twins):
            slots, channels = distinct(times, in_time[first]), distinct(freqs, in_freq[first])
            gains, weights, suspects = (
                channels.drop_repeats(slots.drop_repeats(own, -2), -1)
                for own in (output.gains, output.weights, unsolved)
            )
            for whole in subsets_of(gains, weights, leakage=leakage):
                part = whole.only(twins[whole.stations] == first)
                if len(part.stations) and (
                    prepared := prepare(
                        part,
                        slots.centres,
                        channels.centres,
                        leakage=leakage,
                        stretch=self.stretch,
                        suspects=suspects[part.stations] if self.request.outliers else None,
                    )
                ):
                    yield Members(output, prepared, slots, channels)

    def _planes(self, alike: Sequence[Members]) -> Planes:
        prepared = [members.prepared for members in alike]
        stated = np.concatenate([own.stated_noise for own in prepared])
        return Planes(
            np.concatenate([own.components for own in prepared]),
            np.concatenate([own.weights for own in prepared]),
            *alike[0].axes,
            np.concatenate([own.usable for own in prepared]),
            stated if self._layout.has_errors else None,
        )

    def _fit(self, alike: Sequence[Members]) -> tuple[Planes, Surface]:
        freqs = alike[0].channels.centres
        planes, surface = _model(self._planes(alike), self.request)
        if self.request.widths != AUTOMATIC:
            return planes, with_widths(planes, surface, self.request.widths)
        effective = effective_frequencies(freqs, float(np.median(surface.independent)))
        if effective is None:
            return planes, surface
        # Noise can be correlated for other reasons, so the spectra must be flattened too.
        delays = np.concatenate([members.prepared.chart.delays() for members in alike])
        bends = (delays[:, :, None, None] * (freqs - effective)).astype(planes.values.dtype)
        moved = replace(
            planes, values=planes.values + bends * (planes.weights > 0)[:, None], y=effective
        )
        if unevenness(moved, surface.noise) >= unevenness(planes, surface.noise):
            return planes, surface
        moved, surface = _model(moved, self.request)
        return moved, at_true_frequencies(moved, surface, freqs, bends)

    def _flag(self, members: Members, found: Prediction, power: Reals) -> tuple[Mask, Mask]:
        """Set the output's weights. Returns the cells that have one, and those that lost it since
        the model cannot stand in for them."""
        request = self.request
        predictable = ~(found.variances.sum(0) > request.max_error**2 * power)
        predictable &= self._layout.leakage or invertible(found.gains)
        needed = (found.precision == 0) & ~(found.outliers & request.only_fill)
        for group in members.part.groups:
            weights = members.output.weights[group, members.part.stations]
            if request.reach:
                weights = request.reach.fill_weights(weights, *self.tile.axes(self._layout))
            lost = (weights > 0) & ((needed & ~predictable) | ~np.isfinite(power))
            weights *= ~(lost | (found.outliers & request.flag_outliers))
            members.output.weights[group, members.part.stations] = weights
        return weights > 0, lost

    def _finish(self, members: Members, weights: Weights, surface: Surface) -> None:
        """Put some members' posterior into their output."""
        output, part, scale = members.output, members.part, members.prepared.scale
        given = times_each(output.gains[part.in_elements], 1 / scale)
        found = members.predict(given, weights, surface)
        power = reference_power(found.gains, leakage=self._layout.leakage)
        outcome = Outcome(members, surface, given, found, power, *self._flag(members, found, power))
        output.tallies.extend(tallies(outcome, self.request, self._layout, self.tile))
        output.gains[part.in_elements] = times_each(found.gains, scale)
        if output.variances is not None:
            output.variances[part.in_elements] = times_each(found.variances, scale**2)
        influence = np.minimum(found.precision, 1 / LEAST_NOISE)
        output.influence[part.in_groups] = times_each(influence, scale**-2)

    def __call__(self, stations: Indices) -> list[Fitted]:
        stored = read_tile(AsGiven(self.observed.solutions), stations, self.tile)[0]
        unsolved = untouched_starts(stored, self._layout.kind)
        outputs = []
        by_shape: dict[object, list[Members]] = {}
        for few in split(len(stations), CACHED_CELLS // self.tile.cells):
            own = stations[few]
            given = read_tile(self.observed, own, self.tile)
            outputs.append(Fitted.starting_from(own, *given, variances=self.request.variances))
            for members in self._members(outputs[-1], stored[:, few], unsolved[few]):
                by_shape.setdefault(members.shape, []).append(members)
        for alike in by_shape.values():
            planes, surface = self._fit(alike)
            ends = np.cumsum([0, *(len(members.part.stations) for members in alike)])
            for members, rows in zip(alike, starmap(slice, pairwise(ends)), strict=True):
                self._finish(members, planes.weights[rows], surface.of_stations(rows))
        return [own.cropped((self.tile.times.inner, self.tile.freqs.inner)) for own in outputs]
