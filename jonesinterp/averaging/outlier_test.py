"""Test whether a member of a mean is an outlier, whatever its frame.

Let r be the distance of one station's solution J, aligned by its member's frame U, from a centre C,
and let s be that station's median of r² over the members:

    r² = min(1, w / median w) ‖J U - C‖²

Algorithm I, reweighted by s / (s + r²), gives a centre that outliers do not move. A solution is an
outlier if its r² is improbably far above s.

Arrays are (mean, member, station), or broadcast to that. Matrices add (row, column).
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from jonesinterp.geometry import algebra
from jonesinterp.geometry.arrays import Gains, Indices, Mask, Reals, Weights
from jonesinterp.geometry.kind import Kind
from jonesinterp.geometry.members import Members, best_frames, transpose, untranspose
from jonesinterp.series.quantiles import MEDIAN_SQUARE

# Rounds of reweighting. After so many, the centre has left outliers that are 40% of the members.
ROUNDS = 6
# For normal data, a scale from the median absolute deviation is as good as one from the mean square
# of this share of the samples. It is the textbook's asymptotic efficiency.
MEDIAN_EFFICIENCY = 0.37
ROUNDING = np.finfo(np.float32).eps  # relative, of gains that a file holds in single precision


@dataclass(frozen=True)
class Criterion:
    """How strict the test is."""

    false_alarms: float  # the highest chance that a clean solution is taken for an outlier
    least_distance: float  # relative to the gain; no solution nearer to the centre is an outlier


@dataclass(frozen=True)
class OutlierTest:
    """The robust centre and scatter of each station in each mean, and the limit that they set.

    All arrays but the centre are (mean, 1, station).
    """

    kind: Kind
    centre: Gains  # C: (mean, station, row, column)
    median_power: Reals  # of ‖J‖²
    median_weight: Weights
    scale: Reals  # s
    limit: Reals  # of r²; infinite for a station that has no valid member

    @classmethod
    def fit(cls, members: Members, kind: Kind, criterion: Criterion) -> Self:
        """Find the centre by iterative reweighting, and the limit on r² around it.

            C = Σ v J U / Σ v,        v = min(1, w / median w) s / (s + r²)
            limit = max(q s (n / (n - 2))², least_distance² median ‖J‖²)

        Here n counts the station's valid members, and q is the largest probable r² / s.
        """
        jones = members.jones
        weights = weights_of(members)
        valid = weights > 0
        powers = squared_norms(jones)
        median_power = median_of_members(powers, valid)
        median_weight = median_of_members(weights, valid)
        # A low weight excuses a large distance, but a high one may not outvote the other members.
        capped_weights = _capped_ratio(weights, median_weight) * valid
        # No distance is known yet, so at first only solutions that are too large are weighted down.
        robust_weights = capped_weights * _capped_ratio(median_power, powers)
        centre = untranspose(members.fullest()[0])
        for _ in range(ROUNDS):
            aligned = _aligned(jones, robust_weights, centre, kind)
            total = np.einsum("mkp,mkpij->mpij", robust_weights, aligned)
            centre = algebra.divide(total, robust_weights.sum(1)[..., None, None])
            squared_distances = squared_norms(aligned - centre[:, None]) * capped_weights
            scale = np.maximum(_scale(squared_distances, valid), ROUNDING**2 * median_power)
            scale = scale * (median_weight > 0)
            robust_weights = capped_weights * _cauchy_weights(squared_distances, scale)

        cutoff = _largest_probable_ratio(valid.sum((0, 1)), criterion.false_alarms)
        # The centre settles on the nearest of a few members, which hides some of their scatter.
        count = valid.sum(1, keepdims=True)
        cutoff = cutoff * np.square(count / np.maximum(count - 2, 1))
        limit = np.maximum(cutoff * scale, criterion.least_distance**2 * median_power)
        limit = np.where(median_weight > 0, limit, np.inf)
        return cls(kind, centre, median_power, median_weight, scale, limit)

    def outliers(self, members: Members) -> Mask:
        """Mark (mean, member, station) the solutions that have r² > limit.

        The members need not be those that the test was fitted to.
        """
        weights = weights_of(members)
        capped_weights = _capped_ratio(weights, self.median_weight) * (weights > 0)
        robust_weights = capped_weights * _capped_ratio(
            self.median_power, squared_norms(members.jones)
        )
        for _ in range(2):  # the second time, a member's outliers hardly affect its frame
            aligned = _aligned(members.jones, robust_weights, self.centre, self.kind)
            squared_distances = squared_norms(aligned - self.centre[:, None]) * capped_weights
            robust_weights = capped_weights * _cauchy_weights(squared_distances, self.scale)
        return squared_distances > self.limit


def squared_norms(matrices: Gains) -> Reals:
    """Return ‖J‖² = Σ |J_ij|² of matrices (..., row, column), as (...)."""
    flat = matrices.reshape(*matrices.shape[:-2], -1)
    return np.vecdot(flat, flat).real


def weights_of(members: Members) -> Weights:
    """Return the weights (mean, member, station), which are 1 if the members have none."""
    return np.ones(members.jones.shape[:3]) if members.weights is None else members.weights


def median_of_members(values: Reals, valid: Mask) -> Reals:
    """Return the upper median over the valid members, (mean, 1, station); 0 if there are none."""
    ordered = np.sort(np.where(valid, values, np.inf), axis=1)
    count = valid.sum(1, keepdims=True)
    return np.where(count > 0, np.take_along_axis(ordered, count // 2, 1), 0)


def _capped_ratio(numerator: Reals, denominator: Reals) -> Reals:
    """Return min(1, numerator / denominator), and 1 for 0 / 0."""
    return np.where(denominator > numerator, algebra.divide(numerator, denominator), 1)


def _aligned(jones: Gains, weights: Weights, centre: Gains, kind: Kind) -> Gains:
    """Return J U, where each member's frame U minimises Σ w ‖J U - C‖² over its stations."""
    means, count, _, side, _ = jones.shape
    # With the columns of all members in one matrix, a single product gives every Jᴴ C.
    columns = np.ascontiguousarray(jones.transpose(0, 1, 4, 2, 3))
    weighted = (columns * weights[:, :, None, :, None]).reshape(means, count * side, -1)
    frames = best_frames(np.vecdot(weighted[:, None], transpose(centre)[:, :, None]), kind)
    frames = frames.reshape(means, side, count, side).transpose(0, 2, 3, 1)
    stacked = jones.reshape(means, count, -1, side)  # (mean, member, station * row, column)
    aligned = stacked * frames if side == 1 else stacked @ frames
    return aligned.reshape(jones.shape)


