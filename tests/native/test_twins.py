"""Each loop in C that became a ufunc, against the NumPy function that defines it."""

import re

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from jonesinterp.estimation.gains import outliers
from jonesinterp.estimation.noise import differences
from jonesinterp.estimation.plane import residuals
from jonesinterp.geometry import algebra
from jonesinterp.series import localfit, masks, quantiles, slopes
from tests.support.paths import ROOT

pytestmark = pytest.mark.usefixtures("each_build")
# Planes of one line or one sample, shorter than a vector, and longer than a piece of a loop.
SHAPES = (3, 37, 1), (3, 1, 19), (2, 5, 3), (2, 33, 301)


class Draws:
    """Random arrays of one shape, (station, sample, line), in single precision."""

    def __init__(self, shape):
        self.shape, self.rng = shape, np.random.default_rng(0)

    def valid(self):
        return self.rng.random(self.shape) > 0.2

    def reals(self):
        return self.rng.standard_normal(self.shape, np.float32)

    def weights(self):
        return np.exp(self.reals()) * self.valid()

    def gains(self):
        return (self.reals() + 1j * self.reals()) * self.valid()

    def fit(self):
        """Return values, with their fit's mean and variance, and their precision."""
        return self.reals(), self.reals(), self.reals() ** 2, self.weights()

    def squares_and_counts(self):
        valid = self.valid()
        return np.where(valid, self.reals() ** 2, differences.ABSENT), valid.sum(2)

    def series(self, lag):
        """Return the arguments of `_squared_differences`, with the plane laid out as one series."""
        weights = self.weights().reshape(self.shape[0], -1)
        values = self.rng.standard_normal((len(weights), 2, 3, weights.shape[1]), np.float32)
        x = self.rng.uniform(0.5, 2, weights.shape[1]).cumsum()
        return values, weights, x, np.arange(len(x)) // 11, np.int64(lag)

    def moments(self):
        powers = np.linspace(-1.5, 1.5, 9) ** np.arange(5)[:, None]
        weights = self.rng.random((self.shape[1], 9, self.shape[2])) * self.valid()[0, :, None]
        return ((powers @ weights).astype(np.float32),)


def long_rows(draws):
    return (array.reshape(draws.shape[0], -1) for array in (draws.reals(), draws.valid()))


# By the loop's name in C: its function in Python, and how to draw that function's arguments.
LOOPS = {
    "angles": (algebra.angle, lambda d: [d.gains()]),
    "precise_angles": (algebra.angle, lambda d: [d.gains().astype(complex)]),
    "phasors": (algebra._phasor, lambda d: [1000 * d.reals()]),
    "precise_phasors": (algebra._phasor, lambda d: [1e5 * d.reals().astype(float)]),
    "squares": (algebra.squared, lambda d: [d.gains()]),
    "units": (algebra.unit, lambda d: [d.gains()]),
    "overlaps": (algebra.conjugate_times, lambda d: [d.gains(), d.gains()[:, :1]]),
    "inequalities": (algebra.unequal, lambda d: [d.gains(), d.gains()]),
    "real_quotients": (algebra.divide, lambda d: [d.reals(), d.weights()]),
    "complex_quotients": (algebra.divide, lambda d: [d.gains(), d.weights()[..., :1]]),
    "held_reals": (masks.held_along_samples, lambda d: [d.reals(), d.valid()]),
    "held_gains": (masks.held_along_samples, lambda d: [d.gains(), d.valid()]),
    "sums_of_chosen": (masks.sum_of_chosen, long_rows),
    "counts_of_plane": (masks.counts_by_slot_and_channel, lambda d: [d.valid()]),
    "lag_products_in_time": (slopes._lag_products_in_time, lambda d: [d.gains()]),
    "lag_products_in_frequency": (slopes._lag_products_in_frequency, lambda d: [d.gains()]),
    "quantiles": (
        quantiles._quantiles_of_rows,
        lambda d: [*long_rows(d), np.array([0, 0.25, 0.5])],
    ),
    "inverse_normal_matrices": (localfit._inverse_normal_matrix, Draws.moments),
    "distances_up_to_phase": (outliers._distance_and_overlap, lambda d: [d.gains(), d.gains()]),
    "clipped_variance": (differences._clipped_variance, Draws.squares_and_counts),
    "squared_differences": (differences._squared_differences, lambda d: d.series(lag=2)),
    "sums_of_squares": (
        residuals._sums_of_squares,
        lambda d: [*d.fit(), np.full(d.shape[0], 0.3, np.float32), np.float32(4)],
    ),
    "bounded_variances": (residuals._bounded_variances, lambda d: [*d.fit(), d.weights()[:, 0, 0]]),
}


def results_of(function, arguments):
    with np.errstate(all="ignore"):
        results = function(*arguments)
    return results if isinstance(results, tuple) else (results,)


def test_every_loop_is_listed_here():
    source = "".join(path.read_text() for path in (ROOT / "jonesinterp").rglob("*.py"))
    declarations = " ".join(re.findall(r"^@compiled\(.*", source, re.MULTILINE))
    assert set(re.findall(r'(\w+)="', declarations)) == set(LOOPS)


@pytest.mark.parametrize("name", LOOPS)
def test_a_loop_gives_what_its_twin_gives(name):
    function, draw = LOOPS[name]
    tolerance = 1e-15 if name.startswith("precise") else 2e-5
    for shape in SHAPES:
        arguments = list(draw(Draws(shape)))
        expected = results_of(function.__wrapped__, arguments)
        for found, wanted in zip(results_of(function, arguments), expected, strict=True):
            assert (found.dtype, found.shape) == (wanted.dtype, wanted.shape)
            scale = np.median(abs(1.0 * wanted)) + 1
            assert_allclose(1.0 * found, 1.0 * wanted, rtol=tolerance, atol=tolerance * scale)


@pytest.mark.parametrize("name", ["angles", "phasors", "units", "squares", "precise_phasors"])
def test_an_element_gets_the_same_bits_wherever_it_lies(name):
    """Otherwise a result would depend on the blocks, and so on the memory budget."""
    function, draw = LOOPS[name]
    values = draw(Draws(SHAPES[-1]))[0].ravel()
    whole = function(values)
    for part in np.s_[3:], np.s_[5:12], np.s_[::7]:
        assert_array_equal(function(values[part]), whole[part])


@pytest.mark.parametrize("dtype", [np.complex64, np.complex128])
def test_angles_on_the_axes_and_of_junk(dtype):
    values = np.array([0, 1, -1, 1j, -1j, complex(-1, -0.0), 1e-30 + 1e-30j, 1e30j, np.nan], dtype)
    assert_allclose(algebra.angle(values), np.angle(values), atol=1e-7)
    (of_junk,) = results_of(algebra.phasor, [np.array([np.nan, np.inf], values.real.dtype)])
    assert np.isnan(of_junk).all()
