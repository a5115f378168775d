"""Realign each slot to its neighbours in time.

A chain across the band gathers a little error at every flag, outlier and noisy link, and each
time's chain gathers its own. A fit along time has none of that.
"""

from functools import partial

import numpy as np

from jonesinterp.frames.sparse import MOST_VOTERS, scattered_share, settle
from jonesinterp.frames.survey import Survey, polarisation_groups
from jonesinterp.geometry import algebra
from jonesinterp.geometry.arrays import Coordinates, Gains, Indices, Reals, Weights
from jonesinterp.geometry.kind import Kind
from jonesinterp.model.coordinates import typical_step
from jonesinterp.model.layout import ALL
from jonesinterp.model.solutions import Solutions
from jonesinterp.model.tiles import Tile, tiles_of
from jonesinterp.runtime.storage import Cube
from jonesinterp.runtime.workspace import Workspace
from jonesinterp.series.localfit import LocalFit
from jonesinterp.series.masks import keep, median, present
from jonesinterp.series.phases import lag_products

WIDTH = 16  # slots
FEWEST = 8, 4  # slots and channels, below which there is nothing to gain

DIVERGED = 4  # times a channel's usual power
MOST_ROUNDS = 5
SETTLED = 0.02  # a correction below this share of the stations' own scatter ends the rounds


def _sound_units(values: Gains, kind: Kind) -> Gains:
    """Scale (element, time, frequency) to unit norm, less what has diverged."""
    power = algebra.power(values, kind)
    ordered = np.sort(power[:, :: len(power[0]) // 64 + 1], axis=1)
    middle = (ordered.shape[1] + (ordered == 0).sum(1, keepdims=True)) // 2
    usual = np.take_along_axis(ordered, np.minimum(middle, ordered.shape[1] - 1), 1)
    return algebra.divide(values, np.sqrt(power) * (power < DIVERGED * usual))


def _vote(
    unit: Gains, weights: Weights, times: Coordinates, kind: Kind, *, again: bool
) -> tuple[Gains, Reals, Weights]:
    """Compare one station's (element, time, frequency) with a fit along time.

    Returns its weighted overlap with the fit, its misfit in units of its usual one, and its weight.
    """
    valid = np.asarray(unit.any(0))
    rows = present(valid, 0)
    # The band's phase may be too fast to fit, and says nothing about the frame across the band.
    steps = np.zeros(len(times))
    steps[np.flatnonzero(rows)[1:]] = np.angle(lag_products(keep(unit, rows, 1), 0))
    phase = np.cumsum(steps)
    steady = unit * algebra.phasor(-phase).astype(unit.dtype)[:, None]
    series = np.ascontiguousarray(steady.swapaxes(0, 1)).view(unit.real.dtype)
    weights = (np.minimum(weights / (median(weights[valid]) or 1), 100) * valid).astype(
        series.dtype
    )
    paired = np.repeat(weights, 2, 1)[:, None]  # for real and imaginary parts
    smoother = LocalFit(times, paired, WIDTH * typical_step(times))
    fit = smoother.smooth(series * paired).view(unit.dtype).swapaxes(0, 1)
    # The chain's phase for the band ignored the weights. That is to be made up for only once.
    if again:
        fit = fit * algebra.unit((algebra.inner(fit, steady, kind) * weights).sum(2, keepdims=True))
    misfit = algebra.squared(steady - fit).sum(0) * weights
    misfit /= median(misfit[valid]) + 1e-10
    return algebra.cross(steady, fit, kind), misfit, weights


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

    def vote(station: int, again: bool) -> Gains:
        own = slice(station, station + 1)
        unit = _sound_units(solutions.values[(elements, own, *where)][:, 0], kind)
        given = solutions.weights[(group, own, *where)][0, 0]
        overlap, misfit, weights = _vote(
            algebra.product(unit, frames, kind), given, times, kind, again=again
        )
        weight = float(survey.weights[station]) * weights / np.maximum(misfit / 8, 1)
        return np.asarray(overlap * weight)

    for done in range(MOST_ROUNDS):
        # A slot that no voter has keeps its frame.
        overlap = 1e-4 * algebra.identity(frames, kind)
        for own in workspace.map(partial(vote, again=done > 0), survey.voters, tile.cells):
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

    def read(stations: Indices) -> Gains:
        rows = [solutions.values[(elements, slice(p, p + 1), *where)] for p in stations]
        return np.concatenate(rows, 1)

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
