"""The files that the release tests run on."""

import h5py
import pytest

import jonesinterp
from tests.release.cases import CALM, wrapped
from tests.release.recording.files import FILES
from tests.release.recording.inputs import small_scene, write_input
from tests.release.recording.releases import RELEASES
from tests.support.h5files import read_h5parm, write_h5parm
from tests.support.sagecalfiles import write_solutions


@pytest.fixture(scope="session")
def written(tmp_path_factory):
    """The files that each release wrote, by release and by their name in `FILES`."""
    paths = {}
    for release in RELEASES:
        folder = release.unpack(tmp_path_factory.mktemp("written"))
        paths[release] = {name: folder / file.filename for name, file in FILES[release].items()}
    return paths


@pytest.fixture
def source(cli):
    return write_input(cli.path(".h5"))


@pytest.fixture
def calm(cli):
    return write_h5parm(cli.path(".h5"), CALM)


@pytest.fixture
def hybrid(cli):
    """A SAGECal file in which cluster 7 has two chunks, and its cluster file."""
    columns = small_scene().jones.swapaxes(0, 1)
    clusters = cli.path(".clusters")
    clusters.write_text("7 2 A B\n3 1 C\n")
    return write_solutions(cli.path(".solutions"), columns, clusters=2), clusters


@pytest.fixture
def two_gains(cli):
    """An H5parm with two phase soltabs, of which one must be named."""
    path = write_h5parm(cli.path(".h5"), small_scene("scalar"), names={"phase": "phase000"})
    with h5py.File(path, "r+") as file:
        file.copy("sol000/phase000", "sol000/phase001")
    return path


@pytest.fixture(params=["command", "python"])
def run(request, cli):
    """Apply a verb to a scene. Returns jones, `good`, and the notes or the report's entry."""

    def in_python(verb, scene, **settings):
        if verb == "regrid":
            settings.setdefault("times", scene.times)
        result = getattr(jonesinterp, verb)(wrapped(scene), **settings)
        return result.jones, ~result.flags, result.notes

    def by_command(verb, scene, **settings):
        path = write_h5parm(cli.path(".h5"), scene)
        options = ["--like", path] if verb == "regrid" else []
        for name, value in settings.items():
            options += [f"--{name.replace('_', '-')}", *([] if value is True else [value])]
        return *read_h5parm(cli(verb, path, *options)), cli.report["solutions"][0]

    return in_python if request.param == "python" else by_command
