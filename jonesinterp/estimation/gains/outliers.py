"""Find the solutions on which the solver failed.

A failed solution is wrong by about the gain itself, and agrees with no run of its neighbours.
Anything smaller, or anything that lasts, may be real and is left to the model, which keeps it.
Arrays are (station, sample, line), with the elements of gains before those.
"""

import numpy as np

from jonesinterp.estimation.plane.plane_noise import SPARSE
from jonesinterp.geometry.algebra import (
    adjoint,
    divide,
    dot,
    phasor,
    polar,
    product,
    squared,
    unit,
    wrap,
)
from jonesinterp.geometry.arrays import Gains, Mask, Reals, Weights
from jonesinterp.geometry.kind import Kind
from jonesinterp.series.masks import (
    keep,
    next_valid,
    padded,
    present,
    previous_valid,
    quantiles,
)
from jonesinterp.series.packing import Packing

# The least that a fault differs from its neighbours, relative to the usual gain. A passive
# resonance in a bandpass can take away the whole gain, but no more.
GROSS_IN_TIME, GROSS_IN_FREQ = 0.5, 1.0
SOUND_RUN = 3  # samples that must agree with each other
RUN_AMONG_FAULTS = 8  # the same, with faults on both sides
FEWEST_SAMPLES = 5
ABSURD = 1e-10, 1e4  # times the usual power
# Standard deviations, judged from the lower quartile: 4e-5 of false alarms at one degree of
# freedom, and fewer at more.
SIGNIFICANCE = 6.5
PLAUSIBLE = 5  # standard deviations from the model's prediction
QUARTILE = 0.6745


def _limits(distances: Reals, known: Mask) -> Reals:
    """Extend the lower half of each station's distribution, which faults do not reach, to its far
    tail."""
    quartile, middle = quantiles(distances, known, 0.25, 0.5)
    return middle + SIGNIFICANCE * (middle - quartile) / QUARTILE


def _compare(a: Gains, b: Gains) -> tuple[Reals, Gains]:
    """Return the distance between gains (element, ...) whatever their phase, and their overlap."""
    overlap = (a.conj() * b).sum(0)
    power = squared(a).sum(0) + squared(b).sum(0)
    return np.sqrt(np.maximum(power - 2 * np.abs(overlap), 0)), overlap


def _compare_sizes(a: Gains, b: Gains) -> Reals:
    """Return the distance between gains (element, ...) whatever each element's phase."""
    return np.sqrt(np.square(np.abs(a) - np.abs(b)).sum(0))


def _band_turns(turns: Gains) -> Gains:
    """Return the phase and delay that a whole band's phasors share."""
    lines = turns.shape[2]
    level = dot(np.ones(lines, turns.dtype), turns)
    shared = unit(level)[..., None]
    if lines < RUN_AMONG_FAULTS:  # a delay would also fit a fault
        return shared
    delay = np.angle(np.vecdot(turns[..., :-1], turns[..., 1:]))
    ramp = phasor(delay[..., None] * np.arange(lines, dtype=delay.dtype))
    total = np.vecdot(ramp, turns)
    ramp *= unit(total)[..., None]
    return np.where((np.abs(total) > np.abs(level) + 1)[..., None], ramp, shared)


def _jitter(turns: Gains) -> Reals:
    """Return the rms of the white part of each station's phase, from its turns between samples."""
    bends = turns[:, 1:] * turns[:, :-1].conj()
    return quantiles(np.abs(np.angle(bends)), bends != 0, 0.5)[0] / (QUARTILE * 6**0.5)


def _phase_spikes(turns: Gains, gross: Reals) -> Mask:
    """Mark the samples whose whole band leaves a calm track of phase and comes straight back."""
    known = turns != 0
    steady = unit(turns.sum(1, keepdims=True))
    steps = np.angle(turns * steady.conj()) * known
    size = np.abs(steps)
    height = np.minimum(size[:, :-1], size[:, 1:])
    beside = padded(np.where(known, size, np.pi), 1, 1, value=np.pi)
    back = np.abs(wrap(steps[:, :-1] + steps[:, 1:]))
    calm = np.maximum(back, np.minimum(beside[:, :-3], beside[:, 3:]))
    least = np.maximum(gross, _limits(size, known))[:, None]
    return padded((height > least) & (calm < height / 4), 1, 1)


