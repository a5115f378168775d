"""`regrid` and `fill` across gaps, against the straight lines that `applycal` draws."""

import h5py
import numpy as np
import pytest

import jonesinterp
from tests.support.h5files import read_soltab, write_h5parm
from tests.support.scenes import complex_normal, error, observe, svd_align, wrap
from tests.support.turbulence import power_law

STATIONS = 12
ANY_GAP = {"max_time_gap": "all", "max_freq_gap": "all"}


def along(axis, gains, x, kind="diagonal", noise=0.03):
    """Observe gains (sample, station) at x, in steps of 10 s or of 100 kHz."""
    truth = np.expand_dims(gains, 1 - axis)[..., None, None] * np.eye(2)
    times, freqs = (x, np.zeros(1)) if axis == 0 else (np.zeros(1), x)
    return observe(truth, 5.2e9 + 10.0 * times, 1e9 + 1e5 * freqs, kind, noise)


def weather(seed, x, strength=0.03):
    rng = np.random.default_rng(seed)
    phase = strength * power_law(rng, x, 5 / 3, STATIONS)
    return np.exp(1j * phase + 0.1 * complex_normal(rng, (STATIONS,)))


def only(scene, axis, kept):
    return scene.taking(*((kept, [0]) if axis == 0 else ([0], kept)))


def regrid(given, like, **options):
    return jonesinterp.regrid(
        wrap(given), times=like.times, freqs=like.freqs, **(ANY_GAP | options)
    )


def straight_lines(scene, known):
    """Interpolate each diagonal element's amplitude and phase, referred to station 0."""
    known = known.reshape(-1, STATIONS)
    x = np.add.outer(scene.times, scene.freqs).ravel()
    gains = np.diagonal(scene.jones, 0, -2, -1).reshape(len(x), STATIONS, 2)
    gains = gains * np.exp(-1j * np.angle(gains[:, :1]))
    for station, feed in np.ndindex(STATIONS, 2):
        on = known[:, station]
        solved = gains[on, station, feed]
        phase = np.interp(x, x[on], np.unwrap(np.angle(solved)))
        gains[:, station, feed] = np.interp(x, x[on], abs(solved)) * np.exp(1j * phase)
    return (gains[..., None] * np.eye(2)).reshape(scene.jones.shape)


def against_lines(result, scene, known):
    assert not result.flags.any()
    ours, lines = (
        error(jones, scene.truth, where=~known)
        for jones in (result.jones, straight_lines(scene, known))
    )
    return ours / lines


