"""Find the cells in which the solver failed.

A failed solution is wrong by about the gain itself, and agrees with no run of its neighbours.
Anything smaller, or anything that lasts, may be real and is left to the model, which keeps it.

The search compares each cell with the one before it. A difference that is both significant and
gross is a *jump*. Cells that lie between two nearby jumps are suspects, and `is_plausible` later
tests those against the model's prediction. Gains are (element, station, sample, line), scaled to a
norm of about 1. Other arrays are the same without the elements.
"""

from dataclasses import dataclass

import numpy as np

from jonesinterp.estimation.gains.subsets import kind_of
from jonesinterp.estimation.noise.by_mode import SPARSE_SHARE
from jonesinterp.geometry import algebra
from jonesinterp.geometry.algebra import squared
from jonesinterp.geometry.arrays import Coordinates, Gains, Mask, Reals, Weights
from jonesinterp.model.coordinates import typical_step
from jonesinterp.native.ufuncs import compiled
from jonesinterp.series.masks import (
    count_cells,
    count_samples,
    held_along_samples,
    keep,
    next_valid,
    padded,
    present,
    previous_valid,
)
from jonesinterp.series.packing import Packing
from jonesinterp.series.quantiles import quantiles
from jonesinterp.series.slopes import LONGEST_MEASURED_STEP

# The least that an outlier differs from its neighbours in time, relative to the gain (tuned).
GROSS_IN_TIME = 0.5
# The same in frequency. A resonance in a bandpass can take away the whole gain, but no more.
GROSS_IN_FREQ = 1.0
SOUND_RUN = 3  # samples that must agree with each other, since two failures can agree by chance
RUN_AMONG_OUTLIERS = 8  # the same, for a run with outliers on both sides (tuned)
FEWEST_SAMPLES = 5  # so that two outliers still leave a sound run
FEWEST_LINES_FOR_DELAY = 8  # on fewer, a delay would also fit an outlier
ABSURD = 1e-10, 1e4  # times the usual power: no instrument has gains outside of that
# Standard deviations above the median difference. That gives 4e-5 of false alarms for differences
# with one degree of freedom, and fewer with more.
JUMP_SIGMAS = 6.5
PLAUSIBLE_SIGMAS = 5  # from the model's prediction; noise passes that in one of 2 million cells
QUARTILE = 0.6745  # of a standard normal variable


def _far_tail(distances: Reals, known: Mask) -> Reals:
    """Return median + 6.5 σ of each station's distances, (station).

    σ comes from the distribution's lower half, which outliers do not reach.
    """
    lower_quartile, median = quantiles(distances, known, 0.25, 0.5)
    return median + JUMP_SIGMAS * (median - lower_quartile) / QUARTILE


@compiled("(e,n),(e,n)->(n),(n)", distances_up_to_phase="FF->fF")
def _distance_and_overlap(a: Gains, b: Gains) -> tuple[Reals, Gains]:
    """Do `_distance_up_to_phase` for gains (..., element, cell)."""
    overlap = (a.conj() * b).sum(-2)
    power = squared(a).sum(-2) + squared(b).sum(-2)
    return np.sqrt(np.maximum(power - 2 * np.abs(overlap), 0)), overlap


def _distance_up_to_phase(a: Gains, b: Gains) -> tuple[Reals, Gains]:
    """Return min_φ ‖a exp(iφ) - b‖ and the overlap Σ a* b, for gains (element, station, ...)."""
    by_station = (gains.reshape(*gains.shape[:2], -1).swapaxes(0, 1) for gains in (a, b))
    distance, overlap = _distance_and_overlap(*by_station)
    return distance.reshape(a.shape[1:]), overlap.reshape(a.shape[1:])


@compiled("(t,f),(t,f),(t,f)->(t,f)", distances_with_phase="fFF->f")
def _distance_with_phase(up_to_phase: Reals, overlap: Gains, expected_turn: Gains) -> Reals:
    """Return ‖a exp(iφ) - b‖ for an expected turn exp(iφ), from `_distance_up_to_phase`."""
    miss = algebra.normalise_elements(overlap) - expected_turn
    return np.sqrt(up_to_phase**2 + np.abs(overlap) * squared(miss))


def _distance_of_amplitudes(a: Gains, b: Gains) -> Reals:
    """Return ‖|a| - |b|‖, for gains (element, ...)."""
    return np.sqrt(np.square(np.abs(a) - np.abs(b)).sum(0))


