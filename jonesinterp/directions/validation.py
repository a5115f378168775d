"""Choose each station's structure functions, from how the solved directions predict each other.

There is one for the phase, and one for the *rest*: the amplitude and the polarisation. Each is the
model that best predicts the sampled directions, each from the others. Its scale s makes the
expected squared errors equal the actual ones.

Wraps would make those errors look too small. So where a *rough* station's whole turns are unknown,
its phase's model is fitted to the coherence between two directions, which wraps do not change:

    E cos(φ_i - φ_j) = exp(-s (r_ijᵅ + 2 nugget) / 2)
"""

from dataclasses import dataclass
from functools import partial

import numpy as np

from jonesinterp.directions.kriging import (
    EXPONENTS,
    MODELS,
    NUGGETS,
    StructureFunctions,
    Surroundings,
    krige,
)
from jonesinterp.directions.logarithms import log_about
from jonesinterp.directions.phases import krige_phases, phases_about
from jonesinterp.directions.solved import SolvedDirections, sampled_cells
from jonesinterp.directions.whole_turns import WholeTurns
from jonesinterp.geometry.algebra import angle, divide, phasor
from jonesinterp.geometry.arrays import AnyArray, Gains, Mask, Reals
from jonesinterp.runtime.workspace import Workspace

# A station is rough if its mean coherence with the neighbours is below this. Its phases then differ
# by over 0.85 rad rms, and the furthest neighbours begin to wrap.
ROUGH_COHERENCE = 0.7
# The mean squared differences at one spacing that are tried, in radians². At the last, no coherence
# is left even at half a spacing.
DIFFERENCES = np.geomspace(0.1, 40, 64)
# The sky is taken for Kolmogorov turbulence, and a rough phase to be free of noise, unless another
# model misses by less than this share. It is a choice. Models that predict a solved direction about
# equally well can differ much close to one, where new directions may lie.
CLEARLY_BETTER = 0.9
# With fewer directions, each is predicted from two at most, which cannot tell noise from structure.
# All is then taken for structure, so that a prediction beside a solved direction follows that one.
FEWEST_FOR_NOISE = 4


@dataclass(frozen=True)
class SkyStatistics:
    """How each station's gains differ across the sky."""

    phase: StructureFunctions
    rest: StructureFunctions
    turns: WholeTurns


@dataclass(frozen=True)
class _Trial:
    """A sampled direction's neighbours, relative to it. Arrays are (neighbour, ...) of a sample."""

    direction: int
    around: Surroundings
    valid: Mask  # both in the neighbour and in the direction
    phases: Reals
    rest: Gains  # the logarithms without the phase


def _trial(solved: SolvedDirections, direction: int) -> _Trial:
    layout = solved.layout
    target = solved.sample(direction)
    neighbours = solved.neighbours_of(direction)
    valid, phases, rest = [], [], []
    for neighbour in neighbours:
        sample = solved.sample(neighbour)
        moved = solved.aligned(sample.values, target.values)
        phase, without_phase = phases_about(moved, target.values, layout)
        valid.append(sample.valid & target.valid)
        phases.append(phase)
        rest.append(log_about(without_phase, target.values, layout))
    distances = solved.distances
    around = Surroundings.of(
        neighbours, distances[direction, neighbours], distances, np.stack(valid)
    )
    return _Trial(direction, around, np.stack(valid), np.stack(phases), np.stack(rest))


def _squared_errors(trial: _Trial) -> Reals:
    """Return the squared errors of kriging, (3, station, model), summed over a trial's cells.

    They are the actual ones of the phase and of the rest, and those that a model expects at s = 1.
    With the neighbours' values v_k, an actual one is ‖Σ_k λ_k v_k‖² = λᵀ Re(v vᴴ) λ, so one Gram
    matrix serves all models.
    """
    around, stations = trial.around, trial.valid.shape[2]
    # Each station is judged on the cells that have its commonest pattern of flags.
    patterns, pattern_of_cell = around.patterns, around.pattern_of_cell
    by_station = pattern_of_cell.swapaxes(0, 1).reshape(stations, -1)
    counts = np.stack([np.bincount(cells, minlength=len(patterns)) for cells in by_station])
    counts *= patterns.any(1)  # a cell without neighbours tells nothing
    commonest = counts.argmax(1)
    is_judged = pattern_of_cell == commonest[:, None, None]

    used_patterns, pattern_of_station = np.unique(commonest, return_inverse=True)
    kriging = krige(around.between, around.to_target, patterns[used_patterns], MODELS)
    weights = kriging.weights[:, pattern_of_station].swapaxes(0, 1)  # (station, model, neighbour)

    def actual(values: AnyArray) -> Reals:
        flat = np.moveaxis(values * is_judged, 2, 0).reshape(stations, len(values), -1)
        return np.vecdot(weights @ (flat @ flat.conj().swapaxes(1, 2)).real, weights)

    nuggets = MODELS[:, 1]  # the direction that was left out has noise too
    expected = counts.max(1)[:, None] * (kriging.variance[:, pattern_of_station].T + nuggets)
    return np.stack([actual(trial.phases), actual(trial.rest), expected])


