"""Other people's files, and the solvers' own. These tests skip where the files are absent."""

import os
import subprocess
import sys

import numpy as np
import pytest

import jonesinterp
from tests.support.casafiles import read_parameters, read_table
from tests.support.paths import COMMAND
from tests.support.scenes import dagger, svd_align

pytestmark = pytest.mark.interop

REFUSED = {
    "dp3_ddecal_faradayrotation.h5": "rotationmeasure",
    "dp3_ddecal_rotation.h5": "rotation",
    "dp3_ddecal_rotation_diagonal.h5": "--soltab",
    "dp3_ddecal_tec.h5": "tec",
    "dp3_ddecal_tecandphase.h5": "--soltab",
    "sagecal_hybrid.solutions": "--clusters",
    "sagecal_minibands.solutions": "--clusters",
    "template_gcal_ant": "M Mueller",
    "sma.ms.dcal": "K Jones",
    "K.cal": "K Jones",
    "BPOLY.cal": "BPOLY",
}


def check(cli, path, verb, *options):
    before = jonesinterp.read(path, clusters=options[1] if options else None)
    after = jonesinterp.read(cli(verb, path, *options), clusters=options[1] if options else None)
    for old, new in zip(before, after, strict=True):
        good = ~old.flags
        assert not new.flags[good].any()
        if verb == "fill":
            assert np.array_equal(new.jones[good], old.jones[good])
        elif good.any():
            assert np.array_equal(new.flags, old.flags)
            assert (
                np.median(abs(svd_align(new.jones, old.jones, good) - old.jones)[good])
                < 0.2 * abs(old.jones[good]).mean()
            )


@pytest.mark.parametrize("verb", ["smooth", "fill"])
def test_every_file_is_processed_or_refused_with_its_cause(cli, shared, real_tables, verb):
    files = [
        p
        for folder in ("public", "solved")
        for p in (shared / "data" / folder).iterdir()
        if p.suffix != ".gz"
    ]
    tables = [
        p.parent
        for p in real_tables.rglob("table.info")
        if not (p.parents[1] / "table.info").exists()
    ]
    assert len(files) + len(tables) > 40
    for path in files + tables:
        if path.name in REFUSED:
            assert REFUSED[path.name] in cli.refusal(verb, path)
        else:
            check(cli, path, verb)


def test_sagecals_own_files(cli, shared):
    (clusters := cli.path()).write_text("1 1 A\n2 2 B\n")
    for path in shared.glob("data/solved/*.solutions"):
        check(cli, path, "smooth", "--clusters", clusters)
        assert cli("fill", path, "--clusters", clusters).read_text() == path.read_text()


def test_meerkats_fields_keep_their_own_amplitudes(cli, real_tables):
    output = cli("smooth", real_tables / "meerkat" / "1491291289.G0", "--time", "30min")
    found = [
        np.median(abs(gains[good]))
        for _, gains, good in (read_parameters(output, 0, field) for field in (0, 1))
    ]
    assert found == pytest.approx([1.00, 2.76], abs=0.01)


def error_up_to_a_constant(jones, good, truth):
    """CASA's solutions also hold each antenna's bandpass, so fit one matrix per antenna."""
    seen, constant = good[..., None, None], np.eye(2)
    for _ in range(20):
        aligned = svd_align(jones, constant @ truth, good)
        constant = (aligned @ dagger(truth) * seen).sum(0) @ np.linalg.pinv(
            (truth @ dagger(truth) * seen).sum(0)
        )
    return (abs(aligned - constant @ truth) ** 2)[good].mean()


@pytest.mark.parametrize("name", ["Gap", "Gflex", "Gnoref", "Jf"])
def test_casas_solutions_come_closer_to_the_truth(cli, real_tables, name):
    source, truth = real_tables / f"{name}.cal", np.load(real_tables / "truth.npz")
    slots = abs(truth["time"][:, None] - read_parameters(source, 1, 1)[0]).argmin(0)
    expected = (
        truth["J1"][slots] if name == "Jf" else truth["G"][slots, None, :, :, None] * np.eye(2)
    )
    before, after = (
        error_up_to_a_constant(*read_table(path, 1, 1), expected)
        for path in (source, cli("smooth", source))
    )
    assert after < 0.5 * before


@pytest.mark.parametrize("score", ["smooth", "fill", "invariance", "outliers", "jumps"])
def test_the_scorers_limits_hold(shared, score):
    scenes = [shared / "data/scenes" / name for name in ("gaps.h5", "diagonal.h5")]
    arguments = [sys.executable, shared / "tools/score.py", score, *scenes]
    done = subprocess.run(
        arguments, env=os.environ | {"JONESINTERP": COMMAND}, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout + done.stderr