def _turn_of_all_lines(turns: Gains) -> Gains:
    """Fit the phasors of each sample's lines with one phase, and a delay if that fits better."""
    lines = turns.shape[2]
    total = algebra.dot(np.ones(lines, turns.dtype), turns)
    if lines < FEWEST_LINES_FOR_DELAY:
        return algebra.unit(total)[..., None].repeat(lines, 2)
    delay = algebra.angle(np.vecdot(turns[..., :-1], turns[..., 1:]))
    ramps = algebra.phasor(delay[..., None] * np.arange(lines, dtype=delay.dtype))
    total_with_delay = np.vecdot(ramps, turns)
    fits_better = np.abs(total_with_delay) > np.abs(total) + 1
    ramps[~fits_better] = 1
    return ramps * algebra.unit(np.where(fits_better, total_with_delay, total))[..., None]


def _phase_jitter(turns: Gains) -> Reals:
    """Return the rms of the white part of each station's phase, from its turns (station, sample).

    A second difference of white noise has √6 times its rms.
    """
    second_differences = algebra.conjugate_times(turns[:, :-1], turns[:, 1:])
    sizes = np.abs(algebra.angle(second_differences))
    (median,) = quantiles(sizes, algebra.is_nonzero(second_differences), 0.5)
    return median / (QUARTILE * 6**0.5)


def _phase_spikes(turns: Gains, least: Reals) -> Mask:
    """Mark (station, sample) where all lines leave a quiet track of phase and come straight back.

    turns: (station, sample - 1). least: (station), the smallest height of a spike, in radians.
    """
    known = algebra.is_nonzero(turns)
    mean_turn = algebra.unit(turns.sum(1, keepdims=True))
    changes = algebra.angle(turns * mean_turn.conj()) * known
    sizes = np.abs(changes)
    height = np.minimum(sizes[:, :-1], sizes[:, 1:])
    net_change = np.abs(algebra.wrap(changes[:, :-1] + changes[:, 1:]))
    around = padded(np.where(known, sizes, np.pi), 1, 1, value=np.pi)
    unrest = np.maximum(net_change, np.minimum(around[:, :-3], around[:, 3:]))
    is_high = height > np.maximum(least, _far_tail(sizes, known))[:, None]
    return padded(is_high & (unrest < height / 4), 1, 1)


@dataclass(frozen=True)
class _Jumps:
    """How each cell, (station, sample, line), differs from the last valid one of its line."""

    gross: Mask  # significantly, and by the gross amount
    half_gross: Mask  # significantly, and by half of that
    agrees: Mask  # not significantly


def _lone_cells(jumps: Mask) -> Mask:
    """Mark the cells that have a jump on both sides, while those on the next lines have none.

    Real features are narrow along one axis at most, so these need not be as far off as others.
    """
    lone = np.zeros_like(jumps)
    if jumps.shape[2] > 1:
        has_no_jump = ~(jumps[:, :-1] | jumps[:, 1:])
        lone[:, :-1] = jumps[:, :-1] & jumps[:, 1:]
        lone[:, :-1, 1:] &= has_no_jump[..., :-1]
        lone[:, :-1, :-1] &= has_no_jump[..., 1:]
    return lone


def _in_short_runs(jumps: Mask, agrees: Mask, valid: Mask) -> Mask:
    """Mark the cells of (line, sample) in runs between jumps in which too few cells agree."""
    starts = jumps.copy()
    starts[:, 0] = True
    runs = np.cumsum(starts).reshape(starts.shape) - 1
    lengths = 1 + np.bincount(runs[agrees], minlength=runs.max() + 1)
    is_short = padded(lengths < SOUND_RUN, 1, 1)
    on_one_line = padded(np.diff(np.nonzero(starts)[0]) == 0, 1, 1)  # each run and the next
    between_short_runs = is_short[:-2] & is_short[2:] & on_one_line[:-1] & on_one_line[1:]
    is_suspect = is_short[1:-1] | (between_short_runs & (lengths < RUN_AMONG_OUTLIERS))
    return is_suspect[runs] & valid & (valid.sum(1, keepdims=True) >= FEWEST_SAMPLES)


