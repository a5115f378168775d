"""Solutions go to xarray and back without loss, and can be edited and selected on the way."""

import sys
from collections.abc import Mapping
from dataclasses import fields, is_dataclass

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import jonesinterp
from jonesinterp import DataError, DataWarning, Solutions
from tests.release.recording.inputs import write_tec
from tests.support.casafiles import write_delays, write_table
from tests.support.formats import write_data
from tests.support.samples import MAKERS, make_sample
from tests.support.scenes import make_scene

pytestmark = pytest.mark.filterwarnings("ignore::jonesinterp.DataWarning")

SCENE = make_scene("diagonal", 8, 1, 5).flagging((3, 0, 2))
OTHER_KINDS = {
    "tec.h5": write_tec,
    "joint.h5": lambda path: write_tec(path, ("tec", "phase")),
    "rotation.h5": lambda path: write_tec(path, ("rotation",)),
    "delay.cal": lambda path: write_delays(path, "K", SCENE, np.arange(80.0).reshape(8, 5, 2)),
    "leakage.cal": lambda path: write_table(path, "Df", make_scene("full", 8, 3, 5)),
}
each_file = pytest.mark.parametrize("name", [*MAKERS, *OTHER_KINDS])


def make_file(name, folder):
    return OTHER_KINDS[name](folder / name) if name in OTHER_KINDS else make_sample(name, folder)


def assert_same(found, expected):
    """Compare two layouts, or any of their parts."""
    if is_dataclass(expected):
        assert type(found) is type(expected)
        for field in fields(expected):
            assert_same(getattr(found, field.name), getattr(expected, field.name))
    elif isinstance(expected, np.ndarray):
        assert_array_equal(found, expected)
    else:
        assert found == (dict(expected) if isinstance(expected, Mapping) else expected)


def assert_lossless(solutions):
    back = Solutions.from_xarray(solutions.to_xarray())
    assert_same(back.layout, solutions.layout)
    for name in "values", "weights", "variance", "name":
        assert_array_equal(getattr(back, name), getattr(solutions, name), strict=True)
    assert back.history == (*solutions.history, "jonesinterp.Solutions.from_xarray()")


@pytest.mark.slow
@each_file
def test_the_round_trip_loses_nothing(tmp_path, name):
    solutions = jonesinterp.read(make_file(name, tmp_path))[-1]
    assert_lossless(solutions)
    smoothed = jonesinterp.smooth(solutions)
    assert "variance" in smoothed.to_xarray()
    assert_lossless(smoothed)


@pytest.mark.slow
@each_file
def test_edited_values_are_written_back(tmp_path, name):
    source = make_file(name, tmp_path)
    dataset = jonesinterp.read(source)[0].to_xarray()
    variable = "gain" if "gain" in dataset else "parameter"
    dataset[variable][{"station": 1}] *= 0.5
    dataset[variable][{"station": 3}] = np.nan
    output = source.with_stem("output")
    jonesinterp.write(output, Solutions.from_xarray(dataset), like=source)
    found = jonesinterp.read(output)[0].to_xarray()
    assert_allclose(found[variable], dataset[variable], rtol=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["fulljones.h5", "gains.cal", "scene.qc", "scene.npz", "tec.h5"])
def test_a_selection_is_written_back(tmp_path, name):
    source = make_file(name, tmp_path)
    originals = jonesinterp.read(source)
    selection = {"time": slice(2, 6), "freq": slice(0, 2), "station": [4, 1, 2]}
    chosen = [Solutions.from_xarray(each.to_xarray().isel(selection)) for each in originals]
    output = source.with_stem("output")
    with pytest.warns(DataWarning, match="stations that the solutions lack are flagged"):
        jonesinterp.write(output, chosen, like=source)
    for found, original in zip(jonesinterp.read(output), originals, strict=True):
        assert found.stations == original.stations
        assert_allclose(found.times, original.times[2:6], rtol=0, atol=1e-3)
        expected = original.jones[2:6, :2, [4, 1, 2]]
        assert_allclose(found.jones[:, :, [4, 1, 2]], expected, atol=1e-5)
        assert found.flags[:, :, [0, 3]].all()


def test_unnamed_stations_keep_their_places(tmp_path):
    source = make_sample("scene.bin", tmp_path)
    (original,) = jonesinterp.read(source)
    turned = Solutions.from_xarray(original.to_xarray().isel(station=slice(None, None, -1)))
    jonesinterp.write(output := tmp_path / "output.bin", turned, like=source)
    assert_allclose(jonesinterp.read(output)[0].jones, original.jones)


