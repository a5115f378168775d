"""What all stations share of a parameter is kept, unless it is shown to be arbitrary."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.support.h5files import read_axis, read_values, write_parameters

START = 5.2e9
LEVELS = {"rotationmeasure": 1, "tec": 15, "clock": 1e-7, "rotation": 1}
OF_STATIONS = 1 + np.random.default_rng(0).uniform(-0.005, 0.005, (12, 1))


def dawn(times):
    """Return (time, frequency, station, direction), which doubles within hours."""
    return (1.3 + np.tanh(((times - START) / 3600 - 4) / 1.5) / 2)[
        :, None, None, None
    ] * OF_STATIONS


@pytest.mark.slow
@pytest.mark.parametrize("title", LEVELS)
@pytest.mark.parametrize("slots", [8, 25])
@pytest.mark.parametrize(
    "verb",
    [["smooth"], ["regrid", "--time-step", "5min"], ["average", "--time", "2slots"]],
    ids=str,
)
def test_a_table_from_a_model_keeps_its_common_part(cli, title, slots, verb):
    times = START + np.linspace(0, 7 * 3600, slots)
    path = write_parameters(cli.path(".h5"), times, **{title: LEVELS[title] * dawn(times)})
    output = cli(verb[0], path, *verb[1:])
    new_times = read_axis(output, "time", f"sol000/{title}000")
    assert_allclose(read_values(output, title) / LEVELS[title], dawn(new_times), atol=0.03)
    assert cli.report["solutions"][0]["frame"] == "input"


@pytest.mark.parametrize(
    "common",
    [np.random.default_rng(0).normal(size=120).cumsum(), np.sin(np.arange(120) * 2 * np.pi / 5)],
    ids=["a random walk", "a fast wave"],
)
def test_so_does_one_whose_common_part_is_rough(cli, common):
    values = 0.3 * common[:, None, None, None] * OF_STATIONS
    path = write_parameters(cli.path(".h5"), START + 900 * np.arange(120), rotationmeasure=values)
    assert_allclose(read_values(cli("smooth", path), "rotationmeasure"), values, atol=0.01)


@pytest.mark.parametrize("title", LEVELS)
def test_a_table_that_is_the_same_for_all_stations_can_be_regridded(cli, title):
    times = START + 900 * np.arange(29)
    values = LEVELS[title] * dawn(times) / OF_STATIONS
    path = write_parameters(cli.path(".h5"), times, **{title: values[:, :, :1].repeat(12, 2)})
    output = cli("regrid", path, "--time-step", "5min")
    expected = dawn(read_axis(output, "time", f"sol000/{title}000")) / OF_STATIONS
    assert_allclose(read_values(output, title) / LEVELS[title], expected, atol=0.002)


@pytest.mark.parametrize("title", LEVELS)
def test_a_common_part_that_is_new_in_every_slot_is_replaced_with_a_warning(cli, title):
    common = np.random.default_rng(0).normal(size=(60, 1, 1, 1))
    values = LEVELS[title] * (OF_STATIONS + common)
    path = write_parameters(cli.path(".h5"), START + 10 * np.arange(60), **{title: values})
    smoothed = read_values(cli("smooth", path), title)
    assert np.sin(smoothed - smoothed[0]).std() < 0.01 * LEVELS[title]
    assert any("--frame input" in warning for warning in cli.report["warnings"])


def test_align_says_that_it_took_a_large_common_part_out(cli):
    times = START + 3600 * np.arange(8)
    cli("align", write_parameters(cli.path(".h5"), times, rotationmeasure=dawn(times)))
    (warning,) = cli.report["warnings"]
    assert "took 1.8 rad" in warning
