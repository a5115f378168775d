"""killMS's files, against plain NumPy and a model of DDFacet's look-up."""

import pickle
import tracemalloc
import zipfile
from contextlib import closing
from dataclasses import replace
from io import BytesIO

import h5py
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import jonesinterp
from jonesinterp.formats.killms import columns
from jonesinterp.formats.protocol import Block, Change
from jonesinterp.formats.registry import open_file
from jonesinterp.formats.selection import Selection
from tests.formats.test_fuzz import damaged
from tests.support.formats import read_any, write_data
from tests.support.h5files import station_names
from tests.support.killmsfiles import (
    applied,
    cosines,
    held,
    load,
    member_bytes,
    repeats,
    write_scenes,
    write_sols,
)
from tests.support.scenes import complex_normal, error, make_scene

SCENES = [
    make_scene(slots=20, channels=6, stations=5, seed=seed).flagging(
        np.s_[:2, :, 1], np.s_[8:11, :, 3], np.s_[15, 2 + seed, 0]
    )
    for seed in (0, 1)
]
GOOD = np.stack([scene.good for scene in SCENES], 3)
TIMES, FREQS = SCENES[0].times, SCENES[0].freqs
NAMES = list(station_names(5))


@pytest.fixture
def source(cli):
    return write_scenes(cli.path(".npz"), *SCENES)


def flags_of(path):
    return np.stack([solutions.flags for solutions in jonesinterp.read(path)], 3)


def warned(cli, words):
    return any(words in warning for warning in cli.report["warnings"])


def changed_members(before, after):
    old, new = member_bytes(before), member_bytes(after)
    assert list(old) == list(new)
    return {name for name in old if old[name] != new[name]}


def repacked(path, compression=zipfile.ZIP_STORED, **members):
    """Replace the bytes of some members, or drop those that are given as None."""
    members = member_bytes(path) | members
    with zipfile.ZipFile(path, "w", compression) as archive:
        for name, content in members.items():
            if content is not None:
                archive.writestr(f"{name}.npy", content)
    return path


def header(shape, dtype):
    text = BytesIO()
    fields = {"descr": np.lib.format.dtype_to_descr(np.dtype(dtype)), "fortran_order": False}
    np.lib.format.write_array_header_1_0(text, fields | {"shape": shape})
    return text.getvalue()


@pytest.mark.parametrize("save", [np.savez, np.savez_compressed])
@pytest.mark.parametrize("padding", [1000, 0])
def test_values_axes_gaps_and_directions_are_read(cli, save, padding):
    path = write_scenes(cli.path(".npz"), *SCENES, save=save, padding=padding)
    found = jonesinterp.read(path)
    for solutions, scene, row in zip(found, SCENES, load(path, "ClusterCat"), strict=True):
        assert_array_equal(solutions.flags, ~scene.good)
        assert_array_equal(solutions.jones[scene.good], scene.jones[scene.good].astype("c8"))
        assert_array_equal(solutions.times, TIMES)
        assert_allclose(solutions.freqs, FREQS)
        assert list(solutions.stations) == NAMES
        assert solutions.layout.direction.sky == (row["ra"], row["dec"])
        assert solutions.layout.time_axis.span == (TIMES[0] - 5, TIMES[-1] + 5)


@pytest.mark.parametrize("kind", ["scalar", "diagonal", "full"])
def test_the_kind_is_told_from_the_values_and_stays(cli, kind):
    scene = make_scene(kind).flagging(np.s_[:3, :, 2])
    output = cli("smooth", path := write_scenes(cli.path(".npz"), scene))
    assert [jonesinterp.read(each)[0].kind for each in (path, output)] == [kind, kind]
    after = error(load(output)["G"][:, :, :, 0], scene.truth, scene.good)
    assert after < error(scene.jones, scene.truth, scene.good) / 4


