"""`convert` on the untidy inputs that the random draws do not reach."""

import json
from dataclasses import replace

import h5py
import numpy as np
import pytest
from casacore.tables import makearrcoldesc
from numpy.testing import assert_allclose, assert_array_equal

from tests.support.casafiles import cell, columns, edit, read_table, write_table
from tests.support.draws import plain
from tests.support.draws.files import write_casa_table, write_soltabs
from tests.support.draws.observations import (
    Observation,
    Window,
    draw_visibilities,
    write_measurement_set,
)
from tests.support.draws.trial import difference
from tests.support.formats import read_any, write_data
from tests.support.h5files import read_axis, read_h5parm, station_names, write_h5parm
from tests.support.scenes import make_scene
from tests.support.stores import groups_of, write_store

pytestmark = pytest.mark.slow

NAMES = station_names(4)
WINDOWS = [
    Window(1.0e9 + 1e6 * np.arange(8), 1e6),
    Window(1.1e9 + 2e6 * np.arange(8), 2e6),
    Window(1.3e9 + 1e6 * np.arange(4), 1e6),
    Window(1.4e9 + 1e6 * np.arange(4), 1e6),
]
WHOLE_WINDOWS = [Window(f.mean(keepdims=True), width * len(f)) for f, width in WINDOWS]
TIMES = 5.2e9 + 10.0 * np.arange(6)
DATA = Observation(TIMES, 10.0, np.repeat([1, 2], 3), np.repeat([0, 1], 3), WINDOWS, NAMES, False)
VISIBILITIES = draw_visibilities(np.random.default_rng(0), DATA)
SCENE = make_scene(slots=5, channels=4, stations=4)
DIAGONAL = make_scene("diagonal", 5, 4, 4, seed=1)


def convert(cli, suffix, *arguments):
    """Return the output, and the warnings as one text. A dry run must give the same ones."""
    arguments = "convert", *arguments, "-o", (output := cli.path(suffix))
    foreseen = cli.json(*arguments, "--dry-run")["warnings"]
    cli.report = cli.json(*arguments)
    assert set(foreseen) <= set(cli.report["warnings"])
    return output, " ".join(foreseen)


def like(cli, observation=DATA):
    data = draw_visibilities(np.random.default_rng(0), observation)
    return "--like", write_measurement_set(cli.path(".ms"), observation, data)


def gain_table(cli, spws=range(4), levels=1.0, subtype="G", times=TIMES):
    rng = np.random.default_rng(len(subtype))
    shape = len(times), 1, 4, 2
    scale = np.reshape(levels, (-1, 1, 1, 1))
    solved = {k: (times, scale * np.exp(6j * rng.random(shape)), True) for k in spws}
    return write_casa_table(cli.path(".cal"), subtype, DATA, WHOLE_WINDOWS, solved)


@pytest.mark.parametrize("groups", [[[0, 1, 2, 3]], [[0, 1], [2, 3]], [[0, 1], [2], [3]]])
def test_a_delay_that_was_solved_across_windows_serves_just_those(cli, groups):
    """CASA gives it the mean centre and the mean width of its windows, weighted by the widths."""
    windows = list(WHOLE_WINDOWS)
    solved = {}
    for group in groups:
        centres, widths = np.transpose([(windows[k].freqs[0], windows[k].width) for k in group])
        centre, width = (np.average(x, weights=widths) for x in (centres, widths))
        windows[group[0]] = Window(np.array([centre]), width)
        solved[group[0]] = TIMES[:1], np.arange(8).reshape(1, 1, 4, 2) + group[0], True
    table = write_casa_table(cli.path(".cal"), "K", DATA, windows, solved)
    output, warnings = convert(cli, ".cal", table, *like(cli))
    assert not warnings
    for group in groups:
        for spw in group:
            offsets = (WINDOWS[spw].freqs - windows[group[0]].freqs)[:, None, None]
            expected = np.exp(2e-9j * np.pi * solved[group[0]][1] * offsets)
            assert_allclose(read_table(output, spw)[0], expected[..., None] * np.eye(2), atol=1e-6)


@pytest.mark.parametrize("case", ["top channels", "zoom", "not selected"])
def test_a_solution_of_one_window_does_not_serve_the_next(cli, case):
    wide = Window(1e9 + 1e6 * np.arange(16), 1e6)
    other = (
        Window(wide.freqs + 16e6, 1e6) if case == "top channels" else Window(wide.freqs[9:11], 1e6)
    )
    observation = replace(DATA, windows=[wide, other])
    own = wide.freqs[-4:] if case == "top channels" else wide.freqs
    windows = [Window(freqs.mean(keepdims=True), 1e6 * len(freqs)) for freqs in (own, other.freqs)]
    spws = [0, 1] if case == "not selected" else [0]
    solved = dict.fromkeys(spws, (TIMES, np.ones((6, 1, 4, 2)), True))
    table = write_casa_table(cli.path(".cal"), "G", observation, windows, solved)
    output, _ = convert(cli, ".cal", table, "--spw", "0", *like(cli, observation))
    assert not columns(output, "SPECTRAL_WINDOW_ID").any()


