"""The files that each release wrote are still read, and give the same exact results."""

from pathlib import Path

import h5py
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import jonesinterp
from tests.release.cases import MEMBERS
from tests.release.recording.files import FILES, absolute_paths_in, read_plainly
from tests.release.recording.inputs import LONG_GAP, small_scene
from tests.release.recording.releases import RELEASES, V1_0, V1_1
from tests.release.recording.values import geometry_values, verb_values
from tests.support.casafiles import columns
from tests.support.h5files import read_soltab
from tests.support.scenes import svd_align

pytestmark = pytest.mark.slow

VALUES = {release: release.values() for release in RELEASES}
EVERY_FILE = [
    pytest.param(release, name, id=f"{release} {name}")
    for release in RELEASES
    for name in FILES[release]
]
PATCHES = [f"sol000/amplitude000+phase000 [patch{k}]" for k in (0, 1)]
WINDOWS = ["field 0 spw 0", "field 0 spw 1"]
TERM = ["G field 0 spw 0 0", "G field 0 spw 0 1"]
# Each file's kind, its second station, and the names of its solutions.
LABELS = {
    "h5parm": ("full", "ST001", PATCHES),
    "casa": ("diagonal", "ea01", WINDOWS),
    "sagecal": ("full", "1", ["cluster 0", "cluster 1"]),
    "quartical": ("full", "ST001", TERM),
    "mwaocal": ("full", "1", ["solutions"]),
    "hyperdrive": ("full", "ST001", ["solutions"]),
    "tec": ("scalar", "ST001", ["sol000/tec000 [patch0]"]),
    "h5parm with errors": ("full", "ST001", PATCHES),
    "casa with errors": ("diagonal", "ea01", WINDOWS),
    "quartical with errors": ("full", "ST001", TERM),
    "built h5parm": ("full", "ST001", [f"sol000/amplitude000+phase000 [{k}]" for k in (0, 1)]),
    "built casa": ("full", "ST001", WINDOWS[:1]),
    "built quartical": ("full", "ST001", TERM),
    "built mwaocal": ("full", "1", ["solutions"]),
    "built hyperdrive": ("full", "ST001", ["solutions"]),
    "built from windows": ("diagonal", "ea01", ["sol000/amplitude000+phase000 [POINTING]"]),
    "built from tec": ("scalar", "ST001", PATCHES[:1]),
    "built product": ("full", "ST001", PATCHES),
}


@pytest.mark.parametrize(("release", "name"), EVERY_FILE)
def test_a_released_file_has_the_values_that_an_independent_reader_finds(written, release, name):
    path = written[release][name]
    # Only the first release's record holds its files' values a second time.
    expected = VALUES[V1_0][f"{name}/written"] if release is V1_0 else read_plainly(path)
    for solutions, values in zip(jonesinterp.read(path), expected, strict=True):
        if name == "tec":
            assert_allclose(solutions.parameters["tec"][..., 0], np.nan_to_num(values), atol=1e-9)
            assert_array_equal(solutions.flags, np.isnan(values))
        else:
            assert_allclose(solutions.jones, values, atol=1e-6)
            assert_array_equal(solutions.flags, ~values.any((-2, -1)))
        assert solutions.flags[LONG_GAP].all()
        assert solutions.flags.sum() == solutions.flags[LONG_GAP].size


@pytest.mark.parametrize(("release", "name"), EVERY_FILE)
def test_a_released_file_has_its_names_and_its_grid(written, release, name):
    sets = jonesinterp.read(written[release][name])
    kind, station, names = LABELS[name]
    scene = small_scene()
    freqs = {"sagecal": [140e6], "tec": [142.5e6]}.get(name, scene.freqs)
    assert [solutions.name for solutions in sets] == names
    for solutions in sets:
        assert (solutions.kind, solutions.stations[1]) == (kind, station)
        if name == "sagecal":  # which has no start time
            assert_allclose(np.diff(solutions.times), 30)
            assert_allclose(solutions.freqs, freqs)
        else:
            assert_array_equal(solutions.times, scene.times)
            # MWAOCAL has no frequencies.
            assert_array_equal(solutions.freqs, range(3) if "mwaocal" in name else freqs)


@pytest.mark.parametrize(("release", "name"), EVERY_FILE)
def test_the_exact_verbs_give_the_released_values(cli, written, release, name):
    for run, values in verb_values(release, cli, written[release][name]).items():
        expected = VALUES[release][f"{name}/{run}"]
        if run == "compare":
            assert_allclose(values, expected, rtol=1e-3)
        elif name == "tec":  # its frame is a constant, which the first station takes out
            assert_allclose(values - values[..., :1], expected - expected[..., :1], atol=1e-7)
        else:
            assert_allclose(svd_align(values, expected), expected, atol=2e-5, err_msg=run)


def test_errors_that_were_written_are_known_as_errors(cli, written):
    """An H5parm's weight is 1 / variance, and CASA's PARAMERR is the rms error."""
    source = written[V1_1]["h5parm with errors"]
    cli.json("convert", source, "--direction", "patch0", "-o", table := cli.path(".cal"))
    with h5py.File(source) as file:
        _, weights = read_soltab(file["sol000/amplitude000"])
    errors = columns(table, "PARAMERR", where="ANTENNA1==0")
    # A full matrix has one weight, which is that of its least certain element.
    assert_allclose(errors.max(-1) ** 2, 1 / weights[:, :, 0, 0].min(-1), rtol=1e-4)


def test_the_geometry_gives_the_released_values():
    for name, values in geometry_values(MEMBERS).items():
        expected = VALUES[V1_0][f"geometry/{name}"]
        comparable = svd_align(values, expected) if name.endswith("mean") else values
        assert_allclose(comparable, expected, atol=1e-5, err_msg=name)


@pytest.mark.parametrize("release", RELEASES, ids=str)
def test_no_record_holds_a_path_of_the_machine_that_made_it(tmp_path, release):
    assert absolute_paths_in(b"\0fill /tmp/run/raw.cal") == [b"/tmp/run/raw.cal"]
    files = [*release.unpack(tmp_path).rglob("*"), *release.folder.glob("*.yml")]
    for file in filter(Path.is_file, files):
        assert absolute_paths_in(file.read_bytes()) == [], file.name
