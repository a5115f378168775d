"""`--station`, `--time-range` and `--freq-range`."""

from dataclasses import replace

import h5py
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import jonesinterp
from tests.support.casafiles import columns, edit, write_table
from tests.support.h5files import read_h5parm, read_soltab, write_h5parm
from tests.support.sagecalfiles import write_solutions
from tests.support.scenes import make_scene, wrap

# Slots are 10 s apart from MJD 60185 04:26:40, and channels 9 MHz apart from 120 MHz.
SCENE = make_scene(slots=16, channels=6, stations=5, tec=0.002, clock=0)


def stored(path):
    """Return (array, time, frequency, station, direction, polarisation)."""
    with h5py.File(path) as file:
        tables = [group for group in file["sol000"].values() if isinstance(group, h5py.Group)]
        return np.concatenate([read_soltab(table) for table in tables])


def touched(source, output):
    before, after = stored(source), stored(output)
    return ((before != after) & ~(np.isnan(before) & np.isnan(after))).any((0, 4, 5))


def marked(index):
    cells = np.zeros(SCENE.good.shape, bool)
    cells[index] = True
    return cells


@pytest.mark.slow
@pytest.mark.parametrize(
    ("options", "index"),
    [
        ("--station ST001,ST002 --station ST004", np.s_[:, :, [1, 2, 4]]),
        ("--time-range 30s..1min", np.s_[3:7]),
        ("--time-range 3~6slots", np.s_[3:7]),
        ("--time-range 2min..", np.s_[12:]),
        ("--time-range ..2023-08-29T04:27:00", np.s_[:3]),
        ("--time-range 2023-08-29T06:27:00+02:00..5slots", np.s_[2:6]),
        ("--freq-range 129..147MHz", np.s_[:, 1:4]),
        ("--freq-range ..0chans", np.s_[:, :1]),
        ("--freq-range 0.15GHz.. --time-range 0..0slots --station ST000", np.s_[:1, 4:, 0]),
    ],
)
def test_only_the_chosen_cells_change(cli, options, index):
    source = write_h5parm(cli.path(".h5"), SCENE)
    output = cli("smooth", source, "--time", "5slots", *options.split())
    assert_array_equal(touched(source, output), marked(index))
    assert cli.report["solutions"][0]["frame"] == "input"


@pytest.mark.parametrize("method", ["adaptive", "mean"])
def test_the_fit_still_sees_everything(method):
    given = wrap(SCENE.flagging(np.s_[5:7, :, 1:3]))
    options = {"method": method, "time": "5slots", "fill": True}
    whole = jonesinterp.smooth(given, frame="input", **options)
    part = jonesinterp.smooth(given, station="1", time_range="4..5slots", **options)
    inside = marked(np.s_[4:6, :, 1])
    assert_allclose(part.jones[inside], whole.jones[inside])
    assert_array_equal(part.jones[~inside], given.jones[~inside])
    assert_array_equal(part.flags, given.flags & ~inside)


@pytest.mark.parametrize(("verb", "options"), [("smooth", {"fill": True}), ("fill", {})])
def test_a_changed_station_fits_the_others_where_the_reference_failed(verb, options):
    scene = make_scene("diagonal", 32, 4, noise=0.01, tec=0.002, clock=0).flagging(np.s_[9, 1, 2])
    jones = scene.jones.copy()
    jones[9, 1, 0] *= 1j
    jones = jones * np.exp(-1j * np.angle(jones[:, :, :1]))
    given = wrap(replace(scene, jones=jones))
    found = getattr(jonesinterp, verb)(given, station="2", **options).jones
    baselines = (a[:, :, 2] * a[:, :, 3].conj() for a in (found, scene.truth))
    assert_allclose(*baselines, atol=0.1)


def test_fill_leaves_other_gaps_with_all_their_bits(cli):
    source = write_h5parm(cli.path(".h5"), SCENE.flagging(np.s_[5:7, :, 1:3]))
    with h5py.File(source, "r+") as file:
        file["sol000/phase000/val"][9, 0, 3] = np.nan  # flagged, though it has a weight
    output = cli("fill", source, "--station", "ST002")
    assert_array_equal(touched(source, output), marked(np.s_[5:7, :, 2]))
    assert read_h5parm(output)[1][:, :, 2].all()