def test_one_matrix_in_the_last_slot_decides_the_kind(cli, monkeypatch):
    monkeypatch.setattr(columns, "PIECE_BYTES", 500)
    scene = make_scene("scalar", slots=5)
    scene.jones[-1, -1, -1, 1, 0] = 0.01
    assert jonesinterp.read(write_scenes(cli.path(".npz"), scene))[0].kind == "full"


@pytest.mark.parametrize("verb", ["smooth", "align"])
def test_gaps_repeat_what_is_written_and_all_else_keeps_its_bytes(cli, source, verb):
    output = cli(verb, source)
    old, new = load(source), load(output)
    assert (old["G"] != new["G"]).any((-1, -2))[GOOD].mean() > 0.9
    assert_array_equal(repeats(new["G"]), ~GOOD)
    assert changed_members(source, output) == {"Sols"}
    for field in "t0", "t1", "Stats":
        assert_array_equal(new[field], old[field])
    assert not warned(cli, "no flags")


def test_fill_and_a_selection_leave_the_other_cells_alone(cli, source):
    output = cli("fill", source, "--direction", "1", "--frame", "input")
    old, new = load(source)["G"], load(output)["G"]
    assert_array_equal(new[:, :, :, 0], old[:, :, :, 0])
    assert_array_equal(new[GOOD], old[GOOD])
    assert not repeats(new)[8:11, :, 3, 1].any()


def test_the_pickle_is_copied_but_never_loaded(cli, source):
    class Trap:
        def __reduce__(self):
            return open, (str(cli.folder / "sprung"), "w")

    trap = header((), object) + pickle.dumps(Trap())
    output = cli("average", repacked(source, SourceCatSub=trap), "--time", "all")
    assert member_bytes(output)["SourceCatSub"] == trap
    assert "is a pickle" in cli.refusal("smooth", repacked(source, StationNames=trap))
    assert not (cli.folder / "sprung").exists()


def test_python_writes_back_what_it_read(cli, source):
    jonesinterp.write(output := cli.path(".npz"), jonesinterp.read(source), like=source)
    assert not changed_members(source, output)


def rewritten(cli, source, jones, good):
    first = jonesinterp.read(source)[0]
    solutions = jonesinterp.Solutions.from_jones(
        jones, TIMES, first.freqs, 1.0 * good, "full", first.stations, first.name
    )
    jonesinterp.write(output := cli.path(".npz"), [solutions], like=source)
    return output


def test_new_flags_read_back(cli, source):
    scene = SCENES[0].flagging(np.s_[0, :, 4], np.s_[5:8, :, 3])
    output = rewritten(cli, source, scene.jones.astype("c8"), scene.good)
    assert_array_equal(load(output)["G"][:, :, :, 0], held(scene.jones, scene.good))
    assert_array_equal(flags_of(output)[..., 0], ~scene.good)


def test_a_run_that_adds_flags_says_what_the_data_will_get(cli):
    scene = make_scene()
    scene.jones[20, 5, 3] *= 30
    gains = load(cli("smooth", write_scenes(cli.path(".npz"), scene), "--flag-outliers"))["G"]
    assert repeats(gains)[20, 5, 3, 0]
    assert warned(cli, "previous solution, or the identity")


def test_constant_solutions_and_identities_do_not_read_back_as_gaps(cli, source):
    jones, good = SCENES[0].jones.astype("c8"), SCENES[0].good
    jones[:6, :, 0] = np.eye(2)
    jones[3:7, :, 2] = jones[7, :, 2]
    output = rewritten(cli, source, jones, good)
    gains = load(output)["G"][:, :, :, 0]
    assert_array_equal(repeats(gains), ~good)
    assert_allclose(gains[good], jones[good], rtol=2.4e-7)
    assert_array_equal(gains[7, :, 2], jones[7, :, 2])  # which did not change


def test_what_is_not_finite_is_a_gap(cli):
    scene = replace(SCENES[0], jones=SCENES[0].jones.copy())
    scene.jones[4, 1, 2, 0, 1] = np.nan
    gains = load(cli("align", write_scenes(cli.path(".npz"), scene)))["G"]
    assert_array_equal(repeats(gains)[..., 0], ~scene.flagging((4, 1, 2)).good)


