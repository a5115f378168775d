import shutil
from dataclasses import replace

import h5py
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import jonesinterp
from tests.support.command import Cli
from tests.support.h5files import (
    ORDER,
    create_soltab,
    read_axis,
    read_h5parm,
    read_soltab,
    strings,
    write_h5parm,
)
from tests.support.scenes import error, make_scene
from tests.support.verbs import VERBS

SCENE = make_scene(slots=24, channels=8, stations=6).flagging(
    np.s_[5:8, :, 1], np.s_[:, 3], np.s_[:, :, 5]
)
TABLES = ["sol000/amplitude000", "sol000/phase000"]


def edited(change):
    """Make a variant of the clean file by changing each soltab."""

    def make(path):
        with h5py.File(write_h5parm(path, SCENE), "r+") as file:
            for name in TABLES:
                change(file[name])
        return path

    return make


def replace_dataset(group, name, data, **options):
    attributes = dict(group[name].attrs)
    del group[name]
    group.create_dataset(name, data=data, **options).attrs.update(attributes)


def junk_under_flags(soltab):
    values, flagged = soltab["val"][...], soltab["weight"][...] == 0
    values[flagged] = np.resize([0, 1e300, -np.inf, 7], flagged.sum())
    soltab["val"][...] = values


def variable_length_strings(soltab):
    for axis in "ant", "dir", "pol":
        replace_dataset(soltab, axis, soltab[axis][...].astype(object), dtype=h5py.string_dtype())
    soltab.attrs["TITLE"] = soltab.attrs["TITLE"].decode()
    soltab["val"].attrs["AXES"] = ",".join(ORDER)


def exact_width_strings(soltab):
    replace_dataset(soltab, "ant", soltab["ant"][...].astype("S5"))


def extra_turns(soltab):
    if soltab.name.endswith("phase000"):
        soltab["val"][...] += (
            2 * np.pi * np.random.default_rng(0).integers(-500, 500, soltab["val"].shape)
        )


VARIANTS = {
    "another axis order": lambda p: write_h5parm(
        p, SCENE, order=("pol", "dir", "ant", "freq", "time")
    ),
    "no dir axis": lambda p: write_h5parm(p, SCENE, order=("time", "ant", "freq", "pol")),
    "descending": lambda p: write_h5parm(
        p, SCENE.taking(slice(None, None, -1), slice(None, None, -1))
    ),
    "shuffled": lambda p: write_h5parm(p, SCENE.taking(np.random.default_rng(0).permutation(24))),
    "compressed": lambda p: write_h5parm(p, SCENE, compression="gzip", chunks=(5, 3, 2, 1, 4)),
    "other names": lambda p: write_h5parm(
        p, SCENE, names={"amplitude": "zebra", "phase": "aardvark"}
    ),
    "float32": lambda p: write_h5parm(p, SCENE, value_type="f4"),
    "tiny weights": lambda p: write_h5parm(p, SCENE, weights=1e-13),
    "huge weights": lambda p: write_h5parm(p, SCENE, weights=1e9),
    "float16 weights": lambda p: write_h5parm(p, SCENE, weights=65504.0, weight_type="f2"),
    "NaN with weight 1": edited(
        lambda soltab: soltab["weight"].write_direct(np.ones(soltab["val"].shape))
    ),
    "junk under flags": edited(junk_under_flags),
    "variable-length strings": edited(variable_length_strings),
    "exact-width strings": edited(exact_width_strings),
    "circular feeds": edited(
        lambda soltab: replace_dataset(soltab, "pol", strings(["RR", "RL", "LR", "LL"]))
    ),
    "phases beyond pi": edited(extra_turns),
}


