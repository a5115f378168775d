"""Every pair of formats, on random observations, against plain models of the consumers."""

import itertools

import pytest

from tests.support.draws import plain
from tests.support.draws.factors import DRAWERS
from tests.support.draws.trial import MOST_WARNED, Outcome, run_trial, warned_share
from tests.support.formats import READERS

pytestmark = pytest.mark.slow

PAIRS = list(itertools.product(DRAWERS, READERS))


@pytest.mark.parametrize(("source", "target"), PAIRS)
def test_the_output_does_to_the_data_what_the_input_did(cli, source, target):
    """A draw that ends in a warning proves little, so the draws go on until two have not."""
    first = 100 * PAIRS.index((source, target))
    outcomes = (
        run_trial(cli, seed, [source], target, plain.correct)[0]
        for seed in range(first, first + 30)
    )
    silent = (outcome for outcome in outcomes if outcome is Outcome.AGREES)
    assert len(list(itertools.islice(silent, 2))) == 2


def test_few_draws_end_in_a_warning_even_if_formats_are_mixed(cli):
    outcomes = [
        run_trial(cli, 5000 + k, [source, *DRAWERS], target, plain.correct)[0]
        for k, (source, target) in enumerate(3 * PAIRS)
    ]
    assert warned_share(outcomes) <= MOST_WARNED


@pytest.mark.parametrize("seed", range(12))
def test_without_the_data_each_solution_still_covers_its_own_cell(cli, seed):
    target = ".h5", ".cal"
    outcomes = (
        run_trial(
            cli, 7000 + 10 * seed + k, [".cal"], target[seed % 2], plain.correct, with_data=False
        )[0]
        for k in range(10)
    )
    assert Outcome.AGREES in outcomes
