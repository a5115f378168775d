"""Find the solutions on which the solver failed.

A failed solution is wrong by about the gain itself, and agrees with no run of its neighbours.
Anything smaller, or anything that lasts, may be real and is left to the model, which keeps it.
"""

import numpy as np

from jonesinterp.estimation.plane_noise import SPARSE
from jonesinterp.geometry.algebra import adjoint, divide, phasor, polar, product, squared, unit
from jonesinterp.geometry.arrays import Gains, Mask, Reals, Weights
from jonesinterp.geometry.kind import Kind
from jonesinterp.series.masks import keep, median, present, previous_valid, quantile, wrap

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


def _limit(distances: Reals) -> float:
    """Extend the lower half of a distribution, which faults do not reach, to its far tail."""
    middle = median(distances)
    return middle + SIGNIFICANCE * (middle - quantile(distances, 0.25)) / QUARTILE


def _compare(a: Gains, b: Gains) -> tuple[Reals, Gains]:
    """Return the distance between gains (element, ...) whatever their phase, and their overlap."""
    overlap = (a.conj() * b).sum(0)
    power = squared(a).sum(0) + squared(b).sum(0)
    return np.sqrt(np.maximum(power - 2 * np.abs(overlap), 0)), overlap


def _compare_sizes(a: Gains, b: Gains) -> Reals:
    """Return the distance between gains (element, ...) whatever each element's phase."""
    return np.asarray(np.linalg.norm(np.abs(a) - np.abs(b), axis=0))


def _band_turns(turns: Gains) -> Gains:
    """Return the phase and delay that a whole band's phasors (sample, line) share."""
    delay = np.angle(np.vecdot(turns[:, :-1], turns[:, 1:]))
    coherence = np.zeros(len(turns))
    best = np.ones_like(turns)
    # With few lines, a delay would also fit a fault.
    for slope in [0 * delay] + [delay] * (turns.shape[1] >= RUN_AMONG_FAULTS):
        ramp = phasor(np.outer(slope, np.arange(turns.shape[1], dtype=slope.dtype)))
        total = np.vecdot(ramp, turns)
        better = np.abs(total) > coherence
        best[better] = (ramp * unit(total)[:, None])[better]
        coherence = np.maximum(coherence, np.abs(total) + 1)
    return best


def _jitter(turns: Gains) -> float:
    """Return the rms of the white part of a phase, from its turns between samples."""
    bends = turns[1:] * turns[:-1].conj()
    return median(np.abs(np.angle(bends[bends != 0]))) / QUARTILE / 6**0.5


def _phase_spikes(turns: Gains, gross: float) -> Mask:
    """Mark the samples whose whole band leaves a calm track of phase and comes straight back."""
    known = turns != 0
    steps = np.angle(turns * unit(turns.sum(keepdims=True)).conj()) * known  # less a steady turn
    size = np.abs(steps)
    height = np.minimum(size[:-1], size[1:])
    beside = np.pad(np.where(known, size, np.pi), 1, constant_values=np.pi)
    calm = np.maximum(np.abs(wrap(steps[:-1] + steps[1:])), np.minimum(beside[:-3], beside[3:]))
    return np.pad((height > max(gross, _limit(size[known]))) & (calm < height / 4), 1)


def _short_runs(cuts: Mask, calm: Mask, valid: Mask) -> Mask:
    """Mark the samples of (sample, line) between cuts that enclose too few calm steps."""
    starts = cuts.copy()
    starts[0] = True
    runs = (np.cumsum(starts.T) - 1).reshape(starts.T.shape).T
    lengths = 1 + np.bincount(runs[calm], minlength=runs.max() + 1)
    short = np.pad(lengths < SOUND_RUN, 1)
    among = short[:-2] & short[2:] & (lengths < RUN_AMONG_FAULTS)
    return np.asarray((short[1:-1] | among)[runs] & valid & (valid.sum(0) >= FEWEST_SAMPLES))


def _lone_cells(cuts: Mask) -> Mask:
    """Mark the cells of (sample, line) that are cut off, while those on the next lines are not.

    Real features are narrow along one axis at most, so these need not be as far off.
    """
    lone = np.zeros_like(cuts)
    beside = np.pad(~(cuts[:-1] | cuts[1:]), ((0, 0), (1, 1)), "reflect")
    lone[:-1] = cuts[:-1] & cuts[1:] & beside[:, :-2] & beside[:, 2:]
    return lone


def _agree_with_sound(gains: Gains, sound: Mask, tolerance: float) -> Mask:
    """Mark the cells that are near the last sound one of their line, on either side."""
    near = np.zeros(sound.shape, bool)
    for way in 1, -1:
        last = previous_valid(sound[::way])
        other = np.take_along_axis(gains[:, ::way], np.maximum(last, 0)[None], 1)
        near |= ((squared(gains[:, ::way] - other).sum(0) < tolerance**2) & (last >= 0))[::way]
    return near