def test_what_only_the_data_could_settle_is_warned_of(cli):
    assert "another window" in convert(cli, ".bin", gain_table(cli))[1]
    solved = {0: (TIMES[:1], np.ones((1, 1, 4, 2)), True)}
    delays = write_casa_table(cli.path(".cal"), "K", DATA, WHOLE_WINDOWS, solved)
    assert "one frequency" in convert(cli, ".cal", delays, "--like", gain_table(cli))[1]
    solved[1] = TIMES[:1], np.ones((1, 8, 4, 2)), True
    bandpass = write_casa_table(cli.path(".cal"), "B", DATA, [WHOLE_WINDOWS[0], WINDOWS[1]], solved)
    assert "interpolates between solutions" in convert(cli, ".qc", bandpass)[1]


def test_renumbered_windows_are_matched_by_frequency_with_a_warning(cli):
    table = gain_table(cli)
    split = replace(DATA, windows=[WINDOWS[2], WINDOWS[0]])
    output, warnings = convert(cli, ".cal", table, *like(cli, split))
    assert "numbers its windows differently (spw 0, 1)" in warnings
    for new, old in enumerate([2, 0]):
        assert_array_equal(read_table(output, new)[0], read_table(table, old)[0])
    cli("regrid", table, *like(cli, split))
    assert "spw 0 follows its spw 1" in cli.report["warnings"][0]


def test_regrid_leaves_the_channels_of_a_window_that_the_data_lack(cli):
    solved = {k: (TIMES, np.ones((6, 8, 4, 2)), True) for k in (0, 1)}
    table = write_casa_table(cli.path(".cal"), "B", DATA, WINDOWS, solved)
    output = cli("regrid", table, *like(cli, replace(DATA, windows=WINDOWS[:1])))
    assert_array_equal(cell(output / "SPECTRAL_WINDOW", "CHAN_FREQ", 1), WINDOWS[1].freqs)
    assert read_table(output, 1)[1].all()
    assert "numbers" not in str(cli.report["warnings"])


def test_without_the_data_windows_keep_their_edges_and_an_empty_one_is_flagged(cli):
    touching = [Window(1e9 + 1e6 * np.array(k, float), 1e6) for k in (range(8), [8], [9, 10], [11])]
    observation = replace(DATA, windows=touching)
    whole = [Window(freqs.mean(keepdims=True), 1e6 * len(freqs)) for freqs, _ in touching]
    solved = {k: (TIMES, np.full((6, 1, 4, 2), 2.0 + k), True) for k in (0, 1, 3)}
    table = write_casa_table(cli.path(".cal"), "G", observation, whole, solved)
    output, warnings = convert(cli, ".h5", table)
    data = draw_visibilities(np.random.default_rng(0), observation)
    found, expected = (plain.correct([path], observation, data) for path in (output, table))
    assert difference(found, expected) is None
    assert "flagged in spw 2" in warnings


def test_a_product_keeps_windows_fields_and_scans(cli):
    factors = gain_table(cli, times=TIMES[:1], subtype="B"), gain_table(cli)
    output, _ = convert(cli, ".cal", "--combine", *factors)
    for name in "SPECTRAL_WINDOW_ID", "FIELD_ID", "SCAN_NUMBER":
        assert sorted(columns(output, name)) == sorted(columns(factors[1], name))
    assert columns(output / "FIELD", "NAME") == ["F0", "F1"]
    found, expected = (plain.correct(paths, DATA, VISIBILITIES) for paths in ([output], factors))
    assert difference(found, expected) is None


def test_a_product_of_phases_has_no_amplitudes(cli):
    def soltabs(*factors):
        with h5py.File(convert(cli, ".h5", "--combine", *factors)[0]) as file:
            return set(file["sol000"]) - {"antenna", "source"}

    phases = write_h5parm(cli.path(".h5"), DIAGONAL, names={"phase": "phase000"})
    unit = replace(DIAGONAL, jones=np.exp(1j * np.angle(DIAGONAL.jones)))
    assert soltabs(phases, phases) == soltabs(gain_table(cli), gain_table(cli)) == {"phase000"}
    assert "amplitude000" in soltabs(phases, write_h5parm(cli.path(".h5"), unit))
    assert "amplitude000" in soltabs(gain_table(cli), gain_table(cli, levels=2))


