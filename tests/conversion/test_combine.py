"""`convert --combine`, against products that are worked out here."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from tests.support.casafiles import write_delays
from tests.support.formats import write_as, write_data
from tests.support.h5files import (
    read_axis,
    read_h5parm,
    rename_stations,
    station_names,
    write_h5parm,
    write_parameters,
)
from tests.support.scenes import make_scene
from tests.support.stores import write_store

FULL = make_scene(slots=12, channels=6, stations=5)
DIAGONAL = make_scene("diagonal", 12, 6, 5, seed=1)


def combine(cli, *arguments):
    cli.report = cli.json("convert", "--combine", *arguments, "-o", output := cli.path(".h5"))
    return output


def refusal(cli, *arguments):
    result = cli.invoke("convert", "--combine", *arguments, "-o", cli.path(".h5"))
    assert (result.exit_code, len(result.stderr.splitlines())) == (1, 1)
    return result.stderr


def applied(path, times, freqs, direction=0):
    """Return what a consumer takes from a file: the nearest cell."""
    slots = abs(times[:, None] - read_axis(path, "time")).argmin(1)
    channels = abs(freqs[:, None] - read_axis(path, "freq")).argmin(1)
    return [array[slots][:, channels] for array in read_h5parm(path, direction)]


@pytest.mark.parametrize("seed", range(4))
def test_the_product_does_to_any_data_what_its_factors_do_in_turn(cli, seed):
    rng = np.random.default_rng(seed)
    paths = []
    for kind in rng.permutation(["full", "full", "diagonal", "scalar"]):
        scene = make_scene(kind, rng.integers(1, 9), rng.integers(1, 5), 5, seed=rng.integers(99))
        edges = np.linspace(0, 600, len(scene.times) + 1)
        scene = replace(scene, times=5.2e9 + (edges[1:] + edges[:-1]) / 2)
        paths.append(
            write_h5parm(cli.path(".h5"), scene.flagging(rng.random(scene.good.shape) < 0.05))
        )
    data = 5.2e9 + rng.uniform(0, 600, 50), rng.uniform(*FULL.freqs[[0, -1]], 20)
    (a, b, c, d), flags = zip(*(applied(path, *data) for path in paths), strict=True)
    jones, good = applied(combine(cli, *paths), *data)
    assert_array_equal(good, np.all(flags, 0))
    assert_allclose(jones[good], (a @ b @ c @ d)[good], atol=1e-9)


def test_one_direction_applies_to_all_and_stations_go_by_name(cli):
    facets = write_h5parm(cli.path(".h5"), DIAGONAL, replace(DIAGONAL, jones=2 * DIAGONAL.jones))
    order = [3, 1, 0, 4]
    common = replace(FULL, jones=FULL.jones[:, :, order], good=FULL.good[:, :, order])
    common = rename_stations(write_h5parm(cli.path(".h5"), common), [f"ST00{k}" for k in order])
    output = combine(cli, common, facets)
    jones, good = read_h5parm(output, 1)
    assert_allclose(jones[:, :, :4], 2 * (FULL.jones @ DIAGONAL.jones)[:, :, order], atol=1e-9)
    assert not good[:, :, 4].any()
    assert "ST002" in cli.report["warnings"][0]
    three = write_h5parm(cli.path(".h5"), FULL, FULL, FULL)
    assert "regrid --directions" in refusal(cli, facets, three)


def test_soltabs_are_applied_as_they_are_named(cli):
    rng = np.random.default_rng(0)
    angle, tec = rng.normal(size=(2, 12, 1, 5, 1))
    source = write_h5parm(cli.path(".h5"), DIAGONAL)
    write_parameters(source, FULL.times, FULL.freqs, rotation=angle.repeat(6, 1))
    write_parameters(source, FULL.times, tec=tec)
    turn = np.cos(angle)[..., None] * np.eye(2) + np.sin(angle)[..., None] * [[0, -1], [1, 0]]
    turn = turn * np.exp(-8.44797245e9j * tec / FULL.freqs[:, None, None])[..., None]
    assert_allclose(read_h5parm(combine(cli, source))[0], DIAGONAL.jones @ turn, atol=1e-9)
    assert "--like" in cli.report["warnings"][0]
    named = "--soltab", "tec000,rotation000", "--soltab", "phase000,amplitude000"
    other = write_as(cli.path(".qc"), FULL)
    data = write_data(cli.path(".ms"), FULL.times, [FULL.freqs], station_names(5))
    found = read_h5parm(combine(cli, source, other, *named, "--like", data))[0]
    assert_allclose(found, turn @ DIAGONAL.jones @ FULL.jones, atol=1e-5)
    assert "clock000" in refusal(cli, source, "--soltab", "clock000")


def test_an_order_that_matters_is_not_guessed(cli):
    source = write_h5parm(cli.path(".h5"), FULL)
    write_parameters(source, FULL.times, rotation=np.ones((12, 1, 5, 1)))
    assert "order" in refusal(cli, source)
    store = write_store(write_store(cli.path(".qc"), FULL), DIAGONAL, term="B")
    assert "order" in refusal(cli, store)
    found = read_h5parm(combine(cli, store, "--term", "G,B"))[0]
    assert_allclose(found, FULL.jones @ DIAGONAL.jones, atol=1e-5)


def test_a_delay_needs_the_datas_channels(cli):
    delays = np.random.default_rng(0).normal(size=(12, 5, 2)).astype("f4")
    table = write_delays(cli.path(".cal"), "KMBD", DIAGONAL.taking(channels=[0]), delays)
    assert "--like" in refusal(cli, table)
    data = write_data(cli.path(".ms"), FULL.times, [FULL.freqs], [f"ea0{k}" for k in range(5)])
    cli.json("convert", table, "-o", output := cli.path(".h5"), "--like", data)
    expected = np.exp(2e-9j * np.pi * delays[:, None].astype(float) * FULL.freqs[:, None, None])
    assert_allclose(read_h5parm(output)[0], expected[..., None] * np.eye(2), atol=1e-9)
