"""The real consumers apply random solutions, and our conversion of them, to random data.

`make test-consumers` raises the number of draws for DP3 and CASA, through the variable DRAWS.
"""

import os
from collections import Counter

import pytest

from tests.support.draws.real import RealConsumers
from tests.support.draws.trial import MOST_WARNED, Outcome, run_trial, warned_share

DRAWS = int(os.environ.get("DRAWS", "10"))
FORMATS = ".h5", ".cal"


def outcomes_of(cli, draws):
    """Run each (seed, formats of the inputs, target), and print what was said."""
    outcomes = []
    with RealConsumers(cli.folder) as consumers:
        for draw in draws:
            outcome, said = run_trial(cli, *draw, consumers.correct)
            outcomes.append(outcome)
            if said:
                print(*draw, outcome.name, said[0].strip())
    for outcome, count in Counter(outcomes).items():
        print(f"{count} of {len(outcomes)}: {outcome.value}")
    return outcomes


@pytest.mark.interop
def test_dp3_and_casa_do_with_the_output_what_they_did_with_the_inputs(cli):
    draws = [
        (1000 + k, [FORMATS[k % 2], FORMATS[k // 4 % 2]], FORMATS[k // 2 % 2]) for k in range(DRAWS)
    ]
    assert warned_share(outcomes_of(cli, draws)) <= MOST_WARNED


@pytest.mark.quartical
@pytest.mark.timeout(3600)
def test_quartical_does_so_too(cli):
    into = [(2000 + k, [FORMATS[k % 2]], ".qc") for k in range(30)]
    out_of = [(3000 + k, [".qc"], [*FORMATS, ".qc"][k % 3]) for k in range(9)]
    for draws in into, out_of:
        assert outcomes_of(cli, draws).count(Outcome.AGREES) >= 5
