import shutil
import tarfile

import pytest
from hypothesis import HealthCheck, settings

import jonesinterp
from jonesinterp import native
from tests.support.command import Cli
from tests.support.paths import SAMPLES, SHARED
from tests.support.scenes import wrap

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=20,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture
def cli(tmp_path):
    return Cli(tmp_path)


@pytest.fixture(params=[None, 2, 4, 8], ids=lambda lanes: f"{lanes} lanes" if lanes else "NumPy")
def each_build(request, monkeypatch):
    """Run a test on each build of the inner loops that this processor can run, and on none."""
    lanes = request.param
    if lanes and not (native.library() and lanes <= native.library().most_lanes()):
        pytest.skip("needs a C compiler at installation, and a processor with so many lanes")
    library = native.build(lanes) if lanes else None
    assert library or not lanes
    monkeypatch.setattr(native, "library", lambda: library)


@pytest.fixture
def gains_table(tmp_path):
    """A private copy of the sample G table: 2 fields, 3 spws, referenced to antenna 1."""
    return shutil.copytree(SAMPLES / "gains.cal", tmp_path / "gains.cal")


@pytest.fixture(scope="session")
def shared():
    if not SHARED.is_dir():
        pytest.skip("needs other people's real files, from a folder `shared` beside the checkout")
    return SHARED


@pytest.fixture(scope="session")
def real_tables(shared, tmp_path_factory):
    folder = tmp_path_factory.mktemp("tables")
    with tarfile.open(shared / "data/public/casa_tables.tar.gz") as archive:
        archive.extractall(folder, filter="data")
    return folder


@pytest.fixture
def apply():
    """Run an operation of the Python interface on a scene. Returns jones, good and the notes."""

    def run(operation, scene, weights=1.0, **options):
        result = getattr(jonesinterp, operation)(wrap(scene, weights), **options)
        return result.jones, ~result.flags, result.notes

    return run
