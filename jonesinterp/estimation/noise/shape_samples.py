"""Take from planes the short series on which the noise's shape along the samples is judged.

A difference of two series has the noise's shape, but lacks all that the two share. So these series
are differences between neighbouring lines, or if there is only one, between stations. A *pair* is
such a pair of stations, or else one station with its pairs of lines.
"""

from dataclasses import dataclass

import numpy as np

from jonesinterp.estimation.containers import Planes
from jonesinterp.geometry.algebra import divide
from jonesinterp.geometry.arrays import Indices, Mask, Reals, Weights
from jonesinterp.model.coordinates import typical_step
from jonesinterp.series.masks import next_valid, padded, previous_valid
from jonesinterp.series.phases import LONG_STEP
from jonesinterp.series.quantiles import medians

CELLS_PER_PAIR = 512  # more lines would cost time, and the shape is plain by then
PIECE_LENGTHS = 32, 16, 8, 4  # each is half of the last, so that they fill a run of any length
# A cell or a piece whose noise is this many times its neighbours' is left out, since a single one
# could hide the others' shape.
MUCH_NOISIER = 5


@dataclass(frozen=True)
class Differences:
    """Differences of series, in the quieter half of the components."""

    values: Reals  # (pair, component, sample), with the lines laid end to end
    weights: Weights  # (pair, sample); 0 if either series lacks the sample
    follows: Mask  # (pair, sample): whether it and the one before are valid neighbours on the grid
    stated_noise: Reals | None  # (pair): σ², if the file has errors


@dataclass(frozen=True)
class Pieces:
    """Runs of one length without a flag or a gap, scaled to unit weight."""

    pairs: Indices  # (piece): the pair that each came from
    curvatures: Reals  # (piece, component, length - 2): second differences, so no slope counts


def _pairs(planes: Planes) -> tuple[Reals, Weights, Reals | None]:
    """Return the differences (pair, component, line, sample), their weights and stated noise."""
    values, weights = planes.values.swapaxes(2, 3), planes.weights.swapaxes(1, 2)
    stated = planes.stated_noise
    occupied = np.flatnonzero(weights.any((0, 2)))
    if len(occupied) > 1:
        wanted = min(max(CELLS_PER_PAIR // len(planes.x), 1), len(occupied) // 2)
        places = 2 * ((np.arange(wanted) + 0.5) * (len(occupied) // 2) / wanted).astype(int)
        first, second = occupied[places], occupied[places + 1]
        differences = values[:, :, first] - values[:, :, second]
        return differences, 1 / (1 / weights[:, first] + 1 / weights[:, second]), stated
    even, odd = slice(0, len(values) - 1, 2), slice(1, None, 2)
    values, weights = values[:, :, occupied], weights[:, occupied]
    if stated is not None:
        stated = (stated[even] + stated[odd]) / 2
    return values[even] - values[odd], 1 / (1 / weights[even] + 1 / weights[odd]), stated


def differences_of(planes: Planes) -> Differences | None:
    """Return the differences of the planes, or None if they have no run of four samples."""
    values, weights, stated = _pairs(planes)
    components = np.flatnonzero(planes.shows_noise.any(0))
    if not (len(values) and len(components)) or len(planes.x) < min(PIECE_LENGTHS):
        return None
    is_next = padded(np.diff(planes.x) < LONG_STEP * typical_step(planes.x), 1, 0)
    is_next = np.tile(is_next, weights.shape[1])
    values = values[:, components].reshape(len(values), len(components), -1)
    weights = weights.reshape(len(weights), -1)
    weights = weights * (weights > medians(weights, weights > 0)[:, None] / MUCH_NOISIER)
    follows = is_next & (weights > 0) & padded(weights[:, :-1] > 0, 1, 0)
    if not (follows[:, 1:-2] & follows[:, 2:-1] & follows[:, 3:]).any():
        return None
    # Signal only adds to a component, so the quietest ones are nearest to pure noise.
    changes = np.abs(np.diff(values)) * (follows[:, None, 1:] * np.sqrt(weights[:, None, 1:]))
    quietest = np.argsort(changes.sum((0, 2)), kind="stable")[: (len(components) + 1) // 2]
    return Differences(values[:, quietest], weights, follows, stated)


def _pieces_of_length(
    differences: Differences, offsets: Indices, runs: Indices, length: int
) -> Pieces:
    """Cut the pieces that start at a multiple of the length, and are no part of a longer piece."""
    starts = (offsets % length == 0) & (offsets + length <= runs)
    if length < max(PIECE_LENGTHS):
        starts &= offsets // (2 * length) >= runs // (2 * length)
    pairs, first = np.nonzero(starts)
    cells = pairs[:, None], first[:, None] + np.arange(length)
    values = differences.values[cells[0], :, cells[1]].swapaxes(1, 2).astype(float)
    root_weights = (1 / differences.weights[cells]).mean(1) ** -0.5
    return Pieces(pairs, np.diff(values, 2) * root_weights[:, None, None])


def pieces_of(differences: Differences) -> list[Pieces]:
    """Cut each run of valid neighbours into pieces, as long as can be.

    Pieces that hold a step or a spike, and so are far rougher than their pair's, are left out.
    """
    places = np.arange(differences.follows.shape[1])
    run_starts = previous_valid(~differences.follows, 1)
    run_stops = 1 + next_valid(padded(~differences.follows[:, 1:], 0, 1, value=True).T).T
    by_length = [
        _pieces_of_length(differences, places - run_starts, run_stops - run_starts, length)
        for length in PIECE_LENGTHS
    ]
    pairs = np.concatenate([pieces.pairs for pieces in by_length])
    powers = np.concatenate([np.square(pieces.curvatures).mean((1, 2)) for pieces in by_length])
    of_pair = pairs == np.arange(len(differences.values))[:, None]
    usual = medians(np.broadcast_to(powers, of_pair.shape), of_pair)
    is_kept = divide(powers, usual[pairs]) < MUCH_NOISIER**2
    kept = np.split(is_kept, np.cumsum([len(pieces.pairs) for pieces in by_length])[:-1])
    return [
        Pieces(pieces.pairs[chosen], pieces.curvatures[chosen])
        for pieces, chosen in zip(by_length, kept, strict=True)
        if chosen.any()
    ]
