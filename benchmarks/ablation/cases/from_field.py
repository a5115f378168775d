"""The six checks of field.py: turbulent truths, and real solutions that stand in for a truth."""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

import field
import numpy as np
from truths import TRUTHS

from benchmarks.ablation.cases.case import (
    Case,
    Input,
    claim_factors,
    error,
    error_and_harm,
    flagged_share,
    new_path,
    station_errors,
)
from benchmarks.ablation.figures import Figure

SEED = 1
FEWEST_HIDDEN = 150  # cells; a small plane is hidden several times to reach that
EASY = 0.02  # a station whose straight lines have less error should be filled


def _score_smooth(source, truth, input_errors, *, scalar=False):
    jones = source.run("smooth").jones
    return error_and_harm(jones, truth.jones, truth.good, input_errors, scalar=scalar)


def _roughness(scene):
    """Return the relative rms noise that would explain a real file's second differences."""
    jones, good = (np.moveaxis(x, field.long_axis(scene), 0) for x in field.referenced(scene)[:2])
    triples = good[2:] & good[1:-1] & good[:-2]
    noise_power = np.median(field.power(np.diff(jones, 2, 0))[triples]) / 6
    return np.sqrt(noise_power / np.median(field.power(jones)[good]))


def _smooth(drawn, planes, rng, folder):
    listed = [(name, truth, noise) for name, truth in drawn.items() for noise in (0.01, 0.05, 0.25)]
    for name, truth in planes.items():
        roughness = _roughness(truth)
        listed += [(name, truth, k * max(roughness, 0.01)) for k in (3, 10) if k * roughness < 0.3]
    for name, truth, noise in listed:
        solved = field.solved(truth, noise, rng)
        input_errors = station_errors(solved.jones, truth.jones, truth.good)
        score = partial(_score_smooth, Input.of_scene(solved, folder), truth, input_errors)
        yield Case(f"smoothing {name} with {noise:.0%} noise", score)


class _Hiding(NamedTuple):
    """Solutions of which some are hidden."""

    source: Input
    hidden: np.ndarray
    easy: np.ndarray  # the hidden cells of stations that straight lines predict well


def _hide(scene, length, rng, folder):
    hidden = field.hide(scene, length, rng)
    rest = replace(scene, good=scene.good & ~hidden, jones=scene.jones * ~hidden[..., None, None])
    lines = field.linear(rest, field.long_axis(scene))
    easy = hidden & (field.by_station(lines, scene.jones, rest.good, hidden)[1] < EASY)
    return _Hiding(Input.of_scene(rest, folder), hidden, easy)


def _score_predict(scene, hidings, *, simulated):
    misses, easy_unfilled = [], []
    for source, hidden, easy in hidings:
        output = source.run("fill", max_time_gap="1000", max_freq_gap="1000")
        aligned = field.aligned(output.jones, scene.jones, scene.good & ~hidden)
        relative = field.power(aligned - scene.jones) / (field.power(scene.jones) + 1e-300)
        misses.append(relative[hidden & output.good])
        easy_unfilled.append(~output.good[easy])
    misses, easy_unfilled = np.concatenate(misses), np.concatenate(easy_unfilled)
    # The worst twentieth is clipped, since real files hold outliers.
    clipped = np.minimum(misses, np.quantile(misses, 0.95)).mean() if len(misses) else 1.0
    figures = {
        Figure.FILLED_ERROR: clipped,
        Figure.UNFILLED: easy_unfilled.sum() / max(len(easy_unfilled), 1),
    }
    if simulated:
        figures[Figure.WRONG] = (misses > 1).sum() / max(len(misses), 1)
    return figures


def _predict(drawn, planes, rng, folder):
    simulated = {name: field.solved(drawn[name], 0.02, rng) for name in ("`merged`", "`jitter`")}
    for name, scene in (planes | simulated).items():
        for length in 1, 3:
            hidings = []
            while sum(hiding.hidden.sum() for hiding in hidings) < FEWEST_HIDDEN:
                hidings.append(_hide(scene, length, rng, folder))
            score = partial(_score_predict, scene, hidings, simulated=name in simulated)
            yield Case(f"filling gaps of {length} in {name}", score)