def _best_predicting(actual: Reals, expected: Reals, allowed: Mask) -> StructureFunctions:
    """Choose among the allowed models by the squared errors, which are (station, model)."""
    favoured = actual * np.where(MODELS[:, 0] == EXPONENTS[0], CLEARLY_BETTER, 1)
    best = np.where(allowed, favoured, np.inf).argmin(1)
    chosen = np.arange(len(best)), best
    scales = np.where(expected[chosen] > 0, divide(actual, expected)[chosen], np.inf)
    return StructureFunctions(best, scales)


def _fit_coherences(
    distances: Reals, cosines: Reals, counts: Reals, allowed: Mask
) -> StructureFunctions:
    """Fit the nugget and the scale of the module's equation by least squares.

    distances: (pair). cosines, counts: (pair, station), summed over each pair's cells.
    allowed: marks models of one exponent.
    """
    models = np.flatnonzero(allowed)
    exponent, nuggets = MODELS[models[0], 0], MODELS[models, 1:]
    scales = DIFFERENCES / (1 + 2 * nuggets)  # (model, difference)
    shapes = distances**exponent + 2 * nuggets  # (model, pair)
    coherences = np.exp(-scales[:, :, None] * shapes[:, None] / 2).reshape(scales.size, -1)
    misfits = coherences**2 @ counts - 2 * coherences @ cosines + divide(cosines**2, counts).sum(0)
    misfits[: len(DIFFERENCES)] *= CLEARLY_BETTER
    best = misfits.argmin(0)
    return StructureFunctions(models[best // len(DIFFERENCES)], scales.ravel()[best])


def _misses_with_wraps(trial: _Trial, functions: StructureFunctions) -> Reals:
    """Return Σ |exp(i predicted phase) - exp(i solved phase)|² of each station."""
    of_first = np.take_along_axis(trial.phases, trial.around.first_valid[None], 0)
    none_unwrapped = np.zeros(len(functions.scales), bool)
    phase, _ = krige_phases(trial.phases - of_first, trial.around, functions, none_unwrapped)
    return ((2 - 2 * np.cos(phase + of_first[0])) * trial.valid.any(0)).sum((0, 2, 3))


def _best_with_wraps(
    trials: list[_Trial], cosines: Reals, counts: Reals, allowed: Mask, workspace: Workspace
) -> StructureFunctions:
    """Fit the coherences with each exponent, and choose the fit that predicts best.

    The coherences themselves tell the exponent badly, and the claimed errors depend much on it.
    """
    distances = np.concatenate([trial.around.to_target for trial in trials])
    fits = [
        _fit_coherences(distances, cosines, counts, allowed & (MODELS[:, 0] == exponent))
        for exponent in EXPONENTS
    ]
    misses = np.sum(
        workspace.run(lambda trial: [_misses_with_wraps(trial, fit) for fit in fits], trials), 0
    )
    misses[0] *= CLEARLY_BETTER
    best = misses.argmin(0)
    return StructureFunctions(*(np.choose(best, values) for values in zip(*fits, strict=True)))


def _cosines_against_others(trial: _Trial, frame_weights: Reals) -> Reals:
    """Return Σ cos φ over the cells, (neighbour, station), in the other stations' frame.

    The frame was fitted to all stations. If none is calm, that makes even random phases coherent.
    """
    terms = trial.valid * frame_weights[:, None, None] * phasor(trial.phases)
    cosines = np.cos(trial.phases - angle(terms.sum(2, keepdims=True) - terms))
    return (cosines * trial.valid).sum((1, 3, 4), float)


def measure_sky(solved: SolvedDirections, workspace: Workspace) -> SkyStatistics:
    """Return the structure functions, and the whole turns of the rough stations that have them."""
    trials = workspace.run(partial(_trial, solved), solved.left_out)
    counts = np.concatenate([trial.valid.sum((1, 3, 4), float) for trial in trials])
    coherence_of = partial(_cosines_against_others, frame_weights=solved.frame_weights)
    cosines = np.concatenate(workspace.run(coherence_of, trials))
    is_rough = cosines.sum(0) < ROUGH_COHERENCE * counts.sum(0)

    turns = WholeTurns.find(solved, np.flatnonzero(is_rough), workspace)
    for trial in trials:
        origins = np.full(trial.valid.shape[1:], trial.direction)
        turns.unwrap(trial.phases, trial.around.neighbours, origins, sampled_cells(solved.layout))
    of_phase, of_rest, expected = np.sum(workspace.run(_squared_errors, trials), 0)
    allowed = (MODELS[:, 1] == NUGGETS[0]) | (len(solved.solutions) >= FEWEST_FOR_NOISE)
    phase = _best_predicting(of_phase, expected, allowed)

    is_rough[turns.stations] = False
    if is_rough.any():
        fitted = _best_with_wraps(trials, cosines, counts, allowed, workspace)
        phase = StructureFunctions(
            *(np.where(is_rough, *two) for two in zip(fitted, phase, strict=True))
        )
    return SkyStatistics(phase, _best_predicting(of_rest, expected, allowed), turns)
