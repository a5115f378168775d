"""The recipes, the tutorial's last step, and the README's commands that install or need make."""

import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from benchmarks.readme_figure import STATIONS, observation
from jonesinterp.formats.registry import read_directions
from tests.support.appliers import apply_with_dp3
from tests.support.casafiles import columns
from tests.support.docs import code_blocks, run_shell, transcript
from tests.support.draws.observations import (
    Observation,
    Visibilities,
    Window,
    write_measurement_set,
)
from tests.support.formats import read_any, write_as, write_data
from tests.support.h5files import read_axis, read_h5parm
from tests.support.paths import ROOT, SAMPLES
from tests.support.sagecalfiles import write_solutions
from tests.support.scenes import dagger, error, make_scene
from tests.support.tools import CASA_SETTINGS, ENVIRONMENTS

pytestmark = pytest.mark.interop

(
    WITH_DP3,
    REGRID,
    WITH_CASA,
    TO_TARGET,
    FACETS,
    DP3_TO_CASA,
    WITH_QUARTICAL,
    BANDPASS,
    WITH_SAGECAL,
    *_,  # test_pipeline_recipes.py runs the rest
) = code_blocks("docs/recipes.md", "sh")


def succeeds(script, folder, *binaries):
    done = run_shell(script, folder, *binaries)
    assert done.returncode == 0, done.stdout[-2000:] + done.stderr[-2000:]
    return done.stdout


def write_the_samples_data(path):
    """Write a point source of 1 Jy, seen through the true gains of `observation.h5`.

    The data end before the pause, which DP3 would pad, and lack the two undersampled stations.
    """
    scene = observation().taking(slice(0, 90))
    ones = np.ones(len(scene.times), int)
    window = Window(scene.freqs, np.diff(scene.freqs)[0])
    data = Observation(scene.times, 16.0, ones, 0 * ones, [window], STATIONS[:-2], circular=False)
    p, q = data.baselines
    values = (scene.truth[:, :, p] @ dagger(scene.truth[:, :, q])).swapaxes(1, 2)
    return write_measurement_set(
        path, data, [Visibilities(values, np.ones(values.shape[:3], bool))]
    )


def test_the_tutorials_solutions_calibrate_its_data(tmp_path):
    shutil.copytree(SAMPLES, tmp_path / "sample_data")
    ms = write_the_samples_data(tmp_path / "obs.ms")
    (tmp_path / "DP3").symlink_to(ENVIRONMENTS / "dp3/bin/DP3.py")
    steps = [line for line, _ in transcript("docs/tutorial.md") if " plot " not in line]
    with_dp3, with_casa = code_blocks("docs/tutorial.md", "sh")
    succeeds("\n".join([*steps, with_dp3]), tmp_path, tmp_path)
    succeeds_with_casa(with_casa, tmp_path)
    for path, column in (tmp_path / "corrected.ms", "DATA"), (ms, "CORRECTED_DATA"):
        data, flags = columns(path, column, "FLAG")
        assert not flags.any()
        assert np.sqrt(np.mean(abs(data[..., [0, 3]] - 1) ** 2)) < 0.03


def test_the_dp3_recipe(tmp_path, dp3_scene):
    shutil.copytree(dp3_scene / "scene.ms", tmp_path / "obs.ms")
    shutil.copyfile(dp3_scene / "scene.skymodel", tmp_path / "obs.skymodel")
    (tmp_path / "DP3").symlink_to(ENVIRONMENTS / "dp3/bin/DP3.py")
    succeeds(WITH_DP3 + REGRID, tmp_path, tmp_path)
    assert (
        columns(tmp_path / "corrected.ms", "FLAG") == columns(tmp_path / "obs.ms", "FLAG")
    ).all()
    assert (tmp_path / "matched.h5").exists()
    succeeds_with_casa(DP3_TO_CASA, tmp_path)
    by_casa, flags = columns(tmp_path / "obs.ms", "CORRECTED_DATA", "FLAG")
    by_dp3 = columns(tmp_path / "corrected.ms", "DATA")
    np.testing.assert_allclose(by_casa[~flags], by_dp3[~flags], atol=1e-3)


