"""Fit one tile of a batch of stations, from gains to gains.

Calls into NumPy cost more than a small plane's cells, so stations go through each step as one
array. Preparing and finishing take a *chunk* of stations, since they need many temporary arrays.
The model in between takes the whole batch, since its stations lend each other their kernels.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from jonesinterp.estimation.containers import PlaneFit, Planes
from jonesinterp.estimation.gains.outliers import is_absurd
from jonesinterp.estimation.gains.prediction import Prediction, predict, reference_power
from jonesinterp.estimation.gains.preparation import PreparedGains, prepare
from jonesinterp.estimation.gains.repeats import (
    DistinctAxis,
    DistinctGrid,
    Repeats,
    repeats_of_stations,
)
from jonesinterp.estimation.gains.subsets import GainSubset, invertible, subsets_of
from jonesinterp.estimation.interface import Observations, Request
from jonesinterp.estimation.noise.continuing import continued_into_holes
from jonesinterp.estimation.plane.band_ends import correct_band_ends
from jonesinterp.estimation.plane.fit import fit_planes
from jonesinterp.estimation.plane.given_widths import smooth_with_widths
from jonesinterp.estimation.tile_statistics import SubsetResult, TileStatistics, statistics_of
from jonesinterp.estimation.widths import AUTOMATIC
from jonesinterp.geometry.algebra import masked, sum_of_elements
from jonesinterp.geometry.arrays import Gains, Indices, Mask, Reals, Weights
from jonesinterp.model.coordinates import as_slices
from jonesinterp.model.layout import Layout, Region
from jonesinterp.model.placeholders import unsolved_identities
from jonesinterp.model.sampling import first_identical
from jonesinterp.model.solutions import Solutions
from jonesinterp.model.tiles import Tile, chunks_of
from jonesinterp.series.packing import scale_stations

# No cell has more influence on its slot's frame than one with this relative noise variance, which
# is 1% rms. Otherwise a station without noise would fix the frame alone.
LEAST_NOISE = 1e-4


@dataclass(frozen=True)
class Chunk:
    """The output for a few stations, (element or group, station, time, frequency).

    It starts as a copy of their input, so that whatever is not fitted stays as it is.
    """

    stations: Indices  # their places in the layout
    gains: Gains
    weights: Weights
    variances: Reals | None
    influence: Weights  # see `Posterior`
    statistics: list[TileStatistics]

    def cropped(self, core: Region) -> Self:
        """Drop the tile's margins."""
        return replace(
            self,
            gains=self.gains[..., *core],
            weights=self.weights[..., *core],
            variances=None if self.variances is None else self.variances[..., *core],
            influence=self.influence[..., *core],
        )


