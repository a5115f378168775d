"""Predict the solutions towards one direction from those towards its neighbours.

The neighbours' gains G_k are aligned to the nearest one's, and kriged in logarithms about their
mean B, so that amplitudes do not shrink:

    P = exp_B(Σ_k λ_k log_B G_k),        B = Σ_k max(λ_k, 0) G_k

Each station takes the structure function that best predicts the solved directions, each from the
others. Gains are (element, station, time, frequency), and other arrays have groups for elements.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from jonesinterp.directions.alignment import aligned
from jonesinterp.directions.kriging import MODELS, NEIGHBOURS, krige
from jonesinterp.directions.logarithms import exp_about, log_about
from jonesinterp.geometry import algebra
from jonesinterp.geometry.algebra import divide
from jonesinterp.geometry.arrays import Gains, Indices, Mask, Reals, Weights
from jonesinterp.model.layout import ALL, Layout, Region
from jonesinterp.model.sky import SAME_POSITION, separations
from jonesinterp.model.solutions import Solutions
from jonesinterp.runtime.workspace import Workspace, split

# The cross-validation leaves out so many directions at most, and judges about so many cells of each
# station in each. They lie in at least so many slots, if there are as many. All three are choices
# that make its cost independent of the file's size.
MOST_LEFT_OUT = 16
SAMPLE_CELLS = 256
SAMPLE_SLOTS = 32
# A block is cut into so many pieces, since all neighbours are held at once. It is a choice.
PIECES_PER_BLOCK = 4
# Guards on a relative variance. The first keeps 0 · ∞ out, for a station whose scale is unknown.
# The second keeps the variance that is written finite in single precision.
LEAST_VARIANCE = 1e-12
LARGEST_VARIANCE = 1e12
LONGEST_CHORD = 2  # between two points on the unit sphere


def positions_of(directions: Sequence[Solutions]) -> Reals | None:
    """Return (direction, 2) the right ascensions and declinations, in radians.

    Returns None if any position is unknown, or if all are the same.
    """
    positions = []
    for solutions in directions:
        direction = solutions.layout.direction
        if direction is None or direction.sky is None:
            return None
        positions.append(direction.sky)
    sky = np.array(positions)
    return sky if separations(sky[:1], sky).max() > SAME_POSITION else None


def small_blocks(layout: Layout) -> list[Region]:
    """Cut the layout's blocks further along time, to leave room for all neighbours' copies."""
    blocks = []
    for period, band in layout.blocks():
        slots = period.stop - period.start
        for piece in split(slots, (slots + PIECES_PER_BLOCK - 1) // PIECES_PER_BLOCK):
            blocks.append((slice(period.start + piece.start, period.start + piece.stop), band))
    return blocks


@dataclass(frozen=True)
class Sample:
    """A few cells of one direction. Directions on one grid give the same cells."""

    values: Gains
    valid: Mask

    @classmethod
    def of(cls, solutions: Solutions) -> Self:
        """Read evenly spaced slots and channels, for all stations."""
        slots, channels = solutions.layout.plane
        count = min(slots, max(SAMPLE_SLOTS, SAMPLE_CELLS // channels))
        stride = max(channels * count // SAMPLE_CELLS, 1)
        values = []
        weights = []
        for slot in np.linspace(0, slots, count, endpoint=False).astype(int).tolist():
            slot_values, slot_weights = solutions.read(slice(slot, slot + 1))
            values.append(slot_values[..., ::stride])
            weights.append(slot_weights[..., ::stride])
        return cls(np.concatenate(values, 2), np.concatenate(weights, 2) > 0)


class Prediction(NamedTuple):
    """The kriged gains P of some cells, in the frame of the nearest neighbour."""

    gains: Gains
    variance: Reals  # E‖P - truth‖² / ‖P‖² of each group; infinite where no neighbour is valid


class Neighbourhood:
    """The solved directions, which share a grid, and how their gains differ across the sky.

    A direction is named by its place in `directions`.
    """

    def __init__(self, directions: Sequence[Solutions], sky: Reals) -> None:
        """Choose the structure functions. sky: (direction, 2), from `positions_of`."""
        self._directions = directions
        self._layout = directions[0].layout
        chords = separations(sky, sky)
        to_nearest = np.where(chords > SAME_POSITION, chords, LONGEST_CHORD).min(1)
        self._spacing = float(np.median(to_nearest))
        self._distances = chords / self._spacing  # (direction, direction)
        self._samples: dict[int, Sample] = {}
        self._station_models, self._station_scales = self._choose_models()

    @property
    def left_out(self) -> list[int]:
        """The directions that are left out in turn for cross-validation, spread over the list."""
        count = len(self._directions)
        return list(np.linspace(0, count, min(count, MOST_LEFT_OUT), endpoint=False).astype(int))

    def sample(self, direction: int) -> Sample:
        """Return a solved direction's sample, which is read only once."""
        if direction not in self._samples:
            self._samples[direction] = Sample.of(self._directions[direction])
        return self._samples[direction]

    def sample_from_others(self, direction: int) -> Prediction:
        """Predict the cells of a solved direction's sample, from the other directions alone."""
        neighbours = self._neighbours_of(direction)
        samples = [self.sample(neighbour) for neighbour in neighbours]
        return self._kriged(
            neighbours,
            self._distances[direction, neighbours],
            [sample.values for sample in samples],
            np.stack([sample.valid for sample in samples]),
        )

    def block_from_others(self, direction: int, block: Region) -> Prediction:
        """Predict a block of a solved direction, from the other directions alone."""
        neighbours = self._neighbours_of(direction)
        return self._kriged_block(neighbours, self._distances[direction, neighbours], block)[0]

    def predict(
        self, chords: Reals, max_error: float, workspace: Workspace
    ) -> tuple[Solutions, int]:
        """Return the solutions P towards a new direction, and how many cells were unpredictable.

        chords: (direction), its distances from the solved directions, from `separations`.

        The solutions have variances, and are in the nearest direction's frame. A cell has the
        largest of its neighbours' weights. It is unpredictable, and flagged, if P is singular or
        has E‖P - truth‖² > (max_error / magnification)² ‖P‖².
        """
        layout = self._layout
        distances = chords / self._spacing
        neighbours = np.argsort(distances, kind="stable")[:NEIGHBOURS]
        nearest = self._directions[neighbours[0]]
        result = nearest.blank(workspace)
        variances = workspace.zeros(result.values.shape, np.float32)

        def predict_block(block: Region) -> int:
            prediction, weights = self._kriged_block(neighbours, distances[neighbours], block)
            gains = aligned(prediction.gains, nearest.read(*block)[0], layout.kind)
            unpredictable = ~(prediction.variance <= (max_error / layout.magnification) ** 2)
            power: Reals = 1
            if not layout.leakage:  # the errors of leakage are absolute, and it may well be 0
                power = algebra.power(gains, layout.kind)
                unpredictable |= algebra.is_singular(gains, layout.kind)
            per_group = np.minimum(prediction.variance, LARGEST_VARIANCE) * power
            per_element = per_group * (layout.groups / layout.elements)
            variances[(ALL, ALL, *block)] = np.broadcast_to(per_element, gains.shape)
            result.write(gains, weights * ~unpredictable, *block)
            return int(np.count_nonzero(unpredictable & (weights > 0)))

        flagged = sum(workspace.run(predict_block, small_blocks(layout)))
        return replace(result, variances=variances), flagged

    def _neighbours_of(self, direction: int) -> Indices:
        """Return the other directions that are nearest to a solved one, the nearest first."""
        order = np.argsort(self._distances[direction], kind="stable")
        return order[order != direction][:NEIGHBOURS]

    def _choose_models(self) -> tuple[Indices, Reals]:
        """Return each station's best model, as a place in `MODELS`, and its scale s.

        The scale makes the expected squared errors of the cross-validation equal the actual ones.
        It is infinite for a station that could not be validated.
        """
        actual, expected = np.zeros((2, len(self._layout.stations), len(MODELS)))
        for direction in self.left_out:
            actual_here, expected_here = self._leave_out(direction)
            actual += actual_here
            expected += expected_here
        best = actual.argmin(1)
        stations = np.arange(len(best))
        is_known = expected[stations, best] > 0
        return best, np.where(is_known, divide(actual, expected)[stations, best], np.inf)

    def _leave_out(self, direction: int) -> tuple[Reals, Reals]:
        """Return the squared errors with which the neighbours predict a direction's sample.

        Both are (station, model), summed over cells: the actual ones, and those that the model
        expects at s = 1. With v_k the logarithm of neighbour k about the direction left out, the
        actual error is ‖Σ_k λ_k v_k‖² = λᵀ Re(v vᴴ) λ, so one Gram matrix serves all models.
        """
        layout = self._layout
        stations = len(layout.stations)
        models = np.array(MODELS)
        target = self.sample(direction)
        neighbours = self._neighbours_of(direction)
        samples = [self.sample(neighbour) for neighbour in neighbours]
        valid = np.stack([sample.valid & target.valid for sample in samples])
        vectors = np.stack(  # (neighbour, element, station, time, frequency)
            [
                log_about(aligned(sample.values, target.values, layout.kind), target.values, layout)
                for sample in samples
            ]
        )

        # Each station is judged on the cells that have its commonest pattern of flags.
        patterns, pattern_of_cell = _flag_patterns(valid)
        by_station = pattern_of_cell.swapaxes(0, 1).reshape(stations, -1)
        counts = np.stack([np.bincount(cells, minlength=len(patterns)) for cells in by_station])
        counts *= patterns.any(1)  # a cell without neighbours tells nothing
        commonest = counts.argmax(1)
        vectors *= pattern_of_cell == commonest[:, None, None]

        used_patterns, pattern_of_station = np.unique(commonest, return_inverse=True)
        kriging = krige(
            self._distances[np.ix_(neighbours, neighbours)],
            self._distances[direction, neighbours],
            patterns[used_patterns],
            models,
        )
        flat = np.moveaxis(vectors, 2, 0).reshape(stations, len(neighbours), -1)
        gram = (flat @ flat.conj().swapaxes(1, 2)).real  # (station, neighbour, neighbour)
        weights = kriging.weights[:, pattern_of_station].swapaxes(0, 1)  # (station, model, ...)
        nuggets = models[:, 1]  # the direction that was left out has noise too
        expected_per_cell = kriging.variance[:, pattern_of_station].T + nuggets
        return np.vecdot(weights @ gram, weights), counts.max(1)[:, None] * expected_per_cell

    def _kriged_block(
        self, neighbours: Indices, distances: Reals, block: Region
    ) -> tuple[Prediction, Weights]:
        """Return the prediction of a block, and the largest of the neighbours' weights."""
        values, weights = zip(
            *(self._directions[neighbour].read(*block) for neighbour in neighbours), strict=True
        )
        prediction = self._kriged(neighbours, distances, values, np.stack(weights) > 0)
        return prediction, np.max(weights, 0)

    def _kriged(
        self, neighbours: Indices, distances: Reals, values: Sequence[Gains], valid: Mask
    ) -> Prediction:
        """Evaluate the module's equation, with each station's model and each cell's flags.

        distances: (neighbour), to the target, in spacings.
        valid: (neighbour, group, station, time, frequency).
        """
        layout = self._layout
        patterns, pattern_of_cell = _flag_patterns(valid)
        used_models, model_of_station = np.unique(self._station_models, return_inverse=True)
        between = self._distances[np.ix_(neighbours, neighbours)]
        kriging = krige(between, distances, patterns, np.array(MODELS)[used_models])
        by_cell = model_of_station[:, None, None], pattern_of_cell
        weights = np.moveaxis(kriging.weights.astype(values[0].real.dtype)[by_cell], -1, 0)

        terms = list(zip(weights, _in_frame_of_first(values, layout), strict=True))
        base = np.sum([np.maximum(weight, 0) * gains for weight, gains in terms], 0)
        vector = np.sum([weight * log_about(gains, base, layout) for weight, gains in terms], 0)
        scales = self._station_scales[:, None, None]
        variance = np.maximum(kriging.variance[by_cell], LEAST_VARIANCE) * scales
        return Prediction(exp_about(base, vector, layout), np.where(valid.any(0), variance, np.inf))


def _in_frame_of_first(neighbours: Sequence[Gains], layout: Layout) -> list[Gains]:
    """Align the neighbours to the first. Where that is flagged, the next valid one stands in."""
    anchor = neighbours[0].copy()
    in_one_frame = [neighbours[0]]
    for gains in neighbours[1:]:
        in_one_frame.append(aligned(gains, anchor, layout.kind))
        np.copyto(anchor, in_one_frame[-1], where=algebra.power(anchor, layout.kind) == 0)
    return in_one_frame


def _flag_patterns(valid: Mask) -> tuple[Mask, Indices]:
    """Return the distinct patterns (pattern, neighbour) of a mask (neighbour, ...).

    Also returns (...) the place of each cell's pattern among them.
    """
    bits = 1 << np.arange(len(valid))
    codes = np.tensordot(bits, valid, 1)
    distinct = np.flatnonzero(np.bincount(codes.ravel()))
    return (distinct[:, None] & bits) > 0, distinct.searchsorted(codes)
