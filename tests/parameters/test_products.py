"""Factors that were fitted together are smoothed as one gain, or else their product is checked."""

import numpy as np
import pytest

from tests.support.h5files import read_applied_gain, write_parameters
from tests.support.scenes import error

TIMES = 5.2e9 + 10.0 * np.arange(80)
FREQS = np.linspace(120e6, 165e6, 8)
RADIANS_PER_UNIT = {"tec": -8.44797245e9 / 142.5e6, "clock": 2 * np.pi * 142.5e6, "phase": 1}


def waves(rng, *polarisations):
    """Return (time, 1, station, direction, *polarisations), of amplitude 1."""
    shape = 1, 10, 1, *polarisations
    return np.sin(
        np.multiply.outer(np.arange(80), rng.uniform(0.03, 0.07, shape)) + rng.normal(size=shape)
    )


def product_warnings(cli):
    return [warning for warning in cli.report["warnings"] if "the product of" in warning]


@pytest.mark.slow
@pytest.mark.parametrize("largest_angle", [0.1, 2])
@pytest.mark.parametrize("polarisations", [(), (2,)], ids=["scalar", "diagonal"])
@pytest.mark.parametrize("parts", [("amplitude", "phase"), ("amplitude",), ("phase",)], ids=str)
def test_a_gain_times_a_rotation_is_smoothed(cli, parts, polarisations, largest_angle):
    rng = np.random.default_rng(0)
    flat = np.ones((1, len(FREQS), 1, 1, *polarisations))
    gain = {
        "amplitude": np.exp(0.2 * waves(rng, *polarisations)) * flat,
        "phase": 0.5 * waves(rng, *polarisations) + rng.normal(size=(10, 1, *polarisations)) * flat,
    }
    true = {part: gain[part] for part in parts}
    true["rotation"] = largest_angle * waves(rng) * (140e6 / FREQS[:, None, None]) ** 2
    noisy = {  # each polarisation has only half of the data
        name: values + 0.05 * (values.ndim - 3) ** 0.5 * rng.normal(size=values.shape)
        for name, values in true.items()
    }
    files = [
        write_parameters(cli.path(".h5"), TIMES, FREQS, **soltabs) for soltabs in (true, noisy)
    ]
    truth, given, smoothed = (
        read_applied_gain(path, FREQS) for path in (*files, cli("smooth", files[1]))
    )
    assert error(smoothed, truth) < 0.15 * error(given, truth)
    assert cli.report["solutions"][0]["noise"] == pytest.approx(
        error(given, truth) ** 0.5, rel=0.25
    )


@pytest.mark.slow
@pytest.mark.parametrize("errors_cancel", [True, False])
@pytest.mark.parametrize(
    ("named", "other"), [("clock", "tec"), ("tec", "clock"), ("phase", "tec"), ("phase", "clock")]
)
def test_one_factor_alone_draws_a_warning_if_the_product_gets_worse(
    cli, named, other, errors_cancel
):
    rng = np.random.default_rng(0)
    noise = 0.15 * rng.normal(size=(2, 80, 1, 10, 1))
    noise[1] = -noise[0] if errors_cancel else noise[1]
    true = {name: waves(rng) / RADIANS_PER_UNIT[name] for name in (named, other)}
    noisy = {
        name: true[name] + n / RADIANS_PER_UNIT[name] for name, n in zip(true, noise, strict=True)
    }
    files = [write_parameters(cli.path(".h5"), TIMES, **soltabs) for soltabs in (true, noisy)]
    files.append(cli("smooth", files[1], "--soltab", f"{named}000"))
    truth, given, smoothed = (read_applied_gain(path, FREQS) for path in files)
    assert (error(smoothed, truth) > error(given, truth)) == errors_cancel
    assert len(product_warnings(cli)) == errors_cancel


def test_so_do_wraps_of_one_station_that_another_factor_cancelled(cli):
    """A rotation by half a turn is a change of sign, which the solver has put into the phase."""
    rng = np.random.default_rng(0)
    flips = np.zeros((80, 1, 10, 1))
    flips[[20, 50], :, 3] = np.pi
    angle, phase = (0.2 * waves(rng) + flips + 0.02 * rng.normal(size=flips.shape) for _ in "ab")
    good = np.ones(flips.shape, bool)
    good[:, :, [2, 4]] = good[1::3] = False  # its neighbours in the list, and every third slot
    path = write_parameters(cli.path(".h5"), TIMES, good=good, rotation=angle, phase=phase)
    cli("smooth", path)
    assert not product_warnings(cli)
    cli("smooth", path, "--soltab", "phase000")
    assert "Name rotation000 too" in product_warnings(cli)[0]
