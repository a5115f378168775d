"""`regrid --directions` through turbulent screens, from calm ones to those whose phases wrap."""

from dataclasses import dataclass

import h5py
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.ndimage import gaussian_filter1d

from jonesinterp.directions.kriging import MODELS, StructureFunctions, Surroundings, krige
from jonesinterp.directions.phases import krige_phases
from tests.support.h5files import read_soltab, read_values, write_parameters

pytestmark = pytest.mark.slow

SPACING = 0.02  # radians between neighbouring facets
LEVELS = np.geomspace(0.05, 3, 12)  # rms phase difference between neighbouring facets
CALM_STATIONS = 6  # which all directions share exactly, and which so define the frame


def place_on_sky(cli, path, solved, wanted):
    """Put a file's directions at the solved places, and return a sky model of the wanted ones."""
    with h5py.File(path, "r+") as file:
        table = file["sol000/source"][:]
        table["dir"] = np.array([2, 0]) + SPACING * solved
        file["sol000/source"][:] = table
    positions = enumerate(np.array([2, 0]) + SPACING * wanted)
    rows = [f", , new{k}, {ra}rad, {dec}rad\n" for k, (ra, dec) in positions]
    model = cli.path(".skymodel")
    model.write_text("FORMAT = Name, Type, Patch, Ra, Dec, I\n" + "".join(rows))
    return model


@dataclass
class Screens:
    """Phases (time, frequency, station, direction), for places on the sky in units of SPACING."""

    solved: np.ndarray
    wanted: np.ndarray
    freqs: np.ndarray
    phases: np.ndarray  # of the solved directions, and then of the wanted ones

    @classmethod
    def drawn(cls, rng, side=5, slots=60, memory=0, channels=1, levels=LEVELS):
        """Draw a Kolmogorov screen for each station, which lasts for `memory` slots."""
        grid = np.arange(side) - (side - 1) / 2
        solved = np.stack(np.meshgrid(grid, grid), -1).reshape(-1, 2)
        solved += 0.2 * rng.normal(size=solved.shape)
        wanted = rng.uniform(grid[0], grid[-1], (8, 2))
        places = np.concatenate([solved, wanted])
        apart = np.linalg.norm(places[:, None] - places, axis=-1) ** (5 / 3)
        covariance = (apart[:1] + apart[:, :1] - apart) / 2 + 1e-9 * np.eye(len(places))
        levels = np.r_[np.zeros(CALM_STATIONS), levels]
        white = rng.normal(size=(slots, 1, len(levels), len(places)))
        if memory:
            white = gaussian_filter1d(white, memory, axis=0, mode="wrap")
        freqs = np.linspace(50e6, 70e6, channels) if channels > 1 else np.array([60e6])
        screens = white / white.std() @ np.linalg.cholesky(covariance).T * levels[:, None]
        return cls(solved, wanted, freqs, screens * 60e6 / freqs[:, None, None])

    @property
    def truth(self):
        return self.phases[:, :, CALM_STATIONS:, len(self.solved) :]

    def predicted(self, cli, rng, *options, noise=0.01, flagged=0.0):
        """Return the solved phases with their noise and flags, and the new phases and weights."""
        given = self.phases[..., : len(self.solved)]
        given = given + noise * rng.normal(size=given.shape)
        frames = rng.uniform(-np.pi, np.pi, given[:, :, :1].shape)
        times = 5.2e9 + 10.0 * np.arange(len(given))
        good = rng.random(given.shape) >= flagged
        wrapped = np.angle(np.exp(1j * (given + frames)))
        path = write_parameters(cli.path(".h5"), times, self.freqs, good, phase=wrapped)
        model = place_on_sky(cli, path, self.solved, self.wanted)
        with h5py.File(cli("regrid", path, "--directions", model, "--errors", *options)) as file:
            phases, weights = (array[..., 0] for array in read_soltab(file["sol000/phase000"]))
        return np.where(good, given, np.nan), phases, weights

    def errors(self, cli, rng, *options, **faults):
        """Return the squared errors of the prediction and of the nearest facet, and those claimed.

        The first and the last are NaN where the prediction is flagged.
        """
        given, phases, weights = self.predicted(cli, rng, *options, **faults)
        frame = np.angle(np.nansum(np.exp(1j * phases[:, :, :CALM_STATIONS]), 2, keepdims=True))
        distances = np.linalg.norm(self.wanted[:, None] - self.solved, axis=-1)
        choice = np.where(np.isfinite(given)[:, :, :, None], distances, np.inf).argmin(-1)
        actual, of_nearest = (
            2 - 2 * np.cos(estimate[:, :, CALM_STATIONS:] - self.truth)
            for estimate in (phases - frame, np.take_along_axis(given, choice, 3))
        )
        claimed = 1 / np.where(weights > 0, weights, np.nan)[:, :, CALM_STATIONS:]
        return actual, of_nearest, claimed


def by_station(squares, kept):
    return np.where(kept, squares, 0).sum((0, 1, 3))


