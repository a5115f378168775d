"""MWAOCAL and hyperdrive files."""

import struct
import tracemalloc

import numpy as np
import pytest
from astropy.io import fits
from astropy.time import Time
from astropy.utils import iers
from numpy.testing import assert_allclose, assert_array_equal

import jonesinterp
from jonesinterp.formats.corrections import from_gps, to_gps
from tests.support.formats import read_any, write_as, write_data
from tests.support.h5files import read_h5parm, station_names, write_h5parm
from tests.support.mwafiles import other_hdus, write_bin, write_fits
from tests.support.scenes import dagger, error, make_scene, svd_polar
from tests.support.verbs import VERBS

SCENE = make_scene(slots=12, channels=16, stations=6).flagging(np.s_[:, 5, 1], np.s_[:, :, 4])
BOTH = pytest.mark.parametrize("suffix", [".bin", ".fits"])


@pytest.mark.slow
@BOTH
@pytest.mark.parametrize("verb", [VERBS[0], VERBS[2], VERBS[3], VERBS[4]], ids=lambda verb: verb[0])
def test_every_verb_gives_what_it_gives_on_an_h5parm(cli, suffix, verb):
    output = cli(verb[0], write_as(cli.path(suffix), SCENE), *verb[1:])
    other = cli(verb[0], write_h5parm(cli.path(".h5"), SCENE), *verb[1:])
    (jones, good), (expected, expected_good) = read_any(output), read_h5parm(other)
    assert_array_equal(good, expected_good)
    assert error(jones, expected, good) < 1e-8
    assert_allclose(
        *(jonesinterp.read(path)[0].times for path in (output, other)), rtol=0, atol=1e-3
    )


@BOTH
def test_fill_keeps_all_other_bytes(cli, suffix):
    source = write_as(cli.path(suffix), SCENE)
    output = cli("fill", source)
    jones, good = read_any(output)
    assert_array_equal(jones[SCENE.good], read_any(source)[0][SCENE.good])
    assert good.mean() == 5 / 6
    if suffix == ".bin":
        assert output.read_bytes()[:48] == source.read_bytes()[:48]
    else:
        assert other_hdus(output) == other_hdus(source)
        assert "jonesinterp" in str(fits.getheader(output, "SOLUTIONS")["HISTORY"])


def test_a_new_grid_renews_only_the_hdus_that_follow_it(cli):
    source = write_fits(cli.path(".fits"), SCENE)
    output = cli("average", source, "--freq", "4chans")
    old, new = other_hdus(source), other_hdus(output)
    assert {name for name in old if old[name] != new.get(name)} == {"CHANBLOCKS", "RESULTS"}
    assert_allclose(fits.getdata(output, "CHANBLOCKS")["Freq"], SCENE.freqs.reshape(4, 4).mean(1))
    assert any("RESULTS" in warning for warning in cli.report["warnings"])
    cli("average", write_bin(cli.path(".bin"), SCENE), "--freq", "4chans")
    assert any("its 4 channels" in warning for warning in cli.report["warnings"])


def test_regrid_numbers_the_tiles_as_the_data_do(cli):
    data = write_data(cli.path(".ms"), SCENE.times, [SCENE.freqs], station_names(6)[::-1])
    output = cli("regrid", write_fits(cli.path(".fits"), SCENE), "--like", data)
    tiles = fits.getdata(output, "TILES")
    assert (tiles["TileName"][0], tiles["Antenna"][0], tiles["Dipoles"][0]) == ("ST005", 0, 5.5)
    assert error(read_any(output)[0][:, :, ::-1], SCENE.jones, SCENE.good) < 1e-9


@BOTH
def test_hertz_need_frequencies_which_like_supplies(cli, suffix):
    path = cli.path(suffix)
    source = write_bin(path, SCENE) if suffix == ".bin" else write_fits(path, SCENE, bare=True)
    for options in ["--freq", "9MHz"], ["--max-freq-gap", "1MHz"], ["--freq-range", "1..2GHz"]:
        assert "no frequencies" in cli.refusal("smooth", source, *options)
    assert cli.json("info", source)["solutions"][0]["freq_range_hz"] is None
    data = write_data(cli.path(".ms"), SCENE.times, [SCENE.freqs], station_names(6))
    named = cli("smooth", source, "--freq", "9MHz", "--station", "ST001", "--like", data)
    counted = cli("smooth", source, "--freq", "3chans", "--station", "1")
    given, by_hertz, by_count = (read_any(path)[0] for path in (source, named, counted))
    assert np.linalg.norm(by_hertz - by_count) < 0.1 * np.linalg.norm(by_hertz - given)
    assert "nothing to supply" in cli.refusal(
        "smooth", write_h5parm(cli.path(".h5"), SCENE), "--like", data
    )


