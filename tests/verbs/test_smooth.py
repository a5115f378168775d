from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.ndimage import gaussian_filter1d

import jonesinterp
from tests.support.scenes import (
    amplitude_ratio,
    complex_normal,
    dagger,
    error,
    make_scene,
    observe,
    random_frames,
    slow_mean,
    true_jones,
)

KINDS = ["full", "diagonal", "scalar"]


def gain(apply, scene, **options):
    """Return the output's error as a share of the input's."""
    jones, good, _ = apply("smooth", scene, **options)
    assert np.array_equal(good, scene.good)
    return error(jones, scene.truth, good) / error(scene.jones, scene.truth, good)


@pytest.mark.parametrize("kind", KINDS)
def test_noise_falls_and_the_amplitude_stays(apply, kind):
    scene = make_scene(kind, noise=0.1, tec=0.06, clock=60e-9)
    jones, good, notes = apply("smooth", scene)
    assert error(jones, scene.truth) < 0.05 * error(scene.jones, scene.truth)
    assert amplitude_ratio(jones, scene.truth, good) == pytest.approx(1, abs=0.005)
    assert len(notes["widths"]) == 8
    assert (jones[..., 0, 1] == 0).all() == (kind != "full")


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("operation", ["smooth", "fill", "align"])
def test_the_result_does_not_depend_on_the_frames(apply, kind, operation):
    scene = make_scene(kind, seed=2).flagging(np.s_[5:9, :, 0], np.s_[20:22], np.s_[:, 4])
    turned = replace(
        scene, jones=scene.jones @ random_frames(np.random.default_rng(0), (48, 12), kind)
    )
    (a, good, _), (b, same, _) = apply(operation, scene), apply(operation, turned)
    assert np.array_equal(good, same)
    assert error(a, b, good) < 1e-16


def test_a_solvers_shrinkage_in_strong_noise_is_undone(apply):
    """Solve noisy cross-correlations by alternating least squares, as DP3 and CASA do."""
    scene, rng = make_scene("scalar", 64, 16, stations=24, noise=0), np.random.default_rng(0)
    gains, noise = scene.truth[..., 0, :1], np.triu(complex_normal(rng, (64, 16, 24, 24)), 1)
    seen = (gains @ dagger(gains) + 2.3 * (noise + dagger(noise))) * (1 - np.eye(24))
    for _ in range(40):
        others = (abs(gains) ** 2).sum(2, keepdims=True) - abs(gains) ** 2
        gains = (gains + seen @ gains / others) / 2
    solved = gains[..., None] * np.eye(2)
    jones, good, _ = apply("smooth", replace(scene, jones=solved))
    assert amplitude_ratio(solved, scene.truth, good) > 1.08
    assert amplitude_ratio(jones, scene.truth, good) == pytest.approx(1, abs=0.01)


def walk(rng, t, size):
    return size * rng.normal(size=(len(t), 1, 8)).cumsum(0)


CHARACTERS = {
    "random-walk phase": lambda rng, t, f: np.exp(1j * walk(rng, t, 0.2)),
    "random-walk amplitude": lambda rng, t, f: np.exp(walk(rng, t, 0.03)),
    "random-walk delay": lambda rng, t, f: np.exp(1j * walk(rng, t, 0.02) * f),
    "undersampled phase": lambda rng, t, f: np.exp(1j * rng.uniform(-np.pi, np.pi, (len(t), 1, 8))),
    "ripple of 3 channels": lambda rng, t, f: 1 + 0.1 * np.sin(2.1 * f + rng.uniform(0, 6, 8)),
    "ripple of 8 channels": lambda rng, t, f: (
        1 + 0.05 * np.exp(1j * (0.8 * f + rng.uniform(0, 6, 8)))
    ),
    "notch": lambda rng, t, f: 1 - 0.6 * (f == 5),
    "step in frequency": lambda rng, t, f: np.exp(1j * rng.normal(size=8) * (f > 7)),
    "burst": lambda rng, t, f: np.exp(
        1j * rng.normal(size=8) * np.exp(-((t - 30) ** 2) / 4) * (1 + f / 30)
    ),
    "dip": lambda rng, t, f: 1 - 0.4 * np.exp(-((t - 30) ** 2) / 3 - f**2 / 8),
}