def _scale(squared_distances: Reals, valid: Mask) -> Reals:
    """Return s. A few members may agree by chance, so it is at least the median over all means."""
    stations = squared_distances.shape[2]
    pooled = median_of_members(
        squared_distances.reshape(1, -1, stations), valid.reshape(1, -1, stations)
    )
    return np.maximum(median_of_members(squared_distances, valid), pooled)


def _cauchy_weights(squared_distances: Reals, scale: Reals) -> Weights:
    """Return min(s, the stations' median s) / (s + r²).

    That is s / (s + r²), but less for stations that scatter more than most, to steady the frames.
    """
    by_station = scale.swapaxes(1, 2)  # the stations take the members' place
    median_scale = median_of_members(by_station, by_station > 0)
    return _capped_ratio(np.minimum(scale, median_scale), scale + squared_distances)


def _largest_probable_ratio(count: Indices, false_alarms: float) -> Reals:
    """Return the r² / s that is passed with this chance at most, if `count` solutions gave s.

    The scatter may all lie along one line, as a turning phase's does. Then r² over the measured
    variance s / MEDIAN_SQUARE is Student's t², whose tail lies below (1 + t² / n)^(-n / 2) for n
    degrees of freedom. This solves that bound for t².
    """
    freedom = np.maximum(MEDIAN_EFFICIENCY * count, 1)
    return freedom * (false_alarms ** (-2 / freedom) - 1) / MEDIAN_SQUARE