def _short_runs(cuts: Mask, calm: Mask, valid: Mask) -> Mask:
    """Mark the samples of (line, sample) between cuts that enclose too few calm steps."""
    starts = cuts.copy()
    starts[:, 0] = True
    runs = np.cumsum(starts).reshape(starts.shape) - 1
    lengths = 1 + np.bincount(runs[calm], minlength=runs.max() + 1)
    short = padded(lengths < SOUND_RUN, 1, 1)
    inner = padded(np.diff(np.nonzero(starts)[0]) == 0, 1, 1)  # where two runs of a line meet
    among = short[:-2] & short[2:] & inner[:-1] & inner[1:] & (lengths < RUN_AMONG_FAULTS)
    enough = valid.sum(1, keepdims=True) >= FEWEST_SAMPLES
    return (short[1:-1] | among)[runs] & valid & enough


def _lone_cells(cuts: Mask) -> Mask:
    """Mark the cells that are cut off, while those on the next lines are not.

    Real features are narrow along one axis at most, so these need not be as far off.
    """
    lone = np.zeros_like(cuts)
    if cuts.shape[2] > 1:
        joined = ~(cuts[:, :-1] | cuts[:, 1:])
        lone[:, :-1] = cuts[:, :-1] & cuts[:, 1:]
        lone[:, :-1, 1:] &= joined[..., :-1]
        lone[:, :-1, :-1] &= joined[..., 1:]
    return lone


def _agree_with_sound(gains: Gains, sound: Mask, short: Mask, tolerance: float) -> Mask:
    """Tell for each short cell of (line, sample) whether it is near the last sound one of its line,
    on either side."""
    lines, at = np.nonzero(short)
    near = np.zeros(len(at), bool)
    for other in previous_valid(sound, 1)[short], next_valid(sound.T).T[short]:
        miss = gains[:, lines, at] - gains[:, lines, other % sound.shape[1]]
        near |= (squared(miss).sum(0) < tolerance**2) & (other >= 0) & (other < sound.shape[1])
    return near


def _previous(gains: Gains, weights: Weights) -> tuple[Gains, Weights]:
    """Return, for each sample after the first, the last valid cell of its line before it."""
    stations, samples, lines = weights.shape
    if weights.all():
        return gains[:, :, :-1], weights[:, :-1]
    last = np.maximum(previous_valid(weights > 0, 1)[:, :-1], 0)
    cells = (last + samples * np.arange(stations)[:, None, None]) * lines + np.arange(lines)
    return gains.reshape(len(gains), -1).take(cells, 1), weights.take(cells)


