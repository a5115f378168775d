"""Take from planes the short pieces on which the noise's shape along the samples is judged.

A piece is a run of neighbouring samples without a flag or a gap. Only its changes from sample to
sample are kept, less their mean over the station's lines, or if it has few, over the stations. That
leaves the noise's shape as it is, but removes the signal that those share.
"""

from dataclasses import dataclass

import numpy as np

from jonesinterp.estimation.containers import Planes
from jonesinterp.geometry.algebra import divide
from jonesinterp.geometry.arrays import Indices, Mask, Reals, Weights
from jonesinterp.model.coordinates import typical_step
from jonesinterp.series.masks import padded
from jonesinterp.series.phases import LONG_STEP
from jonesinterp.series.quantiles import medians

CELLS_PER_STATION = 512  # more would cost time, and the shape is plain by then
FEWEST_FOR_A_MEAN = 3  # with two, what the mean leaves of each is the same series
# In changes, which is one less than in samples. Each length costs a diagonalisation, so there are
# few, and a run is cut down to the next one.
PIECE_LENGTHS = np.array([3, 4, 5, 6, 7, 9, 11, 15, 19, 23, 31])
# A cell whose noise has this many times the variance of its station's usual one is left out, and so
# is a piece with this many times the rms. A single one could hide the shape of all the others.
MUCH_NOISIER = 5


@dataclass(frozen=True)
class Changes:
    """The changes between neighbouring samples, in the quieter half of the components."""

    values: Reals  # (station, component, change), with the lines laid end to end
    weights: Weights  # (station, change): the harmonic mean of both ends'; 0 if it is unknown


@dataclass(frozen=True)
class Pieces:
    """Pieces of one length, scaled to unit weight."""

    stations: Indices  # (piece)
    curvatures: Reals  # (piece, component, place): second differences, so that no slope counts


def _sampled(planes: Planes, steps: Mask) -> tuple[Reals, Weights, Mask]:
    """Return about `CELLS_PER_STATION` cells, from the middle of the samples and across the lines.

    The values are (station, component, line, sample), and the weights lack the components. The mask
    tells whether each sample is followed by its neighbour on the grid, with no step between.
    """
    has_data = planes.weights.max(0) > 0
    lines, samples = (np.flatnonzero(has_data.any(axis)) for axis in (0, 1))
    wanted = min(max(CELLS_PER_STATION // len(samples), FEWEST_FOR_A_MEAN), len(lines))
    lines = lines[((np.arange(wanted) + 0.5) * len(lines) / wanted).astype(int)]
    spare = max(len(samples) - CELLS_PER_STATION // wanted, 0) // 2
    span = slice(samples[spare], samples[-1 - spare] + 1)
    components = np.flatnonzero(planes.shows_noise.any(0))
    values = planes.values[:, :, span, lines][:, components].swapaxes(2, 3)
    is_next = (np.diff(planes.x[span]) < LONG_STEP * typical_step(planes.x)) & ~steps[span][1:]
    return values, planes.weights[:, span, lines].swapaxes(1, 2), is_next


def changes_of(planes: Planes, steps: Mask) -> Changes | None:
    """Return the planes' changes but for the steps, or None if they have no piece."""
    if len(planes.x) <= PIECE_LENGTHS[0] or not planes.shows_noise.any():
        return None
    values, weights, is_next = _sampled(planes, steps)
    stations, components, lines, _ = values.shape
    by_station = weights.reshape(stations, -1)
    usual = medians(by_station, by_station > 0)[:, None, None]
    inverse_weights = 1 / (weights * (weights > usual / MUCH_NOISIER))
    weights = 2 / (inverse_weights[..., 1:] + inverse_weights[..., :-1]) * is_next
    known = (weights > 0)[:, None]
    changes = np.diff(values) * known
    axis = 2 if lines >= FEWEST_FOR_A_MEAN else 0
    if changes.shape[axis] >= FEWEST_FOR_A_MEAN:
        count = known.sum(axis, keepdims=True, dtype=changes.dtype)
        changes -= divide(changes.sum(axis, keepdims=True), count)
        # The mean of n changes takes 1 / n of their variance with it.
        weights = weights * divide(count, np.maximum(count - 1, 0))[:, 0]
    # An unknown change parts each line from the next.
    changes = padded(changes, 0, 1).reshape(stations, components, -1)
    weights = padded(weights, 0, 1).reshape(stations, -1)
    if not (np.minimum(np.minimum(weights[:, 2:], weights[:, 1:-1]), weights[:, :-2]) > 0).any():
        return None
    # Signal only adds to a component, so the quietest ones are nearest to pure noise.
    sizes = np.vecdot(np.abs(changes), np.sqrt(weights)[:, None]).sum(0)
    return Changes(changes[:, np.argsort(sizes, kind="stable")[: (components + 1) // 2]], weights)


def _cut_runs(known: Mask) -> tuple[Indices, Indices]:
    """Cut the runs of a flat mask into pieces, and return their starts and their lengths."""
    starts, stops = np.flatnonzero(np.diff(padded(known, 1, 1))).reshape(-1, 2).T
    counts = np.ceil((stops - starts) / PIECE_LENGTHS[-1]).astype(int)
    lengths = ((stops - starts) // counts).repeat(counts)
    places_in_run = np.arange(counts.sum()) - (np.cumsum(counts) - counts).repeat(counts)
    starts = starts.repeat(counts) + places_in_run * lengths
    long_enough = lengths >= PIECE_LENGTHS[0]
    rungs = PIECE_LENGTHS.searchsorted(lengths[long_enough], "right") - 1
    return starts[long_enough], PIECE_LENGTHS[rungs]


def pieces_of(changes: Changes) -> list[Pieces]:
    """Return the pieces of each length, but for those that a step or a spike makes far rougher."""
    starts, lengths = _cut_runs(changes.weights.ravel() > 0)
    stations, starts = np.divmod(starts, changes.weights.shape[1])
    curvatures, powers = {}, np.empty(len(starts))
    for length in np.unique(lengths):
        chosen = lengths == length
        rows, places = stations[chosen, None], starts[chosen, None] + np.arange(length)
        scale = (1 / changes.weights[rows, places]).mean(1) ** -0.5
        values = changes.values[rows, :, places].swapaxes(1, 2).astype(float)
        curvatures[length] = np.diff(values) * scale[:, None, None]
        powers[chosen] = np.square(curvatures[length]).mean((1, 2))
    of_station = stations == np.arange(len(changes.values))[:, None]
    usual = medians(np.broadcast_to(powers, of_station.shape), of_station)
    is_kept = powers <= MUCH_NOISIER**2 * usual[stations]
    return [
        Pieces(stations[is_kept & (lengths == length)], values[is_kept[lengths == length]])
        for length, values in curvatures.items()
        if is_kept[lengths == length].any()
    ]
