"""`convert`, and Python's `write` from nothing."""

from dataclasses import replace

import h5py
import numpy as np
import pytest
from astropy.io import fits
from numpy.testing import assert_allclose, assert_array_equal

import jonesinterp
from tests.support.casafiles import cell, columns, read_table, write_table
from tests.support.formats import READERS, WRITERS, read_any, write_as, write_data
from tests.support.h5files import read_axis, read_h5parm, read_soltab, station_names, write_h5parm
from tests.support.mwafiles import GPS_OFFSET, write_bin
from tests.support.paths import SAMPLES, fingerprint
from tests.support.sagecalfiles import write_solutions
from tests.support.scenes import make_scene, wrap
from tests.support.stores import groups_of, joined, read_store, write_store

SCENE = make_scene(slots=5, channels=4, stations=5).flagging(np.s_[1, 2, 3])
NAMES = station_names(5)


def convert(cli, source, suffix, *options):
    output, before = cli.path(suffix), fingerprint(source)
    cli.report = cli.json("convert", source, "-o", output, *options)
    assert fingerprint(source) == before
    return output


def refusal(cli, source, suffix, *options):
    before = sorted(cli.folder.iterdir())
    result = cli.invoke("convert", source, "-o", cli.path(suffix), *options)
    assert (result.exit_code, len(result.stderr.splitlines())) == (1, 1)
    assert sorted(cli.folder.iterdir()) == before
    return result.stderr


def data_for(cli, scene, names=None, **options):
    names = names or station_names(scene.good.shape[2])
    return write_data(cli.path(".ms"), scene.times, [scene.freqs], names, **options)


def warned(cli, words):
    return any(words in warning for warning in cli.report["warnings"])


def assert_holds(found, scene, stations=slice(None)):
    jones, good = found
    assert_array_equal(good, scene.good[:, :, stations])
    assert_allclose(jones[good], scene.jones[:, :, stations][good], atol=2e-6)


@pytest.mark.slow
@pytest.mark.parametrize("target", READERS)
@pytest.mark.parametrize("start", WRITERS)
def test_a_round_trip_keeps_gains_flags_and_coordinates(cli, start, target):
    rng = np.random.default_rng(list((start + target).encode()))
    channels = 1 if start == ".solutions" else rng.integers(2, 7)
    kind = "full" if start == ".solutions" else rng.choice(["full", "diagonal"])
    scene = make_scene(
        kind, rng.integers(2, 7), channels, rng.integers(3, 7), seed=rng.integers(99)
    )
    scene = replace(scene, times=5.2e9 + 30.0 * np.arange(len(scene.times)))
    scene = scene.flagging(rng.random(scene.good.shape) < 0.2)
    like = "--like", data_for(cli, scene)
    there = convert(cli, write_as(cli.path(start), scene), target, *like)
    assert_holds(read_any(there), scene)
    back = convert(cli, there, start if start in READERS else ".h5", *like * (target == ".bin"))
    assert_holds(read_any(back), scene)
    for path in there, back:
        (found,) = jonesinterp.read(path)
        assert_allclose(found.times, scene.times, rtol=0, atol=1e-4)
        if path.suffix != ".bin":
            assert_allclose(found.freqs, scene.freqs)
            assert list(found.stations) == station_names(len(found.stations))


@pytest.mark.slow
@pytest.mark.parametrize("target", READERS)
def test_stations_are_matched_by_name_and_ordered_as_the_data(cli, target):
    source = write_h5parm(cli.path(".h5"), SCENE)
    data = data_for(cli, SCENE, [NAMES[3], "NEW", NAMES[0], NAMES[4], NAMES[1]])
    jones, good = read_any(convert(cli, source, target, "--like", data))
    assert not good[:, :, 1].any()
    assert_holds((np.delete(jones, 1, 2), np.delete(good, 1, 2)), SCENE, [3, 0, 4, 1])
    assert warned(cli, "added flagged: NEW")
    assert warned(cli, "left out: ST002")
    convert(cli, source, target)
    assert warned(cli, "stations' numbers") == (target != ".h5")


def test_what_the_target_needs_is_asked_for_by_name(cli):
    source = write_bin(cli.path(".bin"), SCENE, timed=False)
    assert "no times and no frequencies and no station names" in refusal(cli, source, ".h5")
    assert "no times and no frequencies, " in refusal(cli, source, ".cal")
    assert "5 stations" in refusal(cli, source, ".h5", "--like", data_for(cli, SCENE, NAMES[:4]))
    assert "no multiple" in refusal(
        cli, source, ".h5", "--like", data_for(cli, SCENE.taking(channels=[0, 1, 2]))
    )
    foreign = data_for(cli, SCENE, list("abcde"))
    assert "none of its stations" in refusal(
        cli, write_h5parm(cli.path(".h5"), SCENE), ".cal", "--like", foreign
    )
    assert_holds(read_any(convert(cli, source, ".fits")), SCENE)
    result = cli.invoke("convert", source, "-o", cli.path(".dat"))
    assert (result.exit_code, "--to" in result.stderr) == (2, True)


