"""QuartiCal's stores."""

import json
import shutil

import numpy as np
import pytest
import zarr
from numpy.testing import assert_allclose, assert_array_equal

import jonesinterp
from tests.support.formats import write_data
from tests.support.h5files import read_h5parm, station_names, write_h5parm
from tests.support.paths import fingerprint
from tests.support.scenes import error, make_scene
from tests.support.stores import (
    groups_of,
    joined,
    keeping_zeros,
    read_store,
    write_group,
    write_store,
)
from tests.support.verbs import VERBS

SCENE = make_scene(slots=24, channels=6, stations=6).flagging(np.s_[5:8, :, 1])


@pytest.mark.slow
@pytest.mark.parametrize("verb", VERBS, ids=lambda verb: verb[0])
@pytest.mark.parametrize(("kind", "correlations"), [("full", 4), ("diagonal", 4), ("diagonal", 2)])
def test_every_verb_gives_what_it_gives_on_an_h5parm(cli, kind, correlations, verb):
    scans = 12 if (kind, verb[0]) == ("full", "regrid") else 2  # G_10 must come after G_2
    scene = make_scene(kind, 24, 6, 6).flagging(np.s_[5:8, :, 1])
    source = write_store(cli.path(".qc"), scene, scene, scans=scans, correlations=correlations)
    output = cli(verb[0], source, *verb[1:])
    assert [entry["kind"] for entry in cli.report["solutions"]] == [kind] * 2
    jones, good = read_store(output, 1)
    expected, expected_good = read_h5parm(
        cli(verb[0], write_h5parm(cli.path(".h5"), scene), *verb[1:])
    )
    assert_array_equal(good, expected_good)
    assert error(jones, expected, good) < 1e-9
    assert joined(output, "gains").shape[-1] == correlations
    assert_array_equal(joined(output, "jhj").real.any(-1), joined(output, "gain_flags") == 0)
    assert [group.attrs["SCAN_NUMBER"] for group in groups_of(output)] == list(range(1, scans + 1))


def test_clearing_all_flags_leaves_every_chunk_on_disk(cli):
    source = write_store(cli.path(".qc"), SCENE, rows=5)
    output = cli("fill", source)
    assert not joined(output, "gain_flags").any()
    assert len(list((output / "G/G_0/gain_flags").glob("[0-9]*"))) == 5
    assert_array_equal(read_store(output)[0][SCENE.good], SCENE.jones[SCENE.good])
    assert "jonesinterp" in json.loads((output / ".zattrs").read_text())["HISTORY"][0]
    assert (
        len(list((cli("average", output, "--time", "2slots") / "G").glob("*/gain_flags/0*"))) == 1
    )


def test_an_identity_without_weight_is_a_gap(cli):
    source = write_store(cli.path(".qc"), SCENE)
    with keeping_zeros():
        zarr.open_array(source / "G/G_0/gain_flags")[...] = 0
    assert_array_equal(~jonesinterp.read(source)[0].flags, SCENE.good)
    assert error(read_store(cli("fill", source))[0], SCENE.truth) < 0.01
    unsolved = write_store(cli.path(".qc"), SCENE, jhj=0)
    assert_array_equal(~jonesinterp.read(unsolved)[0].flags, SCENE.good)


def test_jhj_weighs_the_mean_and_takes_the_errors(cli):
    scene = make_scene("diagonal", 2, 1, 4, scrambled=False, noise=0).taking([0, 1])
    weights = np.array([1.0, 3.0]).reshape(2, 1, 1, 1, 1)
    mean = cli("average", write_store(cli.path(".qc"), scene, jhj=weights), "--time", "all")
    assert_allclose(abs(read_store(mean)[0][0]), abs(scene.jones[0] + 3 * scene.jones[1]) / 4, 1e-3)
    assert joined(mean, "jhj")[..., 0].ravel().tolist() == [4] * 4
    source = write_store(cli.path(".qc"), SCENE)
    variance = jonesinterp.smooth(jonesinterp.read(source)[0]).variance
    assert_allclose(
        1 / joined(cli("smooth", source, "--errors"), "jhj")[0].real.ravel(),
        variance[0].ravel(),
        0.01,
    )