def _faults(gains: Gains, weights: Weights, gross: float) -> Mask:
    """A station's samples must have data up to its last."""
    valid = weights > 0
    before, weight_before = _previous(gains, weights)
    distance, overlap = _compare(before, gains[:, :, 1:])
    adjacent = valid[:, 1:] & valid[:, :-1]
    size = np.abs(overlap)
    turns = divide(overlap, size * adjacent)
    band = _band_turns(turns)
    root = np.sqrt(np.minimum(weights[:, 1:], weight_before))
    cuts, small_cuts = np.zeros((2, *valid.shape), bool)
    paired = root > 0
    calm = padded(paired, 1, 0, axis=1)
    with_phase = np.sqrt(distance**2 + size * squared(turns - band))
    middle = band[..., band.shape[2] // 2] * present(adjacent, 0)
    # Whatever shakes the whole band's phase shakes its slope and its polarisations too.
    shaking = PLAUSIBLE * _jitter(middle)
    tests = [(distance, paired, shaking), (with_phase, adjacent, shaking)]
    if (shaken := shaking > gross / 2).any():
        sizes = _compare_sizes(before, gains[:, :, 1:])
        tests.append((sizes, paired & shaken[:, None, None], 0 * shaking))
    for steps, known, least in tests:
        scaled = steps * root
        significant = known & (scaled > _limits(scaled, known)[:, None, None])
        cuts[:, 1:] |= significant & (steps > np.maximum(gross, least)[:, None, None])
        small_cuts[:, 1:] |= significant & (steps > np.maximum(gross / 2, least)[:, None, None])
        calm[:, 1:] &= ~significant
    faults = valid & _phase_spikes(middle, np.maximum(2 * gross, shaking))[..., None]
    faults |= _lone_cells(small_cuts)
    if cuts.any():
        p, f = np.nonzero(cuts.any(1))
        own = valid[p, :, f]
        short = _short_runs(cuts[p, :, f], calm[p, :, f], own)
        lines = gains.swapaxes(2, 3)[:, p, f]
        short[short.copy()] = ~_agree_with_sound(lines, own & ~short, short, gross / 2)
        faults[p, :, f] |= short
    return faults


def _faults_along(gains: Gains, weights: Weights, gross: float) -> Mask:
    samples = Packing(present(weights > 0, 0), 0)
    faults = _faults(samples.packed(gains), samples.packed(weights), gross)
    return samples.unpacked(faults) & (weights > 0)


def unusable(gains: Gains, weights: Weights, *, leakage: bool) -> Mask:
    """Mark the cells that no instrument could have."""
    power = squared(gains)
    least = power.min(0) if len(gains) == 2 else power.sum(0)
    return (weights > 0) & ~((power.sum(0) < ABSURD[1]) & (leakage | (least > ABSURD[0])))


def _without_frames(gains: Gains) -> Gains:
    """Return the part of the gains that no frame changes. Few stations fix a frame badly."""
    kind = Kind.FULL if len(gains) == 4 else Kind.DIAGONAL
    return product(gains, adjoint(polar(gains, kind), kind), kind)


def find_outliers(gains: Gains, weights: Weights, *, leakage: bool) -> Mask:
    """Mark outliers in (station, time, frequency). Gains and weights are scaled to about 1."""
    outliers = np.zeros(weights.shape, bool)
    if leakage:  # compare whole matrices, whose diagonal is 1
        gains = np.concatenate([gains, np.ones_like(gains)])
    valid = weights > 0
    slots, channels = (present(valid, axis).sum(1) for axis in (0, 1))
    if (sparse := np.count_nonzero(valid, (1, 2)) < SPARSE * slots * channels).any():
        gains = np.where(sparse[:, None, None], _without_frames(gains), gains)
    if (own := slots >= FEWEST_SAMPLES).any():
        outliers[own] = _faults_along(keep(gains, own, 1), keep(weights, own), GROSS_IN_TIME)
    if (own := ~own & (channels >= FEWEST_SAMPLES)).any():
        spectra = keep(gains, own, 1).swapaxes(2, 3), keep(weights, own).swapaxes(1, 2)
        outliers[own] = _faults_along(*spectra, GROSS_IN_FREQ).swapaxes(1, 2)
    return outliers


def is_plausible(
    given: Gains, predicted: Gains, variance: Reals, noise_limit: Reals, phase_variance: Reals
) -> Mask:
    """Mark the suspects (element, cell) that a prediction with these variances could well miss."""
    is_shaken = phase_variance > GROSS_IN_TIME**2
    distance = np.where(is_shaken, _compare_sizes(given, predicted), _compare(given, predicted)[0])
    rest = np.maximum(variance - phase_variance * squared(predicted).sum(0), 0)
    least = np.maximum(noise_limit, (GROSS_IN_TIME / 2) ** 2)
    within = squared(given - predicted).sum(0) < PLAUSIBLE**2 * variance + least
    within &= distance**2 < np.minimum(PLAUSIBLE**2 * rest + least, GROSS_IN_FREQ**2)
    return within & given.any(0)