def test_the_data_supply_feeds_positions_and_the_direction(cli):
    source = write_bin(cli.path(".bin"), SCENE)
    fine = np.repeat(SCENE.freqs, 2) + np.tile([-1e6, 1e6], 4)
    data = write_data(cli.path(".ms"), SCENE.times, [fine], NAMES, circular=True)
    output = convert(cli, source, ".h5", "--like", data)
    assert_allclose(read_axis(output, "freq"), SCENE.freqs)
    assert read_axis(output, "pol").tolist() == [b"RR", b"RL", b"LR", b"LL"]
    with h5py.File(output) as file:
        assert file["sol000/source"]["dir"].tolist() == [[1.5, 0.5]]
        assert file["sol000/antenna"]["position"][1].tolist() == [3, 4, 5]


@pytest.mark.parametrize("target", [".cal", ".bin", ".fits"])
def test_directions_are_split_where_the_target_has_one(cli, target):
    other = make_scene(slots=5, channels=4, stations=5, seed=1)
    output = convert(cli, write_h5parm(cli.path(".h5"), SCENE, other), target)
    paths = [output.with_stem(f"{output.stem}-patch{k}") for k in (0, 1)]
    assert cli.report["outputs"] == list(map(str, paths))
    assert_holds(read_any(paths[1]), other)
    store = convert(cli, write_h5parm(cli.path(".h5"), SCENE, other), ".qc")
    assert_holds(read_store(store, 1), other)
    assert_holds(read_h5parm(convert(cli, store, ".h5"), 1), other)


def test_weights_are_kept_or_named(cli):
    weights = np.random.default_rng(0).uniform(1, 9, (*SCENE.good.shape, 1, 1))
    source = write_h5parm(cli.path(".h5"), SCENE, weights=weights)
    assert_allclose(
        joined(convert(cli, source, ".qc"), "jhj")[0], np.tile(weights[0], 4), rtol=1e-6
    )
    assert not warned(cli, "weights")
    for target in ".cal", ".bin", ".fits":
        convert(cli, source, target)
        assert warned(cli, "cannot hold the weights")
    table = SAMPLES / "gains.cal"
    chosen = "--spw", "0", "--field", "0"
    back = convert(cli, convert(cli, table, ".h5", *chosen), ".cal")
    snr, flags = columns(table, "SNR", "FLAG", where="SPECTRAL_WINDOW_ID==0 and FIELD_ID==0")
    assert_allclose(columns(back, "SNR")[~flags], snr[~flags], rtol=1e-4)


def test_a_flag_on_one_polarisation_is_kept_or_named(cli):
    source = write_h5parm(cli.path(".h5"), make_scene("diagonal", 3, 2, 3))
    with h5py.File(source, "r+") as file:
        file["sol000/phase000/weight"][0, 0, 0, 0, 1] = 0
    assert columns(convert(cli, source, ".cal"), "FLAG")[0, 0].tolist() == [False, True]
    assert not read_any(convert(cli, source, ".qc"))[1][0, 0, 0]
    assert warned(cli, "one polarisation")


@pytest.mark.parametrize(
    ("kind", "channels", "subtype"),
    [
        ("scalar", 1, "T"),
        ("scalar", 3, "B"),
        ("diagonal", 1, "G"),
        ("full", 1, "J"),
        ("full", 3, "Jf"),
    ],
)
def test_the_casa_type_suits_the_channels(cli, kind, channels, subtype):
    scene = make_scene(kind, 3, channels, 3)
    output = convert(cli, write_h5parm(cli.path(".h5"), scene), ".cal")
    assert f"SubType = {subtype} Jones" in (output / "table.info").read_text()
    assert cell(output, "CPARAM", 0).dtype == np.complex64
    assert_holds(read_table(output), scene)


@pytest.mark.parametrize(("subtype", "free"), [("Df", [[0, 1], [1, 0]]), ("Xf", [[1, 0], [0, 0]])])
def test_parts_of_a_matrix_become_whole_ones(cli, subtype, free):
    jones = np.where(free, SCENE.jones, np.eye(2))
    output = convert(cli, write_table(cli.path(".cal"), subtype, SCENE), ".h5")
    assert_holds(read_h5parm(output), replace(SCENE, jones=jones))


