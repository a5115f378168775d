"""One draw: apply random solutions, convert them, apply the result, and compare the two."""

import json
from enum import Enum
from itertools import groupby

import numpy as np

from tests.support.draws.factors import draw_factor
from tests.support.draws.observations import (
    draw_observation,
    draw_visibilities,
    write_measurement_set,
)

TOLERANCE = 1e-5  # of the size of a visibility's matrix
MOST_WARNED = 0.1  # of the draws that the target could hold


class Outcome(Enum):
    AGREES = "agrees, and nothing was said"
    WARNED = "was refused or warned of, although the target could hold it"
    BEYOND_TARGET = "was refused or warned of, and the target could not hold it"


def difference(found, expected):
    """Describe how corrected data differ, or return None."""
    for spw, (ours, theirs) in enumerate(zip(found, expected, strict=True)):
        if count := (ours.good != theirs.good).sum():
            return f"{count} of {ours.good.size} flags differ in spw {spw}"
        miss, size = (
            np.linalg.norm(values[ours.good], axis=(1, 2))
            for values in (ours.values - theirs.values, theirs.values)
        )
        if not (miss <= TOLERANCE * size).all():
            return f"visibilities differ by {(miss / size).max():.1e} in spw {spw}"
    return None


def _could_hold(target, observation, expected):
    """QuartiCal cannot flag data, and a `.bin` file cannot say that channels descend."""
    if target == ".qc":
        return all(window.good.all() for window in expected)
    return target != ".bin" or all(w.freqs[0] <= w.freqs[-1] for w in observation.windows)


def run_trial(cli, seed, sources, target, correct, *, with_data=True):
    """Return the `Outcome` and what was said, or raise if the data changed in silence.

    The first factor is of the first format in `sources`, and up to two more are of any of them.
    `correct` applies a list of files of one format. Unless `with_data`, there is no `--like`. Data
    beyond the solutions' cells are then not foreseen, so only the inputs' unflagged data count.
    """
    rng = np.random.default_rng(seed)
    suffixes = [sources[0], *rng.choice(sources, rng.integers(3))]
    # Descending channels end in a refusal or a warning with these, so such draws are kept rare.
    may_descend = not {".bin", ".qc"} & {*suffixes, target} or rng.random() < 0.05
    observation = draw_observation(rng, may_descend=may_descend and ".bin" not in suffixes)
    data = draw_visibilities(rng, observation)
    like = write_measurement_set(cli.path(".ms"), observation, data)
    inputs = [draw_factor(rng, cli.path(suffix), observation) for suffix in suffixes]
    expected = data
    for _, files in groupby(inputs, lambda path: path.suffix):
        expected = correct(list(files), observation, expected)

    options = ["--json", *["--like", like] * with_data, *["--combine"] * (len(inputs) > 1)]
    output = cli.path(target)
    dry, done = (
        cli.invoke("convert", *inputs, "-o", output, *options, *more)
        for more in (["--dry-run"], [])
    )
    assert dry.exit_code == done.exit_code in (0, 1), f"seed {seed}: {done.stderr}"
    said = [done.stderr] if done.exit_code else json.loads(dry.stdout)["warnings"]
    if said:
        nothing_solved = not any(window.good.any() for window in expected)
        could_hold = _could_hold(target, observation, expected) and not nothing_solved
        return Outcome.WARNED if could_hold else Outcome.BEYOND_TARGET, said
    assert not json.loads(done.stdout)["warnings"], f"seed {seed}: the dry run did not warn"
    found = correct([output], observation, data, is_output=with_data)
    if not with_data:
        found = [a._replace(good=a.good & b.good) for a, b in zip(found, expected, strict=True)]
    fault = difference(found, expected)
    assert not fault, f"seed {seed}, {' '.join(suffixes)} to {target}: {fault}"
    return Outcome.AGREES, []


def warned_share(outcomes):
    """Return the share of refusals and warnings among the draws that the target could hold."""
    warned, agreed = (outcomes.count(kind) for kind in (Outcome.WARNED, Outcome.AGREES))
    return warned / (warned + agreed)
