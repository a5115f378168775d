"""Leave the outliers out of means, or only tell whether there are any.

Both apply the test of `outlier_test` to members that come in chunks. The solutions that pass it
keep their full weight. Arrays are (mean, member, station), and matrices add (row, column).
"""

from collections.abc import Iterable, Iterator
from enum import Enum, auto

import numpy as np

from jonesinterp.averaging.outlier_test import (
    ROUNDING,
    Criterion,
    OutlierTest,
    median_of_members,
    squared_norms,
    weights_of,
)
from jonesinterp.geometry import algebra
from jonesinterp.geometry.arrays import Gains, Indices
from jonesinterp.geometry.kind import Kind
from jonesinterp.geometry.means import Chunks
from jonesinterp.geometry.members import Members

# The numbers of both criteria are choices, for these reasons.
# A clean solution that is left out costs next to nothing. Rounding is no outlier.
REJECTION = Criterion(false_alarms=1e-3, least_distance=1e-4)
# A false warning costs trust, and a file has millions of solutions. Gains that are held over
# several slots have no scatter, and step by a few per cent.
WARNING = Criterion(false_alarms=1e-9, least_distance=0.2)

# The members that the test is fitted to, if a mean comes in several chunks. They fix its standard
# deviation to 1 / √(2 · MEDIAN_EFFICIENCY · 512) = 5%.
FITTED_MEMBERS = 512
# The same for a mean that is only watched. They give 21%, and a warning needs no exact scale.
WATCHED_MEMBERS = 32
# Only the most scattered of a block's means are watched: this share, chosen so that it costs
# little, but at least this many cells, whose arithmetic costs no more than the calls into NumPy.
WATCHED_SHARE = 1 / 32
WATCHED_CELLS = 2**11


class Screening(Enum):
    """What to do about outliers among the members of a mean."""

    NONE = auto()  # do not look for them
    WATCH = auto()  # only tell whether there are any
    REJECT = auto()  # leave them out


def without_outliers(chunks: Chunks, count: int, kind: Kind) -> tuple[Chunks, int]:
    """Return the chunks with w = 0 wherever r² > limit, and the number of those outliers.

    count: the members of each mean, in all chunks together.
    """
    first = next(iter(chunks()))
    is_single_chunk = first.count == count
    sample = first if is_single_chunk else _random_sample(chunks(), FITTED_MEMBERS / count)
    test = OutlierTest.fit(sample, kind, REJECTION)
    # Every iteration reads the chunks again, so the verdicts are kept, at one bit for each cell.
    packed_masks = [np.packbits(test.outliers(members)) for members in chunks()]
    total = sum(int(np.bitwise_count(bits).sum()) for bits in packed_masks)

    def screened() -> Iterator[Members]:
        for members, bits in zip(chunks(), packed_masks, strict=True):
            weights = weights_of(members)
            outliers = np.unpackbits(bits, count=weights.size).reshape(weights.shape)
            yield Members(members.jones, np.where(outliers, 0, weights))

    if not is_single_chunk:
        return screened, total
    kept = list(screened())
    return (lambda: kept), total


def has_outliers(chunks: Chunks, count: int, mean: Gains, kind: Kind) -> bool:
    """Tell whether any member of the most scattered means has r² > limit.

    count: the members of each mean, in all chunks together.
    mean: (mean, station, row, column), which was computed with all of them.
    """
    if count < 3:  # of two that differ, either may be right
        return False
    suspects = _most_scattered(chunks, count, mean)

    def watched() -> Iterator[Members]:
        for members in chunks():
            yield Members(members.jones[suspects], weights_of(members)[suspects])

    test = OutlierTest.fit(_random_sample(watched(), WATCHED_MEMBERS / count), kind, WARNING)
    return any(test.outliers(members).any() for members in watched())


def _random_sample(chunks: Iterable[Members], share: float) -> Members:
    """Draw a share of each chunk's members. Even strides could fall in step with the channels."""
    jones = []
    weights = []
    rng = np.random.default_rng(0)
    for members in chunks:
        drawn = rng.permutation(members.count)[: int(np.ceil(share * members.count))]
        jones.append(members.jones[:, drawn])
        weights.append(weights_of(members)[:, drawn])
    return Members(np.concatenate(jones, 1), np.concatenate(weights, 1))


def _most_scattered(chunks: Chunks, count: int, mean: Gains) -> Indices:
    """Choose the means in which some station scatters most, relative to its median over the means.

    A station's scatter about the mean M is Σ w ‖J‖² / Σ w - ‖M‖², which needs no frames.
    """
    means, stations = mean.shape[:2]
    wanted = max(WATCHED_SHARE * means, WATCHED_CELLS / (count * stations), 1)
    if wanted >= means:
        return np.arange(means)
    total_power = np.zeros((means, stations))
    total_weight = np.zeros((means, stations))
    for members in chunks():
        total_power += np.einsum("mkp,mkp->mp", weights_of(members), squared_norms(members.jones))
        total_weight += members.total[:, 0, :: members.side]
    mean_power = algebra.divide(total_power, total_weight)
    scatter = np.maximum(mean_power - squared_norms(mean), ROUNDING * mean_power)
    # The signs give the lower median, which is the clean one if there are only two means.
    median_scatter = -median_of_members(-scatter[None], total_weight[None] > 0)[0]
    return np.argsort(-algebra.divide(scatter, median_scatter).max(1))[: int(wanted)]
