"""The command and the Python interface offer the same settings, and give the same results."""

import inspect
from dataclasses import fields

import click
import numpy as np
import pytest

import jonesinterp
from jonesinterp.cli import command
from jonesinterp.formats.selection import SELECTORS
from jonesinterp.verbs.plot import PlotSettings
from tests.support.h5files import write_h5parm
from tests.support.paths import SAMPLES
from tests.support.scenes import make_scene

WRITING_VERBS = ["smooth", "fill", "average", "regrid", "align", "flag", "adjust"]
ABOUT_THE_RUN = {"output", "overwrite", "dry_run", "threads", "memory", "json", "quiet", "report"}
ABOUT_THE_RUN |= {"max_flagged", "refant"}  # the second only spells --frame
SELECTOR_OPTIONS = {selector.option for selector in SELECTORS.values()}
ARRAYS = {"times", "freqs"}  # a command line cannot hold them


def setting_options(verb):
    return {
        option.name: option
        for option in command.commands[verb].params
        if isinstance(option, click.Option)
        and option.name not in ABOUT_THE_RUN
        and (option.name != "like" or verb == "regrid")  # elsewhere it describes the input
        and option.opts[0] not in SELECTOR_OPTIONS
    }


def keywords(function):
    parameters = inspect.signature(function).parameters.values()
    return {p.name: p.default for p in parameters if p.kind is p.KEYWORD_ONLY}


@pytest.mark.parametrize("verb", WRITING_VERBS)
def test_each_option_is_a_keyword_with_the_same_default(verb):
    options = setting_options(verb)
    defaults = keywords(getattr(jonesinterp, verb))
    assert set(options) == set(defaults) - ARRAYS
    parsed = command.commands[verb].make_context(verb, ["in", "-o", "out"]).params
    for name in options:
        assert parsed[name] in (None, (), defaults[name]), name  # None leaves it to the settings


def test_each_option_of_plot_is_a_setting():
    assert set(setting_options("plot")) - {"against"} == {f.name for f in fields(PlotSettings)}


@pytest.mark.parametrize("verb", command.commands)
def test_each_selector_is_an_option_and_a_keyword(verb):
    assert {option.opts[0] for option in command.commands[verb].params} >= SELECTOR_OPTIONS
    assert set(keywords(jonesinterp.read)) == {"like", *SELECTORS}
    assert set(keywords(jonesinterp.write)) == {"like", "to", "overwrite", "errors", *SELECTORS}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("verb", "settings"),
    [
        ("smooth", {"fill": True, "extrapolate": True, "max_time_gap": "2"}),
        ("smooth", {"method": "mean", "time": "3slots", "fill": True}),
        ("fill", {"time": "9slots", "frame": "station:1"}),
        ("average", {"time": "4slots", "method": "tangent", "rho": 0.2, "max_iterations": 3}),
        ("average", {"freq": "all", "tolerance": 0.1}),
        ("regrid", {"time_step": "4s", "freq_step": "5MHz", "method": "linear"}),
        ("regrid", {"like": SAMPLES / "fulljones.h5", "extrapolate": True}),
        ("align", {"frame": "station:2"}),
    ],
)
def test_both_give_the_same_solutions_and_figures(cli, verb, settings):
    scene = make_scene(slots=24, channels=6).flagging(np.s_[:3, :, 2], np.s_[9:11, :, 4])
    source = write_h5parm(cli.path(".h5"), scene)
    options = [
        f"--{name.replace('_', '-')}" + ("" if value is True else f"={value}")
        for name, value in settings.items()
    ]
    (expected,) = jonesinterp.read(cli(verb, source, *options))
    found = getattr(jonesinterp, verb)(jonesinterp.read(source)[0], **settings)
    assert np.array_equal(found.flags, expected.flags)
    np.testing.assert_allclose(found.jones, expected.jones, atol=1e-3)  # single precision
    assert found.notes.keys() - {"warnings"} <= cli.report["solutions"][0].keys()


def test_python_averages_over_directions(cli):
    source = SAMPLES / "fulljones.h5"
    (expected,) = jonesinterp.read(cli("average", source, "--over-directions"))
    directions = jonesinterp.read(source)
    found = jonesinterp.average(directions, over_directions=True)
    np.testing.assert_allclose(found.jones, expected.jones, atol=1e-9)
    with pytest.raises(ValueError, match="over_directions"):
        jonesinterp.average(directions, time="all")
    with pytest.raises(jonesinterp.DataError, match="does not fit"):
        jonesinterp.average([found, jonesinterp.average(found, time="all")], over_directions=True)


def test_python_selects(gains_table):
    assert [s.name for s in jonesinterp.read(gains_table, spws=0, fields=["GAINCAL"])] == [
        "field 1 spw 0"
    ]
    assert len(jonesinterp.read(SAMPLES / "fulljones.h5", directions="patch1")) == 1
    with pytest.raises(jonesinterp.DataError, match="--spw does not apply"):
        jonesinterp.read(SAMPLES / "fulljones.h5", spws=0)


@pytest.mark.parametrize(
    ("verb", "settings"),
    [
        ("smooth", {"method": "best"}),
        ("smooth", {"extrapolate": True}),
        ("fill", {"max_freq_gap": "3s"}),
        ("average", {"rho": 0}),
        ("regrid", {"times": [1.0], "time_step": "1s"}),
        ("align", {"frame": "sky"}),
    ],
)
def test_a_bad_setting_is_a_value_error(verb, settings):
    (solutions, _) = jonesinterp.read(SAMPLES / "fulljones.h5")
    with pytest.raises(ValueError, match=r"\w"):
        getattr(jonesinterp, verb)(solutions, **settings)