@pytest.fixture
def merged(cli, source):
    """A merged file that lacks channel 2, and whose very first cells are gaps."""
    sols = load(source)
    sols["G"][:, :, 0] = np.eye(2)
    sols["G"][:, 2] = 0
    mask = np.zeros(sols["G"].shape, "i2")
    mask[:, 2] = 1
    return write_scenes(cli.path(".npz"), *SCENES, Sols=sols, MaskedSols=mask)


def test_a_mask_flags_whatever_lies_under_it(cli):
    mask = np.zeros((*GOOD.shape, 2, 2), "i2")
    mask[4:6, 3, 2, 1] = 1
    path = write_scenes(cli.path(".npz"), *SCENES, MaskedSols=mask)
    assert_array_equal(flags_of(path), ~GOOD | (mask[..., 0, 0] == 1))
    assert changed_members(path, cli("smooth", path)) == {"Sols"}


def test_a_missing_subband_stays_missing(cli, merged):
    output = cli("smooth", merged)
    assert changed_members(merged, output) == {"Sols"}
    assert not load(output)["G"][:, 2].any()


def test_ddfacet_applies_a_filled_subband(cli, merged):
    output = cli("fill", merged)
    assert not load(output, "MaskedSols").any()
    assert not flags_of(output)[:, 2, 2].any()
    assert flags_of(output)[:, 2, 0].all()
    gains = applied(output, TIMES, FREQS)[:, :, :, 0]
    assert_array_equal(gains[:, 2, 0], np.broadcast_to(np.eye(2), (20, 2, 2)))
    where = np.zeros_like(SCENES[0].good)
    where[:, 2, 2] = True
    assert error(gains, SCENES[0].truth, ~flags_of(output)[..., 0], where) < 0.02


def test_the_mask_follows_a_new_grid(cli, merged):
    output = cli("average", merged, "--time", "5slots")
    mask = load(output, "MaskedSols")
    assert (mask.shape, mask.dtype) == (load(output)["G"].shape, "i2")
    assert (mask.swapaxes(0, 1).reshape(6, -1) == np.array([[0, 0, 1, 0, 0, 0]]).T).all()


def test_an_average_covers_the_cells_that_it_was_made_from(cli, source):
    output = cli("average", source, "--time", "8slots", "--freq", "4chans")
    old, new = load(source), load(output)
    assert_array_equal(new["t0"], old["t0"][[0, 8, 16]])
    assert_array_equal(new["t1"], old["t1"][[7, 15, 19]])
    domains = load(source, "FreqDomains")
    assert_array_equal(load(output, "FreqDomains").T, [domains[[0, 4], 0], domains[[3, 5], 1]])
    assert (new["G"].shape, new["Stats"].shape) == ((3, 2, 5, 2, 2, 2), (3, 2, 5, 4))
    assert changed_members(source, output) == {"Sols", "FreqDomains"}


def test_a_single_slot_is_padded_at_both_ends(cli, source):
    output = cli("average", source, "--time", "all", "--freq", "all")
    assert load(output)[["t0", "t1"]].tolist() == [(TIMES[0] - 1005, TIMES[-1] + 1005)]
    assert jonesinterp.read(output)[0].times == TIMES.mean()


def test_merged_directions_get_one_row_of_each_catalogue(cli):
    path = write_scenes(cli.path(".npz"), *SCENES, SCENES[0])
    output = cli("average", path, "--over-directions", "--direction", "0", "--direction", "1")
    old, new = load(path, "ClusterCat"), load(output, "ClusterCat")
    assert_array_equal(load(output, "SkyModel"), new)
    assert new[["SumI", "Cluster"]].tolist() == [(21, 0), (12, 1)]
    assert_allclose(new["ra"], [old["ra"][:2].mean(), old["ra"][2]], atol=2e-4)
    assert_allclose([new["l"], new["m"]], cosines(new["ra"], new["dec"]), atol=1e-12)
    assert_array_equal(load(output)["G"][:, :, :, 1], load(path)["G"][:, :, :, 2])