def test_the_facet_cycle(tmp_path, solve_with_dp3):
    scene = solve_with_dp3(
        "--seed 3 --slots 24 --channels 8 --stations 12 --noise 0.3 --directions 3"
    )
    shutil.copytree(scene / "scene.ms", tmp_path / "obs.ms")
    model = shutil.copyfile(scene / "scene.skymodel", tmp_path / "obs.skymodel").read_text()
    ra, dec = np.mean([direction.sky for direction in read_directions(scene / "scene.h5")], 0)
    model = re.sub(r"(?m)^(, , \w+),.*", r"\1", model)  # DP3 goes by the sources alone
    (tmp_path / "next.skymodel").write_text(f"{model}\n, , between, {ra}rad, {dec}rad\n")
    (tmp_path / "DP3").symlink_to(ENVIRONMENTS / "dp3/bin/DP3.py")
    succeeds(FACETS, tmp_path, tmp_path)
    assert read_axis(tmp_path / "next.h5", "dir")[3] == b"[between]"
    for direction in range(3):  # we place the patches where DP3 does
        ours, theirs = (
            read_h5parm(tmp_path / name, direction) for name in ("next.h5", "merged.h5")
        )
        assert error(ours[0], *theirs) < 1e-9
    settings = [f"step{k}.direction=[between]" for k in (0, 1)]
    assert apply_with_dp3(tmp_path / "obs.ms", tmp_path / "next.h5", *settings)[1].any()


def test_the_recipes_for_quartical_and_for_a_bandpass(tmp_path):
    scene = make_scene(slots=8).flagging((3, 4, 1))
    write_as(tmp_path / "gains.qc", scene)
    write_as(tmp_path / "bandpass.bin", scene)
    write_data(tmp_path / "obs.ms", scene.times, [scene.freqs], list("abcdefgh"))
    succeeds(WITH_QUARTICAL + BANDPASS, tmp_path)
    assert all(read_any(tmp_path / name)[1].all() for name in ("smooth.qc", "bandpass.fits"))


def succeeds_with_casa(script, folder):
    (folder / "settings.py").write_text(CASA_SETTINGS)
    setup = (
        'export HOME="$PWD" CASASITECONFIG="$PWD/settings.py"\n'
        f'python() {{ "{ENVIRONMENTS}/casa/bin/python" "$@"; }}\n'
    )
    succeeds(setup + script, folder)


def test_the_casa_recipe(tmp_path, casa_scene):
    ms = shutil.copytree(casa_scene / "sim.ms", tmp_path / "obs.ms")
    succeeds_with_casa(WITH_CASA, tmp_path)
    data, flags = columns(ms, "CORRECTED_DATA", "FLAG", where="FIELD_ID==1 and DATA_DESC_ID==2")
    assert data[..., 0][~flags[..., 0]].mean() == pytest.approx(2, abs=0.1)


def test_the_recipe_for_a_target(tmp_path, phase_referenced):
    ms = shutil.copytree(phase_referenced, tmp_path / "obs.ms")
    succeeds_with_casa(TO_TARGET, tmp_path)
    data, flags = columns(ms, "CORRECTED_DATA", "FLAG", where="FIELD_ID==1")
    assert not flags.any()
    assert data.mean() == pytest.approx(1, abs=0.15)


def test_the_sagecal_recipe(tmp_path):
    scene = make_scene(slots=8, channels=3)
    for k, freq in enumerate(scene.freqs):
        write_solutions(tmp_path / f"SB{k}.solutions", scene.jones[None, :, k], freq / 1e6)
    succeeds(WITH_SAGECAL, tmp_path)
    assert len(list((tmp_path / "smooth").iterdir())) == 3


def test_the_readmes_set_up(tmp_path):
    """Install into a clean environment from a copy of the tree, and run the demonstration."""
    install, make = code_blocks("README.md", "sh")[:2]
    checkout = tmp_path / "checkout"
    shutil.copytree(ROOT, checkout, ignore=shutil.ignore_patterns(".*", "build", "__pycache__"))
    subprocess.run([sys.executable, "-m", "venv", environment := tmp_path / "clean"], check=True)
    succeeds(f'. "{environment}/bin/activate"\n{install}', checkout)
    # `make test` is what runs the quick tests, so here it need only find them.
    script = (
        f'export PYTEST_ADDOPTS=--collect-only PYTHON="{sys.executable}"; unset MAKEFLAGS\n{make}'
    )
    assert "after smooth" in succeeds(script, checkout)
    shutil.rmtree(checkout)
    succeeds(f'"{environment}/bin/jonesinterp" smooth "{SAMPLES}/gains.cal" -o out.cal', tmp_path)
    assert list(Path(environment).glob("lib/*/site-packages/jonesinterp/workflows/cabs.yml"))