@pytest.mark.slow
@pytest.mark.parametrize("character", CHARACTERS)
@pytest.mark.parametrize(
    ("kind", "slots", "channels"), [("full", 64, 16), ("diagonal", 64, 1), ("diagonal", 1, 96)]
)
def test_real_structure_survives(apply, character, kind, slots, channels):
    scene = make_scene(kind, slots, channels, noise=0.003)
    factor = CHARACTERS[character](
        np.random.default_rng(5), np.arange(slots)[:, None, None], np.arange(channels)[:, None]
    )
    assert gain(apply, scene.times_gain(factor)) < 1.01


@pytest.mark.parametrize("channels", [1, 16])
def test_phase_only_stays_so_and_keeps_a_random_walk(apply, channels):
    scene = make_scene("diagonal", 64, channels, noise=0.01)
    scene = scene.times_gain(np.exp(1j * walk(np.random.default_rng(0), scene.times, 0.2)))
    truth, jones = (np.exp(1j * np.angle(a)) * np.eye(2) for a in (scene.truth, scene.jones))
    scene = replace(scene, truth=truth, jones=jones)
    assert_allclose(abs(apply("smooth", scene)[0]), abs(truth), atol=1e-6)
    assert gain(apply, scene) < 1.01


def test_delays_that_wrap_on_an_irregular_grid(apply):
    rng = np.random.default_rng(2)
    freqs = np.sort(rng.choice(np.linspace(120e6, 165e6, 70), 28, replace=False))
    times = 5.2e9 + rng.uniform(5, 15, 48).cumsum()
    assert gain(apply, observe(true_jones(times, freqs, 8, clock=150e-9), times, freqs)) < 0.03


def test_merged_bands_with_a_hole(apply):
    scene = make_scene(channels=40, clock=150e-9).taking(channels=np.r_[:10, 30:40])
    assert gain(apply, scene) < 0.04


@pytest.mark.parametrize("kind", ["full", "diagonal"])
def test_a_polarisation_with_its_own_delay(apply, kind):
    scene = make_scene(kind, channels=24)
    delays = 60e-9 * np.random.default_rng(0).normal(size=8)
    truth = scene.truth.copy()
    truth[..., 1, :] *= np.exp(2j * np.pi * np.outer(scene.freqs, delays))[..., None]
    assert gain(apply, observe(truth, scene.times, scene.freqs, kind)) < 0.04


@pytest.mark.parametrize("share", [0.1, 0.5])
def test_scattered_flags(apply, share):
    scene = make_scene(channels=24, stations=16)
    assert (
        gain(apply, scene.flagging(np.random.default_rng(0).random(scene.good.shape) < share))
        < 0.08
    )


def test_repeated_solutions_count_once(apply):
    scene = make_scene(slots=40)
    repeated = replace(
        scene.taking(np.repeat(np.arange(40), 3)), times=scene.times[0] + 10 / 3 * np.arange(120)
    )
    assert error(apply("smooth", repeated)[0][::3], apply("smooth", scene)[0]) < 0.02 * error(
        scene.jones, scene.truth
    )
    assert gain(apply, repeated) < 0.05


def test_noise_that_the_solver_tied_across_the_band(apply):
    scene = make_scene(slots=64, channels=24, noise=0, scrambled=False)
    noise = gaussian_filter1d(
        complex_normal(np.random.default_rng(0), scene.truth.shape), 3, axis=1
    )
    assert gain(apply, replace(scene, jones=scene.truth + 0.2 * noise)) < 0.12


def test_a_noisy_or_bright_station_does_not_spoil_the_others(apply):
    scene, others = make_scene(stations=10, noise=0.02), np.s_[:, :, 2:]
    jones = scene.jones.copy()
    jones[:, :, 0] += complex_normal(np.random.default_rng(0), jones[:, :, 0].shape)
    jones[:, :, 1] *= 100
    clean, spoilt = (apply("smooth", s)[0][others] for s in (scene, replace(scene, jones=jones)))
    assert error(spoilt, scene.truth[others]) < 1.3 * error(clean, scene.truth[others])


