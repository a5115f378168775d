"""`regrid --directions`, and what `smooth` takes from neighbouring directions."""

import h5py
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import jonesinterp
from jonesinterp.directions.kriging import krige
from tests.support.formats import write_as
from tests.support.h5files import (
    read_axis,
    read_h5parm,
    read_values,
    write_h5parm,
    write_parameters,
)
from tests.support.scenes import error, make_scene, observe

CENTRE = np.array([2.0, 0.8])
OFFSETS = np.random.default_rng(0).uniform(-1, 1, (14, 2))
HEADER = "FORMAT = Name, Type, Patch, Ra, Dec, I, SpectralIndex='[]'\n"


def placed(path, offsets):
    with h5py.File(path, "r+") as file:
        table = file["sol000/source"][:]
        table["dir"] = CENTRE + 0.02 * offsets
        file["sol000/source"][:] = table
    return path


def sky_model(cli, offsets):
    rows = [
        f", , new{k}, {ra}rad, {dec}rad\n" for k, (ra, dec) in enumerate(CENTRE + 0.02 * offsets)
    ]
    (path := cli.path(".skymodel")).write_text(HEADER + "".join(rows))
    return path


def facets(kind, noise, gradient=0.5, scrambled=True):
    """Each station's phase and amplitude slope across the field."""
    base = make_scene(kind, 24, 3, 10, tec=0.005)
    slopes = gradient * np.random.default_rng(1).normal(size=(10, 2, 2)) @ [1j, 0.2]
    truths = [base.truth * np.exp(slopes @ offset)[:, None, None] for offset in OFFSETS]
    return [
        observe(truth, base.times, base.freqs, kind, noise, k, scrambled)
        for k, truth in enumerate(truths)
    ]


def test_kriging_agrees_with_a_gaussian_process_of_unknown_mean():
    apart = np.linalg.norm(OFFSETS[:6, None] - OFFSETS[:6], axis=2)
    valid = np.array([True, False, True, True, True])
    found = krige(apart[1:, 1:], apart[0, 1:], valid[None], np.array([[5 / 3, 0.2]]))
    covariance = 1e7 - apart ** (5 / 3) / 2
    known = 1 + np.flatnonzero(valid)
    weights = np.linalg.solve(
        covariance[np.ix_(known, known)] + 0.2 * np.eye(4), covariance[0, known]
    )
    assert_allclose(found.weights[0, 0], np.insert(weights, 1, 0), atol=1e-6)
    assert found.variance[0, 0] == pytest.approx(1e7 - weights @ covariance[0, known], rel=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["scalar", "diagonal", "full"])
def test_new_directions_beat_the_nearest_whatever_the_frames(cli, kind):
    scenes = facets(kind, 0.03)
    solved = [
        scene.flagging(np.s_[:, :, k % 10]) if k < 3 else scene
        for k, scene in enumerate(scenes[:12])
    ]
    source = placed(write_h5parm(cli.path(".h5"), *solved), OFFSETS[:12])
    wanted = OFFSETS[[12, 13, 5]]
    output = cli("regrid", source, "--directions", sky_model(cli, wanted), "--errors")
    assert read_axis(output, "dir").tolist() == [b"[new0]", b"[new1]", b"[new2]"]
    with h5py.File(output) as file:
        assert_allclose(file["sol000/source"]["dir"], CENTRE + 0.02 * wanted, rtol=1e-7)
        stated = (1 / file["sol000/phase000/weight"][:, :, :, :2]).mean()
    misses = []
    for k, truth in enumerate(scene.truth for scene in scenes[12:]):
        nearest = scenes[np.linalg.norm(OFFSETS[:12] - wanted[k], axis=1).argmin()]
        jones, good = read_h5parm(output, k)
        assert good.all()
        misses.append([error(estimate, truth) for estimate in (jones, nearest.jones)])
    ours, theirs = np.mean(misses, 0)
    assert ours < 0.4 * theirs
    assert 0.25 < stated * (2 if kind == "full" else 1) / ours < 6
    assert error(read_h5parm(output, 2)[0], scenes[5].jones) < 1e-9