def test_a_new_table_does_not_renumber_selected_stations_in_silence(gains_table, tmp_path):
    original = jonesinterp.read(gains_table)[0]
    chosen = Solutions.from_xarray(original.to_xarray().sel(station=["ea05", "ea03"]))
    with pytest.warns(DataWarning, match="numbers"):
        jonesinterp.write(tmp_path / "alone.cal", chosen)
    data = write_data(tmp_path / "data.ms", original.times, [original.freqs], original.stations)
    jonesinterp.write(output := tmp_path / "placed.cal", chosen, to="casa", like=data)
    assert_allclose(jonesinterp.read(output)[0].jones[:, :, [2, 4]], original.jones[:, :, [2, 4]])


def test_the_dataset_is_labelled_and_is_a_copy(solutions):
    dataset = solutions.to_xarray()
    assert dict(dataset.sizes) == {"time": 16, "freq": 4, "station": 5, "element": 2}
    assert_array_equal(dataset.gain.sel(element="YY").fillna(0), solutions.jones[..., 1, 1])
    assert_array_equal(dataset.gain.isnull().any("element"), solutions.flags)
    seconds = (dataset.utc.values.astype("M8[ms]") - np.datetime64("1858-11-17")).astype(float)
    assert_allclose(seconds / 1000, solutions.times, rtol=0, atol=1e-3)
    back = Solutions.from_xarray(dataset)
    dataset.gain[:] = 7
    assert_array_equal(back.jones, solutions.jones)
    assert not (solutions.jones == 7).any()


def test_any_order_of_axes_and_single_entries_come_back(solutions):
    dataset = solutions.to_xarray()
    backwards = dict.fromkeys(["time", "freq", "element"], slice(None, None, -1))
    back = Solutions.from_xarray(dataset.isel(backwards).transpose())
    assert_array_equal(back.jones, solutions.jones)
    single = Solutions.from_xarray(dataset.isel(time=3, station=2))
    assert_array_equal(single.jones, solutions.jones[3:4, :, 2:3])
    joined = xr.concat([dataset.isel(time=slice(8, 16)), dataset.isel(time=slice(8))], "time")
    assert_array_equal(Solutions.from_xarray(joined).jones, solutions.jones)


def test_selected_slots_keep_their_edges(tmp_path):
    (solutions,) = jonesinterp.read(make_sample("scene.npz", tmp_path))
    dataset = solutions.to_xarray()
    chosen = Solutions.from_xarray(dataset.isel(time=[1, 5]))
    assert_array_equal(chosen.layout.time_axis.edges, solutions.layout.time_axis.edges[[1, 5]])
    moved = Solutions.from_xarray(dataset.assign_coords(time=dataset.time + 3600))
    assert moved.layout.time_axis.span[0] > solutions.times[0] + 3000


def test_flags_follow_values_and_weights(solutions):
    dataset = solutions.to_xarray()
    dataset["weight"] *= 3
    dataset["gain"] = dataset.gain.fillna(1)
    dataset.weight[0, 0, 0] = 0
    back = Solutions.from_xarray(dataset)
    assert np.argwhere(back.flags).tolist() == [[0, 0, 0]]
    assert (back.to_xarray().weight[6, 1, 2] == 3).all()
    assert not Solutions.from_xarray(dataset.drop_vars("weight")).flags.any()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda data: xr.Dataset(data.data_vars), "lacks the attribute"),
        (lambda data: data.assign_attrs(jonesinterp_layout='["eval", {}]'), "lacks the attribute"),
        (lambda data: data.drop_vars("gain"), "no variable 'gain'"),
        (lambda data: data.mean("time", keep_attrs=True), "no coordinate 'time'"),
        (lambda data: data.sel(element="XX"), "must keep the elements XX, YY"),
        (lambda data: data.isel(freq=[]), "freq axis is empty"),
        (lambda data: data.isel(time=[0, 0]), "duplicate"),
        (lambda data: data.isel(station=[0, 0]), "several stations of one name"),
        (lambda data: data.swap_dims(time="utc"), "must be a dimension"),
        (lambda data: data.assign_coords(time=data.utc.values), "must be numbers"),
        (lambda data: data.expand_dims(direction=2), "dimension 'direction'"),
        (lambda data: data.assign(weight=data.gain), "real numbers"),
    ],
)
def test_a_dataset_that_is_no_longer_solutions_is_refused(solutions, change, message):
    with pytest.raises(DataError, match=message):
        Solutions.from_xarray(change(solutions.to_xarray()))


def test_without_xarray_the_error_says_what_to_install(solutions, monkeypatch):
    monkeypatch.setitem(sys.modules, "xarray", None)
    for call in solutions.to_xarray, lambda: Solutions.from_xarray(None):
        with pytest.raises(ImportError, match="pip install xarray"):
            call()
