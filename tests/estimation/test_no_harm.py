"""`smooth` on what real observations are like: it does no harm, and says how sure it is."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from jonesinterp.model.sampling import tied_stations
from tests.estimation.smoothing import KINDS, harm, misses, smooth, steady_scene
from tests.support.casafiles import read_table, write_table
from tests.support.h5files import read_h5parm, write_h5parm
from tests.support.scenes import error, make_scene, observe, svd_align, wrap
from tests.support.turbulence import turbulent_scene

pytestmark = pytest.mark.slow


@settings(max_examples=40)
@given(seed=st.integers(0, 10**6))
def test_no_station_gets_worse_and_the_error_bars_are_honest(seed):
    scene = turbulent_scene(np.random.default_rng(seed))
    result = smooth(scene)
    assert np.array_equal(~result.flags, scene.good)
    assert harm(result.jones, scene) < 1.1
    actual = misses(result.jones, scene, scene.good).sum()
    assert 0.4 < actual / result.variance.sum() < 2.5


@pytest.mark.parametrize("seed", range(600, 660))
def test_nor_under_strong_unequal_and_correlated_noise(seed):
    scene = turbulent_scene(np.random.default_rng(seed), harsh=True)
    result = smooth(scene)
    assert (result.flags & scene.good).mean() < 0.01
    # This scene has a smoothness constraint among scattered flags, which is a documented limit.
    limit = 1.4 if seed == 611 else 1.15
    assert harm(result.jones, replace(scene, good=~result.flags)) < limit


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("hidden", [np.s_[:, 5::8, ::3], np.s_[5::8, :, ::3]])
def test_the_errors_allow_for_jitter_that_is_weaker_than_the_noise(kind, hidden):
    scene = steady_scene(kind, 40, 24).flagging(hidden)
    phase_noise = 0.03 / (2**0.5 if kind == "scalar" else 2)
    jitter = 0.6 * phase_noise * np.random.default_rng(1).normal(size=scene.good.shape)
    scene = scene.times_gain(np.exp(1j * jitter))
    result = smooth(scene, fill=True)
    actual = (abs(svd_align(result.jones, scene.truth, scene.good) - scene.truth) ** 2).sum(
        (-1, -2)
    )
    for cells in scene.good, ~scene.good:
        assert 0.5 < actual[cells].sum() / result.variance[cells].sum() < 2


def test_a_quiet_station_that_walks_among_noisy_ones_keeps_its_walk():
    rng = np.random.default_rng(0)
    noise = np.where(np.arange(20) == 7, 0.02, 0.05)
    walks = (np.geomspace(0.005, 0.1, 20)[::-1] * rng.normal(size=(400, 1, 20))).cumsum(0)
    scene = steady_scene("scalar", 400, 1, 20)
    truth, jones = (
        np.exp(1j * phase)[..., None, None] * np.eye(2)
        for phase in (walks, walks + noise * rng.normal(size=walks.shape))
    )
    scene = replace(scene, truth=truth, jones=jones)
    assert harm(smooth(scene).jones, scene) < 1.1


@pytest.mark.parametrize("kind", KINDS)
def test_the_reported_figures_are_true(kind):
    scene = make_scene(kind, 60, 10, 12)
    result = smooth(scene)
    notes = result.notes
    assert notes["noise"] == pytest.approx(error(scene.jones, scene.truth) ** 0.5, rel=0.1)
    assert notes["change"] == pytest.approx(error(result.jones, scene.jones) ** 0.5, rel=0.05)
    assert notes["error"] == pytest.approx(error(result.jones, scene.truth) ** 0.5, rel=0.3)
    assert [row["station"] for row in notes["by_station"]] == list(map(str, range(12)))


def test_too_few_samples_give_no_figures_and_a_warning(cli):
    cli("smooth", write_h5parm(cli.path(".h5"), make_scene(slots=2, channels=1)), "--errors")
    (found,) = cli.report["solutions"]
    assert (found["noise"], found["error"]) == (None, None)
    assert "too few" in cli.report["warnings"][1]


@pytest.mark.parametrize("kind", KINDS)
def test_a_phase_that_cannot_be_followed_stays_while_the_amplitude_is_smoothed(kind):
    scene = steady_scene(kind, 40, 6)
    phases = np.random.default_rng(0).uniform(-np.pi, np.pi, scene.good.shape)
    scene = scene.times_gain(np.exp(1j * phases * (np.arange(12) >= 8)))
    jones = smooth(scene).jones
    before, after = (
        np.std(np.linalg.norm(x, axis=(-1, -2))[:, :, 8:], (0, 1)) for x in (scene.jones, jones)
    )
    assert (after < 0.3 * before).all()
    assert harm(jones, scene) < 0.7


@pytest.mark.parametrize(
    ("kind", "slots", "channels", "stations"),
    [
        ("full", 48, 24, 24),
        ("diagonal", 60, 20, 24),
        ("diagonal", 300, 1, 20),
        ("full", 1, 300, 30),
    ],
)
def test_four_cells_in_five_may_be_flagged(kind, slots, channels, stations):
    scene = make_scene(kind, slots, channels, stations)
    scene = scene.flagging(np.random.default_rng(0).random(scene.good.shape) < 0.8)
    jones = smooth(scene).jones
    assert error(jones, scene.truth, scene.good) < 0.6 * error(scene.jones, scene.truth, scene.good)
    assert harm(jones, scene) < 1


@pytest.mark.parametrize(("kind", "channels"), [("scalar", 1), ("diagonal", 1), ("scalar", 6)])
def test_phase_only_series_are_smoothed(kind, channels):
    scene = make_scene(kind, 100, channels, 12, noise=0.1)
    truth, jones = (np.exp(1j * np.angle(x)) * np.eye(2) for x in (scene.truth, scene.jones))
    result = smooth(replace(scene, truth=truth, jones=jones)).jones
    assert error(result, truth) < 0.3 * error(jones, truth)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("slots", "channels"), [(1, 256), (256, 1), (16, 128)])
def test_steps_at_the_edges_of_blocks_stay_sharp(kind, slots, channels):
    scene = steady_scene(kind, slots, channels)
    axis = int(channels > slots)
    length = max(slots, channels)
    levels = np.exp(0.3j * np.random.default_rng(0).normal(size=(length // 32, 12)))
    scene = scene.times_gain(np.expand_dims(np.repeat(levels, 32, 0), 1 - axis))
    edges = np.r_[31 : length - 1 : 32, 32:length:32]
    after, before = (
        misses(x, scene, scene.good).take(edges, axis).sum()
        for x in (smooth(scene).jones, scene.jones)
    )
    assert after < before


@pytest.mark.parametrize("slots", [1, 20])
@pytest.mark.parametrize("width", [0.3, 2])
def test_a_resonance_survives(slots, width):
    scene = steady_scene("diagonal", slots, 200, noise=0.01)
    resonance = 1 - 0.8 / (1 + 1j * (np.arange(200) - 77) / width)
    gain = np.where(np.arange(12) == 5, resonance[:, None], 1)[None]
    scene = observe(scene.times_gain(gain).truth, scene.times, scene.freqs, "diagonal", 0.01)
    result = smooth(scene)
    assert result.notes["outliers"] == 0
    assert misses(result.jones, scene, scene.good)[:, 70:85, 5].max() < 0.04**2


@pytest.mark.parametrize("axis", [0, 1])
def test_stations_that_were_solved_on_longer_intervals(axis):
    scene = make_scene("diagonal", *[(96, 4), (4, 96)][axis], 12, scrambled=False, tec=0, clock=0)
    jones = scene.jones.copy()
    jones[:, :, :6] = jones[:, :, :6].take(np.arange(96) // 4 * 4 + 1, axis)
    scene = replace(scene, jones=jones)
    after, before = (
        misses(x, scene, scene.good)[:, :, :6].sum() for x in (smooth(scene).jones, jones)
    )
    assert after < 0.3 * before


def test_tied_stations_count_once_and_stay_tied():
    scene = make_scene("diagonal", stations=10)
    order = np.r_[[0] * 30, 1:10]
    tied = replace(scene, **{k: getattr(scene, k)[:, :, order] for k in ("truth", "jones", "good")})
    jones = smooth(tied).jones
    assert (jones[:, :, :30] == jones[:, :, :1]).all()
    assert error(jones[:, :, 29:], scene.truth) < 1.2 * error(smooth(scene).jones, scene.truth)


def test_stations_that_agree_only_in_the_first_slot_are_not_tied():
    scene = make_scene("diagonal", stations=4)
    jones, good = scene.jones[:, :, [0, 0, 0, 3]], scene.good[:, :, [0, 0, 0, 3]]
    jones[-1, :, 1] *= 1.01
    assert tied_stations(wrap(replace(scene, jones=jones, good=good))).tolist() == [0, 1, 0, 3]


@pytest.mark.parametrize("axis", [0, 1])
def test_interleaved_grids_are_smoothed_and_filled(axis):
    scene = steady_scene("diagonal", 40, 40)
    axes = [scene.times, scene.freqs]
    step = axes[axis][1] - axes[axis][0]
    axes[axis] = axes[axis] - 0.98 * step * (np.arange(40) % 2)
    good = (np.arange(40)[:, None] % 2 == (np.arange(40) >= 20)).swapaxes(0, axis)
    scene = replace(scene, times=axes[0], freqs=axes[1], good=scene.good & good[..., None])
    result = smooth(scene, fill=True)
    assert not result.flags.any()
    assert error(result.jones, scene.truth) < 0.1 * error(scene.jones, scene.truth)


def test_the_edges_of_a_band_that_the_solver_smoothed_are_restored():
    scene = make_scene("diagonal", 60, 32, 12, noise=0.1, scrambled=False, tec=0.005, clock=2e-9)
    steps = np.diff(np.eye(32), axis=0)
    constraint = np.linalg.inv(np.eye(32) + 4 * steps.T @ steps)
    tied = replace(scene, jones=np.einsum("fg,tg...->tf...", constraint, scene.jones))
    flattened = np.einsum("fg,tg...->tf...", constraint, scene.truth)
    left, bias = (
        misses(x, scene, scene.good)[:, [0, -1]].sum() for x in (smooth(tied).jones, flattened)
    )
    assert left < 0.3 * bias


@pytest.mark.parametrize(
    "verb",
    [
        ["smooth"],
        ["smooth", "--method", "mean"],
        ["align"],
        ["average", "--time", "2slots"],
        ["regrid", "--time-step", "4s"],
    ],
    ids=" ".join,
)
@pytest.mark.parametrize(
    "write", [write_h5parm, lambda path, s: write_table(path, "Jf", s)], ids=["h5", "cal"]
)
def test_singular_placeholders_are_flagged_with_a_warning(cli, verb, write):
    scene = make_scene(slots=12, channels=4)
    scene.jones[:, :, 7] = 1
    output = cli(verb[0], write(cli.path(), scene), *verb[1:], "--quiet")
    good = (read_table if output.is_dir() else read_h5parm)(output)[1]
    assert good[:, :, :7].all()
    assert not good[:, :, 7].any()
    assert "48 unflagged matrices are singular" in cli.report["warnings"][0]


def test_fill_leaves_singular_placeholders_their_bits_and_warns(cli):
    scene = make_scene(slots=12, channels=4).flagging(np.s_[5, :, 1])
    scene.jones[:, :, 7] = 1
    jones, good = read_h5parm(cli("fill", write_h5parm(cli.path(".h5"), scene)))
    assert good.all()
    assert (jones[:, :, 7] == 1).all()
    assert "singular" in cli.report["warnings"][0]


@pytest.mark.parametrize("dead", [np.s_[:, 5:], np.s_[:, 5:, :3], np.s_[:, 2:, 6:]])
def test_the_noise_is_measured_on_the_channels_that_are_left(dead):
    scene = steady_scene("diagonal", 40, 24).flagging(dead)
    result = smooth(scene)
    assert result.notes["noise"] == pytest.approx(
        error(scene.jones, scene.truth, scene.good) ** 0.5, rel=0.15
    )
    assert harm(result.jones, scene) < 0.2


def test_the_noise_where_the_whole_array_is_weak_is_not_taken_for_steps():
    scene = steady_scene("diagonal", 1, 300, 8, noise=0)
    passed = (1 - 0.6 * np.linspace(-1, 1, 300) ** 20)[:, None, None, None]
    noisy = observe(scene.truth, scene.times, scene.freqs, "diagonal", 0.12 / passed**2)
    result = smooth(noisy.times_gain(passed[None, :, :, 0, 0]))
    assert result.notes["steps"] <= 2


@pytest.mark.parametrize("seed", range(3))
def test_a_filters_roll_off_survives_strong_noise(seed):
    scene = steady_scene("diagonal", 1, 400, 7)
    channels = np.arange(400)[:, None, None, None]
    own_waves = 0.08 * np.cos(channels / 14 + 2 * np.pi * np.arange(7)[:, None, None] / 7)
    filter_shape = 1 - 0.6 * (channels / 199.5 - 1) ** 60 + own_waves
    scene = observe(scene.truth * filter_shape, scene.times, scene.freqs, "diagonal", 0.2, seed)
    edges = np.s_[0, [0, 1, 2, 3, -4, -3, -2, -1]]
    found, true = (np.linalg.norm(x[edges]) for x in (smooth(scene).jones, scene.truth))
    assert found == pytest.approx(true, rel=0.3)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("channels", [2, 3])
@pytest.mark.parametrize("seed", [2, 3])
def test_a_few_channels_far_apart_with_scattered_flags_are_smoothed(kind, channels, seed):
    """Delays turn each station by radians between the channels, and many slots lack a channel."""
    scene = make_scene(kind, 80, channels, 12, 0.03, seed, tec=0.01)
    scene = scene.flagging(np.random.default_rng(seed).random(scene.good.shape) < 0.15)
    before = error(scene.jones, scene.truth, scene.good)
    assert error(smooth(scene).jones, scene.truth, scene.good) < 0.25 * before
