"""The parts that are switched off in turn. `SWITCHES` has them by the names that `--only` takes."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from benchmarks.ablation.targets import replaced
from jonesinterp.estimation.gains.random_phases import RandomPhases
from jonesinterp.estimation.gains.repeats import DistinctAxis
from jonesinterp.estimation.plane.subtracted.common_term import CommonTerm
from jonesinterp.estimation.plane.subtracted.ripples import Ripples
from jonesinterp.frames.framed import Steadiness


@dataclass(frozen=True)
class Switch:
    """One part of the estimator or of the frames, and how to do without it.

    description: the part's name in the table.
    replacements: what stands in for each function or method, by its dotted path. A function is
        replaced in every module of the package that imported it, but not where it is held in a
        default argument or a container. A replacement may call the original, if this module
        imports that by name. A constant is replaced only in the module that its path names.
    """

    description: str
    replacements: Mapping[str, object]

    def switched_off(self):
        """Return a context in which the part is off. A path that names nothing is a LookupError."""
        return replaced(self.replacements)


def _first(argument, *_, **__):
    return argument


def _nothing(*_, **__):
    return None


def _every_sample_distinct(_, x, __):
    return DistinctAxis(np.ones(len(x), bool), x)


def _no_common_term(series, *_, **__):
    return CommonTerm(*np.zeros((2, *series.values.shape[1:]), series.values.dtype))


def _no_ripples(series, _):
    return Ripples(np.zeros_like(series.values), np.zeros(series.values.shape[:3]))


def _probabilities_alone(log_likelihood, flat_prior, _):
    posterior = np.exp(log_likelihood - log_likelihood.max(-1, keepdims=True)) * flat_prior
    return (posterior / posterior.sum(-1, keepdims=True)).astype(flat_prior.dtype)


def _unmixed(formula, *_):
    angles = formula.angles_per_unit(formula.across_band)
    return np.diag(np.sqrt(np.mean(angles**2, 1)))


# By package: each part's function, its description, and what does nothing in that function's place.
_PARTS = {
    "frames": [
        (
            "survey.slopes_about_mean",
            "linking without delays and rates",
            lambda slopes, *_: 0 * slopes,
        ),
        (
            "survey.unsteadiness",
            "less weight for unsteady stations",
            lambda _, wander: np.ones_like(wander),
        ),
        (
            "links.robust_weights",
            "less weight for a station that jumps",
            lambda _, __, weights, *___: weights,
        ),
        (
            "links.is_weak",
            "longer links where few stations overlap",
            lambda _, valid: np.zeros(valid.shape[1:], bool),
        ),
        ("refine.refine_along_time", "realigning to a fit along time", _first),
        ("scattered.scattered_share", "realigning among scattered flags", _nothing),
        (
            "framed.judge_components",
            "keeping what is steady in the input's frame",
            lambda *_: Steadiness(False, None),
        ),
        (
            "survey._agreement_in_time",
            "measuring the stations against a steady one",
            lambda unit, _: np.ones(unit.shape[1]),
        ),
        ("steadiness.is_arbitrary", "keeping a parameter's real common part", lambda *_: True),
        ("factorisation.following_delays", "carrying a cross-hand delay through gaps", _first),
    ],
    "estimation.gains": [
        ("repeats.DistinctAxis.of", "counting repeated solutions once", _every_sample_distinct),
        (
            "outliers.find_outliers",
            "the search for outliers",
            lambda _, weights, *__, **___: np.zeros(weights.shape, bool),
        ),
        (
            "outliers._continues_a_smaller_jump",
            "keeping a change that is only just gross",
            lambda _, suspects, *__: np.zeros_like(suspects),
        ),
        ("prediction.clear_plausible_suspects", "taking back plausible outliers", _nothing),
        (
            "preparation.local_power",
            "weights that follow the gain's power",
            lambda power, _: np.ones_like(power),
        ),
        (
            "components.rates_and_delays",
            "taking out rates and delays",
            lambda unit, valid, *_: np.zeros((min(len(unit), 2), len(valid), 2)),
        ),
        (
            "components.noise_balance",
            "unequal noise in X and Y",
            lambda logs, valid: np.ones((len(valid), 1, 1), logs.dtype),
        ),
        ("components.frame_noise_ratio", "less noise in what a frame can change", lambda _: 1.0),
        ("pilots.find_pilots", "pilots for weak stations", _nothing),
        (
            "random_phases.find_random_phases",
            "the search for random phases",
            lambda _, valid, *__: RandomPhases(*np.zeros((2, *valid.shape), bool)),
        ),
        ("shrinkage.expected_amplitude", "undoing the solver's shrinkage", lambda **_: 1.0),
    ],
    "estimation.noise": [
        ("shape_choice.shape_along_samples", "Hanning's shapes of the noise", _nothing),
        (
            "continuing.continued_into_holes",
            "smooth filling under a window",
            lambda _, fit, **__: fit,
        ),
        ("twins.twin_differences", "the noise from the difference of twins", _nothing),
        ("weak_jitter.raise_variances", "weak jitter in the errors", _nothing),
        ("reweighting.reweighted", "reweighting noisy slots and channels", _first),
        (
            "reweighting.log_factor_of_weak_cells",
            "more noise where the array is weak",
            lambda *_: 0.0,
        ),
        (
            "pooling.shrink_towards_peers",
            "comparing the stations' noise",
            lambda estimates: estimates.variance,
        ),
        (
            "by_mode._log_spectrum",
            "the noise's spectrum",
            lambda levels, *_: np.zeros(levels.variance.shape[1]),
        ),
        ("by_mode.bounded_by_stated", "the file's errors", _first),
    ],
    "estimation.process": [
        (
            "noise_level.noise_by_likelihood",
            "the noise from the likelihood",
            lambda series, *_: series.noise,
        ),
        (
            "shared_prior.probabilities_with_shared_prior",
            "the other stations as a prior",
            _probabilities_alone,
        ),
        ("kernels.SLOPES", "Kolmogorov's slope", (2, 4, 6)),
        ("steps.find_steps", "a station's steps", lambda _, valid: np.zeros_like(valid)),
        ("holes.spread_steps_over_holes", "steps inside holes", _nothing),
        ("holes.shrink_towards_straight_line", "caution in holes", _nothing),
    ],
    "estimation.plane": [
        ("shape_finding.constraint_shown_by", "the shape of a smoothness constraint", _nothing),
        ("subtracted.fit._fast_signal", "fast signal that would pass for noise", _nothing),
        ("mode_noise.is_sparse", "the noise of sparse planes", lambda _: False),
        (
            "shared_steps.shared_steps",
            "steps of all stations",
            lambda planes: np.zeros(len(planes.x), bool),
        ),
        ("shear.shear_of", "modes that move with the first", lambda values, _: 0 * values[..., :1]),
        ("subtracted.common_term.common_term", "the stations' common term", _no_common_term),
        ("subtracted.ripples.find_ripples", "standing waves", _no_ripples),
        ("octaves.fit_octaves", "the higher modes", _nothing),
        ("residuals.give_back_signal", "giving back what is not noise", lambda _, fit: fit),
        (
            "band_ends.correct_band_ends",
            "the band's ends under a smoothness constraint",
            lambda planes, fit, *_, **__: (planes, fit),
        ),
    ],
    "parameters": [
        (
            "jumps.tec_jumps",
            "undoing jumps of the TEC",
            lambda track, *_: np.zeros(track.valid.shape),
        ),
        ("mixing.mixing_matrix", "fitting clock and TEC together", _unmixed),
        (
            "outliers.find_outliers",
            "outliers among parameters",
            lambda track, *_: np.zeros(track.valid.shape, bool),
        ),
    ],
    "directions": [("borrowing.blend_fits", "borrowing from other directions", _nothing)],
}

SWITCHES = {
    f"{package}.{function}".removeprefix("estimation."): Switch(
        description, {f"jonesinterp.{package}.{function}": replacement}
    )
    for package, parts in _PARTS.items()
    for function, description, replacement in parts
}