def _near_a_sound_cell(gains: Gains, sound: Mask, suspects: Mask, tolerance: float) -> Mask:
    """Tell whether each suspect of (line, sample) is near the next sound cell on either side."""
    line, sample = np.nonzero(suspects)
    samples = sound.shape[1]
    is_near = np.zeros(len(sample), bool)
    for other in previous_valid(sound, 1)[suspects], next_valid(sound, 1)[suspects]:
        difference = gains[:, line, sample] - gains[:, line, other % samples]
        is_near |= (squared(difference).sum(0) < tolerance**2) & (other >= 0) & (other < samples)
    return is_near


def _continues_a_smaller_jump(
    gains: Gains, suspects: Mask, smaller: Mask, tolerance: float
) -> Mask:
    """Mark the suspects that lead, line by line, to a cell whose jump is too small to be a fault.

    A real change that is only just gross would otherwise be cut off on some lines, and kept on
    others. Neighbours on the way differ by less than the tolerance.

    smaller: the cells that are no suspects, but have a jump of at least half the gross size.
    """
    rows = suspects.any(2) & smaller.any(2)
    has_jump = (suspects | smaller)[rows]
    is_close = squared(np.diff(gains[:, rows])).sum(0) < tolerance**2
    joins_previous = padded(is_close & has_jump[:, 1:] & has_jump[:, :-1], 1, 0)
    chains = np.cumsum(~joins_previous).reshape(has_jump.shape)
    continues = np.zeros_like(suspects)
    continues[rows] = np.isin(chains, chains[smaller[rows]])
    return continues & suspects


