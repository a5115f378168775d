"""`convert` and `write(to=...)` give the same solutions for tidy inputs, which have one answer."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import jonesinterp
from tests.release.cases import CALM, wrapped
from tests.release.recording.files import BUILT, read_plainly
from tests.release.recording.inputs import SUFFIXES, small_scene
from tests.release.recording.releases import V1_1
from tests.support.formats import read_any, write_as
from tests.support.h5files import station_names

pytestmark = pytest.mark.slow

TARGETS = [name for name in SUFFIXES if name != "sagecal"]


@pytest.mark.parametrize("name", BUILT)
def test_convert_builds_what_the_release_built(cli, written, monkeypatch, name):
    released = written[V1_1][name]
    monkeypatch.chdir(released.parent)
    cli.json(*BUILT[name].command.split(), "-o", output := cli.path(released.suffix))
    assert_allclose(read_plainly(output), read_plainly(released), atol=1e-6)
    for new, old in zip(jonesinterp.read(output), jonesinterp.read(released), strict=True):
        assert (new.kind, new.stations) == (old.kind, old.stations)
        assert_array_equal(new.times, old.times)
        assert_array_equal(new.freqs, old.freqs)


def test_the_released_product_is_that_of_its_factors_in_their_order(written):
    """With the test above, this pins the order of `--combine` and the phase of a TEC."""
    gains, tec, last, product = (
        read_plainly(written[V1_1][name])
        for name in ("h5parm", "tec", "hyperdrive", "built product")
    )
    phases = -8.44797245e9 * np.nan_to_num(tec) / small_scene().freqs[:, None]
    assert_allclose(product, gains * np.exp(1j * phases)[..., None, None] @ last, atol=1e-5)


@pytest.mark.filterwarnings("ignore::UserWarning")  # which name what a format cannot hold
@pytest.mark.parametrize("target", TARGETS)
def test_to_names_the_format(cli, calm, target):
    by_command, in_python = cli.path(), cli.path()
    cli.json("convert", calm, "--to", target, "-o", by_command)
    jonesinterp.write(in_python, [wrapped(CALM)], to=target, like=calm)
    for output in by_command, in_python:
        jones, good = read_any(output.rename(output.with_suffix(SUFFIXES[target])))
        assert good.all()
        assert_allclose(jones, CALM.jones, atol=1e-6)


def test_each_direction_gets_a_file_where_the_format_holds_one(cli, source):
    outputs = cli.json("convert", source, "-o", cli.folder / "out.fits")["outputs"]
    assert outputs == [str(cli.folder / f"out-patch{k}.fits") for k in (0, 1)]


def test_like_supplies_what_a_format_lacks(cli, calm):
    bare = write_as(cli.path(".bin"), CALM)
    assert cli.invoke("convert", bare, "-o", cli.path(".h5")).exit_code == 1
    cli.json("convert", bare, "--like", calm, "-o", output := cli.path(".h5"))
    for (solutions,) in jonesinterp.read(output), jonesinterp.read(bare, like=calm):
        assert_array_equal(solutions.freqs, CALM.freqs)
        assert list(solutions.stations) == station_names(5)
