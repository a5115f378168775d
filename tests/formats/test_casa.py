import shutil
from dataclasses import replace

import numpy as np
import pytest
from casacore.tables import default_ms, table
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import jonesinterp
from tests.support.casafiles import (
    cell,
    columns,
    copy_rows,
    edit,
    read_parameters,
    read_table,
    write_table,
)
from tests.support.h5files import write_h5parm
from tests.support.paths import fingerprint
from tests.support.scenes import complex_normal, error, make_scene
from tests.support.verbs import VERBS

SHAPES = {
    "J": ("full", 1),
    "Jf": ("full", 6),
    "G": ("diagonal", 1),
    "B": ("diagonal", 6),
    "T": ("scalar", 1),
}
BAND = make_scene("diagonal", 24, 8, 6).flagging(np.s_[5:8, :, 1], np.s_[:, 3])


def assert_ascends(path):
    time, spw, antenna = columns(path, "TIME", "SPECTRAL_WINDOW_ID", "ANTENNA1")
    for series in set(zip(spw, antenna, strict=True)):
        assert (np.diff(time[(spw == series[0]) & (antenna == series[1])]) > 0).all()


@pytest.mark.slow
@pytest.mark.parametrize("subtype", SHAPES)
def test_each_type_is_smoothed_spw_by_spw(cli, subtype):
    kind, channels = SHAPES[subtype]
    scenes = [make_scene(kind, 64, max(channels - k, 1), seed=k) for k in (0, 1)]
    output = cli("smooth", write_table(cli.path(".cal"), subtype, *scenes))
    for spw, scene in enumerate(scenes):
        assert error(read_table(output, spw)[0], scene.truth) < 0.3 * error(
            scene.jones, scene.truth
        )
    with table(str(output), ack=False) as result:
        assert result.info()["subType"] == result.getkeyword("VisCal") == f"{subtype} Jones"
        assert "CASA_Version" in result.keywordnames()
    assert "widths" in columns(output / "HISTORY", "MESSAGE")[-1]