def test_regridding_gives_the_data_their_stations_times_and_channels(cli, source):
    """The data have a pause, uneven channels, one new station, and lack another."""
    slots, channels, stations = np.array([3, 3, 4, 12, 13]), [0, 1, 4], [4, 0, 2, 1]
    times, freqs = TIMES[slots] + [-2, 2, 1, 0, 3], FREQS[channels] + 1e5
    names = ["NEW", *(NAMES[k] for k in stations)]
    data = write_data(cli.path(".ms"), times, [freqs], names)
    output = cli("regrid", source, "--like", data, "--method", "nearest")
    assert load(output, "StationNames").tolist() == names
    gains = applied(output, times, freqs)
    assert (gains[:, :, 0] == np.eye(2)).all()
    expected = load(source)["G"][np.ix_(slots, channels, stations)]
    for direction in 0, 1:
        assert error(gains[:, :, 1:, direction], expected[:, :, :, direction]) < 1e-10
    assert flags_of(output).all((0, 1, 3)).tolist() == [True, False, False, False, False]
    assert not flags_of(output)[:, :, 1:].any()
    assert_array_equal(load(output)["t0"][1:], load(output)["t1"][:-1])
    assert_allclose(load(output, "FreqDomains").mean(1), freqs)
    assert warned(cli, "no flags")
    assert warned(cli, f"exactly those of the data: {NAMES[3]}.")


def test_stations_are_renumbered_on_the_same_grid(cli):
    path = write_scenes(cli.path(".npz"), make_scene(slots=20, channels=6, stations=5))
    data = write_data(cli.path(".ms"), TIMES, [jonesinterp.read(path)[0].freqs], NAMES[::-1])
    output = cli("regrid", path, "--like", data, "--frame", "input")
    assert load(output, "StationNames").tolist() == NAMES[::-1]
    assert_allclose(load(output)["G"], load(path)["G"][:, :, ::-1], atol=1e-6)


def test_an_earlier_fit_is_not_carried_to_a_new_grid(cli):
    path = write_scenes(cli.path(".npz"), *SCENES, SolsTEC=np.zeros((20, 2, 5)), SmoothMode="TEC")
    assert changed_members(path, cli("smooth", path)) == {"Sols"}
    assert warned(cli, "would use the old fit")
    assert "SolsTEC" not in member_bytes(cli("average", path, "--time", "2slots"))
    assert warned(cli, "SolsTEC, SmoothMode are left out")


def test_what_the_format_cannot_hold_is_refused(cli, source):
    assert "--errors does not apply" in cli.refusal("smooth", source, "--errors")
    (model := cli.path()).write_text("FORMAT = Name, Type, Ra, Dec, I\na, POINT, 2.1, 0.8, 1\n")
    assert "convert it first" in cli.refusal("regrid", source, "--directions", model)


def test_subbands_are_one_band(cli, source):
    halves = [np.s_[3:], np.s_[:3]]
    paths = [
        write_scenes(cli.path(".npz"), *(scene.taking(channels=half) for scene in SCENES))
        for half in halves
    ]
    cli.json("smooth", *paths, "-o", cli.folder / "out")
    whole = load(cli("smooth", source))["G"]
    for path, half in zip(paths, halves, strict=True):
        assert_allclose(load(cli.folder / "out" / path.name)["G"], whole[:, half], atol=1e-5)


@pytest.mark.slow
def test_info_plot_and_compare(cli, source):
    assert cli.json("info", source)["format"] == "killMS"
    assert cli.json("compare", source, cli("smooth", source))
    assert cli.invoke("plot", source, "-o", picture := cli.path(".pdf")).exit_code == 0
    assert picture.read_bytes().startswith(b"%PDF")


