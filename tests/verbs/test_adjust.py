"""`adjust`, against geometric means that are worked out here."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import jonesinterp
from tests.support.casafiles import read_parameters, read_table, write_table
from tests.support.formats import READERS, read_any, write_as
from tests.support.h5files import read_h5parm, read_values, write_h5parm, write_parameters
from tests.support.scenes import make_scene, random_frames, wrap

KINDS = "full", "diagonal", "scalar"


def drawn(seed, kind):
    rng = np.random.default_rng(seed)
    scene = make_scene(kind, rng.integers(4, 20), rng.integers(2, 8), 6, seed=seed)
    scene = scene.times_gain(rng.uniform(2, 9, 6))
    return scene.flagging(rng.random(scene.good.shape) < 0.2)


def geometric_mean(jones, good, axes):
    logs = np.log(np.linalg.norm(np.where(good[..., None, None], jones, np.nan), axis=-1))
    return np.exp(np.nanmean(logs, axes))


@pytest.mark.parametrize("normalise", ["direction", "station"])
@pytest.mark.parametrize("seed", range(3))
def test_the_divisor_is_the_geometric_mean_in_any_frame(seed, normalise):
    scene = drawn(seed, KINDS[seed])
    divisor = geometric_mean(scene.jones, scene.good, (0, 1, 3) if normalise == "station" else None)
    frames = random_frames(np.random.default_rng(1), scene.good.shape[:2], scene.kind)
    for jones in scene.jones, scene.jones @ frames:
        found = jonesinterp.adjust(wrap(replace(scene, jones=jones)), normalise=normalise)
        assert_allclose(
            found.jones[scene.good], (jones / np.reshape(divisor, (-1, 1, 1)))[scene.good]
        )
        assert_array_equal(found.flags, ~scene.good)
        assert_allclose([each["divisor"] for each in found.notes["divisors"]], divisor)


@pytest.mark.slow
@pytest.mark.parametrize("suffix", READERS)
@pytest.mark.parametrize(
    "options",
    [
        "--normalise direction --reset-flagged",
        "--normalise station --time-range 1..2slots",
        "--normalise station --reset-flagged --refant 2",
        "--reset --freq-range 0..0chans",
    ],
)
def test_a_second_run_changes_nothing(cli, suffix, options):
    source = write_as(cli.path(suffix), drawn(len(options), KINDS[len(options) % 2]))
    once = cli("adjust", source, *options.split())
    assert not np.allclose(read_any(once)[0], read_any(source)[0])
    twice = cli("adjust", once, *options.split())
    assert_array_equal(read_any(twice)[1], read_any(once)[1])
    assert_allclose(read_any(twice)[0], read_any(once)[0], atol=1e-5 * ("refant" in options))
    assert "nothing was changed" in cli.report["warnings"][-1]


def test_windows_and_the_inputs_of_a_band_share_one_divisor(cli):
    scene = make_scene("diagonal", 6, 8, 5).times_gain(np.linspace(1, 9, 8)[:, None])
    expected = scene.jones / geometric_mean(scene.jones, scene.good, None)
    halves = scene.taking(channels=slice(4)), scene.taking(channels=slice(4, 8))
    table = cli("adjust", write_table(cli.path(".cal"), "B", *halves), "--normalise", "direction")
    assert_allclose(np.hstack([read_table(table, spw)[0] for spw in (0, 1)]), expected, atol=1e-5)
    files = [write_h5parm(cli.path(".h5"), half) for half in halves]
    report = cli.json("adjust", *files, "-o", cli.folder / "out", "--normalise", "direction")
    assert_allclose(np.hstack([read_h5parm(path)[0] for path in report["outputs"]]), expected)


def test_each_direction_has_its_own_divisor(cli):
    scenes = drawn(0, "full"), drawn(0, "full").times_gain(7)
    output = cli("adjust", write_h5parm(cli.path(".h5"), *scenes), "--normalise", "direction")
    assert_allclose(read_h5parm(output, 0)[0], read_h5parm(output, 1)[0], atol=1e-9)


def test_cells_that_were_reset_neither_count_nor_change():
    scene = drawn(0, "diagonal")
    reset = jonesinterp.adjust(wrap(scene), reset_flagged=True)
    found = jonesinterp.adjust(reset, normalise="direction").jones
    divided = scene.jones / geometric_mean(scene.jones, scene.good, None)
    assert_allclose(found, np.where(scene.good[..., None, None], divided, np.eye(2)))


def test_referencing_comes_before_a_reset_in_every_window(cli):
    scene = make_scene("diagonal", 8, 4, 5).flagging(np.s_[:, :, 4])
    table = write_table(cli.path(".cal"), "B", scene, replace(scene, freqs=scene.freqs + 1e8))
    output = cli("adjust", table, "--refant", "ea01", "--reset", "--station", "ea03,ea04")
    expected = scene.jones * np.exp(-1j * np.angle(scene.jones[:, :, 1:2]))
    expected[:, :, 3:] = np.eye(2)
    for spw in 0, 1:
        jones, good = read_table(output, spw)
        assert good.all()
        assert_allclose(jones, expected, atol=1e-5)


def test_parameters_and_leakage_are_reset_to_zero(cli):
    scene = drawn(0, "full")
    good = scene.good[:, :1]
    tec = write_parameters(cli.path(".h5"), scene.times, good=good, tec=np.ones((*good.shape, 1)))
    assert_array_equal(read_values(cli("adjust", tec, "--reset-flagged"), "tec")[..., 0], good)
    leakage = cli("adjust", write_table(cli.path(".cal"), "Df", scene), "--reset")
    _, values, unflagged = read_parameters(leakage)
    assert (values.any(), unflagged.all()) == (False, True)


@pytest.mark.parametrize(
    "options", ["", "--reset --normalise station", "--reset --refant 1 --frame input"]
)
def test_no_rule_or_clashing_ones_are_bad_usage(cli, options):
    source = write_h5parm(cli.path(".h5"), make_scene())
    assert cli.invoke("adjust", source, "-o", cli.path(), *options.split()).exit_code == 2
