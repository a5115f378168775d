"""An output keeps the structure that its solver's mode implies, and suits its consumers."""

from dataclasses import replace

import h5py
import numpy as np
import pytest
from numpy.testing import assert_allclose

import jonesinterp
from jonesinterp.formats.casa.subtypes import ACCEPTED, REFUSED
from tests.support.casafiles import columns, edit, read_parameters, read_table, write_table
from tests.support.h5files import create_soltab, read_axis, read_h5parm, write_h5parm
from tests.support.paths import ROOT
from tests.support.scenes import Scene, complex_normal, make_scene, wrap
from tests.support.verbs import VERBS

ALL_VERBS = pytest.mark.parametrize("verb", VERBS, ids=lambda verb: verb[0])
OFF_DIAGONAL = 1 - np.eye(2)


def leakage_scene(seed=0, channels=8):
    """The first station is the reference, and has no leakage."""
    rng = np.random.default_rng(seed)
    grid = make_scene(slots=24, channels=channels)
    leaks = (np.arange(8) > 0)[:, None, None] * OFF_DIAGONAL
    truth = np.eye(2) + np.ones(grid.jones.shape) * 0.1 * complex_normal(rng, (8, 2, 2)) * leaks
    jones = truth + 0.01 * complex_normal(rng, truth.shape) * leaks
    scene = Scene(truth, jones, grid.good, grid.times, grid.freqs, "full")
    return scene.flagging(np.s_[9:11, :, :2])


@pytest.mark.slow
@ALL_VERBS
@pytest.mark.parametrize("stored_as", ["H5parm", "amplitudes", "CASA"])
def test_a_unit_diagonal_stays(cli, stored_as, verb):
    scene = leakage_scene()
    if stored_as == "CASA":
        source, read = write_table(cli.path(".cal"), "Jf", scene), read_table
    else:
        names = {"amplitude": "amplitude000"} if stored_as == "amplitudes" else None
        source, read = write_h5parm(cli.path(".h5"), scene, names=names), read_h5parm
    jones, good = read(cli(verb[0], source, *verb[1:]))
    assert (np.einsum("...ii->...i", jones)[good] == 1).all()
    assert good.all() or verb[0] in ("smooth", "align", "average", "flag", "adjust")
    truth = abs(scene.truth[0]) if stored_as == "amplitudes" else scene.truth[0]
    miss = abs(jones - truth)[good].std()
    assert miss < (0.002 if verb[0] == "smooth" else 0.01)


def test_leakage_has_no_frame_and_no_flux_scale(cli):
    first, second = leakage_scene(), leakage_scene(1)
    source = write_h5parm(cli.path(".h5"), first, second)
    assert {entry["frames"] for entry in cli.json("info", source)["solutions"]} == {"none"}
    mean, good = read_h5parm(cli("average", source, "--over-directions"))
    assert_allclose(mean[good], (first.jones + second.jones)[good] / 2, atol=1e-9)
    smoothed = jonesinterp.smooth(wrap(first), frame="station:3")
    assert (smoothed.kind, smoothed.notes["frame"]) == ("full", "input")
    assert not smoothed.variance[..., 0, 0].any()


def table_of(cli, name):
    """Write a noisy table with the structure that CASA's solver of this type gives."""
    subtype = ACCEPTED[name]
    channels = 8 if subtype.per_channel else 1
    kind = {4: "full", 2: "diagonal", 1: "scalar"}[subtype.parameters]
    scene = make_scene(kind, 24, channels, scrambled=False, tec=0.002, clock=0)
    if subtype.leakage:
        scene = leakage_scene(channels=channels)
    elif name.startswith(("X", "Glin")):
        cross_hand = np.exp(1j * np.angle(scene.jones[:, :, [0] * 8]) * [[1, 0], [0, 0]])
        scene = replace(scene, jones=cross_hand * np.eye(2))
    elif subtype.kind == "unaligned":
        scene = replace(scene, jones=abs(scene.jones))
    layout = "D" if subtype.leakage else {4: "J", 2: "G", 1: "T"}[subtype.parameters]
    return retyped(write_table(cli.path(".cal"), layout, scene), name)


def retyped(path, name):
    with edit(path) as main:
        main.putinfo({"type": "Calibration", "subType": name, "readme": ""})
        main.putkeyword("VisCal", name)
    return path


@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name in ACCEPTED if not ACCEPTED[name].delays])
def test_each_casa_type_is_smoothed_in_its_own_form(cli, name):
    source = table_of(cli, name)
    (_, before, good), (_, after, still) = map(read_parameters, (source, cli("smooth", source)))
    assert np.array_equal(good, still)
    assert 0 < abs(after - before)[good].mean() < 0.1
    if name.startswith(("X", "Glin")):
        assert_allclose(abs(after), 1, atol=1e-5)
        assert_allclose(after[..., 1:], 1, atol=1e-5)
        assert (after == after[:, :, :1]).all()
    if name.startswith(("Accor", "SD")):
        assert_allclose(after.imag, 0, atol=1e-5)