def test_seconds_need_times(cli):
    source = write_bin(cli.path(".bin"), SCENE, timed=False)
    assert "no times" in cli.refusal("average", source, "--time", "20s")
    assert len(read_any(cli("average", source, "--time", "2slots"))[0]) == 6


def frame_steps(jones, good):
    """Return the angle in degrees by which the sound stations turn from channel to channel."""
    units = svd_polar(jones[0]) * good[0, :, :, None, None]
    overlaps = (dagger(units[:-1]) @ units[1:]).sum(1)
    traces = abs(np.trace(svd_polar(overlaps[overlaps.any((1, 2))]), axis1=1, axis2=2))
    return np.degrees(np.arccos(np.minimum(traces / 2, 1)))


def test_a_tile_with_a_weak_polarisation_does_not_steer_the_frame(cli):
    scene = make_scene(slots=1, channels=32, stations=12, noise=0.003, tec=0, clock=0)
    scene.jones[:, :, 0, 1] = 0.005 * np.random.default_rng(0).normal(size=(32, 2))
    jones, good = read_any(cli("align", write_bin(cli.path(".bin"), scene)))
    assert frame_steps(jones[:, :, 1:], good[:, :, 1:]).max() < 1


@pytest.mark.parametrize("year", [2007, 2013, 2016, 2024])
def test_gps_seconds_agree_with_astropy(year):
    with iers.conf.set_temp("auto_download", False):
        date = Time(f"{year}-03-01T12:00:00")
        assert from_gps(np.array([date.gps])) == pytest.approx(date.mjd * 86400, abs=1e-3)
        assert to_gps(np.array([date.mjd * 86400])) == pytest.approx(date.gps, abs=1e-3)


@BOTH
def test_data_of_one_polarisation_are_refused(cli, suffix):
    source = write_as(cli.path(suffix), SCENE)
    if suffix == ".bin":
        np.memmap(source, "<c16", offset=48).reshape(-1, 4)[:, 1:] = 0
    else:
        with fits.open(source, "update") as hdus:
            hdus["SOLUTIONS"].data[..., 2:] = 0
    assert "one polarisation" in cli.refusal("smooth", source)


@BOTH
def test_a_header_that_claims_too_much_allocates_nothing(cli, suffix):
    content = (source := write_as(cli.path(suffix), SCENE)).read_bytes()
    claim = content[:16] + struct.pack("<3I", 9999, 999, 999) + content[28:]
    card = b"NAXIS4  = %20d"
    source.write_bytes(claim if suffix == ".bin" else content.replace(card % 12, card % 10**7))
    tracemalloc.start()
    assert "truncated" in cli.refusal("smooth", source)
    assert tracemalloc.get_traced_memory()[1] < 2**25
    tracemalloc.stop()


def test_another_fits_file_is_refused(cli):
    fits.writeto(image := cli.path(".fits"), np.zeros((4, 4)))
    assert "no SOLUTIONS" in cli.refusal("smooth", image)


@pytest.mark.interop
@pytest.mark.parametrize("pattern", ["askap_*.bin", "mwa_*.bin", "mwa_*.fits"])
def test_other_peoples_files(cli, shared, pattern):
    (source,) = (shared / "data/public").glob(pattern)
    jones, good = read_any(source)
    dead = ~good.any((0, 1))
    for verb in "smooth", "fill":
        found, still = read_any(output := cli(verb, source))
        assert_array_equal(~still.any((0, 1)), dead)
        assert (still | ~good).mean() > 0.99
        assert error(found, jones, good & still) < 0.1
        kept = other_hdus if source.suffix == ".fits" else lambda path: path.read_bytes()[:48]
        assert kept(output) == kept(source)
    assert len(cli.json("info", source)["solutions"][0]["dead_stations"]) == dead.sum()
    cli.json(
        "plot",
        source,
        "--station",
        "Tile011" if source.suffix == ".fits" else "1",
        "-o",
        cli.path(".png"),
    )
    assert np.median(frame_steps(*read_any(cli("align", source)))) < 1