@dataclass(frozen=True)
class TileFit:
    """All that the fit of one tile needs, whichever batch of stations it is run on."""

    observed: Observations
    request: Request
    repeats: Repeats  # of all stations together, on the whole grid
    frame_scale: float  # see `Decomposition`
    tile: Tile

    @property
    def _layout(self) -> Layout:
        return self.observed.solutions.layout

    def _read(self, source: Observations | Solutions, stations: Indices) -> tuple[Gains, Weights]:
        """Read the tile with its margins, for stations that ascend."""
        region = self.tile.times.padded, self.tile.freqs.padded
        blocks = [source.read(*region, run) for run in as_slices(stations)]
        if len(blocks) == 1:
            return blocks[0]
        gains, weights = zip(*blocks, strict=True)
        return np.concatenate(gains, 1), np.concatenate(weights, 1)

    def _new_chunk(self, stations: Indices) -> Chunk:
        gains, weights = self._read(self.observed, stations)
        variances = np.zeros(gains.shape, np.float32) if self.request.variances else None
        # An influence of 0 marks an outlier, so stations that may go unfitted start from 1.
        influence = np.full_like(weights, self.request.only_outliers)
        return Chunk(stations, gains.copy(), weights.copy(), variances, influence, [])

    def _distinct_grids(self, stored: Gains) -> Iterator[tuple[DistinctGrid, Mask]]:
        """Yield each grid that stations have without their repeats, and mark those stations."""
        times, freqs = self.tile.axes(self._layout)
        of_stations = repeats_of_stations(stored)
        in_time = of_stations.slots | self.repeats.slots[self.tile.times.padded]
        in_freq = of_stations.channels | self.repeats.channels[self.tile.freqs.padded]
        first_alike = first_identical(np.hstack([in_time, in_freq])[None])
        for first in np.unique(first_alike):
            slots = DistinctAxis.of(times, in_time[first])
            channels = DistinctAxis.of(freqs, in_freq[first])
            yield DistinctGrid(slots, channels), first_alike == first

    def _prepare(self, chunk: Chunk, stored: Gains, unsolved: Mask) -> Iterator[PreparedGains]:
        """Yield the components of each subset of a chunk's input.

        stored: that input in the file's frames. unsolved: where it is a solver's starting value.
        """
        leakage = self._layout.leakage
        for grid, has_grid in self._distinct_grids(stored):
            gains, weights = grid.reduced(chunk.gains), grid.reduced(chunk.weights)
            for on_any_grid in subsets_of(gains, weights, leakage=leakage):
                subset = on_any_grid.only(has_grid[on_any_grid.stations])
                if not len(subset.stations):
                    continue
                prepared = prepare(
                    subset,
                    grid,
                    self._layout,
                    frame_scale=self.frame_scale,
                    unsolved=grid.reduced(unsolved)[subset.stations]
                    if self.request.outliers
                    else None,
                    only_with_suspects=self.request.only_outliers,
                )
                if prepared:
                    yield prepared

    def _fit(self, alike: Sequence[PreparedGains]) -> tuple[Planes, PlaneFit]:
        """Fit subsets of one kind and one grid together. The planes have the weights it used."""
        stated_noise = np.concatenate([prepared.stated_noise for prepared in alike])
        planes = Planes(
            np.concatenate([prepared.components for prepared in alike]),
            np.concatenate([prepared.weights for prepared in alike]),
            *alike[0].grid.axes,
            shows_noise=np.concatenate([prepared.shows_noise for prepared in alike]),
            stated_noise=stated_noise if self._layout.has_errors else None,
        )
        planes, fit = fit_planes(planes, with_steps=self.request.steps)
        only_fill = self.request.only_fill
        fit = continued_into_holes(planes, fit, with_noise=only_fill)
        if self.request.widths != AUTOMATIC:
            return planes, smooth_with_widths(planes, fit, self.request.widths)
        if only_fill:  # filled values must match their neighbours, which are not corrected
            return planes, fit
        delays = np.concatenate([prepared.decomposition.delays() for prepared in alike])
        return correct_band_ends(planes, fit, delays, with_steps=self.request.steps)

    def _set_weights(
        self, chunk: Chunk, subset: GainSubset, prediction: Prediction, power: Reals
    ) -> tuple[Mask, Mask]:
        """Unflag the cells that are to be filled, and flag those that cannot be predicted.

        Returns the cells, (station, time, frequency), that are unflagged, and the unpredictable.
        """
        request = self.request
        predictable = ~(sum_of_elements(prediction.variances) > request.max_error**2 * power)
        if len(subset.elements) == 4:  # any other gain is singular only if it is absurd
            predictable &= invertible(prediction.gains)
        # An outlier needs no prediction if the caller keeps its value.
        needs_prediction = (prediction.precision == 0) & ~(prediction.outliers & request.only_fill)
        has_diverged = is_absurd(prediction.powers, leakage=self._layout.leakage)
        has_failed = (needs_prediction & ~predictable) | has_diverged
        weights = chunk.weights[subset.in_groups]
        if request.gap_rule:
            weights = request.gap_rule.fill_weights(weights, *self.tile.axes(self._layout))
        unpredictable = (weights[-1] > 0) & has_failed  # a subset's groups share their flags
        is_flagged = has_failed | prediction.outliers if request.flag_outliers else has_failed
        chunk.weights[subset.in_groups] = weights = masked(weights, ~is_flagged)
        return weights[-1] > 0, unpredictable

    def _finish(
        self, chunk: Chunk, prepared: PreparedGains, planes: Planes, fit: PlaneFit, rows: slice
    ) -> None:
        """Put the posterior of a subset, which has these rows of the planes, into its chunk."""
        fit = fit.of_stations(rows)
        subset, scale = prepared.subset, prepared.scale
        observed = scale_stations(chunk.gains[subset.in_elements], 1 / scale)
        prediction = predict(prepared, observed, planes.weights[rows], fit)
        power = reference_power(prediction.powers, leakage=self._layout.leakage)
        unflagged, unpredictable = self._set_weights(chunk, subset, prediction, power)
        stations = chunk.stations[subset.stations]
        shapes = planes.sample_shape.name, planes.line_shape.name
        result = SubsetResult(
            stations, prepared, fit, shapes, observed, prediction, power, unflagged, unpredictable
        )
        chunk.statistics.extend(statistics_of(result, self.request, self._layout, self.tile))
        chunk.gains[subset.in_elements] = scale_stations(prediction.gains, scale)
        if chunk.variances is not None:
            chunk.variances[subset.in_elements] = scale_stations(prediction.variances, scale**2)
        influence = np.minimum(prediction.precision, 1 / LEAST_NOISE)
        chunk.influence[subset.in_groups] = scale_stations(influence, scale**-2)

    def run(self, stations: Indices) -> list[Chunk]:
        """Return the output of a batch of stations, which ascend, in the tile's core."""
        stored = self._read(self.observed.solutions, stations)[0]
        unsolved = unsolved_identities(stored, self._layout.kind)
        chunks = []
        by_kind_and_grid: dict[object, list[tuple[Chunk, PreparedGains]]] = {}
        for few in chunks_of(len(stations), stored[:, 0].size):
            chunk = self._new_chunk(stations[few])
            chunks.append(chunk)
            for prepared in self._prepare(chunk, stored[:, few], unsolved[few]):
                slots, channels = prepared.grid.slots.firsts, prepared.grid.channels.firsts
                key = len(prepared.subset.elements), slots.tobytes(), channels.tobytes()
                by_kind_and_grid.setdefault(key, []).append((chunk, prepared))

        for alike in by_kind_and_grid.values():
            planes, fit = self._fit([prepared for _, prepared in alike])
            start = 0
            for chunk, prepared in alike:
                rows = slice(start, start + len(prepared.subset.stations))
                self._finish(chunk, prepared, planes, fit, rows)
                start = rows.stop
        return [chunk.cropped((self.tile.times.inner, self.tile.freqs.inner)) for chunk in chunks]