def test_a_time_on_a_border_is_converted_with_the_later_slot(cli):
    path = write_scenes(cli.path(".npz"), make_scene(slots=6, channels=6, stations=5))
    borders = TIMES[:6] - 5
    times = np.sort([*borders, *(borders[1:] - 0.004)])
    data = write_data(cli.path(".ms"), times, [FREQS], NAMES)
    report = cli.json("convert", path, "-o", output := cli.path(".h5"), "--like", data)
    assert not report["warnings"]
    (found,) = jonesinterp.read(output)
    nearest = abs(times[:, None] - found.times).argmin(1)
    assert_allclose(found.jones[nearest], applied(path, times, FREQS)[:, :, :, 0], atol=1e-6)


def test_converting_gaps_is_warned_of(cli):
    path = write_scenes(cli.path(".npz"), SCENES[0])
    cli.report = cli.json("convert", path, "-o", output := cli.path(".h5"))
    assert warned(cli, "DDFacet would apply the last solution")
    assert_array_equal(read_any(output)[1], SCENES[0].good)


@pytest.mark.slow
@pytest.mark.parametrize("piece", [700, 9000])
@pytest.mark.parametrize("verb", [["fill"], ["average", "--time", "2slots"]], ids=lambda v: v[0])
def test_the_size_of_a_piece_changes_nothing(cli, merged, monkeypatch, piece, verb):
    expected = cli(verb[0], merged, *verb[1:])
    monkeypatch.setattr(columns, "PIECE_BYTES", piece)
    monkeypatch.setattr("jonesinterp.jobs.transfer.USUAL_BLOCK_CELLS", piece // 20)
    assert not changed_members(expected, cli(verb[0], merged, *verb[1:], "--threads", 2))


@pytest.mark.slow
@pytest.mark.parametrize("save", [np.savez, np.savez_compressed])
def test_a_large_file_is_never_held_whole(cli, save):
    gains = complex_normal(np.random.default_rng(0), (150, 20, 40, 8, 2, 2)).astype("c8")
    domains = 1e8 + 1e6 * (np.arange(20)[:, None] + [0, 1])
    path = write_sols(cli.path(".npz"), gains, 5.2e9 + np.arange(151), domains, save=save)
    output = cli.path(".npz")
    tracemalloc.start()
    try:
        with closing(open_file(path, Selection())) as file, closing(file.create([output])) as copy:
            copy.begin(0, Change(file.sets[0].layout, tuple((k,) for k in range(8)), True))
            for start in range(145, -1, -5):  # blocks may come in any order
                place = 0, slice(0, 8), slice(start, start + 5)
                block = file.read(*place, "c8")
                copy.write(*place, Block(2 * block.values, block.weights))
            copy.finish("", {})
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < gains.nbytes / 2
    assert_array_equal(load(output)["G"], 2 * gains)


def records(*shape):
    return [("t0", "f8"), ("t1", "f8"), ("G", "c8", shape)]


def saved(array):
    np.save(file := BytesIO(), array)
    return file.getvalue()


BAD_MEMBERS = {
    "lacks 'Sols'": {"Sols": None},
    "lacks 'FreqDomains'": {"FreqDomains": None},
    "lacks 'ClusterCat'": {"ClusterCat": None, "SkyModel": None},
    "no valid header": {"Sols": b"\x93NUMPY\2\0\xff\xff\xff\xff{"},
    "promises the shape (1000000000000,)": {"Sols": header((10**12,), records(6, 5, 2, 2, 2))},
    "promises the shape (99999999999, 2)": {"FreqDomains": header((10**11 - 1, 2), "f8")},
    "no list of records": {"Sols": saved(np.zeros(3))},
    "expected complex numbers as": {"Sols": saved(np.zeros(3, records(5, 2, 2, 2)))},
    "is empty": {"Sols": saved(np.zeros(0, records(6, 5, 2, 2, 2)))},
    "20,000 stations": {"Sols": saved(np.zeros(1, records(1, 20000, 1, 2, 2)))},
    "duplicate": {"Sols": saved(np.zeros(3, records(6, 5, 2, 2, 2)))},
    "need names in the shape (5,)": {"StationNames": saved(np.array(["a"]))},
    "need flags": {"MaskedSols": saved(np.zeros(3))},
    "do not ascend": {"FreqDomains": saved(-np.arange(12.0).reshape(6, 2))},
    "too many members": {f"extra{k}": b"" for k in range(300)},
}


@pytest.mark.parametrize("cause", BAD_MEMBERS)
def test_wrong_members_are_refused(cli, source, cause):
    assert cause in cli.refusal("smooth", repacked(source, **BAD_MEMBERS[cause]))


def test_damaged_and_foreign_archives_are_refused(cli, source):
    content = source.read_bytes()
    for length in 4, 100, len(content) // 2, len(content) - 1:
        source.write_bytes(content[:length])
        assert "is truncated" in cli.refusal("smooth", source)
    source.write_bytes(content[:20000] + b"flaw" + content[20004:])
    assert "Bad CRC" in cli.refusal("smooth", source)
    source.write_bytes(content)
    assert "as NumPy does it" in cli.refusal("smooth", repacked(source, zipfile.ZIP_BZIP2))
    zipfile.ZipFile(source, "w").close()
    assert "no killMS solution file" in cli.refusal("smooth", source)


def test_a_zip_bomb_is_refused_from_its_directory(cli, source):
    repacked(source, zipfile.ZIP_DEFLATED, SourceCatSub=bytes(2**26))
    assert "would unpack to" in cli.refusal("smooth", source)


@pytest.mark.slow
@pytest.mark.parametrize("part", ["stored", "compressed", "members"])
def test_random_damage_never_gives_a_traceback(cli, part):
    """Damage to an archive mostly fails a checksum, so its members are also damaged one by one."""
    rng = np.random.default_rng(0)
    save = np.savez_compressed if part == "compressed" else np.savez
    path = write_scenes(cli.path(".npz"), make_scene(slots=3, channels=2, stations=3), save=save)
    content, members = path.read_bytes(), member_bytes(path)
    for _ in range(100):
        if part == "members":
            name = rng.choice(list(members))
            repacked(path, **members | {name: damaged(members[name], rng, 200)})
        else:  # the directory is at the end
            path.write_bytes(damaged(content[::-1], rng, 500)[::-1])
        result = cli.invoke("align", path, "-o", cli.folder / "out.npz", "--overwrite")
        if result.exit_code:
            (line,) = result.stderr.splitlines()
            assert path.name in line


def test_a_real_file_agrees_with_losotos_conversion(shared):
    folder = shared / "data/solved"
    with h5py.File(folder / "killms_fulljones_losoto.h5") as file:
        solset = file["sol000"]
        gains = solset["amplitude000/val"][:] * np.exp(1j * solset["phase000/val"][:])
        times, freqs = solset["phase000/time"][:], solset["phase000/freq"][:]
        sky = solset["source"]["dir"]
    gaps = np.zeros((7, 4, 7), bool)
    gaps[4:, :, 3] = gaps[-1] = True
    for k, solutions in enumerate(jonesinterp.read(folder / "killms_fulljones.sols.npz")):
        assert_array_equal(solutions.flags, gaps)
        assert_allclose(solutions.jones[~gaps].reshape(-1, 4), gains[:, :, :, k][~gaps], atol=1e-6)
        # LoSoTo takes the last slot to be as long as the others, and it is shorter.
        assert_allclose(solutions.times[:-1], times[:-1], rtol=0, atol=1e-4)
        assert_allclose(solutions.freqs, freqs)
        assert_allclose(solutions.layout.direction.sky, sky[k], atol=1e-6)


@pytest.mark.parametrize(("name", "kind"), [("fulljones", "full"), ("scalar", "scalar")])
def test_real_files_keep_their_gaps_and_their_other_members(cli, shared, name, kind):
    path = shared / f"data/solved/killms_{name}.sols.npz"
    output = cli("smooth", path)
    assert jonesinterp.read(output)[0].kind == kind
    assert changed_members(path, output) == {"Sols"}
    assert_array_equal(repeats(load(output)["G"]), repeats(load(path)["G"]))