def chain(cli, *terms):
    store = cli.path(".qc")
    for term in terms:
        write_store(store, SCENE, term=term, **({"TYPE": "delay"} if term == "K" else {}))
    return store


def test_parameterised_terms_are_refused_by_name_or_copied(cli):
    assert "K is of type delay" in cli.refusal("smooth", chain(cli, "K"))
    store = chain(cli, "K", "G")
    assert "K is of type delay" in cli.refusal("smooth", store, "--term", "K")
    assert "no term 'H'" in cli.refusal("smooth", store, "--term", "H")
    assert fingerprint(cli("smooth", store) / "K") == fingerprint(store / "K")
    assert cli.report["notices"] == ["the other terms are left alone: K"]
    assert "--term" in cli.invoke("info", store / "G").stderr


@pytest.mark.slow
@pytest.mark.parametrize(
    ("terms", "frame"),
    [("G", "continuous"), ("G B", "input"), ("G B GB-net", "input"), ("G B BG-net", "continuous")],
)
def test_a_term_is_rotated_only_if_none_can_follow_it(cli, terms, frame):
    cli("smooth", chain(cli, *terms.split()), "--term", "G")
    assert cli.report["solutions"][0]["frame"] == frame
    assert any("no longer the product" in text for text in cli.report["warnings"]) == (
        "net" in terms
    )


@pytest.mark.slow
def test_fields_and_windows_stay_apart(cli):
    store = cli.path(".qc")
    for number, (field, spw) in enumerate(np.ndindex(2, 2)):
        part = SCENE.taking(slice(12 * field, 12 * field + 12), slice(3 * spw, 3 * spw + 3))
        write_group(
            store, "G", number, part, FIELD_ID=field, FIELD_NAME=f"F{field}", DATA_DESC_ID=spw
        )
    output = cli("smooth", store, "--field", "F1", "--spw", "0")
    assert [entry["name"] for entry in cli.report["solutions"]] == ["G field 1 spw 0"]
    same = [fingerprint(output / f"G/G_{k}") == fingerprint(store / f"G/G_{k}") for k in range(4)]
    assert same == [True, True, False, True]
    cli("smooth", store, "--join-fields")
    assert [entry["slots"] for entry in cli.report["solutions"]] == [24, 24]


def test_regrid_numbers_the_stations_as_the_data_do(cli):
    source = write_store(cli.path(".qc"), SCENE)
    names = [*station_names(6)[::-1], "NEW"]
    output = cli(
        "regrid", source, "--like", write_data(cli.path(".ms"), SCENE.times, [SCENE.freqs], names)
    )
    assert joined(output, "antenna").tolist() == names
    jones, good = (array[:, :, 5::-1] for array in read_store(output))
    assert error(jones, SCENE.jones, SCENE.good & good) < 1e-9


def set_metadata(array, **changes):
    (array / ".zarray").write_text(
        json.dumps(json.loads((array / ".zarray").read_text()) | changes)
    )


FAULTS = {
    "truncated": lambda group: next((group / "gain_flags").glob("0*")).unlink(),
    "cannot be read": lambda group: next((group / "gains").glob("0*")).write_bytes(b"junk" * 99),
    "pickle": lambda group: set_metadata(group / "antenna", filters=[{"id": "pickle"}]),
    "too large": lambda group: set_metadata(group / "gains", shape=[10**9] * 5, chunks=[10**9] * 5),
    "lacks some": lambda group: set_metadata(group / "gain_time", shape=[10**8], chunks=[10**8]),
    "is missing": lambda group: shutil.rmtree(group / "gain_freq"),
    "not a JSON": lambda group: (group / ".zattrs").write_text("{"),
    "no term": lambda group: shutil.rmtree(group.parent),
}


@pytest.mark.slow
@pytest.mark.parametrize("words", FAULTS)
def test_a_damaged_store_gets_one_error(cli, words):
    FAULTS[words]((source := write_store(cli.path(".qc"), SCENE)) / "G/G_0")
    assert words in cli.refusal("smooth", source)


def test_only_a_store_is_overwritten(cli):
    source, old = (write_store(cli.path(".qc"), SCENE) for _ in range(2))
    cli.json("align", source, "-o", old, "--overwrite")
    (old / "notes.txt").write_text("mine")
    assert cli.invoke("align", source, "-o", old, "--overwrite").exit_code == 1
