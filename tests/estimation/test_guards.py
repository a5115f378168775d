"""Parts that few cases of `benchmarks.ablation` need. Each prevents a harm that is shown here."""

from dataclasses import replace

import numpy as np
import pytest

import jonesinterp
from benchmarks.ablation.switches import SWITCHES
from tests.estimation.smoothing import misses
from tests.support.casafiles import write_table
from tests.support.scenes import complex_normal, error, observe, wrap


def scene_of(gains, kind, noise):
    """Observe gains (time, station, 1 or 2 polarisations) on one channel."""
    truth = gains[:, None, :, :, None] * np.eye(2)
    return observe(truth, 5.2e9 + 10.0 * np.arange(len(gains)), np.array([1e9]), kind, noise)


def slots_that_share_no_station(_):
    """Return the error of the filled cells, where one half of the array follows the other."""
    phases = np.random.default_rng(0).uniform(-3, 3, (16, 1))
    scene = scene_of(np.exp(1j * phases) * np.ones((100, 1, 1)), "scalar", 0.01)
    scene = scene.flagging(np.s_[50, :, :8], np.s_[51, :, 8:])
    filled = jonesinterp.fill(wrap(scene), max_error=np.inf)
    return error(filled.jones, scene.truth, scene.good, ~scene.good)


def a_restless_period(_):
    """Return the number of real gains that are taken for outliers."""
    rng = np.random.default_rng(0)
    unrest = np.where(abs(np.arange(200) - 100) < 20, 0.3, 0.01)[:, None, None]
    changes = unrest * rng.normal(size=(2, 200, 12, 1))
    scene = scene_of(np.exp(changes[0] + 1j * changes[1].cumsum(0)), "scalar", 0.01)
    return jonesinterp.smooth(wrap(scene)).notes["outliers"]


def one_noisy_polarisation(_):
    """Return the error of the quiet polarisation, X, as a share of its input's."""
    rng = np.random.default_rng(0)
    walks = 0.02 * complex_normal(rng, (200, 12, 2)).cumsum(0)
    scene = scene_of(np.exp(walks), "diagonal", 0.01)
    noise = 0.1 * complex_normal(rng, scene.good.shape)[..., None, None] * np.diag([0, 1])
    scene = replace(scene, jones=scene.jones + noise)
    smoothed = jonesinterp.smooth(wrap(scene)).jones
    after, before = (
        np.square(abs(jones[..., 0, 0]) - abs(scene.truth[..., 0, 0])).sum()
        for jones in (smoothed, scene.jones)
    )
    return after / before


def jitter_that_looks_like_noise(folder):
    """Return the error of gains that jitter by 10%, in a table whose errors say 1%."""
    jitter = 0.1 * complex_normal(np.random.default_rng(0), (100, 12, 2))
    scene = scene_of(1 + jitter, "diagonal", 0.01)
    folder.mkdir()
    write_table(folder / "gains.cal", "G", scene, snr=100 * abs(1 + jitter)[:, None])
    return error(jonesinterp.smooth(jonesinterp.read(folder / "gains.cal")[0]).jones, scene.truth)


def a_step_inside_a_gap(_):
    """Return the filled cells' squared error over the one that they claim."""
    phases = np.zeros((100, 12, 1))
    phases[48:, 3] = 0.6
    scene = scene_of(np.exp(1j * phases), "scalar", 0.01).flagging(np.s_[47:50, :, 3])
    filled = jonesinterp.fill(wrap(scene), max_time_gap="all")
    actual = misses(filled.jones, scene, np.ones_like(scene.good))[~scene.good].sum()
    return actual / filled.variance[~scene.good].sum()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("part", "harm", "limit"),
    [
        ("frames.links.is_weak", slots_that_share_no_station, 1e-4),
        ("gains.prediction.clear_plausible_suspects", a_restless_period, 210),
        ("gains.components.noise_balance", one_noisy_polarisation, 1.1),
        ("noise.by_mode.bounded_by_stated", jitter_that_looks_like_noise, 5e-4),
        ("process.holes.spread_steps_over_holes", a_step_inside_a_gap, 2.5),
    ],
)
def test_a_part_prevents_its_harm(part, harm, limit, tmp_path):
    with SWITCHES[part].switched_off():
        without = harm(tmp_path / "without")
    assert harm(tmp_path / "with") < limit < without
