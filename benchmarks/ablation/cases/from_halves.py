"""The check of halves.py: real observations, solved in two halves with independent noise.

For halves A and B, |S(A) - B|^2 - |A - B|^2 / 2 estimates the squared error of the smoothed S(A).
"""

from functools import partial

import field
import numpy as np
from halves import ROUGH, distance
from truths import polar

import jonesinterp
from benchmarks.ablation.cases.case import Case, Input, as_output, factor_off
from benchmarks.ablation.figures import Figure

FEWEST_CELLS = 5  # of a station that is scored


def _smoothed(source, half):
    """Return the matrices, in which what is newly flagged is unchanged, and the reported noise."""
    result = jonesinterp.smooth(source.solutions[0])
    output = as_output([result])
    overlap = np.einsum("...pij,...pik->...jk", half.jones.conj(), output.jones)[..., None, :, :]
    jones = np.where(output.good[..., None, None], output.jones, half.jones @ polar(overlap))
    noise = {row["station"]: row["noise"] or np.nan for row in result.notes["by_station"]}
    return jones, np.array([noise.get(station, np.nan) for station in result.stations])


def _score(sources, halves, *, is_rough):
    """is_rough: whether the gains are as rough as noise. The scorer then judges only the mean."""
    a, b = halves
    alive = a.good.sum((0, 1, 2)) >= FEWEST_CELLS
    power = np.ones(len(alive))
    for station in np.flatnonzero(alive):
        power[station] = np.median(field.power(a.jones[..., station, :, :])[a.good[..., station]])
    weights = alive / np.maximum(distance(a.jones, b, alive / power), 1e-30)
    noise = (distance(a.jones, b, weights) + distance(b.jones, a, weights)) / 4

    (from_a, reported_a), (from_b, reported_b) = map(_smoothed, sources, halves)
    misses = (distance(from_a, b, weights) + distance(from_b, a, weights)) / 2
    shares = misses[alive] / noise[alive] - 1
    if is_rough:
        return {Figure.HALVES_ERROR: shares.mean()}
    true_over_reported = np.sqrt(2 * noise / power / (reported_a**2 + reported_b**2))
    return {
        Figure.HALVES_ERROR: shares.mean(),
        Figure.HALVES_HARM: shares.max(),
        Figure.REPORTED_NOISE: factor_off(np.nanmedian(true_over_reported[alive])),
    }


def cases(data, folder):
    for first in sorted(data.glob("halves/*.a.h5")):
        name = first.name.removesuffix(".a.h5")
        paths = first, first.with_name(f"{name}.b.h5")
        sources, halves = [Input(path) for path in paths], [field.read(path)[0] for path in paths]
        score = partial(_score, sources, halves, is_rough=name in ROUGH)
        yield Case(f"smoothing the halves of the real `{name}`", score)
