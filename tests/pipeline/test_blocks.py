"""Memory, threads and tiles change no result."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from jonesinterp.model import tiles
from jonesinterp.runtime.storage import DiskCube, ScratchFile
from tests.support.h5files import read_h5parm, write_h5parm
from tests.support.scenes import error, make_scene
from tests.support.verbs import VERBS


@pytest.mark.parametrize("verb", VERBS, ids=lambda verb: verb[0])
@pytest.mark.slow
def test_memory_and_threads_change_nothing(cli, verb):
    scenes = [
        make_scene("diagonal", 180, 48, seed=k).flagging(np.s_[60:65], np.s_[3:9, :, 0])
        for k in (0, 1)
    ]
    path = write_h5parm(cli.path(".h5"), *scenes)
    spilled = cli(verb[0], path, *verb[1:], "--memory", "1MB", "--threads", 1)
    held = cli(verb[0], path, *verb[1:], "--threads", 3)
    for direction in 0, 1:
        for a, b in zip(read_h5parm(spilled, direction), read_h5parm(held, direction), strict=True):
            np.testing.assert_allclose(a, b, atol=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("operation", "options", "limit"),
    [
        ("smooth", {"time": "7slots", "freq": "5chans"}, 1e-3),
        ("smooth", {}, 0.02),
        ("fill", {}, 1e-3),
        ("regrid", {"times": 5.2e9 + np.arange(0, 3000, 7)}, 1e-3),
    ],
)
def test_tiles_leave_no_seam(apply, monkeypatch, operation, options, limit):
    scene = make_scene("diagonal", 420, 8, 6).flagging(np.s_[207:213, :, 1])
    whole = apply(operation, scene, **options)[0]
    monkeypatch.setattr(tiles, "TILE_CELLS", 100)
    tiled, good, _ = apply(operation, scene, **options)
    assert good.mean() > 0.99
    # Element by element, so a seam in the frame would show too.
    assert (abs(tiled - whole) ** 2).sum() / (abs(whole) ** 2).sum() < limit * error(
        scene.jones, scene.truth
    )


def test_a_wide_band_is_tiled_too(apply, monkeypatch):
    scene = make_scene("scalar", 10, 400, 4)
    whole = apply("smooth", scene, freq="9chans")[0]
    monkeypatch.setattr(tiles, "TILE_CELLS", 100)
    assert error(apply("smooth", scene, freq="9chans")[0], whole) < 0.01 * error(
        scene.jones, scene.truth
    )


ranges = st.tuples(st.integers(0, 3), st.integers(1, 4)).map(lambda r: slice(r[0], r[0] + r[1]))


@given(indices=st.lists(st.tuples(ranges, ranges, ranges, ranges), min_size=2, max_size=6))
def test_a_cube_on_disk_acts_like_an_array(each_build, indices):
    scratch, expected = ScratchFile(None), np.zeros((4, 4, 5, 4), np.complex64)
    cube = DiskCube(scratch, expected.shape, expected.dtype)
    for k, index in enumerate(indices):
        assert np.array_equal(cube[index], expected[index])
        cube[index] = expected[index] = 1j * k + np.arange(expected[index].size).reshape(
            expected[index].shape
        )
    scratch.close()