@pytest.mark.parametrize("max_error", ["0.5", "inf"])
@pytest.mark.parametrize("seed", range(12))
def test_no_station_does_worse_than_the_nearest_facet_and_its_errors_are_true(cli, seed, max_error):
    rng = np.random.default_rng(seed)
    screens = Screens.drawn(
        rng, side=rng.integers(3, 7), memory=rng.choice([0, 1]), channels=rng.choice([1, 6])
    )
    noise, flagged = rng.choice([0.01, 0.1]), rng.choice([0, 0.05])
    actual, of_nearest, claimed = screens.errors(
        cli, rng, "--max-error", max_error, noise=noise, flagged=flagged
    )
    kept = np.isfinite(claimed)
    assert kept[:, :, LEVELS < 0.5].mean() > 0.99
    judged = by_station(1, kept) >= len(actual) / 2  # fewer cells than that would be chance
    actual, of_nearest, claimed = (
        by_station(x, kept)[judged] for x in (actual, of_nearest, claimed)
    )
    assert (actual < 1.1 * of_nearest).all()
    assert (abs(np.log(actual / claimed)) < np.log(2.5)).all()


@pytest.mark.parametrize("help_from", [{"channels": 12}, {"slots": 600, "memory": 10}], ids=str)
def test_frequency_and_time_help_to_follow_the_phase(cli, help_from):
    rng = np.random.default_rng(0)
    screens = Screens.drawn(rng, levels=[1.5, 2], **help_from)
    actual, of_nearest, _ = screens.errors(cli, rng, "--max-error", "inf")
    assert (by_station(actual, True) < 0.55 * by_station(of_nearest, True)).all()


def test_a_direction_far_outside_is_flagged_even_for_calm_stations(cli):
    rng = np.random.default_rng(0)
    screens = Screens.drawn(rng, side=3, levels=[0.01])
    screens.wanted[0] = 6, 0
    claimed = screens.errors(cli, rng)[2]
    assert np.isnan(claimed[..., 0]).all()
    assert np.isfinite(claimed[..., 1:]).all()
    assert "--max-error" in cli.report["warnings"][0]


@pytest.mark.parametrize("level", [0.5, 1, 1.5, 2.5])
def test_an_array_without_calm_stations_does_no_worse_than_the_nearest_facet(cli, level):
    rng = np.random.default_rng(0)
    screens = Screens.drawn(rng, side=4, levels=[level] * 12)
    truth = screens.truth
    screens.phases = screens.phases[:, :, CALM_STATIONS:]
    given, phases, _ = screens.predicted(cli, rng, "--max-error", "inf")
    nearest = np.linalg.norm(screens.wanted[:, None] - screens.solved, axis=-1).argmin(1)
    ours, of_nearest = (
        1 - np.square(abs(np.exp(1j * (estimate - truth)).mean(2))).mean()  # on the baselines
        for estimate in (phases, given[..., nearest])
    )
    assert ours < 1.1 * of_nearest


@pytest.mark.parametrize("solved", [[[0, 0], [1, 0]], [[0, 0], [1, 0], [0.5, 0.87]]], ids=len)
def test_among_few_directions_a_new_one_beside_a_solved_one_follows_it(cli, solved):
    rng = np.random.default_rng(0)
    places = np.array([*solved, [0.02, 0]], float)
    slopes = 0.6 * rng.normal(size=(40, 1, 12, 2)) * (np.arange(12) >= CALM_STATIONS)[:, None]
    screens = Screens(places[:-1], places[-1:], np.array([60e6]), slopes @ places.T)
    actual, of_nearest, _ = screens.errors(cli, rng)
    assert actual.mean() < 1.1 * of_nearest.mean()


def test_what_all_stations_share_of_a_parameter_is_interpolated_across_the_sky(cli):
    solved = np.array([[0.0, 0], [1, 0], [0, 1], [1, 1]])
    wanted = np.array([[0.45, 0.5], [0.55, 0.5]])
    measure = np.linspace(1, 2, 8)[:, None, None, None] * np.ones((12, 1))
    times = 5.2e9 + 3600 * np.arange(8)
    path = write_parameters(
        cli.path(".h5"), times, rotationmeasure=measure * (1 + solved[:, 0] / 10)
    )
    output = cli("regrid", path, "--directions", place_on_sky(cli, path, solved, wanted))
    expected = measure * (1 + wanted[:, 0] / 10)
    assert_allclose(read_values(output, "rotationmeasure"), expected, atol=0.005)


def test_without_wraps_the_filter_is_ordinary_kriging():
    rng = np.random.default_rng(0)
    places = rng.normal(size=(7, 2))
    apart = np.linalg.norm(places[:, None] - places, axis=-1)
    valid = np.array([0, 1, 1, 0, 1, 1], bool)[:, None, None, None, None].repeat(20, 3)
    around = Surroundings.of(1 + np.arange(6), apart[0, 1:], apart, valid)
    kriging = krige(around.between, around.to_target, around.patterns, MODELS[[2]])
    phases = rng.normal(size=valid.shape)
    phases -= phases[1]
    functions = StructureFunctions(np.array([2]), np.ones(1))
    found, variance = krige_phases(phases, around, functions, np.ones(1, bool))
    assert_allclose(found, np.tensordot(kriging.weights[0, 0], phases, 1), atol=1e-5)
    assert_allclose(variance, kriging.variance[0, 0], atol=1e-5)
