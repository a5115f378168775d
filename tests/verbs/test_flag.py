"""`flag`: what each rule takes, and what no rule may do."""

from dataclasses import replace

import h5py
import numpy as np
import pytest
from numpy.testing import assert_array_equal

import jonesinterp
from tests.support.casafiles import columns
from tests.support.formats import READERS, read_any, write_as
from tests.support.h5files import (
    read_h5parm,
    read_values,
    rename_stations,
    write_h5parm,
    write_parameters,
)
from tests.support.scenes import make_scene, random_frames, wrap

KINDS = "full", "diagonal", "scalar"
RULES = [{}, {"clip": 3}, {"clip": "0.5..2"}, {"bad_stations": True}, {"clip": 2, "extend": 0.1}]


def scaled(scene, where, factor):
    jones = scene.jones.copy()
    jones[where] *= factor
    return replace(scene, jones=jones)


def faulty(seed, kind):
    """Draw a scene with flags, diverged cells, a drop, and a station that is ten times too high."""
    rng = np.random.default_rng(seed)
    scene = make_scene(kind, rng.integers(12, 40), rng.integers(1, 9), 10, seed=seed)
    scene = scaled(scene, rng.random(scene.good.shape) < 0.01, 30)
    scene = scaled(scaled(scene, np.s_[3:8, :, 1], 0.04), np.s_[:, :, 2], 10)
    return scene.flagging(rng.random(scene.good.shape) < 0.05)


def taken(scene, **rules):
    return jonesinterp.flag(wrap(scene), **rules).flags & scene.good


def rule_named(cli, name):
    return next(rule for rule in cli.report["solutions"][0]["rules"] if rule["rule"] == name)


@pytest.mark.parametrize("rules", RULES, ids=str)
@pytest.mark.parametrize("seed", range(3))
def test_no_value_changes_no_flag_goes_and_no_frame_matters(seed, rules):
    scene = faulty(seed, KINDS[seed])
    before = wrap(scene)
    after = jonesinterp.flag(before, **rules)
    assert (after.flags >= before.flags).all()
    assert after.flags.sum() > before.flags.sum()
    assert_array_equal(after.jones[~after.flags], before.jones[~after.flags])
    frames = random_frames(np.random.default_rng(9), scene.good.shape[:2], scene.kind)
    turned = jonesinterp.flag(wrap(replace(scene, jones=scene.jones @ frames)), **rules)
    assert_array_equal(turned.flags, after.flags)


@pytest.mark.parametrize("suffix", READERS)
def test_every_format_keeps_the_bits_of_its_values(cli, suffix):
    source = write_as(cli.path(suffix), faulty(0, "full"))
    output = cli("flag", source, "--clip", "3")
    (old, old_good), (new, good) = read_any(source), read_any(output)
    assert_array_equal(~good & old_good, taken(faulty(0, "full"), clip=3))
    assert_array_equal(new[good], old[good])
    if suffix == ".cal":  # under the new flags too
        assert_array_equal(columns(output, "CPARAM"), columns(source, "CPARAM"))
    if suffix == ".h5":
        with h5py.File(source) as a, h5py.File(output) as b:
            assert_array_equal(a["sol000/phase000/val"], b["sol000/phase000/val"])


@pytest.mark.parametrize("kind", KINDS)
def test_clipping_goes_by_the_norms_of_the_rows(kind):
    scene = faulty(1, kind)
    norms = np.linalg.norm(scene.jones, axis=-1)
    medians = np.nanmedian(np.where(scene.good[..., None], norms, np.nan), (0, 1, 3))[:, None]
    outside = ((norms > 5 * medians) | (norms < medians / 5)).any(-1)
    assert_array_equal(taken(scene, clip=5), outside & scene.good)
    assert outside[3:8, :, 1].all()
    assert_array_equal(taken(scene, clip="..3"), (norms > 3).any(-1) & scene.good)


def test_a_diagonal_gain_keeps_its_sound_polarisation(cli):
    scene = scaled(make_scene("diagonal"), np.s_[:, :, 3, 1], 0.01)
    output = cli("flag", write_h5parm(cli.path(".h5"), scene))
    flags = np.isnan(read_values(output, "phase"))
    assert np.argwhere(flags.any((0, 1, 3))).tolist() == [[3, 1]]
    assert rule_named(cli, "dead polarisation")["stations"] == [{"station": "ST003", "share": 0.5}]
    assert "Rule 'dead polarisation': 6.2% of the solutions, in ST003 (50%)" in cli.result.stderr


@pytest.mark.parametrize("kind", KINDS)
def test_with_no_rule_only_what_is_broken_goes(kind):
    scene = make_scene(kind, 60, 4, 10)
    assert not taken(scene).any()
    jones = scene.jones.copy()
    jones[:, :, 0] = np.eye(2)
    jones[5, 1, 1] = 0
    jones[20, 2, 2] *= 20
    jones[30:45, :, 3] *= np.exp(
        2j * np.pi * np.random.default_rng(0).random((15, 4, 1 if kind == "scalar" else 2, 1))
    )
    found = taken(replace(scene, jones=jones))
    assert found[:, :, 0].all()
    assert np.argwhere(found[:, :, 1:3]).tolist() == [[5, 1, 0], [20, 2, 1]]
    assert found[30:45, :, 3].mean() > 0.8
    assert not found[:, :, 4:].any()