def _jumps_and_spikes(
    gains: Gains, weights: Weights, in_one_scan: Mask, gross: float
) -> tuple[_Jumps, Mask]:
    """Compare each cell with the last. Also returns the spikes in phase, (station, sample).

    in_one_scan: (station, sample - 1), of each sample and the next. Between scans a phase is free.
    """
    valid = weights > 0
    previous = held_along_samples(gains, valid)[:, :, :-1]
    previous_weights = held_along_samples(weights, valid)[:, :-1]
    root_weights = np.sqrt(np.minimum(weights[:, 1:], previous_weights))
    paired = root_weights > 0
    adjacent = valid[:, 1:] & valid[:, :-1] & in_one_scan[..., None]
    # A phase may turn fast, so a turn counts only as far as the other lines do not share it.
    up_to_phase, overlap = _distance_up_to_phase(previous, gains[:, :, 1:])
    shared_turns = _turn_of_all_lines(algebra.masked(algebra.normalise_elements(overlap), adjacent))
    with_phase = _distance_with_phase(up_to_phase, overlap, shared_turns)
    central_turns = shared_turns[..., shared_turns.shape[2] // 2] * present(adjacent, 0)
    # Whatever makes a station's phase jitter does so to its delay and its polarisations too. Where
    # that hides the gross jumps, the amplitudes are compared alone.
    jitter_limit = PLAUSIBLE_SIGMAS * _phase_jitter(central_turns)
    comparisons = [(up_to_phase, paired, jitter_limit), (with_phase, adjacent, jitter_limit)]
    jitters = jitter_limit > gross / 2
    if jitters.any():
        of_amplitudes = _distance_of_amplitudes(previous, gains[:, :, 1:])
        comparisons.append((of_amplitudes, paired & jitters[:, None, None], 0 * jitter_limit))

    is_gross, is_half_gross = np.zeros((2, *valid.shape), bool)
    agrees = padded(paired, 1, 0, axis=1)
    for distances, known, least in comparisons:
        scaled = distances * root_weights
        significant = known & (scaled > _far_tail(scaled, known)[:, None, None])
        if not significant.any():
            continue
        is_gross[:, 1:] |= significant & (distances > np.maximum(gross, least)[:, None, None])
        is_half_gross[:, 1:] |= significant & (
            distances > np.maximum(gross / 2, least)[:, None, None]
        )
        agrees[:, 1:] &= ~significant
    spikes = _phase_spikes(central_turns, np.maximum(2 * gross, jitter_limit))
    return _Jumps(is_gross, is_half_gross, agrees), spikes


def _outliers_along_samples(gains: Gains, weights: Weights, x: Coordinates, gross: float) -> Mask:
    """Mark spikes in phase, lone cells and short runs. Each station's empty samples are skipped."""
    occupied = Packing(present(weights > 0, 0), 0)
    packed_gains, packed_weights = occupied.packed(gains), occupied.packed(weights)
    valid = packed_weights > 0
    scans = np.cumsum(
        padded(np.diff(x) > LONGEST_MEASURED_STEP * typical_step(x), 1, 0), dtype=float
    )
    in_one_scan = occupied.steps(scans) == 0
    jumps, spikes = _jumps_and_spikes(packed_gains, packed_weights, in_one_scan, gross)
    outliers = (valid & spikes[..., None]) | _lone_cells(jumps.half_gross)
    if jumps.gross.any():
        station, line = np.nonzero(jumps.gross.any(1))
        lines = station, slice(None), line
        suspects = _in_short_runs(jumps.gross[lines], jumps.agrees[lines], valid[lines])
        of_lines = packed_gains.swapaxes(2, 3)[:, station, line]
        is_near = _near_a_sound_cell(of_lines, valid[lines] & ~suspects, suspects, gross / 2)
        suspects[np.nonzero(suspects)] = ~is_near
        in_runs = np.zeros_like(outliers)
        in_runs[lines] = suspects
        smaller = jumps.half_gross & ~(jumps.gross | in_runs | outliers)
        outliers |= in_runs & ~_continues_a_smaller_jump(packed_gains, in_runs, smaller, gross / 2)
    return occupied.unpacked(outliers) & (weights > 0)


def _hermitian_factor(gains: Gains) -> Gains:
    """Return H of J = H U, which no frame changes."""
    kind = kind_of(gains)
    return algebra.product(gains, algebra.adjoint(algebra.polar(gains, kind), kind), kind)


def find_outliers(
    gains: Gains, weights: Weights, times: Coordinates, freqs: Coordinates, *, leakage: bool
) -> Mask:
    """Mark the suspected outliers, (station, time, frequency), of gains with a norm of about 1.

    The search runs along time, or along frequency for a station with fewer than 5 slots.
    """
    if leakage:  # compare whole matrices, whose diagonal is 1
        gains = np.concatenate([gains, np.ones_like(gains)])
    valid = weights > 0
    slots, channels = count_samples(present(valid, 0)), count_samples(present(valid, 1))
    # Where most cells are flagged, few stations fix each frame, and its errors would seem jumps.
    is_sparse = count_cells(valid) < SPARSE_SHARE * slots * channels
    if is_sparse.any():
        gains = np.where(is_sparse[:, None, None], _hermitian_factor(gains), gains)
    outliers = np.zeros(weights.shape, bool)
    in_time = slots >= FEWEST_SAMPLES
    if in_time.any():
        outliers[in_time] = _outliers_along_samples(
            keep(gains, in_time, 1), keep(weights, in_time), times, GROSS_IN_TIME
        )
    in_freq = ~in_time & (channels >= FEWEST_SAMPLES)
    if in_freq.any():
        spectra = keep(gains, in_freq, 1).swapaxes(2, 3), keep(weights, in_freq).swapaxes(1, 2)
        outliers[in_freq] = _outliers_along_samples(*spectra, freqs, GROSS_IN_FREQ).swapaxes(1, 2)
    return outliers


def is_absurd(powers: Reals, *, leakage: bool) -> Mask:
    """Mark the cells whose powers |G|², (element, ...), are outside the range of `ABSURD`."""
    lowest, highest = ABSURD
    total = algebra.sum_of_elements(powers)
    if leakage:
        return ~(total < highest)
    weakest = np.minimum(powers[0], powers[1]) if len(powers) == 2 else total
    return ~((total < highest) & (weakest > lowest))


def is_plausible(
    suspects: Gains, predicted: Gains, variance: Reals, noise_limit: Reals, phase_variance: Reals
) -> Mask:
    """Mark the suspects, (element, cell), that the model's prediction could well miss by so much.

    That needs ‖suspect - prediction‖² < 25 variance + the noise's limit. The same must hold without
    the common phase and its variance, since a phase that cannot be predicted excuses nothing else.
    The last three arrays are (cell).
    """
    allowance = np.maximum(noise_limit, (GROSS_IN_TIME / 2) ** 2)
    is_within = squared(suspects - predicted).sum(0) < PLAUSIBLE_SIGMAS**2 * variance + allowance
    without_phase = np.where(
        phase_variance > GROSS_IN_TIME**2,
        _distance_of_amplitudes(suspects, predicted),
        _distance_and_overlap(suspects, predicted)[0],
    )
    other_variance = np.maximum(variance - phase_variance * squared(predicted).sum(0), 0)
    limit = np.minimum(PLAUSIBLE_SIGMAS**2 * other_variance + allowance, GROSS_IN_FREQ**2)
    return is_within & (without_phase**2 < limit) & suspects.any(0)