def test_the_files_weights_are_used(apply):
    scene, rng = make_scene("diagonal", stations=20, noise=0), np.random.default_rng(0)
    sigma = np.where(rng.random(scene.good.shape) < 0.5, 0.02, 0.1)
    scene = replace(
        scene,
        jones=scene.jones
        + sigma[..., None, None] * complex_normal(rng, scene.jones.shape) * np.eye(2),
    )
    assert gain(apply, scene, weights=sigma**-2) < 0.45 * gain(apply, scene)


@pytest.mark.slow
@pytest.mark.parametrize(("kind", "channels"), [("full", 12), ("diagonal", 12), ("diagonal", 1)])
def test_outliers_are_replaced_or_flagged(apply, kind, channels):
    scene, rng = make_scene(kind, 96, channels), np.random.default_rng(1)
    bad = rng.random(scene.good.shape) < 0.02
    junk = 10 ** rng.uniform(0.5, 8, bad.shape)[..., None, None] * complex_normal(
        rng, scene.jones.shape
    )
    spoilt = replace(scene, jones=np.where(bad[..., None, None], junk, scene.jones))
    jones, good, notes = apply("smooth", spoilt)
    assert good.all()
    assert error(jones, scene.truth) < 1.3 * error(apply("smooth", scene)[0], scene.truth)
    assert notes["outliers"] == pytest.approx(bad.sum(), rel=0.1)
    kept = apply("smooth", spoilt, flag_outliers=True)[1]
    assert not kept[bad].any()
    assert (~kept).sum() == notes["outliers"]


@pytest.mark.parametrize("widths", [{}, {"time": "9slots"}])
@pytest.mark.parametrize("channels", [1, 12])
def test_a_step_stays_sharp(apply, widths, channels):
    scene, step = make_scene("diagonal", 80, channels), np.ones((80, 1, 8), complex)
    step[37:, :, 0] = 1.2 * np.exp(2j)
    assert gain(apply, scene.times_gain(step), **widths) < 1.25 * gain(apply, scene, **widths)


def test_given_widths_are_obeyed(apply):
    """White noise keeps the share of its power that the equivalent kernel's square sums to."""
    scene = make_scene("diagonal", 400, 4, stations=16, tec=0)
    x = np.arange(-30, 31) / 12
    design, kernel = x[:, None] ** np.arange(3), 2 ** (-4 * x**2)
    taps = np.linalg.solve(design.T @ (kernel[:, None] * design), design.T * kernel)[0]
    assert gain(apply, scene, time="2min") == pytest.approx(taps @ taps, rel=0.15)
    widths = apply("smooth", scene, time="2min")[2]["widths"]
    assert {(w["phase_time_s"], w["amplitude_freq_hz"]) for w in widths} == {(120, 0)}


@pytest.mark.parametrize(("width", "axis"), [({"time": "auto"}, 1), ({"freq": "auto"}, 0)])
def test_naming_one_axis_leaves_the_other_alone(apply, width, axis):
    scene = make_scene(channels=24)
    comb = 1 + 0.01 * (-1) ** np.indices(scene.good.shape)[axis]
    ratio = (
        abs(apply("smooth", scene.times_gain(comb), **width)[0])
        / abs(apply("smooth", scene, **width)[0])
    )[..., 0, 0]
    assert np.median(ratio[comb > 1]) == pytest.approx(1.01, abs=0.001)
    assert gain(apply, scene, **width) < 0.3


def test_fits_are_unbiased_at_edges_and_gaps(apply):
    x, rng = np.linspace(-1, 1, 40)[:, None, None], np.random.default_rng(0)
    slope, curve = 2j * rng.normal(size=(2, 6)) + 0.2 * rng.normal(size=(2, 6))
    truth = np.exp(slope * x + curve * x**2)[..., None, None] * np.eye(2)
    scene = observe(truth, 10.0 * np.arange(40), np.array([1e8]), "scalar", noise=0).flagging(
        np.s_[10:16]
    )
    jones, good, _ = apply("smooth", scene, time="15slots")
    assert error(jones, truth, good) < 1e-7


