"""Find the outliers among the members of means, whatever their frames.

Algorithm I, reweighted by s / (s + r^2), gives a centre that outliers do not move. Here r is the
distance of one station's aligned solution from that centre, and s the median of r^2. A solution is
an outlier if its r^2 is improbably far above s. The others keep their full weight.

Arrays are (mean, member, station), or broadcast to that, and matrices add (side, side).
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from enum import Enum, auto
from typing import Self

import numpy as np

from jonesinterp.geometry import algebra
from jonesinterp.geometry.arrays import Gains, Indices, Mask, Reals, Weights
from jonesinterp.geometry.kind import Kind
from jonesinterp.geometry.means import Chunks
from jonesinterp.geometry.members import Members, best_frames, transpose, untranspose
from jonesinterp.series.masks import MEDIAN_SQUARE

ROUNDS = 6  # after which the centre has left outliers that are 40% of the members
MEDIAN_EFFICIENCY = 0.37  # of a scale from the median, against one from the mean square
FITTED_MEMBERS = 512  # of a mean that is held in chunks; they fix its scale to 5%
WATCHED_MEMBERS = 32  # of a mean that is only watched; a warning needs no exact scale
WATCHED_SHARE = 1 / 32  # of a block's means, the most scattered, so that watching costs little
WATCHED_CELLS = 2**11  # but so many solutions at least, which cost no more than the calls


class Screening(Enum):
    NONE = auto()
    WATCH = auto()  # only tell whether there are outliers
    REJECT = auto()


@dataclass(frozen=True)
class _Criterion:
    false_alarms: float  # for each clean solution, at most
    least: float  # the distance, relative to the gain, below which nothing is an outlier


# A clean solution that is left out costs next to nothing. Rounding is no outlier.
REJECTION = _Criterion(false_alarms=1e-3, least=1e-4)
# A false warning costs trust, and a file has millions of solutions. Gains that are held over
# several slots have no scatter, and step by a few per cent.
WARNING = _Criterion(false_alarms=1e-9, least=0.2)


def _power(matrices: Gains) -> Reals:
    flat = matrices.reshape(*matrices.shape[:-2], -1)
    return np.vecdot(flat, flat).real


def _weights(members: Members) -> Weights:
    return np.ones(members.jones.shape[:3]) if members.weights is None else members.weights


def _median(values: Reals, valid: Mask) -> Reals:
    """Return the upper median over the valid members, or 0 if there are none."""
    ordered = np.sort(np.where(valid, values, np.inf), axis=1)
    count = valid.sum(1, keepdims=True)
    return np.where(count > 0, np.take_along_axis(ordered, count // 2, 1), 0)


def _at_most_one(numerator: Reals, denominator: Reals) -> Reals:
    return np.where(denominator > numerator, algebra.divide(numerator, denominator), 1)


def _aligned(jones: Gains, weights: Weights, centre: Gains, kind: Kind) -> Gains:
    """Align each member to a centre (mean, station, side, side)."""
    means, count, _, side, _ = jones.shape
    columns = np.ascontiguousarray(jones.transpose(0, 1, 4, 2, 3))
    weighted = (columns * weights[:, :, None, :, None]).reshape(means, count * side, -1)
    frames = best_frames(np.vecdot(weighted[:, None], transpose(centre)[:, :, None]), kind)
    frames = frames.reshape(means, side, count, side).transpose(0, 2, 3, 1)
    stacked = jones.reshape(means, count, -1, side)
    return np.asarray(stacked * frames if side == 1 else stacked @ frames).reshape(jones.shape)


def _scale(misses: Reals, valid: Mask) -> Reals:
    """Return s. A few members may agree by chance, so it is at least the station's in all means."""
    stations = misses.shape[2]
    pooled = _median(misses.reshape(1, -1, stations), valid.reshape(1, -1, stations))
    return np.maximum(_median(misses, valid), pooled)


def _trust(misses: Reals, scale: Reals) -> Weights:
    """Return s / (s + r^2), and less for stations that scatter more than most, to steady frames."""
    by_station = scale.swapaxes(1, 2)
    usual = _median(by_station, by_station > 0)
    return _at_most_one(np.minimum(scale, usual), scale + misses)


def _cutoff(count: Indices, false_alarms: float) -> Reals:
    """Return the largest r^2 / s that is probable, if s was measured on `count` solutions.

    The scatter may all lie along one line, as a turning phase's does. Then r^2 / sigma^2 is
    Student's t^2, whose tail lies below (1 + t^2 / n)^(-n / 2) for n degrees of freedom.
    """
    freedom = np.maximum(MEDIAN_EFFICIENCY * count, 1)
    return freedom * (false_alarms ** (-2 / freedom) - 1) / MEDIAN_SQUARE