def _score_between(source, like, truth, in_scan):
    output = source.run("regrid", like=like, max_time_gap="10min", extrapolate=True)
    wanted = truth.good & ~in_scan[:, None, None]
    past_end = (truth.times > truth.times[in_scan][-1])[:, None, None]
    between, beyond = output.good & wanted & ~past_end, output.good & wanted & past_end
    return {
        Figure.FILLED_ERROR: error(output.jones, truth.jones, between, between),
        Figure.EXTRAPOLATED_ERROR: error(output.jones, truth.jones, beyond, beyond),
        Figure.UNFILLED: max(flagged_share(output, wanted & x) for x in (past_end, ~past_end)),
    }


def _between(drawn, planes, rng, folder):
    for strength, noise in (0.02, 0.05), (0.05, 0.02), (0.15, 0.1), (0.15, 0.01):
        truth = TRUTHS["troposphere"](rng, 50, strength)
        solved = field.solved(truth, noise, rng)
        in_scan = np.arange(len(truth.times)) % 50 < 12
        scans = replace(
            solved,
            jones=solved.jones[:, in_scan],
            good=solved.good[:, in_scan],
            times=solved.times[in_scan],
        )
        like = field.write(new_path(folder), truth)
        yield Case(
            f"regridding between scans, with turbulence of {strength} and {noise:.0%} noise",
            partial(_score_between, Input.of_scene(scans, folder), like, truth, in_scan),
        )


def _frames(drawn, planes, rng, folder):
    for name, truth in drawn.items():
        if truth.pols == 1:
            continue
        jones = field.aligned(field.solve(truth, 0.05, rng), truth.jones, truth.good)
        jones = jones * np.exp(2j * np.pi * rng.random((*truth.good.shape[:3], 1, 1, 1)))
        source = Input.of_scene(replace(truth, jones=jones), folder)
        input_errors = station_errors(jones, truth.jones, truth.good, scalar=True)
        score = partial(_score_smooth, source, truth, input_errors, scalar=True)
        yield Case(f"smoothing {name} with calibrated polarisation", score)


def _score_errors(source, truth, hidden):
    output = source.run("smooth", fill=True, errors=True)
    return claim_factors(output, truth.jones, ~hidden)


def _errors(drawn, planes, rng, folder):
    for name, truth in drawn.items():
        for noise in 0.02, 0.15:
            hidden = field.hide(truth, 3, rng)
            source = Input.of_scene(field.solved(replace(truth, good=~hidden), noise, rng), folder)
            score = partial(_score_errors, source, truth, hidden)
            yield Case(f"smoothing and filling {name} with {noise:.0%} noise", score)


def _score_directions(source, wanted, truth):
    output = source.run("regrid", directions=wanted, max_error=np.inf)
    return {Figure.FILLED_ERROR: error(output.jones, truth.jones, output.good, truth.good)}


def _directions(drawn, planes, rng, folder):
    for noise in 0.01, 0.05, 0.2:
        facets = TRUTHS["facets"](rng)
        old, new = (
            replace(facets, jones=facets.jones[some], good=facets.good[some], lm=facets.lm[some])
            for some in (slice(18), slice(18, None))
        )
        source = Input.of_scene(field.solved(old, noise, rng), folder)
        wanted = field.write(new_path(folder), replace(new, jones=0 * new.jones + np.eye(2)))
        score = partial(_score_directions, source, wanted, new)
        yield Case(f"predicting new directions with {noise:.0%} noise", score)


def cases(data, folder):
    paths = sorted(data.glob("planes/*.h5"))
    planes = {f"the real `{path.stem}`": field.read(path)[0] for path in paths}
    for check in _smooth, _predict, _between, _frames, _errors, _directions:
        rng = np.random.default_rng(SEED)  # as each run of the scorer starts
        drawn = {f"`{name}`": draw(rng) for name, draw in TRUTHS.items()}
        yield from check(drawn, planes, rng, folder)
