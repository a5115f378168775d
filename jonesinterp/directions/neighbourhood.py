"""Predict the solutions towards one direction from those towards its neighbours.

The neighbours' gains are aligned to the nearest one's, and each is split into its phase φ_k about
that one and the rest G_k. `phases` predicts the phase φ. The rest is kriged in logarithms about its
mean B, so that amplitudes do not shrink:

    P = exp(iφ) exp_B(Σ_k λ_k log_B G_k),        B = Σ_k max(λ_k, 0) G_k

If φ has the variance v, it adds 2 (1 - exp(-v / 2)) to the relative squared error of P.
Gains are (element, station, time, frequency), and other arrays have groups for elements.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from jonesinterp.directions.kriging import (
    LARGEST_VARIANCE,
    LEAST_VARIANCE,
    MODELS,
    NEIGHBOURS,
    StructureFunctions,
    Surroundings,
    krige,
)
from jonesinterp.directions.logarithms import exp_about, log_about
from jonesinterp.directions.phases import krige_phases, phases_about
from jonesinterp.directions.solved import SolvedDirections, sampled_cells, small_blocks
from jonesinterp.directions.validation import measure_sky
from jonesinterp.geometry import algebra
from jonesinterp.geometry.arrays import Gains, Indices, Mask, Reals, Weights
from jonesinterp.model.layout import ALL, Region
from jonesinterp.model.solutions import Solutions
from jonesinterp.runtime.workspace import Workspace


class Prediction(NamedTuple):
    """The kriged gains P of some cells, in the frame of the nearest neighbour."""

    gains: Gains
    variance: Reals  # E‖P - truth‖² / ‖P‖² of each group; infinite where no neighbour is valid


class Neighbourhood:
    """The solved directions, and how their gains differ across the sky."""

    def __init__(self, directions: Sequence[Solutions], sky: Reals, workspace: Workspace) -> None:
        """Choose the structure functions. sky: (direction, 2), from `positions_of`."""
        self.solved = SolvedDirections(directions, sky)
        self._statistics = measure_sky(self.solved, workspace)

    def sample_from_others(self, direction: int) -> Prediction:
        """Predict the cells of a solved direction's sample, from the other directions alone."""
        solved = self.solved
        neighbours = solved.neighbours_of(direction)
        samples = [solved.sample(neighbour) for neighbour in neighbours]
        return self._kriged(
            neighbours,
            solved.distances[direction, neighbours],
            sampled_cells(solved.layout),
            [sample.values for sample in samples],
            np.stack([sample.valid for sample in samples]),
        )

    def block_from_others(self, direction: int, block: Region) -> Prediction:
        """Predict a block of a solved direction, from the other directions alone."""
        neighbours = self.solved.neighbours_of(direction)
        distances = self.solved.distances[direction, neighbours]
        return self._kriged_block(neighbours, distances, block)[0]

    def predict(
        self, chords: Reals, max_error: float, workspace: Workspace
    ) -> tuple[Solutions, int]:
        """Return the solutions P towards a new direction, and how many cells were unpredictable.

        chords: (direction), its distances from the solved directions, from `separations`.

        The solutions have variances, and are in the nearest direction's frame. A cell has the
        largest of its neighbours' weights. It is unpredictable, and flagged, if P is singular or
        has E‖P - truth‖² > (max_error / magnification)² ‖P‖². That error is unknown, and counts as
        infinite, further from the solved directions than any two of those are from each other.
        """
        solved, layout = self.solved, self.solved.layout
        distances = chords / solved.spacing
        neighbours = np.argsort(distances, kind="stable")[:NEIGHBOURS]
        unmeasured = np.inf if distances.min() > solved.distances.max() else 0.0
        nearest = solved.solutions[neighbours[0]]
        result = nearest.blank(workspace)
        variances = workspace.zeros(result.values.shape, np.float32)

        def predict_block(block: Region) -> int:
            prediction, weights = self._kriged_block(neighbours, distances[neighbours], block)
            gains = solved.aligned(prediction.gains, nearest.read(*block)[0])
            if layout.common_part_may_be_real:
                gains *= self._kriged_common_part(neighbours, distances[neighbours], block)
            variance = prediction.variance + unmeasured
            unpredictable = ~(variance <= (max_error / layout.magnification) ** 2)
            power: Reals = 1
            if not layout.leakage:  # the errors of leakage are absolute, and it may well be 0
                power = algebra.power(gains, layout.kind)
                unpredictable |= algebra.is_singular(gains, layout.kind)
            per_group = np.minimum(variance, LARGEST_VARIANCE) * power
            per_element = per_group * (layout.groups / layout.elements)
            variances[(ALL, ALL, *block)] = np.broadcast_to(per_element, gains.shape)
            result.write(gains, weights * ~unpredictable, *block)
            return int(np.count_nonzero(unpredictable & (weights > 0)))

        flagged = sum(workspace.run(predict_block, small_blocks(layout)))
        return replace(result, variances=variances), flagged

    def _kriged_common_part(self, neighbours: Indices, distances: Reals, block: Region) -> Gains:
        """Return the phasor by which what all stations share differs from the nearest direction's.

        A parameter from a model has a real slope across the sky, which the alignment took out. In
        a solver's it is arbitrary, and then this frame is as good as any other.
        """
        values = [self.solved.solutions[neighbour].read(*block)[0] for neighbour in neighbours]
        overlaps = (np.stack(values) * values[0].conj()).sum(2, keepdims=True)
        around = Surroundings.of(neighbours, distances, self.solved.distances, overlaps != 0)
        without_noise = StructureFunctions(models=np.zeros(1, int), scales=np.ones(1))
        phase, _ = krige_phases(algebra.angle(overlaps), around, without_noise, np.ones(1, bool))
        return algebra.phasor(phase)

    def _kriged_block(
        self, neighbours: Indices, distances: Reals, block: Region
    ) -> tuple[Prediction, Weights]:
        """Return the prediction of a block, and the largest of the neighbours' weights."""
        values, weights = zip(
            *(self.solved.solutions[neighbour].read(*block) for neighbour in neighbours),
            strict=True,
        )
        prediction = self._kriged(neighbours, distances, block, values, np.stack(weights) > 0)
        return prediction, np.max(weights, 0)

    def _kriged(
        self,
        neighbours: Indices,
        distances: Reals,
        cells: Region,
        values: Sequence[Gains],
        valid: Mask,
    ) -> Prediction:
        """Evaluate the module's equation. valid: (neighbour, group, station, time, frequency)."""
        around = Surroundings.of(neighbours, distances, self.solved.distances, valid)
        statistics = self._statistics
        phases, rests = self._split_about_first(values)
        statistics.turns.unwrap(phases, neighbours, neighbours[around.first_valid], cells)
        is_unwrapped = np.isin(np.arange(valid.shape[2]), statistics.turns.stations)
        phase, phase_variance = krige_phases(phases, around, statistics.phase, is_unwrapped)
        rest, rest_variance = self._kriged_rest(around, rests)
        variance = rest_variance - 2 * np.expm1(-phase_variance / 2)
        return Prediction(rest * algebra.phasor(phase), np.where(valid.any(0), variance, np.inf))

    def _split_about_first(self, values: Sequence[Gains]) -> tuple[Reals, list[Gains]]:
        """Align the neighbours to the first, and return their phases about it, and their rests.

        Where the first is flagged, the next valid one stands in.
        """
        layout = self.solved.layout
        first = values[0].copy()
        phases, rests = [], [values[0]]
        for gains in values[1:]:
            moved = self.solved.aligned(gains, first)
            np.copyto(first, moved, where=algebra.power(first, layout.kind) == 0)
            phase, rest = phases_about(moved, first, layout)
            phases.append(phase)
            rests.append(rest)
        of_first = np.zeros_like(algebra.power(first, layout.kind))
        return np.stack([of_first, *phases]), rests

    def _kriged_rest(self, around: Surroundings, rests: Sequence[Gains]) -> tuple[Gains, Reals]:
        """Return exp_B(Σ_k λ_k log_B G_k) and its variance, by each station's model."""
        layout = self.solved.layout
        models, scales = self._statistics.rest
        used_models, model_of_station = np.unique(models, return_inverse=True)
        kriging = krige(around.between, around.to_target, around.patterns, MODELS[used_models])
        by_cell = model_of_station[:, None, None], around.pattern_of_cell
        weights = np.moveaxis(kriging.weights.astype(rests[0].real.dtype)[by_cell], -1, 0)

        terms = list(zip(weights, rests, strict=True))
        base = np.sum([np.maximum(weight, 0) * gains for weight, gains in terms], 0)
        vector = np.sum([weight * log_about(gains, base, layout) for weight, gains in terms], 0)
        variance = np.maximum(kriging.variance[by_cell], LEAST_VARIANCE) * scales[:, None, None]
        return exp_about(base, vector, layout), variance