@dataclass(frozen=True)
class _Screen:
    """What is usual for each station in each mean."""

    kind: Kind
    centre: Gains  # (mean, station, side, side)
    power: Reals
    weight: Weights
    scale: Reals
    limit: Reals  # of r^2

    @classmethod
    def fit(cls, members: Members, kind: Kind, criterion: _Criterion) -> Self:
        jones = members.jones
        weights = _weights(members)
        valid = weights > 0
        powers = _power(jones)
        power = _median(powers, valid)
        weight = _median(weights, valid)
        # A low weight excuses a large miss, but a high one may not outvote the other members.
        shares = _at_most_one(weights, weight) * valid
        trust = shares * _at_most_one(power, powers)
        centre = untranspose(members.fullest()[0])
        for _ in range(ROUNDS):
            aligned = _aligned(jones, trust, centre, kind)
            total = np.einsum("mkp,mkpij->mpij", trust, aligned)
            centre = algebra.divide(total, trust.sum(1)[..., None, None])
            misses = _power(aligned - centre[:, None]) * shares
            scale = np.maximum(_scale(misses, valid), np.finfo(np.float32).eps ** 2 * power)
            scale = scale * (weight > 0)
            trust = shares * _trust(misses, scale)
        cutoff = _cutoff(valid.sum((0, 1)), criterion.false_alarms)
        # The centre settles on the nearest of a few members, which hides some of their scatter.
        count = valid.sum(1, keepdims=True)
        cutoff = cutoff * np.square(count / np.maximum(count - 2, 1))
        limit = np.maximum(cutoff * scale, criterion.least**2 * power)
        return cls(kind, centre, power, weight, scale, np.where(weight > 0, limit, np.inf))

    def outliers(self, members: Members) -> Mask:
        weights = _weights(members)
        shares = _at_most_one(weights, self.weight) * (weights > 0)
        trust = shares * _at_most_one(self.power, _power(members.jones))
        for _ in range(2):  # the second time, a member's outliers have no say in its frame
            aligned = _aligned(members.jones, trust, self.centre, self.kind)
            misses = _power(aligned - self.centre[:, None]) * shares
            trust = shares * _trust(misses, self.scale)
        return misses > self.limit


def _sample(chunks: Iterable[Members], share: float) -> Members:
    """Draw a share of the members. Even strides could fall in step with the channels."""
    jones = []
    weights = []
    rng = np.random.default_rng(0)
    for members in chunks:
        drawn = rng.permutation(members.count)[: int(np.ceil(share * members.count))]
        jones.append(members.jones[:, drawn])
        weights.append(_weights(members)[:, drawn])
    return Members(np.concatenate(jones, 1), np.concatenate(weights, 1))


def without_outliers(chunks: Chunks, count: int, kind: Kind) -> tuple[Chunks, int]:
    """Flag the outliers among `count` members of each mean. Also returns how many there are."""
    first = next(iter(chunks()))
    is_whole = first.count == count
    sample = first if is_whole else _sample(chunks(), FITTED_MEMBERS / count)
    screen = _Screen.fit(sample, kind, REJECTION)
    found = [np.packbits(screen.outliers(members)) for members in chunks()]

    def screened() -> Iterator[Members]:
        for members, bits in zip(chunks(), found, strict=True):
            weights = _weights(members)
            outliers = np.unpackbits(bits, count=weights.size).reshape(weights.shape)
            yield Members(members.jones, np.where(outliers, 0, weights))

    total = sum(int(np.bitwise_count(bits).sum()) for bits in found)
    return (list(screened()).copy if is_whole else screened), total


def _most_scattered(chunks: Chunks, count: int, mean: Gains) -> Indices:
    """Choose the means in which some station scatters most beyond its wont."""
    means, stations = mean.shape[:2]
    wanted = max(WATCHED_SHARE * means, WATCHED_CELLS / (count * stations), 1)
    if wanted >= means:
        return np.arange(means)
    sums = np.zeros((means, stations))
    total = np.zeros((means, stations))
    for members in chunks():
        sums += np.einsum("mkp,mkp->mp", _weights(members), _power(members.jones))
        total += members.total[:, 0, :: members.side]
    powers = algebra.divide(sums, total)
    scatter = np.maximum(powers - _power(mean), np.finfo(np.float32).eps * powers)
    usual = -_median(-scatter[None], total[None] > 0)[0]  # the lower one, in case there are two
    return np.argsort(-algebra.divide(scatter, usual).max(1))[: int(wanted)]


def meets_outliers(chunks: Chunks, count: int, mean: Gains, kind: Kind) -> bool:
    """Tell whether plain means, (mean, station, side, side), have outliers among their members."""
    if count < 3:  # of two that differ, either may be right
        return False
    suspects = _most_scattered(chunks, count, mean)

    def watched() -> Iterator[Members]:
        for members in chunks():
            yield Members(members.jones[suspects], _weights(members)[suspects])

    screen = _Screen.fit(_sample(watched(), WATCHED_MEMBERS / count), kind, WARNING)
    return any(screen.outliers(members).any() for members in watched())
