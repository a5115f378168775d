"""The five checks of score.py: DP3's solutions of smooth truths."""

from dataclasses import dataclass, replace
from functools import partial

import field
import numpy as np
import score

from benchmarks.ablation.cases.case import (
    Case,
    Input,
    error,
    error_and_harm,
    flagged_share,
    new_path,
    station_errors,
)
from benchmarks.ablation.figures import Figure


@dataclass(frozen=True)
class SolvedScene:
    """DP3's solutions, and their truth."""

    source: Input
    jones: np.ndarray
    good: np.ndarray
    truth: np.ndarray

    @classmethod
    def read(cls, path):
        truth = np.load(path.with_suffix(".truth.npz"))["jones"]
        return cls(Input(path), *score.read(path), truth)

    def rewritten(self, folder, **changes):
        """Return the scene with other arrays, in a new file."""
        changed = replace(self, **changes)
        path = score.rewrite(self.source.path, new_path(folder), changed.jones, changed.good)
        return replace(changed, source=Input(path))


def smoothing_figures(scene, output):
    """Score the cells that have a solution both before and after."""
    kept = scene.good & output.good
    input_errors = station_errors(scene.jones, scene.truth, kept)
    amplitude = np.sqrt(
        field.power(output.jones)[kept].sum() / field.power(scene.truth)[kept].sum()
    )
    return error_and_harm(output.jones, scene.truth, kept, input_errors) | {
        Figure.AMPLITUDE_BIAS: abs(amplitude - 1),
        Figure.LOST: flagged_share(output, scene.good),
    }


def filling_figures(scene, output):
    """Score the cells that had no solution."""
    filled = output.good & ~scene.good
    return {
        Figure.FILLED_ERROR: error(output.jones, scene.truth, output.good, filled),
        Figure.UNFILLED: flagged_share(output, ~scene.good),
    }


def _score_smooth(scene):
    return smoothing_figures(scene, scene.source.run("smooth"))


def _score_fill(scene):
    return filling_figures(scene, scene.source.run("fill"))


def _score_invariance(scene, scrambled):
    changes, flag_changes = [], []
    for verb in "smooth", "fill":
        first, second = scene.source.run(verb), scrambled.source.run(verb)
        changes.append(error(first.jones, second.jones, first.good, first.good))
        flag_changes.append((first.good != second.good).mean())
    return {Figure.FRAME_DEPENDENCE: np.max(changes), Figure.FLAG_DEPENDENCE: max(flag_changes)}


def _score_spoilt(scene, spared):
    output = scene.source.run("smooth")
    return {
        Figure.ERROR: error(output.jones, scene.truth, output.good, output.good),
        Figure.LOST: flagged_share(output, spared),
    }


def _complex_normal(rng, shape):
    return rng.normal(size=shape) + 1j * rng.normal(size=shape)


def _in_random_frames(scene, folder):
    draws = _complex_normal(np.random.default_rng(0), (*scene.good.shape[:3], 1, 2, 2))
    is_diagonal = score.is_diagonal(scene.source.path)
    frames = draws / abs(draws) * np.eye(2) if is_diagonal else score.polar(draws)
    return scene.rewritten(folder, jones=scene.jones @ frames)


def _with_outliers(scene, folder):
    """Return the scene with 1% of its solutions diverged, and the good cells that were spared."""
    rng = np.random.default_rng(1)
    diverged = rng.random(scene.good.shape) < 0.01
    junk = _complex_normal(rng, scene.jones.shape)
    junk *= rng.uniform(1, 10, scene.good.shape)[..., None, None]
    jones = np.where(diverged[..., None, None], junk, scene.jones)
    return scene.rewritten(folder, jones=jones), scene.good & ~diverged


def _with_jumps(scene, folder):
    """Return the scene with a real step in three stations' gains."""
    rng = np.random.default_rng(2)
    _, slots, _, stations = scene.good.shape
    steps = np.ones((*scene.good.shape, 1, 1), complex)
    for station in rng.choice(stations, 3, replace=False):
        start = rng.integers(slots // 4, 3 * slots // 4)
        steps[:, start:, :, station] = rng.uniform(0.7, 1.3) * np.exp(1j * rng.uniform(1.5, 3))
    return scene.rewritten(folder, jones=scene.jones * steps, truth=scene.truth * steps)


def cases(data, folder):
    for path in sorted(data.glob("scenes/*.h5")):
        scene, name = SolvedScene.read(path), f"DP3's `{path.stem}`"
        yield Case(f"smoothing {name}", partial(_score_smooth, scene))
        if not scene.good.all():
            yield Case(f"filling {name}", partial(_score_fill, scene))
        yield Case(
            f"smoothing and filling {name} in random frames",
            partial(_score_invariance, scene, _in_random_frames(scene, folder)),
        )
        yield Case(
            f"smoothing {name} with outliers",
            partial(_score_spoilt, *_with_outliers(scene, folder)),
        )
        yield Case(
            f"smoothing {name} with jumps",
            partial(_score_spoilt, _with_jumps(scene, folder), scene.good),
        )