def assert_consumable(path):
    """Check what DP3, WSClean and LoSoTo need of a file."""
    with h5py.File(path) as file:
        assert list(file) == ["sol000"]
        assert {"antenna", "source"} < set(file["sol000"])
        for soltab in (g for g in file["sol000"].values() if isinstance(g, h5py.Group)):
            assert isinstance(soltab.attrs["TITLE"], np.bytes_)
            assert isinstance(soltab["val"].attrs["AXES"], np.bytes_)
            assert soltab["ant"].dtype == "S6"
            assert soltab["val"].compression is None
            assert soltab["weight"].dtype.itemsize >= 4
            assert np.isfinite(soltab["val"][...][soltab["weight"][...] > 0]).all()
    assert path.read_bytes()[8] == 0  # the oldest superblock


@pytest.fixture(scope="module", params=[VERBS[0], VERBS[1], VERBS[3]], ids=lambda verb: verb[0])
def clean_result(request, tmp_path_factory):
    cli, verb = Cli(tmp_path_factory.mktemp("clean")), request.param
    return verb, read_h5parm(cli(verb[0], write_h5parm(cli.path(".h5"), SCENE), *verb[1:]))


@pytest.mark.slow
@pytest.mark.parametrize("variant", VARIANTS)
def test_a_variant_gives_the_clean_files_result(cli, variant, clean_result):
    verb, expected = clean_result
    output = cli(verb[0], VARIANTS[variant](cli.path(".h5")), *verb[1:])
    jones, good = read_h5parm(output)
    assert np.array_equal(good, expected[1])
    assert error(jones, expected[0], good) < 1e-9
    assert_consumable(output)


@pytest.mark.slow
@given(
    st.sampled_from(["full", "diagonal", "scalar"]),
    st.permutations(ORDER),
    st.tuples(st.integers(1, 5), st.integers(1, 4), st.integers(1, 4), st.integers(1, 2)),
    st.integers(0, 99),
)
def test_round_trip(tmp_path_factory, kind, order, shape, seed):
    folder, rng = tmp_path_factory.mktemp("round"), np.random.default_rng(seed)
    scenes = [
        make_scene(kind, *shape[:3], seed=seed + d).flagging(rng.random(shape[:3]) < 0.2)
        for d in range(shape[3])
    ]
    source = write_h5parm(folder / "in.h5", *scenes, order=order)
    read = jonesinterp.read(source)
    for solutions, scene in zip(read, scenes, strict=True):
        assert_allclose(solutions.jones, scene.jones * scene.good[..., None, None], atol=1e-12)
        assert np.array_equal(solutions.flags, ~scene.good)
    jonesinterp.write(folder / "same.h5", read, like=source)
    with h5py.File(source) as before, h5py.File(folder / "same.h5") as after:
        for name in (f"{table}/{array}" for table in TABLES for array in ("val", "weight")):
            assert before[name][...].tobytes() == after[name][...].tobytes()
    jonesinterp.write(
        folder / "new.h5", [replace(s, values=2j * s.values) for s in read], like=source
    )
    assert_allclose(read_h5parm(folder / "new.h5")[0], 2j * read[0].jones, atol=1e-12)


@pytest.mark.slow
@pytest.mark.parametrize("verb", VERBS, ids=lambda verb: verb[0])
@pytest.mark.parametrize("shape", [(1, 1, 1), (1, 5, 4), (5, 1, 4), (5, 4, 1), (2, 2, 2)])
@pytest.mark.parametrize("kind", ["full", "scalar"])
def test_every_verb_takes_the_smallest_grids(cli, verb, shape, kind):
    jones, good = read_h5parm(
        cli(verb[0], write_h5parm(cli.path(".h5"), make_scene(kind, *shape)), *verb[1:])
    )
    assert good.all()
    assert abs(np.linalg.det(jones)).min() > 0.2


def test_fill_keeps_every_unflagged_bit_and_weighs_what_it_fills(cli):
    weights = np.random.default_rng(0).uniform(2e8, 4e8, (*SCENE.good.shape, 1, 4))
    source = write_h5parm(cli.path(".h5"), SCENE, weights=weights)
    with h5py.File(source) as before, h5py.File(cli("fill", source)) as after:
        for name in TABLES:
            for old, new in zip(read_soltab(before[name]), read_soltab(after[name]), strict=True):
                assert np.array_equal(old[SCENE.good], new[SCENE.good])
            assert_allclose(new[:, :, :5], 3e8, rtol=0.34)
            assert not new[:, :, 5].any()


