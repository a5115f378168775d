"""TEC, delays and rotations, through every verb. Gains are worked out here from the formulas."""

import h5py
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import jonesinterp
from jonesinterp.parameters.outliers import find_spikes
from jonesinterp.parameters.turns import count_jumps
from tests.support.casafiles import columns, write_delays
from tests.support.h5files import read_axis, read_values, write_h5parm, write_parameters
from tests.support.scenes import make_scene
from tests.support.verbs import VERBS

TIMES = 5.2e9 + 8.0 * np.arange(120)
BAND = np.linspace(120e6, 165e6, 20)
PER_TEC = -8.44797245e9 / 142.5e6
# What gives a radian at 142.5 MHz.
RADIAN = {
    "tec": 1 / PER_TEC,
    "clock": 1 / (2 * np.pi * 142.5e6),
    "delay": 1 / (2 * np.pi * 142.5e6),
    "rotation": 1,
    "rotationmeasure": (142.5e6 / 299792458) ** 2,
}


def drifting(rng, size=2.0, stations=10):
    """Return slow angles, (time, 1, station, 1)."""
    phases = rng.uniform(0, 6, (3, stations)) + np.linspace(0, 5, 120)[:, None, None] * [
        [1],
        [0.6],
        [0.3],
    ]
    return size * np.sin(phases).sum(1)[:, None, :, None]


def referenced(values):
    return values - values[:, :, :1]


def miss(found, truth):
    """The rms phase error, whatever the constant of each slot."""
    turns = np.exp(1j * (found - truth))
    return np.sqrt(np.mean(np.angle(turns / turns.sum(2, keepdims=True)) ** 2))


@pytest.mark.slow
@pytest.mark.parametrize("scrambled", [False, True])
@pytest.mark.parametrize("title", RADIAN)
def test_smoothing_brings_a_parameter_nearer_the_truth(cli, title, scrambled):
    rng = np.random.default_rng(1)
    truth = drifting(rng) + 40 * rng.normal(size=(10, 1)) * (title != "rotation")
    given = referenced(truth + 0.1 * rng.normal(size=truth.shape))
    given += scrambled * 30 * rng.normal(size=(120, 1, 1, 1))
    given = np.angle(np.exp(1j * given)) if title == "rotation" else given
    output = cli(
        "smooth", write_parameters(cli.path(".h5"), TIMES, **{title: given * RADIAN[title]})
    )
    found = read_values(output, title) / RADIAN[title]
    assert miss(found, truth) < 0.45 * miss(given, truth)
    (report,) = cli.report["solutions"]
    assert report["noise"] == pytest.approx(0.1, rel=0.25)
    assert report["change"] == pytest.approx(miss(found, given), rel=0.1)
    assert 0.6 < report["error"] / miss(found, truth) < 1.6
    if not scrambled:
        assert_allclose(found[:, :, 0], 0, atol=1e-9)
        assert title == "rotation" or np.abs(found - referenced(truth)).max() < 0.3


def jumpy(rng, turn=6.0):
    truth = drifting(rng)
    turns = np.zeros(truth.shape)
    turns[[5, 50, 51, 90], :, 3] = [[[1]], [[-1]], [[-2]], [[1]]]
    turns[70:95, :, 6] = 1
    turns[33, :, 0] = 1  # the reference
    return truth, referenced(truth + 0.05 * rng.normal(size=truth.shape) + turn * turns)


def test_jumps_between_minima_are_undone(cli):
    truth, given = jumpy(np.random.default_rng(2))
    given[20, :, 8] += 28  # in no minimum
    source = write_parameters(cli.path(".h5"), TIMES, tec=given / PER_TEC)
    assert (
        np.abs(read_values(cli("smooth", source), "tec") * PER_TEC - referenced(truth)).max() < 0.2
    )
    assert cli.report["solutions"][0]["by_station"][6]["outliers"] >= 25
    kept = read_values(cli("smooth", source, "--no-outliers"), "tec") * PER_TEC
    assert np.abs(kept - given)[75:90, :, 6].max() < 0.3
    aligned = read_values(cli("align", source, "--frame", "station:ST002"), "tec") * PER_TEC
    assert_allclose(aligned, given - given[:, :, 2:3], atol=1e-9)


