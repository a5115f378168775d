"""Other people's files, and those of SAGECal. These tests skip where the files are absent."""

import numpy as np
import pytest

from tests.support.casafiles import read_parameters
from tests.support.solver_files import check_processed, check_processed_or_refused

pytestmark = pytest.mark.interop

REFUSED = {
    "sagecal_hybrid.solutions": "--clusters",
    "sagecal_minibands.solutions": "--clusters",
    "template_gcal_ant": "M Mueller",
}


@pytest.mark.parametrize("verb", ["smooth", "fill"])
def test_every_file_is_processed_or_refused_with_its_cause(cli, shared, real_tables, verb):
    files = [path for path in (shared / "data/public").iterdir() if path.suffix != ".gz"]
    files += shared.glob("data/solved/*.solutions")
    tables = [
        p.parent
        for p in real_tables.rglob("table.info")
        if not (p.parents[1] / "table.info").exists()
    ]
    assert len(files) + len(tables) >= 18
    check_processed_or_refused(cli, files + tables, verb, REFUSED)


def test_sagecals_own_files(cli, shared):
    (clusters := cli.path()).write_text("1 1 A\n2 2 B\n")
    for path in shared.glob("data/solved/*.solutions"):
        check_processed(cli, path, "smooth", "--clusters", clusters)
        assert cli("fill", path, "--clusters", clusters).read_text() == path.read_text()


def test_meerkats_fields_keep_their_own_amplitudes(cli, real_tables):
    output = cli("smooth", real_tables / "meerkat" / "1491291289.G0", "--time", "30min")
    found = [
        np.median(abs(gains[good]))
        for _, gains, good in (read_parameters(output, 0, field) for field in (0, 1))
    ]
    assert found == pytest.approx([1.00, 2.76], abs=0.01)