@pytest.mark.parametrize("name", [*REFUSED, "Q Jones"])
def test_the_other_casa_types_are_refused_by_name(cli, gains_table, name):
    assert name in cli.refusal("smooth", retyped(gains_table, name))


def test_the_manual_lists_every_casa_type():
    cells = (ROOT / "docs/formats.md").read_text().replace("|", ",").split(",")
    assert {name.removesuffix(" Jones") for name in ACCEPTED | REFUSED} <= {
        c.strip() for c in cells
    }


@pytest.mark.parametrize("subtype", ["B", "Dfgen"])
def test_snr_is_relative_to_the_gain_except_for_leakage(cli, subtype):
    scene = (
        leakage_scene() if subtype == "Dfgen" else make_scene("diagonal", 24, 8, scrambled=False)
    )
    errors = np.random.default_rng(0).uniform(0.01, 0.03, (*scene.good.shape, 2))
    signal = 1 if subtype == "Dfgen" else abs(np.einsum("...ii->...i", scene.jones))
    source = write_table(cli.path(".cal"), subtype, scene, snr=signal / errors)
    mean = cli("average", source, "--time", "all")
    gains, error, snr = columns(mean, "CPARAM", "PARAMERR", "SNR")
    expected = (scene.good[..., None] / errors**2).sum(0) ** -0.5
    assert_allclose(error, expected.swapaxes(0, 1), rtol=1e-4)
    assert_allclose(snr * error, 1 if subtype == "Dfgen" else abs(gains), rtol=1e-4)


def test_a_weight_column_that_was_filled_is_filled_in_new_rows(cli):
    source = write_table(cli.path(".cal"), "B", make_scene("diagonal", 12, 4))
    with edit(source) as main:
        main.putcol("WEIGHT", np.ones(main.getcol("SNR").shape))
    assert columns(cli("average", source, "--freq", "2chans"), "WEIGHT").shape == (96, 2, 2)


@pytest.mark.parametrize(
    ("layout", "words"),
    [
        ({"order": ("pol", "dir", "ant", "freq", "time")}, "freq comes before time"),
        ({"channels": slice(None, None, -1)}, "do not ascend"),
        ({"slots": [1, 0, *range(2, 12)]}, "do not ascend"),
    ],
)
def test_axes_that_dp3_cannot_read_are_reordered_or_named(cli, layout, words):
    order = {"order": layout.pop("order")} if "order" in layout else {}
    source = write_h5parm(cli.path(".h5"), make_scene(slots=12).taking(**layout), **order)
    cli("smooth", source)
    assert [words in warning and "DP3" in warning for warning in cli.report["warnings"]] == [True]
    cli("average", source, "--time", "2slots")
    assert not any("DP3" in warning for warning in cli.report["warnings"])


def test_a_name_that_dp3_would_not_take_is_noted(cli):
    source = write_h5parm(cli.path(".h5"), make_scene(slots=12))
    (notice,) = cli.json("align", source, "-o", cli.path(".parm"))["notices"]
    assert "'.h5'" in notice


def sources(path):
    with h5py.File(path) as file:
        return file["sol000/source"]["name"].tolist()


@pytest.mark.parametrize("chosen", [[], ["--direction", "patch0,patch2"]])
def test_the_source_table_lists_exactly_the_merged_axis(cli, chosen):
    source = write_h5parm(cli.path(".h5"), *(make_scene(slots=6, seed=k) for k in range(3)))
    output = cli("average", source, "--over-directions", *chosen)
    assert sources(output) == read_axis(output, "dir").tolist()
    assert len(sources(output)) == (2 if chosen else 1)


@ALL_VERBS
def test_a_source_that_no_soltab_has_is_dropped(cli, verb):
    with h5py.File(source := write_h5parm(cli.path(".h5"), make_scene(slots=6)), "r+") as file:
        table = file["sol000"].pop("source")[...]
        file["sol000/source"] = np.append(table, np.array([("[gone]", (1, 1))], table.dtype))
    assert sources(cli(verb[0], source, *verb[1:])) == [b"[patch0]"]


def test_a_copied_soltab_keeps_its_sources_with_a_warning(cli):
    source = write_h5parm(cli.path(".h5"), make_scene(slots=6), make_scene(slots=6))
    with h5py.File(source, "r+") as file:
        create_soltab(file["sol000"], "error000", "error", {"dir": ["[patch0]", "[patch1]"]})
    assert len(sources(cli("average", source, "--over-directions"))) == 3
    assert any("WSClean" in warning for warning in cli.report["warnings"])


def test_fill_keeps_the_bits_of_a_diagonal_that_is_one_but_for_rounding(cli):
    scene = leakage_scene().flagging((3, 0, 1))
    scene.jones[..., 0, 0] += 1e-18j
    source = write_h5parm(cli.path(".h5"), scene)
    before, after = (read_h5parm(path)[0][scene.good] for path in (source, cli("fill", source)))
    assert np.array_equal(after, before)