def test_a_tec_that_changes_by_turns_is_left_alone(cli):
    rng = np.random.default_rng(3)
    given = referenced(drifting(rng))
    given[:, :, 7:] = np.cumsum(3 * rng.normal(size=(120, 1, 3, 1)), 0)
    found = read_values(
        cli("smooth", write_parameters(cli.path(".h5"), TIMES, tec=given / PER_TEC)), "tec"
    )
    assert np.abs(found * PER_TEC - given).max() < 0.1


def test_fill_changes_only_the_gaps_and_averages_ignore_jumps(cli):
    truth, given = jumpy(np.random.default_rng(4))
    good = np.ones(given.shape, bool)
    good[[6, 7, 52], :, 3] = False
    source = write_parameters(cli.path(".h5"), TIMES, good=good, tec=given / PER_TEC)
    filled = read_values(cli("fill", source), "tec")
    assert_array_equal(filled[good], (given / PER_TEC)[good])
    assert np.abs(filled * PER_TEC - referenced(truth))[~good].max() < 0.2
    mean = read_values(cli("average", source, "--time", "4slots"), "tec") * PER_TEC
    assert_allclose(mean, referenced(truth).reshape(30, 4, 1, 10, 1).mean(1), atol=0.25)


def test_regrid_keeps_a_fit_across_the_band_on_one_channel(cli):
    truth = referenced(drifting(np.random.default_rng(5), 20))
    source = write_parameters(cli.path(".h5"), TIMES[::2], tec=truth[::2] / PER_TEC)
    like = write_parameters(cli.path(".h5"), TIMES[:-1], BAND, phase=np.zeros((119, 20, 10, 1)))
    output = cli("regrid", source, "--like", like)
    assert read_axis(output, "freq", "sol000/tec000").tolist() == [142.5e6]
    assert_allclose(read_values(output, "tec") * PER_TEC, truth[:-1], atol=0.05)


@pytest.mark.parametrize("partners", [("phase",), ("delay",), ("delay", "phase")])
def test_parameters_that_were_fitted_together_are_smoothed_together(cli, partners):
    rng = np.random.default_rng(6)
    curves = {"tec": 142.5e6 / BAND, "delay": BAND / 142.5e6, "phase": np.ones(20)}
    names = ["tec", *partners]
    basis = np.array([curves[name] for name in names]).T
    phases = drifting(rng)[..., 0] * curves["tec"][:, None] + rng.normal(size=10) * basis[:, -1:]
    fitted = referenced(np.linalg.pinv(basis) @ (phases + 0.4 * rng.normal(size=phases.shape)))
    stored = {n: fitted[:, k, None, :, None] * RADIAN.get(n, 1) for k, n in enumerate(names)}
    if "phase" in stored:
        stored["phase"] = np.angle(np.exp(1j * stored["phase"]))
    stored["tec"][50, 0, 4] += 0.5
    source = write_parameters(cli.path(".h5"), TIMES, **stored)
    output = cli("smooth", source)
    assert partners != ("phase",) or cli.report["solutions"][0]["outliers"] == 1
    found = np.hstack([read_values(output, name)[..., 0] / RADIAN.get(name, 1) for name in names])
    assert miss(basis @ found, phases) < 0.4 * miss(basis @ fitted, phases)
    if partners == ("phase",):
        cli("smooth", source, "--soltab", "tec000")
        assert any("name both" in notice for notice in cli.report["notices"])


@pytest.mark.slow
@pytest.mark.parametrize("verb", VERBS, ids=lambda verb: verb[0])
def test_a_diagonal_and_a_rotation_may_trade_signs(cli, verb):
    rng = np.random.default_rng(7)
    angle = referenced(drifting(rng, 0.7))
    phase = referenced(np.stack([drifting(rng, 0.3)] * 2, -1) + rng.normal(size=(10, 1, 2)))

    def matrices(phase, angle):
        turn = np.stack([np.cos(angle), -np.sin(angle), np.sin(angle), np.cos(angle)], -1)
        return np.exp(1j * phase).repeat(2, -1) * turn

    def run(flips):
        path = cli.path(".h5")
        write_parameters(path, TIMES, phase=phase + flips[..., None], rotation=angle + flips)
        if verb[0] == "align":
            assert "frames" in cli.refusal("align", path)
            return 1
        output = cli(verb[0], path, *verb[1:])
        return matrices(read_values(output, "phase"), read_values(output, "rotation"))

    flips = np.pi * rng.integers(2, size=angle.shape)
    flips[:, :, 0] = 0
    plain = run(0 * flips)
    assert_allclose(run(flips), plain, atol=2e-3)
    if verb[0] in ("smooth", "fill"):
        assert_allclose(plain, matrices(phase, angle), atol=0.01)