def test_one_flagged_element_in_one_soltab_flags_the_matrix(cli):
    source = write_h5parm(cli.path(".h5"), SCENE)
    with h5py.File(source, "r+") as file:
        file["sol000/amplitude000/weight"][12, 0, 0, 0, 1] = 0
        file["sol000/phase000/val"][12, 0, 0, 0] = 3.0
    assert not read_h5parm(cli("smooth", source))[1][12, 0, 0]
    jones, good = read_h5parm(cli("fill", source))
    assert error(jones[12, 0], SCENE.truth[12, 0], good[12, 0]) < 0.01


def test_a_diagonal_polarisation_is_flagged_on_its_own(cli):
    scene = make_scene("diagonal")
    source = write_h5parm(
        cli.path(".h5"), scene, weights=np.where(np.arange(8) == 2, [[1], [0]], 1).T[:, None]
    )
    with h5py.File(cli("smooth", source)) as file:
        amplitude, weight = read_soltab(file[TABLES[0]])
    assert weight[:, :, 2, 0].mean((0, 1)).tolist() == [1, 0]
    assert abs(amplitude[:, :, 2, 0, 0] - abs(scene.truth[:, :, 2, 0, 0])).std() < 0.01


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["full", "diagonal", "scalar"])
@pytest.mark.parametrize("title", ["amplitude", "phase", "scalarphase"])
def test_either_soltab_alone(cli, kind, title):
    scene = make_scene("diagonal" if kind == "full" else kind, scrambled=False)
    if kind == "full":
        scene = replace(
            scene,
            kind=kind,
            **{
                k: getattr(scene, k) + 0.7 * getattr(scene, k)[..., ::-1]
                for k in ("jones", "truth")
            },
        )
    truth, noisy = (
        write_h5parm(cli.path(".h5"), s, names={title: "only"})
        for s in (replace(scene, jones=scene.truth), scene)
    )
    expected, before, after = (
        read_h5parm(path)[0] for path in (truth, noisy, cli("smooth", noisy))
    )
    assert (abs(after - expected) ** 2).mean() < 0.25 * (abs(before - expected) ** 2).mean()


def test_amplitude_and_phase_on_different_grids(cli):
    phases, amplitudes = make_scene("scalar"), make_scene("diagonal", slots=20, channels=3)
    source = write_h5parm(cli.path(".h5"), phases, order=ORDER[:4], names={"phase": "phase000"})
    other = write_h5parm(cli.path(".h5"), amplitudes)
    with h5py.File(source, "r+") as file, h5py.File(other) as donor:
        donor.copy(TABLES[0], file["sol000"])
    with h5py.File(cli("smooth", source)) as file:
        amplitude, phase = (read_soltab(file[name])[0][:, :, :, 0] for name in TABLES)
    assert abs(amplitude[..., 1] - abs(amplitudes.truth[..., 1, 1])).std() < 0.02
    assert (
        error(
            np.exp(1j * phase)[..., None] * np.eye(2),
            np.exp(1j * np.angle(phases.truth)) * np.eye(2),
        )
        < 1e-4
    )


def contents(group):
    contents = {}
    group.visititems(
        lambda name, item: contents.update(
            {
                name: (
                    repr(dict(item.attrs)),
                    item[...].tobytes() if isinstance(item, h5py.Dataset) else None,
                )
            }
        )
    )
    return contents


def add_soltab(path, title):
    with h5py.File(path, "r+") as file:
        axes = {"time": SCENE.times, "ant": ["ST000"]}
        create_soltab(file["sol000"], f"{title}000", title, axes, weight_type="f2")["val"][...] = (
            0.25
        )
    return path


