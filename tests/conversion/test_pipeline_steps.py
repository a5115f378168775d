"""`convert`'s stacking, `--tied`, `--feeds` and `--grid`."""

from dataclasses import replace

import h5py
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from tests.conversion.test_combine import applied
from tests.conversion.test_untidy import convert, facets
from tests.support.formats import write_data
from tests.support.h5files import (
    read_axis,
    read_h5parm,
    rename_stations,
    station_names,
    write_h5parm,
)
from tests.support.scenes import make_scene
from tests.support.stores import write_store

pytestmark = pytest.mark.slow

SCENE = make_scene(slots=12, channels=6, stations=4)


def on_intervals(scene, slots, channels):
    """Return a scene of its own on intervals of so many slots and channels."""
    coarse = make_scene(scene.kind, 12 // slots, 6 // channels, 4, seed=slots)
    times, freqs = scene.times.reshape(-1, slots).mean(1), scene.freqs.reshape(-1, channels).mean(1)
    return replace(coarse, times=times, freqs=freqs)


def data(cli, names=None):
    return "--like", write_data(
        cli.path(".ms"), SCENE.times, [SCENE.freqs], names or station_names(4)
    )


@pytest.mark.parametrize("with_data", [True, False])
def test_directions_of_one_name_on_different_grids_are_stacked(cli, with_data):
    scenes = on_intervals(SCENE, 3, 2), on_intervals(replace(SCENE, kind="scalar"), 4, 3)
    sky = [1.0, 0.5], [1.1, 0.5]
    files = [facets(cli, position, scene) for position, scene in zip(sky, scenes, strict=True)]
    halves = [facets(cli, sky[0], scenes[0].taking(part)) for part in (slice(2), slice(2, 4))]
    output, warnings = convert(cli, ".h5", halves[0], files[1], halves[1], *data(cli) * with_data)
    assert not warnings
    assert read_axis(output, "dir").tolist() == [b"[patch0_0]", b"[patch0_1]"]
    with h5py.File(output) as file:
        assert_allclose(file["sol000/source"]["dir"], sky, rtol=1e-6)
    for direction, source in enumerate(files):
        found = applied(output, SCENE.times, SCENE.freqs, direction)[0]
        assert_allclose(found, applied(source, SCENE.times, SCENE.freqs)[0], atol=1e-9)


def test_a_stacked_direction_is_flagged_where_it_lacks_a_station_or_a_channel(cli):
    partial = facets(cli, [1.1, 0.5], SCENE.taking(channels=slice(3)))
    rename_stations(partial, ["ST000", "ST001", "ST002", "NEW"])
    output, warnings = convert(cli, ".h5", partial, facets(cli, [1.0, 0.5], SCENE))
    assert "a direction lacks are flagged: NEW, ST003" in warnings
    good = [read_h5parm(output, direction)[1] for direction in (0, 1)]
    assert good[0].all(0).tolist() == [[True] * 4 + [False]] * 3 + [[False] * 5] * 3
    assert good[1].all((0, 1)).tolist() == [True, True, True, False, True]


def test_the_core_gets_the_phased_up_stations_solutions_in_the_factors_that_have_it(cli):
    names = ["CS1", "RS1", "CS2", "RS2"]
    own = rename_stations(write_h5parm(cli.path(".h5"), SCENE), names)
    tied = make_scene(slots=12, channels=6, stations=3, seed=1)
    phased_up = rename_stations(write_h5parm(cli.path(".h5"), tied), ["RS1", "RS2", "ST001"])
    like = data(cli, names)
    output, warnings = convert(
        cli, ".h5", "--combine", own, phased_up, *like, "--tied", "ST001=CS*"
    )
    assert not warnings
    assert_allclose(read_h5parm(output)[0], SCENE.jones @ tied.jones[:, :, [2, 0, 2, 1]], atol=1e-9)
    for entry, options, code in [
        ("ST001", like, 2),
        ("ST001=CS*", (), 2),
        ("ST002=CS*", like, 1),
        ("ST001=DE*", like, 1),
    ]:
        result = cli.invoke("convert", phased_up, "-o", cli.path(".h5"), "--tied", entry, *options)
        assert result.exit_code == code


@pytest.mark.parametrize("kind", ["full", "diagonal"])
def test_feeds_turn_as_the_iau_defines_them_and_back(cli, kind):
    scene = make_scene(kind, 4, 3, 4)
    circular, _ = convert(cli, ".h5", write_h5parm(cli.path(".h5"), scene), "--feeds", "circular")
    (xx, xy), (yx, yy) = np.moveaxis(scene.jones, (-2, -1), (0, 1))
    stokes_i, q, u, v = (xx + yy) / 2, (xx - yy) / 2, (xy + yx) / 2, (xy - yx) / 2j
    expected = np.array([[stokes_i + v, q + 1j * u], [q - 1j * u, stokes_i - v]])
    assert_allclose(read_h5parm(circular)[0], np.moveaxis(expected, (0, 1), (-2, -1)), atol=1e-9)
    assert read_axis(circular, "pol").tolist() == [b"RR", b"RL", b"LR", b"LL"]
    back, warnings = convert(cli, ".h5", circular, "--feeds", "linear")
    assert_allclose(read_h5parm(back)[0], scene.jones, atol=1e-9)
    assert not warnings
    again, _ = convert(cli, ".h5", circular, "--feeds", "circular")
    assert_allclose(read_h5parm(again)[0], read_h5parm(circular)[0], atol=1e-9)


def test_linear_labels_are_trusted_unless_they_are_dp3s(cli):
    kept, _ = convert(cli, ".h5", write_store(cli.path(".qc"), SCENE), "--feeds", "linear")
    assert_allclose(read_h5parm(kept)[0], SCENE.jones, atol=1e-9)
    turned, warnings = convert(cli, ".h5", kept, "--feeds", "linear")
    assert "taken to be for circular" in warnings
    assert not np.allclose(read_h5parm(turned)[0], SCENE.jones)


@pytest.mark.parametrize(("slots", "nests"), [(4, True), (3, False)])
def test_a_grid_is_kept_and_checked(cli, slots, nests):
    fast = write_h5parm(cli.path(".h5"), on_intervals(SCENE, 2, 1))
    slow = write_h5parm(cli.path(".h5"), on_intervals(SCENE, slots, 3))
    axes = [read_axis(fast, axis) for axis in ("time", "freq")]
    for like in (), data(cli):
        output, warnings = convert(cli, ".h5", "--combine", fast, slow, "--grid", fast, *like)
        assert_array_equal(read_axis(output, "time"), axes[0])
        expected = read_h5parm(fast)[0] @ applied(slow, *axes)[0]
        assert_allclose(read_h5parm(output)[0], expected, atol=1e-9)
        assert ("some times of the data" in warnings) == (bool(like) and not nests)
    assert "is finer than" in convert(cli, ".h5", "--combine", fast, slow, "--grid", slow)[1]
