"""Split planes into their leading modes, and measure the noise of every mode."""

import math

import numpy as np

from jonesinterp.estimation.noise.level import (
    ROUNDING,
    Level,
    calmest,
    noise_by_band,
    towards_peers,
    white_level,
)
from jonesinterp.estimation.plane.modes import LEADING, Separated, bands_of, mode_series, separate
from jonesinterp.estimation.planes import Planes
from jonesinterp.geometry.algebra import divide
from jonesinterp.geometry.arrays import Mask, Reals

MOST_DIFFERENCES = 2048  # for one level, which they fix to 5%
SPARSE = 0.75  # of the cells; with fewer, a sample's modes leak into each other


def _levels_by_band(planes: Planes, terms: Separated, basis: Reals, breaks: Mask) -> Level:
    """Measure the calmest components of each leading mode and each band of the others."""
    found = [
        white_level(terms.coefficients[:, :, [k]], terms.precision[:, k], planes.x, breaks)
        for k in range(terms.precision.shape[1])
    ]
    if len(planes.y) > LEADING:
        found += _levels_of_waves(planes, terms, basis, breaks)
    calm = [calmest(level, planes.usable) for level in found]
    return Level(np.stack([c.variance for c in calm], 1), np.stack([c.freedom for c in calm], 1))


def _levels_of_waves(planes: Planes, terms: Separated, basis: Reals, breaks: Mask) -> list[Level]:
    total = planes.weights.sum(2)
    alive = np.asarray(basis.any(2))
    # The leading modes take more of the noise of a sample that has fewer cells.
    cells = np.count_nonzero(planes.weights, 2)
    lines = alive.sum(1, keepdims=True)
    left = divide(lines * terms.left * (cells > LEADING), np.maximum(lines - LEADING, 0.0))
    weights = divide(total, np.maximum(left, 0).astype(total.dtype))
    sampled = []
    for band in bands_of(len(planes.y)):
        # A station that lacks lines lacks the last modes.
        members = np.arange(band.start, max(band.start + 1, min(band.stop, int(lines.min()))))
        sampled.append(members[:: math.ceil(len(members) * len(planes.x) / MOST_DIFFERENCES)])
    waves = mode_series(terms.rest, planes.weights, basis[:, np.concatenate(sampled)])
    by_band = np.split(waves, np.cumsum([len(own) for own in sampled])[:-1], 2)
    return [
        white_level(own, weights * alive[:, members[0], None], planes.x, breaks)
        for own, members in zip(by_band, sampled, strict=True)
    ]


def _level_along_lines(planes: Planes) -> Level:
    """Measure the calmest components cell by cell, with the lines laid end to end."""
    stations, components, _, lines = planes.values.shape
    sums = np.einsum("pctf,ptf->pcf", planes.values, planes.weights)
    values = planes.values - divide(sums, planes.weights.sum(1)[:, None])[:, :, None]
    x = planes.x - planes.x[0] + 2 * np.ptp(planes.x) * np.arange(lines)[:, None]
    level = white_level(
        values.swapaxes(2, 3).reshape(stations, components, 1, -1),
        planes.weights.swapaxes(1, 2).reshape(stations, -1),
        x.ravel(),
    )
    return calmest(level, planes.usable)


def _is_sparse(planes: Planes) -> bool:
    """Tell whether the samples that have data usually lack many of their station's lines."""
    valid = planes.weights > 0
    possible = valid.any(2).sum(1) * valid.any(1).sum(1)
    return bool(valid.sum() < SPARSE * possible.sum())


def separate_and_measure(
    planes: Planes, basis: Reals, breaks: Mask
) -> tuple[Separated, Reals, Reals]:
    """Also returns the noise (station, leading mode or band), and the least that it can be."""
    leading = basis[:, :LEADING]
    if _is_sparse(planes):
        level = _level_along_lines(planes)
        count = leading.shape[1] + len(bands_of(len(planes.y)))
        floor = noise = np.repeat(towards_peers(level)[:, None], count, 1)
        # What one mode leaves holds all the others, so it bounds their size.
        rest = separate(planes.values, planes.weights, basis[:, :1], np.zeros(len(basis))).rest
        valid = planes.weights > 0
        spare = np.maximum(valid.sum((1, 2)) - valid.any(2).sum(1), 1)
        power = (rest**2 * planes.weights[:, None]).sum((2, 3)).max(1) / spare
        priors = noise[:, 0] / np.maximum(power - noise[:, 0], noise[:, 0] / 4 + ROUNDING)
        terms = separate(planes.values, planes.weights, leading, priors)
    else:
        terms = separate(planes.values, planes.weights, leading)
        levels = _levels_by_band(planes, terms, basis, breaks)
        noise, floor = noise_by_band(levels, polarised=planes.values.shape[1] > 2)
    if planes.stated_noise is not None:
        # A solver's own errors are seldom too small, but often far too large.
        stated = planes.stated_noise[:, None]
        noise = np.minimum(noise, 2 * stated)
        floor = np.minimum(noise, np.maximum(floor, stated * (noise > stated / 2)))
    return terms, noise, floor