@pytest.mark.parametrize(("suffix", "is_mixed"), [(".h5", True), (".fits", True), (".cal", False)])
def test_fields_on_different_flux_scales_are_not_joined_in_silence(cli, suffix, is_mixed):
    table = gain_table(cli, levels=np.repeat([1, 2], 3))
    assert ("--field" in convert(cli, suffix, table)[1]) == is_mixed
    assert "--field" not in convert(cli, suffix, table, "--field", "1")[1]


def test_factors_of_other_periods_are_warned_of(cli):
    def warns(times):
        other = gain_table(cli, times=times)
        return "no time in common" in convert(cli, ".cal", "--combine", gain_table(cli), other)[1]

    cases = TIMES + 20, TIMES[:1] - 3600, TIMES + 3600, TIMES[:1] + 2e5
    assert list(map(warns, cases)) == [False, False, True, True]


def facets(cli, positions, *scenes):
    path = write_h5parm(cli.path(".h5"), *scenes)
    with h5py.File(path, "r+") as file:
        table = file["sol000/source"][:]
        table["dir"] = positions
        file["sol000/source"][:] = table
    return path


def test_directions_are_matched_by_position(cli):
    double = replace(SCENE, jones=2 * SCENE.jones)
    sky = np.array([[1.0, 0.5], [1.1, 0.5]])
    first = facets(cli, sky, DIAGONAL, DIAGONAL)
    output, warnings = convert(
        cli, ".h5", "--combine", first, facets(cli, sky[::-1], SCENE, double)
    )
    assert_allclose(read_h5parm(output, 0)[0], DIAGONAL.jones @ double.jones, atol=1e-9)
    assert "same names to different directions" in warnings
    moved = facets(cli, sky + 0.01, SCENE, double)
    assert "degrees apart" in convert(cli, ".h5", "--combine", first, moved)[1]
    far = facets(cli, sky + 1, SCENE, double)
    result = cli.invoke("convert", "--combine", first, far, "-o", cli.path(".h5"))
    assert (result.exit_code, "regrid --directions" in result.stderr) == (1, True)


def test_files_whose_directions_are_swapped_are_not_joined(cli):
    later = replace(SCENE, times=SCENE.times + 1000)
    sky = np.array([[1.0, 0.5], [1.1, 0.5]])
    files = facets(cli, sky, SCENE, SCENE), facets(cli, sky[::-1], later, later)
    result = cli.invoke("convert", *files, "-o", cli.path(".h5"))
    assert "other places on the sky" in result.stderr


@pytest.mark.parametrize(
    "labels", [["LL", "RR"], ["LL", "LR", "RL", "RR"], ["XX", "YY", "XY", "YX"]]
)
def test_polarisations_go_by_their_labels(cli, labels):
    usual = sorted(labels, reverse="RR" in labels)
    amplitudes = np.ones((6, 1, 4, 1)) * [
        [5.0, 1, 2, 7][:: 3 if len(labels) == 2 else 1][usual.index(x)] for x in labels
    ]
    soltabs = {"amplitude": amplitudes, "phase": 0 * amplitudes}
    good = np.ones((6, 1, 4), bool)
    source = write_soltabs(
        cli.path(".h5"), TIMES, np.array([1e9]), NAMES, soltabs, good, DATA.labels
    )
    with h5py.File(source, "r+") as file:
        for name in "amplitude000", "phase000":
            file["sol000"][name]["pol"][:] = np.array(labels, "S3")
    output, warnings = convert(cli, ".h5", source)
    assert read_axis(output, "pol").astype(str).tolist() == usual
    expected = np.array([[5, 1], [2, 7]]) * (np.eye(2) if len(labels) == 2 else 1)
    assert_allclose(read_h5parm(output)[0][0, 0, 0], expected)
    assert "by their labels" in warnings
    regridded = cli("regrid", source, "--time-step", "5s", "--frame", "input")
    assert read_axis(regridded, "pol").astype(str).tolist() == labels
    assert_allclose(read_h5parm(regridded)[0][0], read_h5parm(source)[0][0], atol=1e-5)


def test_other_feeds_are_warned_of_unless_the_labels_are_dp3s(cli):
    data = "--like", write_data(cli.path(".ms"), SCENE.times, [SCENE.freqs], NAMES, circular=True)
    assert "linear feeds" in convert(cli, ".h5", write_store(cli.path(".qc"), SCENE), *data)[1]
    assert not convert(cli, ".cal", write_h5parm(cli.path(".h5"), SCENE), *data)[1]


