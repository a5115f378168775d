"""The check of limit.py: Gaussian processes on one axis, with known spectra.

The scorer divides by the error of the best possible estimator, which no switch changes.
"""

from functools import partial
from typing import NamedTuple

import field
import limit
import numpy as np
from truths import Scene, diagonal

from benchmarks.ablation.cases.case import Case, Input, station_errors
from benchmarks.ablation.figures import Figure

SEED = 1
DRAWS = 4
KINDS = {"phase": "phases", "scalar": "scalar gains", "diagonal": "diagonal gains"}


class _Trial(NamedTuple):
    source: Input
    truth: np.ndarray
    good: np.ndarray
    input_errors: np.ndarray  # (station)


def _draw_trial(rng, kind, slope, folder):
    """Draw a quiet core and a few fast stations of unequal sensitivity, as `limit.trial` does."""
    pols, phase_only = limit.KINDS[kind]
    samples, stations = int(rng.choice([60, 200, 600])), int(rng.integers(12, 40))
    fast = limit.modes(slope, samples * rng.uniform(0.05, 0.5), samples)
    slow = limit.modes(4, samples, samples)
    noise = 10 ** rng.uniform(-1.7, -0.8) * np.exp(0.3 * rng.normal(size=stations))
    eigenvalues, eigenvectors = fast
    rms_step = np.sqrt((eigenvalues * (np.diff(eigenvectors, axis=0) ** 2).mean(0)).sum())
    sizes = np.minimum(noise.mean() * 10 ** rng.uniform(-1.2, 0.4, stations), 0.3) / rms_step
    phase = limit.draw(rng, fast, sizes)
    level = limit.draw(rng, slow, np.full(stations, 0.0 if phase_only else 0.03))
    seen_phase, seen_level = (
        true[..., None] + noise[:, None] * rng.normal(size=(samples, stations, pols))
        for true in (phase, level)
    )
    seen_level *= not phase_only
    seen_phase -= seen_phase[:, :1]

    def matrices(level, phase):
        gains = np.exp(level + 1j * phase).reshape(samples, stations, -1)
        return diagonal(gains * np.ones(2))[None, :, None]

    times = 5.2e9 + 8.0 * np.arange(samples)
    seen = Scene(matrices(seen_level, seen_phase), times, np.array([1.4e8]), pols, phase_only)
    truth = matrices(level, phase)
    input_errors = station_errors(seen.jones, truth, seen.good)
    return _Trial(Input.of_scene(seen, folder), truth, seen.good, input_errors)


def _score(trials):
    totals, harms = [], []
    for trial in trials:
        errors = station_errors(trial.source.run("smooth").jones, trial.truth, trial.good)
        totals.append(errors.mean())
        harms.append((errors / trial.input_errors).max())
    return {Figure.ERROR: field.mean(totals), Figure.HARM: np.max(harms)}


def cases(data, folder):
    rng = np.random.default_rng(SEED)
    for kind in limit.KINDS:
        for spectrum, slope in limit.SPECTRA.items():
            trials = [_draw_trial(rng, kind, slope, folder) for _ in range(DRAWS)]
            name = f"smoothing {KINDS[kind]} on one channel, with the `{spectrum}` spectrum"
            yield Case(name, partial(_score, trials))