def test_the_outliers_are_those_of_smooth():
    scene = make_scene(slots=40, channels=6)
    scene = scaled(scene, np.random.default_rng(0).random(scene.good.shape) < 0.01, -4)
    expected = jonesinterp.smooth(wrap(scene), flag_outliers=True).flags
    assert expected.any()
    assert_array_equal(taken(scene), expected)


def test_a_reference_station_among_phases_is_no_unsolved_one():
    scene = make_scene("scalar", stations=6)
    phases = np.angle(scene.jones[..., :1, :1])
    referenced = np.exp(1j * (phases - phases[:, :, :1])) * np.eye(2)
    assert not taken(replace(scene, jones=referenced)).any()


def test_an_outlier_of_a_parameter_is_flagged(cli):
    rng = np.random.default_rng(0)
    clock = 1e-9 * (rng.normal(size=(1, 1, 6, 1)) + 0.01 * rng.normal(size=(60, 1, 6, 1)))
    clock[17, 0, 2] += 2e-7
    source = write_parameters(cli.path(".h5"), 5.2e9 + 10.0 * np.arange(60), clock=clock)
    found = read_values(cli("flag", source), "clock")
    assert np.argwhere(np.isnan(found)).tolist() == [[17, 0, 2, 0]]
    assert_array_equal(found[:17], clock[:17])
    cli("flag", source, "--clip", "5")
    assert "amplitudes, which these solutions lack" in cli.report["warnings"][-1]


@pytest.mark.parametrize("fault", ["amplitude", "polarisation ratio", "noise"])
def test_a_bad_station_goes_but_no_kind_of_station(cli, fault):
    names = [f"{kind}{k:03d}HBA" for kind in ("CS", "RS") for k in range(8)]
    names += [f"{land}60{k}HBA" for k, land in enumerate(["DE", "DE", "FR", "UK", "PL", "SE"])]
    names += ["ST001"]
    scene = make_scene("diagonal", 40, 8, len(names), noise=0.02)
    scene = scaled(scaled(scene, np.s_[:, :, 16:], 4), np.s_[:, :, -1], 10)
    noise = np.exp(0.5 * np.random.default_rng(0).normal(size=(40, 8, 2, 1, 1)))
    where, factor = {
        "amplitude": (np.s_[:, :, [2, 18]], 10),
        "polarisation ratio": (np.s_[:, :, [2, 18]], np.diag([2.5, 0.4])),
        "noise": (np.s_[:, :, [2, 18]], noise),
    }[fault]
    source = rename_stations(write_h5parm(cli.path(".h5"), scaled(scene, where, factor)), names)
    good = read_h5parm(cli("flag", source, "--bad-stations"))[1]
    assert np.flatnonzero(~good.all((0, 1))).tolist() == [2, 18]
    assert len(rule_named(cli, f"station's {fault}")["stations"]) == 2
    assert any("did not judge ST001" in warning for warning in cli.report["warnings"])


def test_stations_that_are_off_together_are_a_kind():
    scene = scaled(make_scene(stations=20), np.s_[:, :, :4], 5)
    assert not taken(scene, bad_stations=True).any()


def test_flags_are_extended_to_stations_slots_and_channels():
    scene = make_scene(slots=10, channels=10, stations=10)
    scene = scene.flagging(np.s_[:6, :, 0], np.s_[7, :, 3:9], np.s_[:6, 4], np.s_[:4, :, 1])
    expected = scene.flagging(np.s_[:, :, 0], np.s_[7], np.s_[:, 4]).good
    assert_array_equal(~jonesinterp.flag(wrap(scene), extend=0.55).flags, expected)


def test_the_limits_hold_for_every_rule(cli):
    scene = faulty(0, "full")
    limits = {"station": ["1", "2"], "time_range": "4..9slots"}
    inside = np.zeros(scene.good.shape, bool)
    inside[4:10, :, 1:3] = True
    assert_array_equal(taken(scene, all=True, **limits), inside & scene.good)
    assert_array_equal(taken(scene, clip=3, **limits), inside & taken(scene, clip=3))


@pytest.mark.parametrize(
    "options",
    ["--clip 1", "--clip nan", "--clip 2..1", "--clip much", "--extend nan", "--all --clip 3"],
)
def test_a_rule_that_makes_no_sense_is_bad_usage(cli, options):
    source = write_h5parm(cli.path(".h5"), make_scene())
    assert cli.invoke("flag", source, "-o", cli.path(), *options.split()).exit_code == 2


@pytest.mark.slow
@pytest.mark.parametrize("line", ["flag --all --station ST00?", "smooth", "convert"])
def test_too_many_flags_end_with_3_and_no_output(cli, line):
    source = write_h5parm(cli.path(".h5"), make_scene(stations=12).flagging(np.s_[:, :, :6]))
    verb, *options = line.split()
    output, page = cli.path(".h5"), cli.path(".html")
    arguments = verb, source, "-o", output, "--report", page, *options, "--max-flagged"
    result = cli.invoke(*arguments, "0.49")
    assert (result.exit_code, sorted(cli.folder.iterdir())) == (3, [source])
    assert cli.invoke(*arguments, 10 / 12 if verb == "flag" else 0.5).exit_code == 0
