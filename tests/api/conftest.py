import pytest

import jonesinterp
from tests.support.h5files import write_h5parm
from tests.support.scenes import make_scene


@pytest.fixture
def source(tmp_path):
    """A small H5parm with one direction and one gap."""
    scene = make_scene("diagonal", slots=16, channels=4, stations=5).flagging((6, 1, 2))
    return write_h5parm(tmp_path / "source.h5", scene)


@pytest.fixture
def solutions(source):
    (only,) = jonesinterp.read(source)
    return only
