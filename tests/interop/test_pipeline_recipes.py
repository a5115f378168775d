"""The recipes that replace pipelines' scripts, on small files of each pipeline's shape and kind.

DP3 and CASA apply the results. The appliers of `.bin` files and of killMS cannot be installed.
"""

import re
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.conversion.test_untidy import convert
from tests.support.docs import run_shell
from tests.support.draws.files import write_casa_table, write_soltabs
from tests.support.draws.observations import (
    Observation,
    Visibilities,
    Window,
    draw_visibilities,
    write_measurement_set,
)
from tests.support.draws.real import RealConsumers
from tests.support.draws.trial import difference
from tests.support.h5files import read_axis, read_h5parm, rename_stations, write_h5parm
from tests.support.killmsfiles import load, write_scenes
from tests.support.mwafiles import read_bin, write_bin
from tests.support.paths import ROOT
from tests.support.scenes import dagger, error, make_scene

pytestmark = pytest.mark.interop

NAMES = [f"{kind}{k:03d}HBA" for kind in ("CS", "RS") for k in range(6)]
# R = (X + iY) / √2 and L = (X - iY) / √2
TO_CIRCULAR = np.array([[1, 1j], [1, -1j]]) / np.sqrt(2)


def run_recipe(heading, folder):
    page = (ROOT / "docs/recipes.md").read_text()
    script = re.search(rf"(?s)### {heading}.*?```sh\n(.*?)```", page)[1]
    done = run_shell(script, folder)
    assert done.returncode == 0, done.stderr[-2000:]


def observation_of(scene, names=NAMES):
    ones = np.ones(len(scene.times), int)
    window = Window(scene.freqs, np.diff(scene.freqs)[0])
    return Observation(scene.times, 10.0, ones, 0 * ones, [window], names, circular=False)


def point_source(jones, observation):
    """Return the data of an unpolarised source of 1 Jy, seen through these gains."""
    p, q = observation.baselines
    values = (jones[:, :, p] @ dagger(jones[:, :, q])).swapaxes(1, 2)
    return [Visibilities(values, np.ones(values.shape[:3], bool))]


def corrected(path, observation, data):
    with RealConsumers(path.parent) as consumers:
        return consumers.correct([path], observation, data, is_output=True)


def flux_and_scatter(path, observation, jones):
    """Apply solutions to a point source. Return its flux, the relative rms, and the share kept."""
    ((values, good),) = corrected(path, observation, point_source(jones, observation))
    flux = np.mean(values[good][:, [0, 1], [0, 1]].real)
    return flux, np.sqrt(np.mean(abs(values[good] / flux - np.eye(2)) ** 2)), good.mean()


def with_fault(scene, where, factor):
    jones = scene.jones.copy()
    jones[where] *= factor
    return replace(scene, jones=jones)


def write_named(path, *scenes, names=NAMES, soltabs=None):
    return rename_stations(write_h5parm(path, *scenes, names=soltabs), names)


def geometric_mean(jones):
    return np.exp(np.log(np.linalg.norm(jones, axis=-1)).mean())


def slow_and_fast(names):
    """Return slow diagonal gains of about 3, with a drop to 4%, and exact fast scalar phases."""
    fast = make_scene("scalar", 96, 8, len(names), seed=1)
    phases = np.exp(1j * np.angle(fast.jones[..., :1, :1])) * np.eye(2)
    slow = make_scene("diagonal", 24, 8, len(names), noise=0.1).times_gain(3)
    slow = replace(slow, times=fast.times.reshape(-1, 4).mean(1))
    return with_fault(slow, np.s_[8:13, :, 1], 0.04), replace(fast, truth=phases, jones=phases)


def test_rapthor(tmp_path):
    slow, fast = slow_and_fast(NAMES)
    for k in range(2):
        chunk = slow.taking(slice(12 * k, 12 * k + 12))
        write_named(tmp_path / f"slow_{k}.h5", chunk, chunk.times_gain(2))
    write_named(tmp_path / "fast.h5", fast, fast, soltabs={"phase": "phase000"})
    observation = observation_of(fast)
    truth = fast.truth @ slow.truth.repeat(4, 0)
    write_measurement_set(tmp_path / "obs.ms", observation, point_source(truth, observation))
    run_recipe("Rapthor", tmp_path)
    output = tmp_path / "combined.h5"
    assert_allclose(read_axis(output, "time"), fast.times, rtol=0)
    for direction in 0, 1:
        assert geometric_mean(read_h5parm(output, direction)[0]) == pytest.approx(1, abs=1e-3)
    flux, scatter, kept = flux_and_scatter(output, observation, truth)
    assert flux == pytest.approx(geometric_mean(truth) ** 2, rel=0.05)
    assert (scatter < 0.06, kept) == (True, 1)


def test_facetselfcal(tmp_path):
    solved = ["ST001", *NAMES[6:]]
    slow, fast = slow_and_fast(solved)
    write_named(tmp_path / "gains.h5", slow, names=solved)
    write_named(tmp_path / "phases.h5", fast, names=solved, soltabs={"phase": "phase000"})
    observation = observation_of(fast)
    circular = (fast.truth @ slow.truth.repeat(4, 0))[:, :, [0] * 6 + [1, 2, 3, 4, 5, 6]]
    truth = dagger(TO_CIRCULAR) @ circular @ TO_CIRCULAR
    write_measurement_set(tmp_path / "obs.ms", observation, point_source(truth, observation))
    run_recipe("facetselfcal", tmp_path)
    _, scatter, kept = flux_and_scatter(tmp_path / "merged.h5", observation, truth)
    assert (scatter < 0.06, kept) == (True, 1)