@pytest.mark.parametrize("scene", [SCENE, DIAGONAL], ids=["full", "diagonal"])
@pytest.mark.parametrize("suffix", [".h5", ".bin"])
def test_singular_gains_are_flagged_with_a_warning(cli, scene, suffix):
    jones = scene.jones.copy()
    jones[1, 2, 3, 1] = 0
    source = write_h5parm(cli.path(".h5"), replace(scene, jones=jones))
    output, warnings = convert(cli, suffix, source)
    assert "1 unflagged solutions" in warnings
    assert np.argwhere(~read_any(output)[1]).tolist() == [[1, 2, 3]]


def test_a_product_takes_a_stores_whole_chain(cli):
    store = write_store(cli.path(".qc"), DIAGONAL)
    write_store(store, DIAGONAL, term="K", TYPE="delay")
    write_store(store, SCENE, term="KG-net")
    output, _ = convert(cli, ".h5", "--combine", store)
    assert_allclose(read_h5parm(output)[0], DIAGONAL.jones @ DIAGONAL.jones, atol=1e-9)
    assert "lacks the terms K" in convert(cli, ".h5", "--combine", store, "--term", "G")[1]
    assert "lacks" not in convert(cli, ".h5", "--combine", store, "--term", "KG-net")[1]
    assert_allclose(read_h5parm(convert(cli, ".h5", store, "--term", "K")[0])[0], DIAGONAL.jones)


def test_diagonal_gains_stay_so_in_a_store_only_without_a_cross_hand_phase(cli):
    referenced = replace(
        DIAGONAL, jones=DIAGONAL.jones * np.exp(-1j * np.angle(DIAGONAL.jones[:, :, :1]))
    )
    for scene, kind in (referenced, "diag_complex"), (DIAGONAL, "complex"):
        store, _ = convert(cli, ".qc", write_h5parm(cli.path(".h5"), scene))
        assert groups_of(store)[0].attrs["TYPE"] == kind


def test_descending_channels_are_warned_of_for_quartical(cli):
    source = write_h5parm(cli.path(".h5"), SCENE)
    data = write_data(cli.path(".ms"), SCENE.times, [SCENE.freqs[::-1]], NAMES)
    assert "mirrored" in convert(cli, ".qc", source, "--like", data)[1]


def test_what_applycal_does_otherwise_is_warned_of(cli):
    assert "first order" in convert(cli, ".h5", write_table(cli.path(".cal"), "Df", SCENE))[1]
    assert not convert(cli, ".h5", write_table(cli.path(".cal"), "Dfgen", SCENE))[1]
    with edit(table := gain_table(cli, spws=[0])) as main:
        main.removerows([5])
    assert "lack rows" in convert(cli, ".h5", table)[1]


@pytest.mark.parametrize("verb", ["convert", "regrid"])
def test_channel_columns_may_have_a_fixed_shape(cli, verb):
    table = write_table(cli.path(".cal"), "B", DIAGONAL)
    data = write_data(cli.path(".ms"), SCENE.times, [SCENE.freqs], [f"ea0{k}" for k in range(4)])
    with edit((data if verb == "convert" else table) / "SPECTRAL_WINDOW") as windows:
        windows.removecols("CHAN_FREQ")
        windows.addcols(makearrcoldesc("CHAN_FREQ", 0.0, shape=[4], options=4))
        windows.putcell("CHAN_FREQ", 0, SCENE.freqs)
    if verb == "convert":
        source = write_table(cli.path(".cal"), "B", make_scene("diagonal", 5, 2, 4))
        output, _ = convert(cli, ".cal", source, "--like", data)
    else:
        output = cli("regrid", table, "--freq-step", "2chans")
    assert len(cell(output / "SPECTRAL_WINDOW", "CHAN_FREQ", 0)) == 2


@pytest.mark.parametrize("verb", ["convert", "smooth"])
def test_a_dollar_in_a_path_is_no_variable(cli, monkeypatch, verb):
    monkeypatch.setenv("NIGHT", "elsewhere")
    (folder := cli.folder / "run$NIGHT").mkdir()
    source = write_table(cli.path(".cal"), "B", DIAGONAL).rename(folder / "in$NIGHT.cal")
    result = cli.invoke(verb, source, "-o", folder / "out$NIGHT.cal", "--json")
    assert json.loads(result.stdout)["outputs"] == [str(folder / "out$NIGHT.cal")]
    assert read_table((folder / "out$NIGHT.cal").rename(cli.path(".cal")))[1].all()
