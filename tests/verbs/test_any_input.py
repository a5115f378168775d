"""Whatever the grid, the flags and the junk, every operation gives usable solutions."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from tests.support.scenes import make_scene

pytestmark = pytest.mark.slow

OPERATIONS = [
    ("smooth", {}),
    ("smooth", {"time": "3slots", "freq": "auto", "frame": "input"}),
    ("smooth", {"time": "1e-3s", "freq": "all", "frame": "station:0"}),
    ("smooth", {"method": "mean", "time": "2slots"}),
    ("fill", {"extrapolate": True}),
    ("align", {}),
    ("average", {"time": "3slots", "freq": "2chans"}),
    ("regrid", {"times": 5.2e9 + 7 * np.arange(-2, 40), "frame": "input"}),
    ("regrid", {"times": 5.2e9 + 45 * np.arange(4), "freqs": [1.3e8, 1.31e8]}),
]


def odd_scene(seed):
    rng = np.random.default_rng(seed)
    kind = rng.choice(["full", "diagonal", "scalar"])
    scene = make_scene(kind, 40, 16, rng.choice([1, 2, 3, 7]), rng.choice([0, 0.02, 2]), seed)
    scene = scene.taking(
        *(np.sort(rng.permutation(n)[: rng.choice([1, 2, 3, 9, n])]) for n in (40, 16))
    )
    shape = scene.good.shape
    patterns = [shape, (shape[0], 1, shape[2]), (1, *shape[1:]), (*shape[:2], 1)]
    for pattern in patterns:
        scene = scene.flagging(
            np.broadcast_to(rng.random(pattern) < rng.choice([0, 0, 0.2, 0.8]), shape)
        )
    junk = np.where(
        rng.random(shape) < rng.choice([0, 0.05, 0.6]), rng.choice([0, 1e-15, 30, 1e15]), 1
    )
    jones = np.ones_like(scene.jones) * np.eye(2) if rng.random() < 0.1 else scene.jones
    return replace(scene, jones=jones * junk[..., None, None]), 10 ** rng.uniform(
        0, rng.choice([0, 9]), shape
    )


@pytest.mark.filterwarnings("error", "ignore::jonesinterp.DataWarning")
@pytest.mark.parametrize(("operation", "options"), OPERATIONS)
@settings(max_examples=12)
@given(seed=st.integers(0, 10**6))
@example(seed=385)  # pure noise with weights from 1 to 1e9, on which the fit diverges
def test_no_nan_and_no_new_singular_matrix(apply, operation, options, seed):
    scene, weights = odd_scene(seed)
    jones, good, notes = apply(operation, scene, weights, **options)
    assert np.isfinite(jones).all()
    if good.shape == scene.good.shape and operation not in ("average", "regrid"):
        was_sound = scene.good & (np.linalg.det(scene.jones) != 0)
        lost = np.count_nonzero(was_sound & ~good)
        assert lost <= notes.get("unpredictable", 0) or "method" in options
        good = good & (was_sound | ~scene.good)
    assert (np.linalg.det(jones[good]) != 0).all()