def test_a_clock_beside_a_gain_is_copied_unless_it_is_named(cli):
    rng = np.random.default_rng(8)
    scene = make_scene("diagonal", 120, 2, 10)
    clock = referenced(drifting(rng) + 0.1 * rng.normal(size=(120, 1, 10, 1))) * 1e-9
    source = write_parameters(write_h5parm(cli.path(".h5"), scene), scene.times, clock=clock)
    assert_array_equal(read_values(cli("smooth", source), "clock"), clock)
    assert "clock000" in cli.report["notices"][0]
    named = cli("smooth", source, "--soltab", "clock000")
    assert 0.05e-9 < np.std(read_values(named, "clock") - clock) < 0.2e-9
    assert_array_equal(read_values(named, "phase"), read_values(source, "phase"))


@pytest.mark.slow
def test_looking_at_parameters(cli):
    given = referenced(drifting(np.random.default_rng(9), 30)) / PER_TEC
    first = write_parameters(cli.path(".h5"), TIMES, tec=given)
    offsets = (
        np.where(np.arange(10) % 2, 0.01, -0.01)[:, None] + np.arange(120)[:, None, None, None]
    )
    second = write_parameters(cli.path(".h5"), TIMES, tec=given + offsets / PER_TEC)
    assert cli.json("compare", first, second)["solutions"][0]["difference"] == pytest.approx(
        0.01, rel=0.03
    )
    (found,) = cli.json("info", first)["solutions"]
    assert (found["parameters"], found["reference"]) == (["tec"], "ST000")
    cli.json("plot", first, "--against", second, "-o", cli.path(".png"))
    cli("smooth", first, "--report", cli.path(".html"))
    (solutions,) = jonesinterp.read(first)
    assert_array_equal(solutions.parameters["tec"], given)
    assert_allclose(solutions.jones[..., 1, 1], np.exp(1j * PER_TEC * given[..., 0]), atol=1e-9)
    figure = jonesinterp.plot(solutions, station=["ST004"])
    assert figure.get_supylabel() == "TEC [TECU]"
    assert_allclose(figure.axes[0].lines[0].get_ydata(), given[:, 0, 4, 0], atol=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize("subtype", ["K", "KMBD", "Kcross"])
def test_a_table_of_delays_stays_one(cli, subtype):
    rng = np.random.default_rng(10)
    scene = make_scene("diagonal", 120, 1, 10).flagging((7, 0, 4))
    truth = 100 * np.concatenate([drifting(rng), drifting(rng)], 3)[:, 0]
    given = truth + 10 * rng.normal(size=truth.shape)
    truth, given = (
        delays[:, :1] * [1, 0] + 0 * delays if subtype == "Kcross" else delays - delays[:, :1]
        for delays in (truth, given)
    )
    scale = 1e-3 if subtype == "KMBD" else 1
    source = write_delays(cli.path(".cal"), subtype, scene, given * scale)
    output = cli("smooth", source, "--fill", "--errors")
    found, errors = (a.reshape(truth.shape) / scale for a in columns(output, "FPARAM", "PARAMERR"))
    assert not columns(output, "FLAG").any()
    assert np.std(found - truth) < 0.45 * np.std(given - truth)
    assert 0.5 < np.sqrt(np.mean(errors[..., 0] ** 2)) / np.std((found - truth)[..., 0]) < 2
    for verb in VERBS:
        assert columns(cli(verb[0], source, *verb[1:]), "FPARAM").shape[1:] == (1, 2)


@pytest.mark.parametrize("size", [0.3, 1.0, 1.5, 3.0])
def test_a_fast_clean_series_has_no_jumps_and_no_spikes(size):
    steps = size * np.random.default_rng(0).normal(size=(40, 140))
    smooth = [np.convolve(row, np.ones(21) / 21**0.5, "valid") for row in steps]
    series = np.cumsum([*steps[:, :120], *smooth], 1)
    assert not any(count_jumps(phase, TIMES).any() for phase in series)
    assert sum(find_spikes(phase, 0.5).sum() for phase in series) < 0.001 * series.size


def test_a_reference_that_is_zero_but_for_rounding_is_one():
    """DP3 leaves 1e-18 there, which is no solution that repeats."""
    rng = np.random.default_rng(0)
    truth = drifting(rng)[..., 0]
    gains = np.exp(1j * (referenced(truth + 0.05 * rng.normal(size=truth.shape)) + 1e-18))
    given = jonesinterp.Solutions.from_jones(
        gains[..., None, None] * np.eye(2), TIMES, [1e8], kind="scalar"
    )
    assert miss(np.angle(jonesinterp.smooth(given).jones[..., 0, 0]), truth) < 0.025


@pytest.mark.slow
@pytest.mark.parametrize(
    "seed", [*range(4), *(pytest.param(k, marks=pytest.mark.slow) for k in (*range(4, 24), 350))]
)
def test_any_parameters_run_through_every_verb(cli, seed):
    rng = np.random.default_rng(seed)
    sets = [
        ["tec"],
        ["tec", "phase"],
        ["tec", "delay"],
        ["clock"],
        ["rotation"],
        ["rotationmeasure"],
    ]
    titles = [*sets, ["amplitude", "phase", "rotation"], ["amplitude", "rotation"]][seed % 8]
    shape = [rng.choice(sizes) for sizes in ([1, 2, 7, 30], [1, 1, 3], [1, 2, 6], [1, 4])]
    stored = {}
    for title in titles:
        polarised = title in ("clock", "amplitude") or (title == "phase" and "amplitude" in titles)
        values = rng.normal(size=shape + [2] * polarised) * RADIAN.get(title, 1)
        values *= rng.choice([0, 0.01, 1, 100])
        values[rng.random(values.shape) < rng.choice([0, 0.05])] = rng.choice(
            [np.inf, np.nan, 1e300, 1e5]
        )
        stored[title] = values
    good = rng.random(shape) >= rng.choice([0, 0.3, 0.9])
    source = write_parameters(cli.path(".h5"), TIMES[: shape[0]], BAND[: shape[1]], good, **stored)
    runs = [
        *VERBS,
        ("smooth", "--fill", "--errors", "--report", cli.path(".html")),
        ("smooth", "--method", "mean", "--time", "3slots", "--station", "ST000"),
        ("average", "--over-directions", "--method", "robust"),
        (
            "regrid",
            "--directions",
            write_parameters(cli.path(".h5"), TIMES, tec=np.ones((120, 1, 1, 6))),
        ),
    ]
    for verb, *options in runs:
        result = cli.invoke(verb, source, "-o", output := cli.path(".h5"), *options)
        if result.exit_code:
            assert "rely on its frames" in result.stderr or "would be flagged" in result.stderr
            continue
        with h5py.File(output) as file:
            for soltab in (file[f"sol000/{title}000"] for title in titles):
                assert (
                    "--station" in options
                    or np.isfinite(soltab["val"][:][soltab["weight"][:] > 0]).all()
                )
    cli.json("info", source)
    cli.json("compare", source, source)


def test_huge_offsets_and_a_wild_value_do_not_hide_the_signal(cli):
    rng = np.random.default_rng(11)
    truth = referenced(drifting(rng, 0.05) + 1e5 * rng.normal(size=(10, 1)))
    given = referenced(truth + 0.005 * rng.normal(size=truth.shape))
    before = miss(given, truth)
    given[40, 0, 3] = 1e8
    source = write_parameters(cli.path(".h5"), TIMES, clock=given * RADIAN["clock"])
    assert (
        miss(read_values(cli("smooth", source), "clock") / RADIAN["clock"], truth) < 0.45 * before
    )
    found = read_values(cli("smooth", source, "--frame", "station:4"), "clock") / RADIAN["clock"]
    assert_allclose(found, truth - truth[:, :, 4:5], atol=0.02)
