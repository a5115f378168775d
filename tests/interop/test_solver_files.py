"""We take what DP3 and CASA write."""

import h5py
import numpy as np
import pytest

from tests.support.casafiles import read_parameters, read_table
from tests.support.h5files import read_soltab
from tests.support.scenes import dagger, svd_align
from tests.support.solver_files import check_processed_or_refused
from tests.support.verbs import VERBS

pytestmark = pytest.mark.interop

REFUSED_TABLES = {"BPOLY.cal": "BPOLY"}


@pytest.mark.parametrize("verb", ["smooth", "fill"])
def test_each_of_dp3s_modes_is_processed(cli, dp3_modes, verb):
    check_processed_or_refused(cli, dp3_modes.values(), verb, {})


@pytest.mark.parametrize("verb", ["smooth", "fill"])
def test_each_of_casas_tables_is_processed_or_refused_with_its_cause(cli, casa_scene, verb):
    tables = sorted(casa_scene.glob("*.cal"))
    assert len(tables) == 24
    check_processed_or_refused(cli, tables, verb, REFUSED_TABLES)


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
def test_casas_solutions_come_closer_to_the_truth(cli, casa_scene, name):
    source = casa_scene / f"{name}.cal"
    truth = np.load(casa_scene / "truth.npz")
    slots = abs(truth["time"][:, None] - read_parameters(source, 1, 1)[0]).argmin(0)
    expected = (
        truth["J1"][slots] if name == "Jf" else truth["G"][slots, None, :, :, None] * np.eye(2)
    )
    before, after = (
        error_up_to_a_constant(*read_table(path, 1, 1), expected)
        for path in (source, cli("smooth", source))
    )
    assert after < 0.5 * before


def structure(path):
    """Return each soltab's type and axes, and whether its diagonal is that of the identity."""
    with h5py.File(path) as file:
        return {
            name: (
                soltab.attrs["TITLE"],
                set(soltab["val"].attrs["AXES"].split(b",")),
                soltab["pol"][:].tolist() if "pol" in soltab else None,
                np.isin(values[..., ::3][weights[..., ::3] > 0], (0, 1)).all(),
            )
            for name, soltab in file["sol000"].items()
            if isinstance(soltab, h5py.Group)
            for values, weights in [read_soltab(soltab)]
        }


@pytest.mark.parametrize("verb", VERBS, ids=lambda verb: verb[0])
def test_each_of_dp3s_modes_keeps_its_structure(cli, dp3_modes, verb):
    assert all(unit for *_, unit in structure(dp3_modes["ddecal_leakage"]).values())
    for path in dp3_modes.values():
        if (verb[0], path.name) != ("align", "dp3_ddecal_rotation_diagonal.h5"):
            assert structure(cli(verb[0], path, *verb[1:])) == structure(path), path.name