@pytest.mark.parametrize("kind", KINDS)
def test_the_method_mean_is_algorithm_one_on_each_window(apply, kind):
    scene = make_scene(kind, 12, 6, clock=1e-9).flagging(np.s_[3:5, :, 1], np.s_[8])
    jones, good, _ = apply("smooth", scene, method="mean", time="3slots", freq="2chans")
    assert np.array_equal(good, scene.good)
    for t, f in (0, 0), (4, 3), (9, 5):
        offsets = np.stack(
            np.meshgrid((np.arange(12) - t) / 3, (np.arange(6) - f) / 2, indexing="ij")
        )
        kernel = 2 ** (-4 * (offsets**2).sum(0)) * (abs(offsets) <= 1.5).all(0)
        expected = slow_mean(
            scene.jones.reshape(72, 8, 2, 2), (kernel[..., None] * scene.good).reshape(72, 8)
        )
        assert error(jones[t, f], expected, good[t, f]) < 1e-11


def test_the_method_mean_chooses_its_own_widths(apply):
    assert (
        gain(apply, make_scene(slots=20, channels=6, noise=0.2, clock=0, tec=0.002), method="mean")
        < 0.3
    )


ODD = {
    "one slot": lambda s: s.taking(slots=[0]),
    "one channel": lambda s: s.taking(channels=[0]),
    "one cell": lambda s: s.taking([0], [0]),
    "two by two": lambda s: s.taking([0, 1], [0, 1]),
    "one station left": lambda s: s.flagging(np.s_[:, :, 1:]),
    "first station dead": lambda s: s.flagging(np.s_[:, :, 0]),
    "stations take turns": lambda s: s.flagging(np.s_[:24, :, :3], np.s_[24:, :, 3:6]),
    "no station in common": lambda s: s.flagging(np.s_[:24, :, :4], np.s_[24:, :, 4:]),
    "one cell left": lambda s: s.flagging(np.s_[1:], np.s_[:, 1:]),
    "no cross hands": lambda s: observe(s.truth * np.eye(2), s.times, s.freqs, "diagonal"),
    "dead polarisation": lambda s: replace(
        s, truth=s.truth * [[1], [0]], jones=s.jones * [[1], [0]]
    ),
    "tiny gains": lambda s: s.times_gain(1e-9),
    "huge gains": lambda s: s.times_gain(1e9),
}


@pytest.mark.slow
@pytest.mark.parametrize("case", ODD)
@pytest.mark.parametrize("widths", [{}, {"time": "2slots", "freq": "2chans"}])
def test_odd_input_gives_a_sensible_result(apply, case, widths):
    assert gain(apply, replace(ODD[case](make_scene()), kind="full"), **widths) < 1.001


def test_a_window_longer_than_the_data(apply):
    assert gain(apply, make_scene(slots=10, channels=4, tec=0.005), time="10h", freq="1GHz") < 0.4


def test_zero_cross_hands_stay_zero(apply):
    jones = apply("smooth", replace(make_scene("diagonal"), kind="full"))[0]
    assert not jones[..., 0, 1].any()
    assert not jones[..., 1, 0].any()


@pytest.mark.parametrize("cross_terms", [True, False])
@pytest.mark.parametrize(
    ("operation", "options"), [("smooth", {}), ("fill", {}), ("regrid", {"time_step": "0.5slots"})]
)
def test_a_dead_polarisation_never_becomes_a_small_number(apply, operation, options, cross_terms):
    scene = make_scene("full", 24, 8, 6).flagging(np.s_[5, :, 1])
    scene.jones[:, :, 1, 1] = 0
    scene.jones[:, :, 1, 0, 1] *= cross_terms
    jones, good, _ = apply(operation, scene, **options)
    assert not jones[:, :, 1, 1].any()
    assert operation == "regrid" or good[scene.good].all()


def test_a_dead_polarisation_is_named_as_a_reason_for_an_unfilled_gap():
    scene = make_scene("full", 24, 8, 6).flagging(np.s_[5, :, 1])
    scene.jones[:, :, 1, 1] = 0
    solutions = jonesinterp.Solutions.from_jones(scene.jones, scene.times, scene.freqs, scene.good)
    with pytest.warns(UserWarning, match="8 missing .* would be singular"):
        jonesinterp.fill(solutions)
