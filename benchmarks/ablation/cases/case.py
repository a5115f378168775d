"""Run the verbs in this process, and measure their outputs against a truth.

Arrays have the scorers' axes: matrices are (direction, time, frequency, station, 2, 2), and masks
lack the last two.
"""

import tempfile
import uuid
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import field
import numpy as np

import jonesinterp
from benchmarks.ablation.figures import Figure
from tests.support.command import Cli


@dataclass(frozen=True)
class Case:
    name: str  # in the table's words, and unique
    score: Callable[[], dict[Figure, float]]


@dataclass(frozen=True)
class Output:
    """What a verb returned."""

    jones: np.ndarray  # 0 under flags
    good: np.ndarray
    variance: np.ndarray  # the claimed squared error of each matrix, if `errors` was asked for


def new_path(folder):
    return folder / f"{uuid.uuid4().hex}.h5"


def as_output(solutions):
    """Join the directions that the Python interface returned."""
    good = ~np.stack([direction.flags for direction in solutions])
    jones = np.stack([direction.jones for direction in solutions]) * good[..., None, None]
    variance = np.zeros(good.shape)
    for index, direction in enumerate(solutions):
        if direction.variances is not None:
            variance[index] = direction.variance.sum((-1, -2))
    return Output(jones, good, variance)


class Input:
    """An H5parm, and its solutions in memory."""

    def __init__(self, path):
        self.path = path
        self.solutions = jonesinterp.read(path)

    @classmethod
    def of_scene(cls, scene, folder):
        return cls(field.write(new_path(folder), scene))

    def run(self, verb, **keywords):
        """Return what the command would write, given the keywords as options."""
        function = getattr(jonesinterp, verb)
        if "directions" in keywords:
            return as_output(function(self.solutions, **keywords))
        if verb == "smooth" and len(self.solutions) > 1:
            # Only the command lets a direction borrow from its neighbours.
            return self.run_command(verb, **keywords)
        return as_output([function(direction, **keywords) for direction in self.solutions])

    def run_command(self, verb, **keywords):
        """Like `run`, but through the command's code and files."""
        options = []
        for name, value in keywords.items():
            option = f"--{name.replace('_', '-')}"
            options += [option] if value is True else [option, value]
        with tempfile.TemporaryDirectory() as folder:
            scene, weights = field.read(Cli(Path(folder))(verb, self.path, *options))
        variance = (1 / np.where(weights > 0, weights.astype(float), np.inf)).sum(-1)
        # A scalar gain stands on both ends of the diagonal.
        return Output(scene.jones, scene.good, variance * (2 if scene.pols == 1 else 1))


def error(jones, truth, align_on, score_on):
    """Return ||T - J U||^2 / ||T||^2 over some cells, with the frames that fit others best."""
    return field.by_station(jones, truth, align_on, score_on)[0] if score_on.any() else np.nan


def error_and_harm(jones, truth, good, input_errors, *, scalar=False):
    """Return the error, and the largest ratio of a station's to its entry in `input_errors`.

    scalar: whether the frame is only a common phase.
    """
    total, by_station = field.by_station(jones, truth, good, good, scalar)
    return {Figure.ERROR: total, Figure.HARM: np.nanmax(by_station / input_errors)}


def station_errors(jones, truth, good, *, scalar=False):
    return field.by_station(jones, truth, good, good, scalar)[1]


def factor_off(ratio):
    """Return the factor by which a ratio is away from 1, in either direction."""
    return max(ratio, 1 / ratio) if ratio else np.inf


def claim_factors(output, truth, solved):
    """Return how far the claimed errors are from the actual ones, in solved and in filled cells."""
    misses = field.power(field.aligned(output.jones, truth, solved) - truth)
    ratios = misses / (output.variance + 1e-300)

    def factor(cells):
        return factor_off(ratios[cells].mean()) if cells.any() else 1.0

    return {
        Figure.CLAIMED_ERROR: factor(output.good & solved),
        Figure.CLAIMED_FILLED_ERROR: factor(output.good & ~solved),
    }


def flagged_share(output, among):
    return (among & ~output.good).sum() / max(among.sum(), 1)
