import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from pymanopt.manifolds import PSDFixedRankComplex

from jonesinterp import geometry, native
from tests.support.scenes import (
    complex_normal,
    dagger,
    error,
    make_scene,
    random_frames,
    slow_mean,
    svd_polar,
)

KINDS = ["full", "diagonal", "scalar"]
seeds = st.integers(0, 2**32)


def slots(rng, *shape, kind="full"):
    if kind == "full":
        return complex_normal(rng, (*shape, 2, 2))
    return complex_normal(rng, (*shape, 2 if kind == "diagonal" else 1, 1)) * np.eye(2)


@given(seeds, st.sampled_from(KINDS), st.integers(1, 12), st.sampled_from([1e-70, 1, 1e70]))
def test_procrustes_agrees_with_the_svd(seed, kind, stations, scale):
    rng = np.random.default_rng(seed)
    a, b = scale * slots(rng, 2, 5, stations, kind=kind)
    weights = rng.uniform(0.1, 1, (5, stations))
    expected = svd_polar(np.einsum("tp,tpij,tpik->tjk", weights, a.conj(), b))
    assert_allclose(geometry.procrustes(a, b, weights, kind), expected, atol=1e-10)


@given(seeds)
def test_distance_and_geodesic_agree_with_pymanopt(seed):
    a, b = slots(np.random.default_rng(seed), 2, 9)
    manifold, (y, z) = PSDFixedRankComplex(18, 2), (a.reshape(18, 2), b.reshape(18, 2))
    assert_allclose(geometry.distance(a, b), manifold.dist(y, z), atol=1e-10)
    expected = manifold.exp(y, 0.3 * manifold.log(y, z))
    assert_allclose(geometry.geodesic(a, b, 0.3).reshape(18, 2), expected, atol=1e-10)


@given(seeds, st.sampled_from(KINDS))
def test_nothing_depends_on_the_frames(seed, kind):
    rng = np.random.default_rng(seed)
    members = slots(rng, 7, kind=kind) + 0.2 * slots(rng, 6, 7, kind=kind)
    turned, weights = members @ random_frames(rng, (6,), kind), rng.uniform(0.1, 1, (6, 7))
    distances = [geometry.distance(m[0], m[1], weights[0], kind) for m in (members, turned)]
    assert_allclose(*distances, rtol=1e-10)
    means = [geometry.procrustes_mean(m, weights, kind).jones for m in (members, turned)]
    assert error(*means) < 1e-20


def test_a_flagged_station_may_hold_anything():
    a, b = slots(np.random.default_rng(0), 2, 6)
    expected, distance = geometry.procrustes(a[1:], b[1:]), geometry.distance(a[1:], b[1:])
    a[0], b[0], weights = np.nan, np.inf, 1.0 * (np.arange(6) > 0)
    assert_allclose(geometry.procrustes(a, b, weights), expected)
    assert_allclose(geometry.distance(a, b, weights), distance)


@pytest.mark.parametrize("kind", KINDS)
def test_without_stations_the_frame_is_the_identity(kind):
    a, b = slots(np.random.default_rng(0), 2, 4, kind=kind)
    assert_allclose(geometry.procrustes(a, b, np.zeros(4), kind), np.eye(2))


def test_a_dead_polarisation_still_gives_a_best_unitary():
    rng = np.random.default_rng(0)
    a = slots(rng, 5) * [1, 0]
    b = a @ random_frames(rng, ())
    frame = geometry.procrustes(a, b)
    assert_allclose(frame @ dagger(frame), np.eye(2), atol=1e-12)
    assert_allclose(a @ frame, b, atol=1e-12)


def test_negative_weights_are_refused():
    with pytest.raises(ValueError, match="negative"):
        geometry.procrustes_mean(np.ones((2, 3, 2, 2)), -np.ones((2, 3)))


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.usefixtures("each_build")
def test_algorithm_one_agrees_with_the_slow_reference(kind):
    members = make_scene(kind, slots=3, channels=6, clock=1e-9).jones
    rng = np.random.default_rng(1)
    weights = rng.uniform(0.1, 1, members.shape[:3]) * (rng.random(members.shape[:3]) > 0.2)
    weights[..., 0] = 0
    mean = geometry.procrustes_mean(members, weights, kind, tolerance=1e-13, max_iterations=500)
    assert mean.converged.all()
    assert not mean.jones[:, 0].any()
    for k in range(3):
        assert_allclose(mean.jones[k], slow_mean(members[k], weights[k]), atol=1e-10)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("noise", [0, 0.1])
def test_a_members_weight_holds_for_all_its_stations(kind, noise):
    members = make_scene(kind, slots=1, channels=4, stations=12, noise=noise, clock=0).jones[0]
    weights = np.array([[0.2], [1], [0.5], [3]])
    mean = geometry.procrustes_mean(members, weights, kind, tolerance=1e-13)
    assert mean.converged
    assert_allclose(mean.jones, slow_mean(members, weights * np.ones(12)), atol=1e-10)


@pytest.mark.parametrize("stations", [1, 5, 17])
@pytest.mark.parametrize("scale", [1e-50, 1, 1e50])
def test_algorithm_one_in_c_is_that_in_numpy(each_build, monkeypatch, stations, scale):
    rng = np.random.default_rng(stations)
    members = scale * (np.eye(2) + 0.3 * complex_normal(rng, (6, 4, stations, 2, 2)))
    members = members @ np.linalg.qr(complex_normal(rng, (6, 4, 1, 2, 2)))[0]
    weights = rng.random(members.shape[:3]) * (rng.random(members.shape[:3]) > 0.3)
    weights[0], weights[1, 0], weights[2, :, 0] = 0, 0, 0  # a whole mean, a member, a station
    members[3, ..., 1] = 0  # a dead polarisation
    members[weights == 0] = np.nan
    found = geometry.procrustes_mean(members, weights)
    monkeypatch.setattr(native, "library", lambda: None)
    expected = geometry.procrustes_mean(members, weights)
    assert_allclose(found.jones / scale, expected.jones / scale, atol=1e-9)
    assert_allclose(found.change, expected.change, atol=1e-9)
    assert found.iterations.tolist() == expected.iterations.tolist()


def test_algorithm_two_agrees_with_the_explicit_projector():
    members = slots(np.random.default_rng(3), 5, 6)
    stacked, mean = members.reshape(5, 12, 2), members[0].reshape(12, 2)
    for _ in range(7):
        projector = np.eye(12) - mean @ np.linalg.inv(dagger(mean) @ mean) @ dagger(mean)
        mean = mean + 0.2 * (projector @ stacked).mean(0)
    found = geometry.tangent_mean(members, rho=0.2, max_iterations=7)
    assert_allclose(found.jones.reshape(12, 2), mean, atol=1e-12)
    assert (found.iterations, found.converged) == (7, False)