def test_windows_are_joined_on_one_grid_and_split_as_the_data_are(cli):
    scene = make_scene("diagonal", 4, 6, 3)
    low, high = scene.taking(channels=[0, 1, 2]), scene.taking(channels=[5, 4, 3])
    table = write_table(cli.path(".cal"), "B", replace(high, times=high.times + 1), low)
    whole = convert(cli, table, ".h5")
    assert_allclose(read_axis(whole, "time"), scene.times + 0.5)
    assert_holds(read_h5parm(whole), scene)
    windows = [[9e8, 9.1e8], high.freqs, low.freqs]
    data = write_data(cli.path(".ms"), scene.times, windows, ["ea00", "ea01", "ea02"])
    split = convert(cli, whole, ".cal", "--like", data)
    assert_array_equal(cell(split / "SPECTRAL_WINDOW", "CHAN_FREQ", 1), high.freqs)
    assert_holds(read_table(split, 1), scene.taking(channels=[3, 4, 5]))
    assert_holds(read_table(split, 2), low)
    assert [g.attrs["DATA_DESC_ID"] for g in groups_of(convert(cli, table, ".qc"))] == [1, 0]
    assert "overlap" in refusal(cli, write_table(cli.path(".cal"), "B", scene, low), ".h5")


def test_a_format_without_frequencies_gets_the_datas_channels(cli):
    data = write_data(cli.path(".ms"), SCENE.times, [SCENE.freqs[:3]], NAMES)
    output = convert(cli, write_h5parm(cli.path(".h5"), SCENE), ".bin", "--like", data)
    assert_holds(read_any(output), SCENE.taking(channels=[0, 1, 2]))
    uneven = write_h5parm(
        cli.path(".h5"), replace(SCENE, times=np.add(SCENE.times, [0, 0, 0, 0, 99]))
    )
    assert "evenly spaced" in refusal(cli, uneven, ".bin")
    with fits.open(convert(cli, uneven, ".fits")) as hdus:
        blocks = hdus["TIMEBLOCKS"].data
        assert_array_equal(blocks["Average"][:2], SCENE.times[:2] - GPS_OFFSET)
        assert_array_equal(blocks["Start"][1:], blocks["End"][:-1])


def test_hybrid_clusters_share_the_finest_grid(cli):
    columns = np.stack(
        [make_scene(slots=4, channels=1, stations=5, seed=k).jones[:, 0] for k in range(3)]
    )
    source = write_solutions(cli.path(".solutions"), columns, clusters=2)
    (clusters := cli.path()).write_text("7 1 a\n9 2 b\n")
    data = write_data(cli.path(".ms"), 5.2e9 + 5.0 * np.arange(24), [[140e6]], NAMES)
    output = convert(cli, source, ".h5", "--clusters", clusters, "--like", data)
    assert_allclose(read_axis(output, "time"), 5.2e9 + 5 + 15 * np.arange(8), rtol=0, atol=1e-3)
    assert_allclose(read_h5parm(output, 0)[0][:, 0], columns[0].repeat(2, 0), atol=1e-5)
    assert_allclose(read_h5parm(output, 1)[0][1::2, 0], columns[2], atol=1e-5)


def test_separate_gains_are_not_mixed(cli):
    source = write_store(write_store(cli.path(".qc"), SCENE), SCENE, term="B")
    assert "B, G" in refusal(cli, source, ".h5")
    assert_holds(read_store(convert(cli, source, ".qc", "--term", "B"), term="B"), SCENE)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("target", READERS)
def test_arrays_become_a_file_without_a_template(cli, target):
    jonesinterp.write(output := cli.path(target), [wrap(SCENE)])
    assert_holds(read_any(output), SCENE)
    with pytest.raises(jonesinterp.DataError, match="exists"):
        jonesinterp.write(output, [wrap(SCENE)])


def test_python_writes_errors_and_says_what_is_lost(cli):
    smooth = jonesinterp.smooth(wrap(make_scene("diagonal", 30, 2, 4)))
    jonesinterp.write(output := cli.path(".dat"), [smooth], to="h5parm", errors=True)
    with h5py.File(output) as file:
        weights = read_soltab(file["sol000/phase000"])[1]
    assert_allclose(1 / weights[..., 0, 1], smooth.variance[..., 1, 1], rtol=1e-5)
    with pytest.warns(UserWarning, match="holds no|numbers"):
        jonesinterp.write(cli.path(".bin"), [smooth])


def test_windows_of_one_channel_meet_where_the_datas_windows_do(cli):
    scene = make_scene("diagonal", 3, 6, 3)
    wide, narrow = scene.taking(channels=[2]), scene.taking(channels=[5])
    table = write_table(cli.path(".cal"), "G", wide, narrow)
    windows = [scene.freqs[:5], narrow.freqs]
    data = write_data(cli.path(".ms"), scene.times, windows, ["ea00", "ea01", "ea02"])
    output = convert(cli, table, ".h5", "--like", data)
    assert_allclose(read_axis(output, "freq"), scene.freqs)
    assert_holds(read_h5parm(output), scene.taking(channels=[2, 2, 2, 2, 2, 5]))
