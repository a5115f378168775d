"""Each loop in C that became a ufunc, against the NumPy function that defines it."""

import re

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from jonesinterp.estimation.gains import outliers
from jonesinterp.estimation.noise import differences
from jonesinterp.estimation.plane import residuals
from jonesinterp.estimation.process import posterior
from jonesinterp.frames import reference
from jonesinterp.geometry import algebra, flags
from jonesinterp.series import localfit, masks, packing, phases, quantiles, slopes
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

    def sparse(self, axis):
        """Return a mask that has about one valid cell along an axis."""
        return self.rng.random(self.shape) * self.shape[axis] < 0.7

    def with_junk(self, values):
        junk = self.rng.choice(np.array([np.nan, np.inf, -np.inf], np.float32), self.shape)
        return np.where(self.valid(), values, junk)

    def apart(self, values):
        """Return the same values, but with the samples far apart in memory."""
        return values.swapaxes(0, 1).copy().swapaxes(0, 1)

    def reach(self):
        samples = self.shape[1]
        return np.minimum(np.arange(samples) + self.rng.integers(0, 5, samples), samples - 1)

    def places(self):
        return self.rng.integers(0, self.shape[2], (self.shape[0], 1, 7))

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
    "nonzeros": (algebra.is_nonzero, lambda d: [d.gains()]),
    "normalised_gains": (algebra.normalise_elements, lambda d: [d.gains()]),
    "scaled_gains": (algebra.scaled, lambda d: [d.gains(), d.weights()[:, :1]]),
    "masked_reals": (algebra.masked, lambda d: [d.with_junk(d.reals()), d.valid()]),
    "masked_gains": (algebra.masked, lambda d: [d.with_junk(d.gains()), d.valid()[..., :1]]),
    "small_angles": (reference._has_angle_below, lambda d: [d.gains(), np.float32(0.3)]),
    "usable_weights": (
        flags._usable_weights,
        lambda d: [d.with_junk(d.gains()), d.with_junk(d.reals())],
    ),
    "previous_valid_samples": (masks._previous_valid_samples, lambda d: [d.valid()]),
    "closed_gaps": (masks.gaps_closed, lambda d: [d.valid() & d.valid(), d.reach()]),
    "counts_of_row": (masks.count_samples, lambda d: [d.valid()]),
    "present_slots": (masks._present_slots, lambda d: [d.sparse(2)]),
    "present_channels": (masks._present_channels, lambda d: [d.sparse(1)]),
    "present_first": (packing._present_first, lambda d: [d.valid()]),
    "taken_reals": (packing.take_from_rows, lambda d: [d.reals(), d.places()]),
    "taken_gains": (packing.take_from_rows, lambda d: [d.gains(), d.places()]),
    "taken_flags": (packing.take_from_rows, lambda d: [d.valid(), d.places()]),
    "turned_planes": (slopes.turned, lambda d: [d.gains(), d.gains()[..., 0], d.gains()[:, 0]]),
    "unwrapped_slots": (
        phases._unwrapped_slots,
        lambda d: [algebra.wrap(2 * d.reals()), d.valid()],
    ),
    "upper_medians": (quantiles.upper_medians, lambda d: [d.reals().round(1)]),
    "distances_with_phase": (
        outliers._distance_with_phase,
        lambda d: [d.weights(), d.gains(), d.gains()],
    ),
    "sums_over_kernels": (
        posterior._weighted_sum,
        lambda d: [d.apart(d.reals()), d.reals()[..., 0], d.reals()[..., 0], d.valid()[:, 0]],
    ),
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
    "distances_up_to_phase": (
        outliers._distance_and_overlap,
        lambda d: [d.apart(d.gains()), d.gains()],
    ),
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
            found, wanted = found.astype(complex), wanted.astype(complex)
            scale = np.median(abs(wanted[np.isfinite(wanted)])) + 1
            assert_allclose(found, wanted, rtol=tolerance, atol=tolerance * scale)


@pytest.mark.parametrize("length", [1, 2, 15, 16, 17, 32, 33, 64, 65, 700])
def test_ranks_are_exact_among_ties_both_signs_and_all_sizes(length):
    rng = np.random.default_rng(length)
    normal = rng.standard_normal((20, length))
    ties = rng.choice([0, 1, 1 + 2e-7, 3], normal.shape, p=[0.02, 0.5, 0.46, 0.02])
    rows = np.concatenate([normal, normal**2, ties, np.exp(20 * normal), normal.round()])
    rows, shares = rows.astype(np.float32), (0, 0.02, 0.5, 0.999)
    expected = np.sort(rows)[:, [int(share * length) for share in shares]]
    assert_array_equal(quantiles.quantiles(rows, np.ones(rows.shape, bool), *shares).T, expected)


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