@pytest.mark.slow
def test_a_tec_is_predicted_as_a_tec_in_its_reference(cli):
    rng = np.random.default_rng(2)
    slopes = 0.2 * rng.normal(size=(6, 2))  # many turns
    tec = np.sin(np.arange(20) / 9)[:, None, None, None] * ((slopes - slopes[0]) @ OFFSETS.T)
    source = write_parameters(cli.path(".h5"), 5.2e9 + 8.0 * np.arange(20), tec=tec[..., :12])
    other = placed(
        write_parameters(cli.path(".h5"), np.ones(20).cumsum(), tec=tec[..., 12:]), OFFSETS[12:]
    )
    found = read_values(
        cli("regrid", placed(source, OFFSETS[:12]), "--directions", other, "--max-error", "inf"),
        "tec",
    )
    assert_allclose(found, tec[..., 12:], atol=0.02)
    assert_allclose(found[:, :, 0], 0, atol=1e-12)
    new = jonesinterp.regrid(jonesinterp.read(source), directions=other, max_error=np.inf)
    assert_allclose(new[1].parameters["tec"], found[..., 1:], atol=1e-9)


@pytest.mark.slow
def test_what_cannot_be_predicted_is_flagged_or_refused(cli):
    scenes = facets("diagonal", 0.01, gradient=0.4)[:6]
    source = placed(write_h5parm(cli.path(".h5"), *scenes), OFFSETS[:6])
    model = sky_model(cli, np.array([OFFSETS[:6].mean(0), [30, 20]]))
    output = cli("regrid", source, "--directions", model)
    assert read_h5parm(output, 0)[1].all()
    assert not read_h5parm(output, 1)[1].any()
    assert "one place" in cli.refusal(
        "regrid", placed(source, 0 * OFFSETS[:6]), "--directions", model
    )
    assert "convert" in cli.refusal(
        "regrid", write_as(cli.path(".qc"), scenes[0]), "--directions", model
    )
    alone = write_h5parm(cli.path(".h5"), scenes[0], order=("time", "freq", "ant", "pol"))
    assert (
        error(read_h5parm(cli("regrid", alone, "--directions", model), 1)[0], scenes[0].jones)
        < 1e-9
    )


@pytest.mark.slow
@pytest.mark.parametrize(("gradient", "is_helped"), [(0.02, True), (None, False)])
def test_smooth_borrows_only_where_that_is_better(cli, gradient, is_helped):
    scenes = facets("diagonal", 0.2, gradient or 0)
    if not gradient:
        scenes = [make_scene("diagonal", 24, 3, 10, noise=0.2, seed=k) for k in range(14)]
    source = placed(write_h5parm(cli.path(".h5"), *scenes), OFFSETS)
    together = cli("smooth", source)
    assert cli.report["solutions"][0].get("borrowed", False) == is_helped
    alone = cli("smooth", placed(source, 0 * OFFSETS))
    if not is_helped:
        assert_array_equal(read_values(together, "phase"), read_values(alone, "phase"))
        return
    for k, scene in enumerate(scenes):
        ours, theirs = (error(read_h5parm(path, k)[0], scene.truth) for path in (together, alone))
        assert ours < 0.8 * theirs


@pytest.mark.slow
def test_the_doubt_about_filled_cells_does_not_move_the_solved_ones(cli):
    rng = np.random.default_rng(3)
    times, freqs = 5.2e9 + 8.0 * np.arange(60), np.linspace(1.2e8, 1.6e8, 4)
    phases = np.cumsum(0.1 * rng.normal(size=(60, 1, 10, 1)), 0) + 0.03 * rng.normal(
        size=(60, 1, 10, 14)
    )
    truths = np.exp(1j * phases + np.zeros((4, 1, 1)))[..., None, None] * np.eye(2)
    scenes = [
        observe(truths[:, :, :, k], times, freqs, "diagonal", 0.01, k).flagging(np.s_[20:26, :, 1:])
        for k in range(14)
    ]
    output = cli("smooth", placed(write_h5parm(cli.path(".h5"), *scenes), OFFSETS), "--fill")
    for k, scene in enumerate(scenes):
        after, before = (
            error(jones, scene.truth, scene.good)
            for jones in (read_h5parm(output, k)[0], scene.jones)
        )
        assert after < 0.5 * before