def test_linc(tmp_path):
    fine = make_scene("diagonal", 1, 96, len(NAMES), noise=0)
    truth = np.linalg.norm(fine.truth, axis=-1)[..., None] * np.eye(2)
    rng = np.random.default_rng(0)
    jones = truth[:, ::4] * (1 + 0.1 * rng.normal(size=(30, 24, len(NAMES), 2, 1)))
    jones[:, :, 7] *= 10
    jones[rng.random(jones.shape[:3]) < 0.01] *= 20
    times = 5.2e9 + 10.0 * np.arange(30)
    good = np.ones(jones.shape[:3], bool)
    soltabs = {"amplitude": jones[..., [0, 1], [0, 1]]}
    labels = ["XX", "XY", "YX", "YY"]
    write_soltabs(tmp_path / "calibrator.h5", times, fine.freqs[::4], NAMES, soltabs, good, labels)
    run_recipe("LINC", tmp_path)
    observation = observation_of(replace(fine, times=times[:2], freqs=fine.freqs[:93]))
    bandpass = tmp_path / "bandpass.h5"
    flux, scatter, kept = flux_and_scatter(bandpass, observation, truth[[0, 0], :93])
    assert (flux, kept) == (pytest.approx(1, abs=0.02), pytest.approx(10 / 12))
    assert scatter < 0.03


def test_caracal(tmp_path):
    scene = make_scene("diagonal", 1, 512, len(NAMES), noise=0.1, scrambled=False)
    scene = scene.flagging(np.s_[:, 200:260])
    observation = observation_of(replace(scene, times=scene.times[0] + np.array([0.0, 10])))
    solved = {0: (scene.times, scene.jones[..., [0, 1], [0, 1]], scene.good[..., None])}
    raw = write_casa_table(tmp_path / "bandpass.cal", "B", observation, observation.windows, solved)
    run_recipe("CARACal", tmp_path)
    before, after = (
        flux_and_scatter(path, observation, scene.truth[[0, 0]])
        for path in (raw, tmp_path / "smooth.cal")
    )
    assert after[1] < before[1] / 3
    assert (before[2], after[2]) == (pytest.approx(452 / 512), 1)


def test_flint(tmp_path):
    scene = make_scene("full", 1, 288, 12)
    faulty = with_fault(with_fault(scene, np.s_[:, :, 3, 1], 0.005), np.s_[:, 100, 5], 30)
    write_bin(tmp_path / "bandpass.bin", faulty.flagging(np.s_[:, 50:54]), timed=False)
    run_recipe("flint", tmp_path)
    jones, good = read_bin(tmp_path / "smooth.bin")
    assert np.flatnonzero(~good.all((0, 1))).tolist() == [3]
    assert error(jones, scene.truth, good) < error(scene.jones, scene.truth, good) / 4


@pytest.mark.parametrize("feeds", ["linear", "circular"])
@pytest.mark.parametrize("kind", ["diagonal", "full"])
def test_dp3_does_to_data_of_other_feeds_what_it_did_to_the_original(cli, kind, feeds):
    scene = make_scene(kind, 4, 3, len(NAMES)).flagging((1, 2, 3))
    source = write_named(cli.path(".h5"), scene)
    observation = observation_of(scene)
    (data,) = draw_visibilities(np.random.default_rng(0), observation)
    basis = TO_CIRCULAR if feeds == "circular" else dagger(TO_CIRCULAR)

    def turned(window):
        return [window._replace(values=basis @ window.values @ dagger(basis))]

    output, _ = convert(cli, ".h5", source, "--feeds", feeds)
    (expected,) = corrected(source, observation, [data])
    assert difference(corrected(output, observation, turned(data)), turned(expected)) is None


def test_dp3_does_to_the_core_what_it_did_to_the_phased_up_station(cli):
    """The baselines of three core stations to the others add up to those of ST001."""
    scene = make_scene("full", 4, 3, 4).flagging((1, 2, 0))
    source = write_named(cli.path(".h5"), scene, names=["ST001", *NAMES[6:9]])
    phased_up = observation_of(scene, ["ST001", *NAMES[6:9]])
    whole = observation_of(scene, NAMES[3:9])
    data = draw_visibilities(np.random.default_rng(0), whole)
    (p, q), (phased_p, phased_q) = whole.baselines, phased_up.baselines
    sums = (np.maximum(p - 2, 0) == phased_p[:, None]) & (q - 2 == phased_q[:, None])

    def added_up(window):
        values = np.einsum("ab,tb...->ta...", sums, window.values)
        return [Visibilities(values, np.einsum("ab,tbf->taf", sums, ~window.good) == 0)]

    like = write_measurement_set(cli.path(".ms"), whole, data)
    output, _ = convert(cli, ".h5", source, "--like", like, "--tied", "ST001=CS*")
    expected = corrected(source, phased_up, added_up(data[0]))
    assert difference(added_up(*corrected(output, whole, data)), expected) is None


def test_ddf_pipeline(tmp_path):
    scene = make_scene("scalar", 40, 8, 10, noise=0.1).times_gain(np.linspace(1, 3, 10))
    scene = scene.flagging(np.s_[10:13, :, 2])
    for k in range(4):
        write_scenes(tmp_path / f"SB{k}.sols.npz", scene.taking(channels=slice(2 * k, 2 * k + 2)))
    run_recipe("ddf-pipeline", tmp_path)
    paths = sorted((tmp_path / "normalised").iterdir())
    jones = np.concatenate([load(path)["G"][:, :, :, 0] for path in paths], 1)
    scales = np.exp(np.log(abs(scene.truth[..., :1, :1])).mean((0, 1)))
    assert_allclose(np.log(abs(jones[..., 0, 0])).mean((0, 1)), 0, atol=1e-5)
    assert error(jones, scene.truth / scales) < error(scene.jones, scene.truth) / 4