@pytest.mark.slow
@given(
    st.sampled_from(list(SHAPES)),
    st.integers(1, 4),
    st.integers(1, 4),
    st.booleans(),
    st.integers(0, 99),
)
def test_round_trip(tmp_path_factory, subtype, slots, stations, descending, seed):
    folder, (kind, channels) = tmp_path_factory.mktemp("round"), SHAPES[subtype]
    scene = make_scene(kind, slots, channels, stations, seed=seed)
    scene = scene.flagging(np.random.default_rng(seed).random(scene.good.shape) < 0.2)
    source = write_table(
        folder / "in", subtype, scene.taking(channels=slice(None, None, -1 if descending else 1))
    )
    (read,) = jonesinterp.read(source)
    assert_allclose(read.jones, scene.jones * scene.good[..., None, None], atol=1e-6)
    jonesinterp.write(folder / "out", [replace(read, values=2j * read.values)], like=source)
    jones, good = read_table(folder / "out")
    assert np.array_equal(good, scene.good)
    assert_allclose(jones, 2j * read.jones, atol=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("subtype", ["D", "Df", "Xf"])
def test_leakage_and_cross_hand_phase_are_not_aligned(cli, subtype):
    base, rng = make_scene(slots=40, channels=1 if subtype == "D" else 12), np.random.default_rng(0)
    truth = np.broadcast_to(0.05 * complex_normal(rng, (8, 2, 2)), base.truth.shape).copy()
    jones = truth + 0.03 * complex_normal(rng, truth.shape)
    if subtype == "Xf":
        truth[...] = np.exp(1j * (0.6 + base.freqs / 2e7))[:, None, None, None]
        jones = truth * np.exp(0.1j * rng.normal(size=(40, 12, 1, 1, 1)))
    exact, noisy = (
        write_table(cli.path(".cal"), subtype, replace(base, jones=j)) for j in (truth, jones)
    )
    expected, before, after = (
        read_parameters(path)[1] for path in (exact, noisy, cli("smooth", noisy))
    )
    assert (abs(after - expected) ** 2).mean() < 0.15 * (abs(before - expected) ** 2).mean()
    assert np.array_equal(read_parameters(cli("align", noisy))[1], before)
    mean = before.mean(0) / (abs(before.mean(0)) if subtype == "Xf" else 1)
    assert_allclose(read_parameters(cli("average", noisy, "--time", "all"))[1][0], mean, atol=1e-6)


def variant_sources(cli):
    clean = write_table(cli.path(".cal"), "B", BAND)
    flags = columns(clean, "FLAG")
    junk = shutil.copytree(clean, cli.path(".cal"))
    with edit(junk) as main:
        main.putcol("CPARAM", np.where(flags, 1e30, main.getcol("CPARAM")))
        main.putcol("SNR", np.where(flags, 1e9, 1.0))
    unflagged_nan = shutil.copytree(clean, cli.path(".cal"))
    with edit(unflagged_nan) as main:
        main.putcol("CPARAM", np.where(flags, np.nan, main.getcol("CPARAM")))
        main.putcol("FLAG", np.zeros_like(flags))
    return clean, [
        junk,
        unflagged_nan,
        copy_rows(clean, cli.path(".cal"), np.random.default_rng(0).permutation(len(flags))),
        copy_rows(clean, cli.path(".cal"), np.flatnonzero(~flags.all((1, 2)))),
        write_table(cli.path(".cal"), "B", BAND.taking(channels=slice(None, None, -1))),
        write_table(cli.path(".cal"), "B", BAND, snr=0.0),
    ]


@pytest.mark.slow
@pytest.mark.parametrize("verb", VERBS, ids=lambda verb: verb[0])
def test_variants_give_the_clean_tables_result(cli, verb):
    clean, variants = variant_sources(cli)
    expected, expected_good = read_table(cli(verb[0], clean, *verb[1:]))
    for variant in variants:
        output = cli(verb[0], variant, *verb[1:])
        jones, good = read_table(output)
        assert np.array_equal(good, expected_good)
        assert_allclose(jones, expected, atol=1e-5)
        assert_ascends(output)


@pytest.mark.slow
@pytest.mark.parametrize("verb", VERBS, ids=lambda verb: verb[0])
def test_a_real_table_stays_referenced_with_its_xy_phase(cli, gains_table, verb):
    for lock in gains_table.rglob("table.lock"):
        lock.unlink()  # so that making one would change the fingerprint
    output = cli(verb[0], gains_table, *verb[1:], *["--frame", "auto"] * (verb[0] != "flag"))
    assert not [path for path in output.rglob("*") if path.is_symlink()]
    assert_ascends(output)
    (_, before, was_good), (_, after, good) = (
        read_parameters(path, 1, 1) for path in (gains_table, output)
    )
    assert abs(np.angle(after[:, :, 1][good[:, :, 1]])).max() < 1e-6
    xy = [
        (gains[..., 0] * gains[..., 1].conj()).sum(0)[0, :9] for gains in (before * was_good, after)
    ]
    assert abs(np.angle(xy[0] * xy[1].conj())).max() < 0.02
    assert not good[:, :, 11].any()  # dead throughout


def test_fill_keeps_unflagged_bits_and_gives_filled_cells_an_snr(cli, gains_table):
    names = "CPARAM", "SNR", "PARAMERR", "FLAG"
    before, after = columns(gains_table, *names), columns(cli("fill", gains_table), *names)
    for old, new in zip(before, after, strict=True):
        assert np.array_equal(old[~before[3]], new[~before[3]])
    filled = before[3] & ~after[3]
    assert filled.sum() > 10
    assert before[1][~before[3]].min() < after[1][filled].min()


def test_snr_weighs_the_average(cli):
    scene = make_scene("diagonal", 2, 1, 4, noise=0, tec=0)
    scene = replace(
        scene,
        jones=np.array([1, 2])[:, None, None, None, None] * np.ones((2, 1, 4, 1, 1)) * np.eye(2),
    )
    source = write_table(
        cli.path(".cal"), "G", scene, snr=np.array([30.0, 20.0])[:, None, None, None]
    )
    output = cli("average", source, "--time", "all")
    assert_allclose(abs(read_parameters(output)[1]), 1.1, rtol=1e-6)  # errors of 1/30 and 1/10
    assert_allclose(columns(output, "SNR"), 1.1 * np.hypot(30, 10), rtol=1e-5)


def test_what_is_not_selected_is_unchanged(cli, gains_table):
    output = cli("smooth", gains_table, "--spw", "2", "--field", "GAINCAL")
    before, after = columns(gains_table, "CPARAM"), columns(output, "CPARAM")
    spw, field = columns(gains_table, "SPECTRAL_WINDOW_ID", "FIELD_ID")
    chosen = (spw == 2) & (field == 1)
    assert np.array_equal(before[~chosen], after[~chosen])
    assert (before[chosen] != after[chosen]).mean() > 0.8
    assert "'GAINCAL'" in cli.refusal("smooth", gains_table, "--field", "GAINCALL")
    assert "no spw '7'" in cli.refusal("smooth", gains_table, "--spw", "7")


def labels(path):
    return set(
        zip(*columns(path, "SCAN_NUMBER", "FIELD_ID", "OBSERVATION_ID", "ANTENNA2"), strict=True)
    )


@pytest.mark.slow
def test_new_rows_have_true_labels(cli, gains_table):
    per_scan = cli("average", gains_table, "--time", "all", "--per-scan")
    assert len(columns(per_scan, "TIME")) == 6 * 3 * 12
    assert len(columns(cli("average", gains_table, "--time", "all"), "TIME")) == 2 * 3 * 12
    assert labels(per_scan) == labels(gains_table)
    back = cli("regrid", per_scan, "--like", gains_table)
    names = "TIME", "SPECTRAL_WINDOW_ID", "ANTENNA1", "SCAN_NUMBER", "FIELD_ID"
    assert sorted(zip(*columns(back, *names), strict=True)) == sorted(
        zip(*columns(gains_table, *names), strict=True)
    )


def test_observations_never_mix(cli):
    source = write_table(cli.path(".cal"), "G", make_scene("diagonal", 8, 1, 4))
    with edit(source) as main:
        main.putcol("OBSERVATION_ID", np.repeat([0, 1], 16))
    assert (
        columns(cli("average", source, "--time", "all"), "OBSERVATION_ID").tolist()
        == [0] * 4 + [1] * 4
    )


@pytest.mark.parametrize("direction", [1, -1])
def test_a_new_frequency_grid_rewrites_the_window(cli, direction):
    fine = make_scene("diagonal", 2, 15, noise=0)
    source = write_table(
        cli.path(".cal"), "B", fine.taking(channels=slice(None, None, 2 * direction))
    )
    output = cli("regrid", source, "--like", write_h5parm(cli.path(".h5"), fine))
    assert error(read_table(output)[0], fine.truth) < 1e-6
    window, step = output / "SPECTRAL_WINDOW", fine.freqs[1] - fine.freqs[0]
    assert cell(window, "NUM_CHAN", 0) == 15
    assert_allclose(cell(window, "CHAN_FREQ", 0), fine.freqs[::direction])
    assert_allclose(cell(window, "CHAN_WIDTH", 0), np.full(15, direction * step))
    for name in "EFFECTIVE_BW", "RESOLUTION":
        assert_allclose(cell(window, name, 0), np.full(15, step))
    assert cell(cli("average", source, "--freq", "all") / "SPECTRAL_WINDOW", "NUM_CHAN", 0) == 1


def test_a_wholly_flagged_spw_and_odd_names(cli):
    source = write_table(cli.path(".cal"), "B", BAND, BAND.flagging(np.s_[:]))
    with edit(source / "ANTENNA") as antennas:
        antennas.putcol("NAME", ["", "twin", "twin", " padded ", "'; DROP", "[bold]x[/red]"])
    output = cli("smooth", source, "--frame", "station:padded")
    assert abs(np.angle(read_parameters(output)[1][:, 0, 3])).max() < 1e-6
    assert not read_table(output, 1)[1].any()
    assert "[bold]x[/red]" in cli.invoke("compare", source, output).stdout


@pytest.mark.parametrize("subtype", ["Fringe Jones", "B TSYS", "M Mueller", "GSPLINE", "BPOLY"])
def test_other_types_are_refused_by_name(cli, gains_table, subtype):
    (gains_table / "table.info").write_text(f"Type = Calibration\nSubType = {subtype}\n\n")
    assert subtype in cli.refusal("smooth", gains_table)


def test_a_measurement_set_is_refused(cli):
    default_ms(str(path := cli.path(".ms"))).close()
    assert "Measurement Set" in cli.refusal("smooth", path)


@pytest.mark.parametrize(
    ("column", "value", "cause"),
    [
        ("TIME", np.nan, "non-finite"),
        ("ANTENNA1", 1, "duplicate"),
        ("ANTENNA1", 99, "ANTENNA1"),
        ("SPECTRAL_WINDOW_ID", 9, "spw 9"),
        ("CPARAM", np.ones((3, 2), complex), ""),
    ],
)
def test_a_broken_table_is_refused(cli, gains_table, column, value, cause):
    with edit(gains_table) as main:
        main.putcell(column, 0, value)
    assert cause in cli.refusal("smooth", gains_table)


@pytest.mark.parametrize("name", ["table.dat", "table.f0", "table.f0i"])
def test_a_truncated_table_is_refused(cli, gains_table, name):
    (gains_table / name).write_bytes((gains_table / name).read_bytes()[:900])
    assert "cannot be read" in cli.refusal("smooth", gains_table)


def test_a_table_that_only_refers_to_another_never_changes_it(cli, gains_table):
    with table(str(gains_table), ack=False) as whole:
        whole.query("FIELD_ID==1", name=str(view := cli.path(".cal"))).close()
    before = fingerprint(gains_table)
    assert "deep copy" in cli.refusal("smooth", view)
    assert fingerprint(gains_table) == before


def test_a_measurement_set_without_descriptions_is_no_grid(cli, gains_table):
    with default_ms(str(empty := cli.path(".ms"))) as main:
        main.addrows(1)
    result = cli.invoke("regrid", gains_table, "-o", cli.path(), "--like", empty)
    assert result.exit_code == 1
    assert f"{empty}: has no rows in DATA_DESCRIPTION" in result.stderr


def test_reordering_rows_keeps_cells_that_only_some_rows_have(cli):
    source = write_table(cli.path(".cal"), "G", make_scene("diagonal", 6, 1, 4).taking(np.s_[::-1]))
    with edit(source) as main:
        main.putcell("WEIGHT", 5, np.full((1, 2), 7, "f4"))
    assert columns(cli("smooth", source), "WEIGHT", where="isdefined(WEIGHT)").tolist() == [
        [[7, 7]]
    ]
