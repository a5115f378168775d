"""The switches of `benchmarks.ablation` fit the package, and its table reports what they change."""

import math
from types import SimpleNamespace

import pytest

from benchmarks.ablation import table
from benchmarks.ablation.caching import Cache
from benchmarks.ablation.figures import Figure
from benchmarks.ablation.measuring import score_baseline, score_without
from benchmarks.ablation.switches import SWITCHES, Switch
from benchmarks.ablation.targets import bindings, package_modules, resolve
from jonesinterp import Solutions
from jonesinterp.runtime import workspace

SPLIT = "jonesinterp.runtime.workspace.split"


def holders_of(target):
    return [m for m in package_modules() if any(value is target for value in vars(m).values())]


@pytest.mark.parametrize("name", SWITCHES)
def test_a_switch_replaces_its_targets_and_restores_them(name):
    switch = SWITCHES[name]
    originals = [
        (holder, alias, resolve(path)[2])
        for path in switch.replacements
        for holder, alias in bindings(path)
    ]
    assert originals
    with switch.switched_off():
        assert all(vars(holder)[alias] is not target for holder, alias, target in originals)
    assert all(vars(holder)[alias] is target for holder, alias, target in originals)


def test_a_function_is_replaced_wherever_it_was_imported():
    original = workspace.split
    holders = holders_of(original)
    assert len(holders) > 1
    with Switch("", {SPLIT: lambda *_: []}).switched_off():
        assert not holders_of(original)
    assert holders_of(original) == holders


def test_properties_and_class_methods_stay_what_they_are():
    replacements = {
        "jonesinterp.Solutions.times": lambda self: "times",
        "jonesinterp.Solutions.from_jones": lambda cls: cls(None, None, None),
    }
    with Switch("", replacements).switched_off():
        assert Solutions.from_jones().times == "times"


@pytest.mark.parametrize("path", [f"{SPLIT}s", "jonesinterp.nowhere.split", "split"])
def test_a_path_that_names_nothing_is_an_error(path):
    original = workspace.split
    switch = Switch("", {SPLIT: None, path: None})
    with pytest.raises(LookupError, match="does not exist"), switch.switched_off():
        pass
    assert workspace.split is original


def test_only_the_cases_that_called_a_target_are_run_again():
    cases = [
        SimpleNamespace(name="calls", score=lambda: {Figure.ERROR: len(workspace.split(4, 2))}),
        SimpleNamespace(name="does not", score=lambda: {Figure.ERROR: 1}),
    ]
    baseline = score_baseline(cases)
    results = score_without(Switch("", {SPLIT: lambda *_: range(6)}), cases, baseline)
    assert table.changes(baseline, results) == [(3, "the error: calls", 2, 6)]
    failed = score_without(Switch("", {SPLIT: lambda *_: None}), cases, baseline)
    assert [change.factor for change in table.changes(baseline, failed)] == [math.inf]


def test_figures_below_their_floor_do_not_count():
    assert Figure.HALVES_ERROR.growth(-0.02, 0.04) == 1
    assert Figure.HALVES_ERROR.growth(-0.02, 0.3) == pytest.approx(3)


def test_a_changed_replacement_is_not_taken_from_the_cache(tmp_path):
    def returning(value):
        return Switch("", {SPLIT: lambda *_: value})

    cache = Cache(tmp_path)
    first, same, other = (cache.path_of("name", returning(value)) for value in (1, 1, 2))
    assert first == same != other


def test_the_table_replaces_only_what_lies_between_the_comments():
    page = f"a\n{table.START}\nold\n{table.END}\nb {table.END}"
    expected = f"a\n{table.START}\n\nnew\n\n{table.END}\nb {table.END}"
    assert table.with_table(page, "new\n") == expected
    with pytest.raises(ValueError, match="lacks"):
        table.with_table("a", "new\n")