def _faults(gains: Gains, weights: Weights, gross: float) -> Mask:
    """gains: (element, sample, line), with data in every sample."""
    valid = weights > 0
    before = gains[:, :-1]
    weight_before = weights[:-1]
    if not valid.all():
        last = np.maximum(previous_valid(valid)[:-1], 0)
        cells = last * valid.shape[1] + np.arange(valid.shape[1])
        before = gains.reshape(len(gains), -1).take(cells, 1)
        weight_before = weights.take(cells)
    distance, overlap = _compare(before, gains[:, 1:])
    adjacent = valid[1:] & valid[:-1]
    turns = divide(overlap, np.abs(overlap)) * adjacent
    band = _band_turns(turns)
    root = np.sqrt(np.minimum(weights[1:], weight_before))
    cuts, small_cuts = np.zeros((2, *valid.shape), bool)
    calm = np.pad(root > 0, ((1, 0), (0, 0)))
    with_phase = np.sqrt(distance**2 + np.abs(overlap) * squared(turns - band))
    middle = band[:, band.shape[1] // 2] * adjacent.any(1)
    # Whatever shakes the whole band's phase shakes its slope and its polarisations too.
    shaking = PLAUSIBLE * _jitter(middle)
    tests = [(distance, root > 0, shaking), (with_phase, adjacent, shaking)]
    if shaking > gross / 2:
        tests.append((_compare_sizes(before, gains[:, 1:]), root > 0, 0))
    for steps, known, least in tests:
        scaled = steps * root
        significant = known & (scaled > _limit(scaled[known]))
        cuts[1:] |= significant & (steps > max(gross, least))
        small_cuts[1:] |= significant & (steps > max(gross / 2, least))
        calm[1:] &= ~significant
    faults = valid & _phase_spikes(middle, max(2 * gross, shaking))[:, None]
    faults |= _lone_cells(small_cuts)
    if len(lines := np.flatnonzero(cuts.any(0))):
        short = _short_runs(cuts[:, lines], calm[:, lines], valid[:, lines])
        short &= ~_agree_with_sound(gains[:, :, lines], valid[:, lines] & ~short, gross / 2)
        faults[:, lines] |= short
    return np.asarray(faults)


def unusable(gains: Gains, weights: Weights, *, leakage: bool) -> Mask:
    """Mark the cells of (element, time, frequency) that no instrument could have."""
    power = squared(gains)
    least = power.min(0) if len(gains) == 2 else power.sum(0)
    return np.asarray(
        (weights > 0) & ~((power.sum(0) < ABSURD[1]) & (leakage | (least > ABSURD[0])))
    )


def _without_frames(gains: Gains) -> Gains:
    """Return the part of the gains that no frame changes. Few stations fix a frame badly."""
    kind = Kind.FULL if len(gains) == 4 else Kind.DIAGONAL
    return product(gains, adjoint(polar(gains, kind), kind), kind)


def find_outliers(gains: Gains, weights: Weights, *, leakage: bool) -> Mask:
    """Mark outliers in (element, time, frequency). Gains and weights are scaled to about 1."""
    outliers = np.zeros(weights.shape, bool)
    if leakage:  # compare whole matrices, whose diagonal is 1
        gains = np.concatenate([gains, np.ones_like(gains)])
    valid = weights > 0
    if valid.sum() < SPARSE * valid.any(0).sum() * valid.any(1).sum():
        gains = _without_frames(gains)
    slots = present(weights > 0, 0)
    channels = present(weights > 0, 1)
    if slots.sum() >= FEWEST_SAMPLES:
        outliers[slots] = _faults(keep(gains, slots, 1), weights[slots], GROSS_IN_TIME)
    elif channels.sum() >= FEWEST_SAMPLES:
        lines = keep(gains, channels, 2).swapaxes(1, 2)
        outliers[:, channels] = _faults(lines, weights.T[channels], GROSS_IN_FREQ).T
    return outliers


def is_plausible(
    given: Gains, predicted: Gains, variance: Reals, noise_limit: float, phase_variance: Reals
) -> Mask:
    """Mark the suspects (element, cell) that a prediction with these variances could well miss."""
    is_shaken = phase_variance > GROSS_IN_TIME**2
    distance = np.where(is_shaken, _compare_sizes(given, predicted), _compare(given, predicted)[0])
    rest = np.maximum(variance - phase_variance * squared(predicted).sum(0), 0)
    least = max(noise_limit, (GROSS_IN_TIME / 2) ** 2)
    within = squared(given - predicted).sum(0) < PLAUSIBLE**2 * variance + least
    within &= distance**2 < np.minimum(PLAUSIBLE**2 * rest + least, GROSS_IN_FREQ**2)
    return np.asarray(within & given.any(0))
