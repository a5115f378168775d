"""On DP3's solutions of known gains, the accuracy stays within its limits."""

from statistics import geometric_mean

import pytest

from tests.simulations import scores

pytestmark = pytest.mark.interop

# On the worst scene, and on the geometric mean of all.
LIMITS = {
    scores.smooth: (0.2, 0.075),
    scores.fill: (0.15, 0.04),
    scores.invariance: (1e-8, 1e-8),
    scores.outliers: (1.3, 1.15),
    scores.jumps: (1.3, 1.15),
}


@pytest.fixture(scope="module")
def scenes(solve_with_dp3):
    common = "--slots 80 --channels 24 --stations 20 --noise 4 --clock-ns 10 --gaps"
    variants = "--seed 3 --mode fulljones", "--seed 4 --mode diagonal"
    return [solve_with_dp3(f"{common} {variant}") / "scene.h5" for variant in variants]


@pytest.mark.parametrize("score", LIMITS, ids=lambda score: score.__name__)
def test_the_scores_limits_hold(cli, scenes, score):
    figures = [score(cli, scene) for scene in scenes]
    worst_limit, mean_limit = LIMITS[score]
    print(f"worst {max(figures):.3g}, mean {geometric_mean(figures):.3g}")
    assert max(figures) <= worst_limit
    assert geometric_mean(figures) <= mean_limit
