"""Realign each slot to its neighbours in time.

A chain across the band gathers a little error at every flag, outlier and noisy link, and each
time's chain gathers its own. A fit along time has none of that.
"""

from functools import partial

import numpy as np

from jonesinterp.frames.sparse import MOST_VOTERS, scattered_share, settle
from jonesinterp.frames.survey import Survey, polarisation_groups
from jonesinterp.geometry import algebra
from jonesinterp.geometry.arrays import Coordinates, Gains, Indices, Weights
from jonesinterp.geometry.kind import Kind
from jonesinterp.model.coordinates import typical_step
from jonesinterp.model.layout import ALL
from jonesinterp.model.solutions import Solutions, read_stations
from jonesinterp.model.tiles import CACHED_CELLS, Tile, tiles_of
from jonesinterp.runtime.storage import Cube
from jonesinterp.runtime.workspace import Workspace, split
from jonesinterp.series.localfit import LocalFit
from jonesinterp.series.masks import median, padded, present, quantiles
from jonesinterp.series.packing import Packing, times_each
from jonesinterp.series.slopes import lag_products

WIDTH = 16  # slots
FEWEST = 8, 4  # slots and channels, below which there is nothing to gain

DIVERGED = 4  # times a channel's usual power
MOST_ROUNDS = 5
SETTLED = 0.02  # a correction below this share of the stations' own scatter ends the rounds


def _sound_units(values: Gains, kind: Kind) -> Gains:
    """Scale (element, station, time, frequency) to unit norm, less what has diverged."""
    power = algebra.power(values, kind)
    ordered = np.sort(power[:, :, :: power.shape[2] // 64 + 1], axis=2)
    middle = (ordered.shape[2] + (ordered == 0).sum(2, keepdims=True)) // 2
    usual = np.take_along_axis(ordered, np.minimum(middle, ordered.shape[2] - 1), 2)
    return algebra.divide(values, np.sqrt(power) * (power < DIVERGED * usual))


def _fit_in_time(values: Gains, weights: Weights, times: Coordinates) -> Gains:
    # The fit's matrix products need real numbers, with the samples first.
    series = np.ascontiguousarray(np.moveaxis(values, 2, 0)).view(weights.dtype)
    paired = np.repeat(weights.swapaxes(0, 1), 2, 2).reshape(len(times), 1, -1)
    smoother = LocalFit(times, paired, WIDTH * typical_step(times))
    fit = smoother.smooth(series.reshape(len(times), len(values), -1) * paired)
    return np.moveaxis(fit.reshape(series.shape).view(values.dtype), 0, 2)


def _votes(unit: Gains, weights: Weights, times: Coordinates, kind: Kind, *, again: bool) -> Gains:
    """Return the weighted overlaps of (element, station, time, frequency) with a fit along time."""
    real = unit.real.dtype
    valid = np.asarray(unit.any(0))
    rows = Packing(present(valid, 0), 0)
    # The band's phase may be too fast to fit, and says nothing about the frame across the band.
    phase = np.cumsum(np.angle(lag_products(rows.packed(unit), 0)), 1, float)
    steady = unit * rows.unpacked(algebra.phasor(-padded(phase, 1, 0), real)[..., None])
    usual = quantiles(weights, valid, 0.5)[0, :, None, None]
    weights = (np.minimum(algebra.divide(weights, usual), 100) * valid).astype(real)
    fit = _fit_in_time(steady, weights, times)
    # The chain's phase for the band ignored the weights. That is to be made up for only once.
    if again:
        fit = fit * algebra.unit((algebra.inner(fit, steady, kind) * weights).sum(3, keepdims=True))
    misfit = algebra.squared(steady - fit).sum(0) * weights
    misfit /= quantiles(misfit, valid, 0.5)[0, :, None, None] + 1e-10
    return algebra.cross(steady, fit * (weights / np.maximum(misfit / 8, 1)), kind)


def _refine_tile(
    solutions: Solutions,
    gauge: Cube,
    survey: Survey,
    tile: Tile,
    group_of: tuple[slice, slice],
    workspace: Workspace,
) -> Gains:
    kind = solutions.kind
    elements, group = group_of
    where = (tile.times.padded, tile.freqs.padded)
    frames = gauge[(elements, ALL, *where)][:, 0]
    times = solutions.times[tile.times.padded]

    voters = survey.voters
    batches = [voters[few] for few in split(len(voters), CACHED_CELLS // tile.cells)]

    def vote(stations: Indices, again: bool) -> Gains:
        unit = _sound_units(read_stations(solutions.values, elements, stations, where), kind)
        given = read_stations(solutions.weights, group, stations, where)[0]
        aligned = algebra.product(unit, frames[:, None], kind)
        votes = _votes(aligned, given, times, kind, again=again)
        return times_each(votes, survey.weights[stations]).sum(1)

    for done in range(MOST_ROUNDS):
        # A slot that no voter has keeps its frame.
        overlap = 1e-4 * algebra.identity(frames, kind)
        for own in workspace.map(
            partial(vote, again=done > 0), batches, max(tile.cells, CACHED_CELLS)
        ):
            overlap = overlap + own
        correction = algebra.polar(overlap, kind)
        frames = algebra.product(frames, correction, kind)
        moved = algebra.squared(correction - algebra.identity(frames, kind)).sum(0).mean()
        if moved < min(SETTLED * median(survey.mismatch[0]) + 1e-5, 0.01):
            break
    return frames


def _settle_tile(
    solutions: Solutions, gauge: Cube, survey: Survey, tile: Tile, elements: slice, share: float
) -> Gains:
    where = tile.times.padded, tile.freqs.padded

    read = partial(read_stations, solutions.values, elements, where=where)

    voters = np.sort(np.argsort(-survey.weights, kind="stable")[:MOST_VOTERS])
    return settle(read, voters, gauge[(elements, ALL, *where)][:, 0], share, solutions.kind)


def refine(solutions: Solutions, gauge: Cube, survey: Survey, workspace: Workspace) -> Cube:
    """Return a better gauge."""
    layout = solutions.layout
    share = scattered_share(np.asarray(solutions.read(*survey.sample)[1].any(0)))
    is_small = len(layout.times) < FEWEST[0] or len(layout.freqs) < FEWEST[1]
    if len(layout.stations) < 3 or (is_small and share is None):
        return gauge
    refined = workspace.zeros(gauge.shape, gauge.dtype)
    for tile in tiles_of(layout):
        core = tile.times.core, tile.freqs.core
        inner = tile.times.inner, tile.freqs.inner
        for elements, group in polarisation_groups(layout):
            frames = (
                _refine_tile(solutions, gauge, survey, tile, (elements, group), workspace)
                if share is None
                else _settle_tile(solutions, gauge, survey, tile, elements, share)
            )
            refined[(elements, ALL, *core)] = frames[:, None, *inner]
    return refined