def scans(scene, period=40, length=8):
    samples = np.arange(scene.good.size // STATIONS).reshape(*scene.good.shape[:2], 1)
    return scene.good & (samples % period < length)


@pytest.mark.slow
@pytest.mark.parametrize("axis", [0, 1])
@pytest.mark.parametrize(("strength", "noise"), [(0.002, 0.1), (0.02, 0.03), (0.03, 0.002)])
@pytest.mark.parametrize("length", [2, 8])
def test_between_scans_regrid_is_as_good_as_straight_lines(axis, strength, noise, length):
    x = np.arange(320 + length)
    scene = along(axis, weather(1, x, strength), x, noise=noise)
    result = regrid(only(scene, axis, x[x % 40 < length]), scene)
    limit = 0.7 if noise > 10 * strength else 1.05
    assert against_lines(result, scene, scans(scene, length=length)) < limit


@pytest.mark.parametrize("options", [{}, {"time": "30s"}, {"time": "5min"}])
def test_stations_that_miss_whole_scans_are_filled_as_well_as_by_straight_lines(options):
    x = np.flatnonzero(np.arange(328) % 40 < 8)
    scene = along(0, weather(2, np.arange(328), 0.01)[x], x)
    missed = np.zeros_like(scene.good)
    for station in range(1, 8):
        missed[8 * station : 8 * station + 8, :, station] = True
    result = jonesinterp.fill(wrap(scene.flagging(missed)), **ANY_GAP, **options)
    assert against_lines(result, scene, ~missed) < 1.05


@pytest.mark.parametrize("kind", ["full", "diagonal", "scalar"])
def test_past_the_last_scan_the_prediction_settles(kind):
    x = np.arange(2000)
    gains = weather(3, x, 0.005) * np.exp(5e-4j * np.outer(x, range(STATIONS)))
    scene = along(0, gains, x, kind)
    given = only(scene, 0, x[(x % 40 < 8) & (x < 200)])
    jones = regrid(given, scene, extrapolate=True, max_error=np.inf).jones
    assert error(jones[-1:], jones[1500:1501]) < 1e-3
    assert error(jones[-1:], given.truth[-1:]) < 0.05


@pytest.mark.parametrize("seed", range(6))
def test_one_solution_per_scan_gets_no_invented_turns(seed):
    rng = np.random.default_rng(seed)
    x = np.cumsum(rng.integers(50, 70, 5))
    phases = np.cumsum(0.3 * rng.normal(size=(5, STATIONS)), 0)
    fine = np.arange(x[0], x[-1] + 1)
    lines = np.stack([np.interp(fine, x, station) for station in phases.T], 1)
    scene = along(0, np.exp(1j * lines), fine, noise=0.01)
    result = regrid(only(scene, 0, x - x[0]), scene, max_error=np.inf)
    assert abs(svd_align(result.jones, scene.truth) - scene.truth).max() < 0.7


def test_two_sources_in_turn_do_not_pass_for_a_rate():
    x = np.add.outer(np.cumsum(np.tile([40, 40, 60], 6)), [0, 2]).ravel()
    offsets = np.outer(np.arange(len(x)) % 2, np.linspace(-0.15, 0.15, STATIONS))
    x = np.concatenate([x, x[-1] + 10 * np.arange(1, 20)])
    scene = along(0, np.exp(1j * np.pad(offsets, ((0, 19), (0, 0)))), x, noise=0.003)
    hidden = np.zeros_like(scene.good)
    for station in range(STATIONS):
        hidden[2 + 2 * station : 6 + 2 * station, :, station] = True
    result = jonesinterp.fill(wrap(scene.flagging(hidden)), max_error=np.inf, **ANY_GAP)
    assert abs(svd_align(result.jones, scene.truth) - scene.truth).max() < 0.3


def unpredictable_station():
    x = np.arange(128)
    gains = weather(4, x, 0.005)
    gains[:, 3] *= np.exp(2j * np.pi * np.random.default_rng(0).random(len(x)))
    scene = along(0, gains, x)
    return scene, only(scene, 0, x[x % 40 < 8])


def test_what_cannot_be_predicted_stays_flagged_and_is_counted():
    scene, given = unpredictable_station()
    result = regrid(given, scene)
    expected = ~scans(scene) & (np.arange(STATIONS) == 3)
    assert np.array_equal(result.flags, expected)
    assert result.notes["unpredictable"] == expected.sum()
    assert "--max-error" in result.notes["warnings"][0]
    assert not regrid(given, scene, max_error=np.inf).flags.any()


def test_the_errors_between_scans_are_honest():
    x = np.arange(488)
    scene = along(0, weather(5, x), x)
    result = regrid(only(scene, 0, x[x % 40 < 8]), scene)
    misses = abs(svd_align(result.jones, scene.truth) - scene.truth) ** 2
    between = ~scans(scene)
    assert 0.5 < misses[between].sum() / result.variance[between].sum() < 2
    assert result.variance[24].sum() > 3 * result.variance[4].sum()


def test_only_smooth_changes_the_solutions_at_their_times():
    x = np.arange(100)
    scene = along(0, weather(6, x, 0.002), x, noise=0.1)
    assert error(regrid(scene, scene).jones, scene.jones) < 1e-10
    smoothed = regrid(scene, scene, smooth=True).jones
    assert error(smoothed, scene.truth) < 0.1 * error(scene.jones, scene.truth)


def test_nearest_copies_the_nearest_solution():
    x = np.arange(91)
    scene = along(0, weather(7, x), x)
    result = regrid(only(scene, 0, x[::9]), scene, method="nearest")
    assert error(result.jones, scene.jones[9 * np.rint(x / 9).astype(int)]) < 1e-10


def test_the_command_writes_errors_as_weights(cli, tmp_path):
    x = np.flatnonzero(np.arange(128) % 40 < 8)
    source = write_h5parm(tmp_path / "in.h5", along(0, weather(8, np.arange(128))[x], x))
    output = tmp_path / "out.h5"
    cli("regrid", source, "-o", output, "--time-step", "10s", "--max-time-gap", "1h", "--errors")
    with h5py.File(output) as file:
        weights = read_soltab(file["sol000/phase000"])[1]
    assert 0 < 2 * weights[24].mean() < weights[4].mean()