def test_what_is_not_selected_is_preserved_exactly(cli):
    source = write_h5parm(write_h5parm(cli.path(".h5"), SCENE, SCENE), SCENE, solset="other")
    add_soltab(add_soltab(source, "clock"), "phasescreen")
    output = cli("smooth", source, "--solset", "sol000", "--direction", "[patch1]")
    with h5py.File(source) as before, h5py.File(output) as after:
        for name in "other", "sol000/clock000", "sol000/phasescreen000":
            assert contents(after[name]) == contents(before[name])
        assert after["sol000"].attrs["h5parm_version"] == b"1.0"
    assert np.array_equal(read_h5parm(output, 0)[0], read_h5parm(source, 0)[0])
    assert error(read_h5parm(output, 1)[0], SCENE.truth, SCENE.good) < 0.1 * error(
        SCENE.jones, SCENE.truth
    )
    assert cli.report["solutions"][0]["frame"] == "input"  # the clock relies on it


@pytest.mark.slow
def test_a_wholly_flagged_direction_stays_so(cli):
    source = write_h5parm(cli.path(".h5"), SCENE.flagging(np.s_[:]), SCENE)
    for verb in VERBS:
        output = cli(verb[0], source, *verb[1:])
        assert not read_h5parm(output, 0)[1].any()
        assert read_h5parm(output, 1)[1].mean() > 0.6


@pytest.mark.parametrize("title", ["tec", "rotation"])
def test_a_full_matrix_beside_other_factors_keeps_its_frames(cli, title):
    source = add_soltab(add_soltab(write_h5parm(cli.path(".h5"), SCENE), title), "phasescreen")
    assert "type phasescreen" in cli.refusal("smooth", source, "--soltab", "phasescreen000")
    assert "frames" in cli.refusal("align", source)
    assert abs(read_h5parm(cli("smooth", source))[0] - SCENE.jones)[SCENE.good].max() < 0.25
    assert len(cli.report["solutions"]) == 2


def test_the_phase_alone_of_a_full_matrix_stays_in_its_frames(cli):
    source = write_h5parm(cli.path(".h5"), SCENE)
    output = cli("smooth", source, "--soltab", "phase000")
    with h5py.File(source) as before, h5py.File(output) as after:
        assert contents(after[TABLES[0]]) == contents(before[TABLES[0]])
    assert error(read_h5parm(output)[0], SCENE.truth, SCENE.good) < 0.7 * error(
        SCENE.jones, SCENE.truth
    )


def test_the_history_records_version_command_and_widths(cli):
    output = cli("smooth", cli("fill", write_h5parm(cli.path(".h5"), SCENE)), "--time", "1min")
    with h5py.File(output) as file:
        first, second = (file[TABLES[1]]["val"].attrs[f"HISTORY00{k}"].decode() for k in (0, 1))
    assert f"jonesinterp {jonesinterp.__version__}: jonesinterp fill" in first
    assert "--time 1min" in second
    assert "ST004 60s x 0Hz" in second


def test_a_new_grid_ascends_with_time_before_frequency(cli):
    source = write_h5parm(
        cli.path(".h5"), SCENE.taking(channels=slice(None, None, -1)), order=ORDER[::-1]
    )
    output = cli("regrid", source, "--freq-step", "3MHz")
    assert (np.diff(read_axis(output, "freq")) > 0).all()
    with h5py.File(output) as file:
        assert file[TABLES[0]]["val"].attrs["AXES"] == b"time,freq,ant,dir,pol"


def set_sample(axis, index, value):
    return edited(lambda soltab: soltab[axis].__setitem__(index, value))


def truncated(path):
    path.write_bytes(write_h5parm(path, SCENE).read_bytes()[:-5000])


def not_an_h5parm(path):
    with h5py.File(path, "w") as file:
        file.create_group("data")["x"] = np.ones(3)