def test_a_station_has_both_rows_of_half_a_matrix(cli):
    source = write_h5parm(cli.path(".h5"), SCENE, names={"amplitude": "amplitude000"})
    output = cli("smooth", source, "--time", "5slots", "--station", "ST001")
    differs = (stored(source) != stored(output)).any((0, 1, 2, 4))
    assert_array_equal(differs, np.outer(np.arange(5) == 1, np.ones(4, bool)))


@pytest.mark.parametrize("span", ["6..9slots", "60..90s"])
def test_a_time_range_is_one_period_for_all_fields(cli, span):
    source = write_table(cli.path(".cal"), "Jf", SCENE)
    slots = np.arange(16).repeat(5)
    with edit(source) as table:
        table.putcol("FIELD_ID", slots // 8)
    output = cli("smooth", source, "--time", "5slots", "--time-range", span)
    differs = (columns(source, "CPARAM") != columns(output, "CPARAM")).any((1, 2))
    assert_array_equal(differs, (slots >= 6) & (slots <= 9))


def test_a_window_outside_the_range_is_copied(cli):
    source = write_table(cli.path(".cal"), "Jf", SCENE, replace(SCENE, freqs=SCENE.freqs + 1e9))
    output = cli("smooth", source, "--time", "5slots", "--freq-range", "1GHz..")
    differs = (columns(source, "CPARAM") != columns(output, "CPARAM")).any((1, 2))
    assert_array_equal(differs, columns(source, "SPECTRAL_WINDOW_ID") == 1)


def test_channels_count_through_a_band(cli):
    subbands = [SCENE.taking(channels=channels) for channels in (slice(3, 6), slice(3))]
    sources = [write_h5parm(cli.path(".h5"), subband) for subband in subbands]
    folder = cli.path()
    cli.json("smooth", *sources, "-o", folder, "--time", "5slots", "--freq-range", "2..3chans")
    found = [touched(source, folder / source.name).any((0, 2)).tolist() for source in sources]
    assert found == [[True, False, False], [False, False, True]]


def test_a_file_without_a_start_time_takes_offsets_only(cli):
    source = write_solutions(cli.path(".solutions"), SCENE.jones.swapaxes(0, 1)[:1])
    assert "no start time" in cli.refusal("smooth", source, "--time-range", "2023-08-29..")
    output = cli("smooth", source, "--time", "5slots", "--time-range", "0s..0s")
    before, after = (jonesinterp.read(path)[0].jones for path in (source, output))
    assert_array_equal((before != after).any((1, 2, 3, 4)), np.arange(16) == 0)


@pytest.mark.parametrize("verb", ["smooth", "fill"])
@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--station ST009", "no station 'ST009'"),
        ("--time-range 1h..", "no solution lies within"),
        ("--freq-range 121..122MHz --dry-run", "no solution lies within"),
    ],
)
def test_what_the_file_lacks_is_refused(cli, verb, options, cause):
    assert cause in cli.refusal(verb, write_h5parm(cli.path(".h5"), SCENE), *options.split())


def test_python_refuses_an_empty_range():
    with pytest.raises(jonesinterp.DataError, match="no solution lies within"):
        jonesinterp.fill(wrap(SCENE), freq_range="6chans..")


@pytest.mark.parametrize(
    "options",
    [
        *(f"--time-range={text}" for text in ("5min", "..", "", "1..2", "2..1min", "0...5min")),
        "--time-range=2023-13-01..",
        "--time-range=1.5..3slots",
        "--freq-range=1..2min",
        "--frame=continuous --station=ST000",
        "--frame=phase:ST000 --freq-range=1..2chans",
    ],
)
def test_bad_usage_names_the_option(cli, options):
    result = cli.invoke("smooth", "in.h5", "-o", cli.path(), *options.split())
    assert result.exit_code == 2
    assert options.partition("=")[0] in result.stderr
