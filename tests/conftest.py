import itertools
import json
import shutil
import tarfile

import pytest
from click.testing import CliRunner
from hypothesis import HealthCheck, settings

import jonesinterp
from jonesinterp.cli import command
from tests.support.paths import SAMPLES, SHARED, fingerprint

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=25,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


class Cli:
    """Runs the real command in this process. Every run checks that the input is left untouched."""

    def __init__(self, folder):
        self.folder, self._numbers = folder, itertools.count()

    def invoke(self, *arguments):
        return CliRunner().invoke(command, list(map(str, arguments)), catch_exceptions=False)

    def path(self, suffix=""):
        return self.folder / f"file{next(self._numbers)}{suffix}"

    def __call__(self, verb, source, *options):
        """Run a verb that must succeed. Returns its output, and keeps its report."""
        output, before = self.path(source.suffix), fingerprint(source)
        self.result = self.invoke(verb, source, "-o", output, "--json", *options)
        assert self.result.exit_code == 0, self.result.stderr
        assert fingerprint(source) == before
        self.report = json.loads(self.result.stdout)
        return output

    def json(self, *arguments):
        result = self.invoke(*arguments, "--json")
        assert result.exit_code == 0, result.stderr
        return json.loads(result.stdout)

    def refusal(self, verb, source, *options):
        """Run a verb that must refuse in one line that names the file, and write nothing."""
        before = sorted(self.folder.iterdir())
        output = self.path(source.suffix)
        result = self.invoke(verb, source, "-o", output, *options)
        assert result.exit_code == 1, result.stderr
        assert len(result.stderr.splitlines()) == 1
        assert source.name in result.stderr or output.name in result.stderr
        assert sorted(self.folder.iterdir()) == before
        return result.stderr


@pytest.fixture
def cli(tmp_path):
    return Cli(tmp_path)


@pytest.fixture
def gains_table(tmp_path):
    """A private copy of the sample G table: 2 fields, 3 spws, referenced to antenna 1."""
    return shutil.copytree(SAMPLES / "gains.cal", tmp_path / "gains.cal")


@pytest.fixture(scope="session")
def shared():
    if not SHARED.is_dir():
        pytest.skip("the shared files are not beside this checkout")
    return SHARED


@pytest.fixture(scope="session")
def real_tables(shared, tmp_path_factory):
    folder = tmp_path_factory.mktemp("tables")
    for archive in shared.glob("data/*/casa_tables.tar.gz"):
        with tarfile.open(archive) as tar:
            tar.extractall(folder, filter="data")
    return folder


@pytest.fixture
def apply():
    """Run an operation of the Python interface on a scene. Returns jones, good and the notes."""

    def run(operation, scene, weights=1.0, **options):
        arguments = scene.jones, scene.times, scene.freqs, scene.good * weights, scene.kind
        result = getattr(jonesinterp, operation)(
            jonesinterp.Solutions.from_jones(*arguments), **options
        )
        return result.jones, ~result.flags, result.notes

    return run
