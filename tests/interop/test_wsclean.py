"""WSClean applies what we write, facet by facet."""

import shutil
import subprocess

import h5py
import numpy as np
import pytest
from casacore.images import image

from tests.support.casafiles import columns, edit
from tests.support.verbs import VERBS

pytestmark = [
    pytest.mark.interop,
    pytest.mark.skipif(not shutil.which("wsclean"), reason="needs WSClean"),
]

WHOLE_FIELD = "fk5\npolygon(128,45,128,51,118,51,118,45)\n"
TWO_HALVES = (
    "fk5\npolygon(128,45,128,51,123.4,51,123.4,45)\npolygon(123.4,45,123.4,51,118,51,118,45)\n"
)


@pytest.fixture(scope="module")
def facets(solve_with_dp3):
    """Data of a unit source at the centre, seen through the first of two directions' true gains."""
    folder = solve_with_dp3(
        "--seed 3 --slots 12 --channels 4 --stations 12 --noise 0.05 --directions 2 "
        "--mode diagonal --clock-ns 5"
    )
    truth = np.load(folder / "scene.truth.npz")["jones"][0, ..., 0, 0]
    time, p, q = columns(folder / "scene.ms", "TIME", "ANTENNA1", "ANTENNA2")
    slot = np.unique(time, return_inverse=True)[1]
    with edit(folder / "scene.ms") as ms:
        ms.putcol("DATA", (truth[slot, :, p] * truth[slot, :, q].conj())[..., None] * [1, 0, 0, 1])
    with h5py.File(folder / "scene.h5", "r+") as file:  # the same gains, so that their mean fits
        for name in "amplitude000", "phase000":
            values = file["sol000"][name]["val"]
            values[...] = np.broadcast_to(values[:, :, :, :1, :1], values.shape)
    return folder


def peak(ms, solutions, regions, folder):
    (folder / "facets.reg").write_text(regions)
    applying = ["-apply-facet-solutions", solutions, "amplitude000,phase000"] if solutions else []
    settings = "-j 1 -size 64 64 -scale 1amin -weight natural -facet-regions facets.reg -temp-dir ."
    done = subprocess.run(
        ["wsclean", *settings.split(), *applying, ms], cwd=folder, capture_output=True, text=True
    )
    if done.returncode:
        raise RuntimeError(done.stdout[-500:] + done.stderr[-500:])
    return image(str(folder / "wsclean-dirty.fits")).getdata().squeeze()[32, 32]


@pytest.mark.parametrize("verb", VERBS, ids=lambda verb: verb[0])
def test_wsclean_focuses_the_source_with_every_verbs_output(cli, facets, verb):
    ms = facets / "scene.ms"
    output = cli(verb[0], facets / "scene.h5", *verb[1:])
    raw = peak(ms, facets / "scene.h5", TWO_HALVES, cli.folder)
    assert peak(ms, None, TWO_HALVES, cli.folder) < 0.5 * raw
    assert peak(ms, output, TWO_HALVES, cli.folder) == pytest.approx(raw, rel=0.05)


def test_wsclean_takes_merged_directions(cli, facets):
    ms = facets / "scene.ms"
    merged = cli("average", facets / "scene.h5", "--over-directions")
    raw = peak(ms, facets / "scene.h5", TWO_HALVES, cli.folder)
    assert peak(ms, merged, WHOLE_FIELD, cli.folder) == pytest.approx(raw, rel=0.05)
    with h5py.File(merged, "r+") as file, h5py.File(facets / "scene.h5") as original:
        file["sol000/source"] = np.append(original["sol000/source"], file["sol000"].pop("source"))
    with pytest.raises(RuntimeError):
        peak(ms, merged, WHOLE_FIELD, cli.folder)