def huge(soltab):
    replace_dataset(soltab, "time", None, shape=(10**10,), dtype="f8", chunks=(1024,))
    for name in "val", "weight":
        replace_dataset(
            soltab, name, None, shape=(10**10, 8, 6, 1, 4), dtype="f4", chunks=(1, 8, 6, 1, 4)
        )


BROKEN = {
    "truncated": truncated,
    "not an H5parm": not_an_h5parm,
    "is empty": lambda path: path.touch(),
    "not an H5parm, a QuartiCal store, a CASA table": lambda path: path.write_text("hello"),
    "No such file": lambda path: None,
    "but its axes": edited(lambda soltab: replace_dataset(soltab, "freq", SCENE.freqs[1:])),
    "weight is missing": edited(lambda soltab: soltab.pop("weight")),
    "no AXES": edited(lambda soltab: soltab["val"].attrs.pop("AXES")),
    "duplicate": set_sample("time", 3, SCENE.times[9]),
    "non-finite": set_sample("freq", 3, np.nan),
    "the limit is": edited(huge),
}


@pytest.mark.parametrize("cause", BROKEN)
def test_a_broken_file_is_refused(cli, cause):
    BROKEN[cause](path := cli.path(".h5"))
    assert cause in cli.refusal("smooth", path)


@pytest.mark.parametrize(
    ("option", "hint"),
    [
        (["--direction", "Patch_0"], "did you mean 'patch0'"),
        (["--frame", "station:ST04"], "'ST004'"),
        (["--solset", "sol001"], "'sol000'"),
        (["--soltab", "phase"], "'phase000'"),
        (["--spw", "0"], "does not apply"),
    ],
)
def test_an_unknown_name_gets_a_suggestion(cli, option, hint):
    assert hint in cli.refusal("smooth", write_h5parm(cli.path(".h5"), SCENE), *option)


@pytest.mark.parametrize("linked", ["sol000", "sol000/phase000/val", "sol000/phase000/time"])
def test_links_to_other_files_are_not_followed(cli, linked):
    other = write_h5parm(cli.path(".h5"), SCENE)
    source = shutil.copyfile(other, cli.path(".h5"))
    with h5py.File(source, "r+") as file:
        del file[linked]
        file[linked] = h5py.ExternalLink(str(other), linked)
    assert "not followed" in cli.refusal("smooth", source)


def test_data_stored_in_another_file_are_not_read(cli):
    outside = cli.path(".raw")
    outside.write_bytes(bytes(24 * 8 * 6 * 4 * 8))
    storage = {"shape": (24, 8, 6, 1, 4), "dtype": "f8", "external": str(outside)}
    source = edited(lambda soltab: replace_dataset(soltab, "val", None, **storage))(cli.path(".h5"))
    assert "not followed" in cli.refusal("smooth", source)


def test_a_link_that_is_not_needed_stays_a_link(cli):
    other, source = (write_h5parm(cli.path(".h5"), SCENE) for _ in range(2))
    before = other.read_bytes()
    with h5py.File(source, "r+") as file:
        file["sol001"] = h5py.ExternalLink(str(other), "sol000")
    with h5py.File(cli("smooth", source)) as file:
        assert isinstance(file.get("sol001", getlink=True), h5py.ExternalLink)
    assert other.read_bytes() == before


@pytest.mark.slow
@pytest.mark.parametrize("verb", [["fill"], ["regrid", "--freq-step", "0.5chans"]])
def test_a_slot_that_is_read_in_parts_gives_the_same(cli, verb):
    scene = make_scene(slots=2, channels=300, stations=5).flagging(np.s_[:, 100:103, 1])
    shuffled = scene.taking(channels=np.random.default_rng(0).permutation(300))
    source = write_h5parm(cli.path(".h5"), shuffled)
    whole, in_bands = (
        cli(verb[0], source, *verb[1:], *budget) for budget in ([], ["--memory", "0.3MiB"])
    )
    for ours, theirs in zip(read_h5parm(whole), read_h5parm(in_bands), strict=True):
        np.testing.assert_allclose(ours, theirs, atol=1e-6)
