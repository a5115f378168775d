"""No result may depend on a phase or a sign that linear algebra leaves free.

An eigenvector, a singular vector and a column of a QR decomposition can each be multiplied by any
phase. LAPACK's choice differs between processors, so these tests make it at random.
"""

import re

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import jonesinterp
from jonesinterp.estimation.gains.components import decompose
from tests.support.casafiles import write_table
from tests.support.h5files import write_h5parm, write_parameters
from tests.support.paths import ROOT
from tests.support.scenes import make_scene, observe

pytestmark = pytest.mark.slow


@pytest.fixture
def randomise_phases(monkeypatch):
    """Return a function that starts the randomising, and returns a list of the calls made since."""
    rng = np.random.default_rng(0)
    eigh, qr = np.linalg.eigh, np.linalg.qr
    calls = []

    def random_phases(columns):
        shape = *columns.shape[:-2], 1, columns.shape[-1]
        if np.iscomplexobj(columns):
            return np.exp(2j * np.pi * rng.random(shape)).astype(columns.dtype)
        return rng.choice([-1, 1], shape).astype(columns.dtype)

    def random_eigh(matrices):
        calls.append("eigh")
        values, vectors = eigh(matrices)
        return values, vectors * random_phases(vectors)

    def random_qr(matrices):
        calls.append("qr")
        q, r = qr(matrices)
        phases = random_phases(q)
        return q * phases, r * phases.conj().swapaxes(-1, -2)

    def start():
        monkeypatch.setattr(np.linalg, "eigh", random_eigh)
        monkeypatch.setattr(np.linalg, "qr", random_qr)
        return calls

    return start


def test_the_package_uses_no_other_decomposition():
    """`pinv` and `lstsq` take singular vectors too, but in pairs whose phases cancel."""
    source = "".join(path.read_text() for path in (ROOT / "jonesinterp").rglob("*.py"))
    with_unique_results = {"cholesky", "inv", "lstsq", "norm", "pinv", "solve"}
    assert set(re.findall(r"linalg\.(\w+)", source)) - with_unique_results == {"eigh", "qr"}


def test_the_components_of_full_matrices(randomise_phases):
    scene = make_scene(slots=20, channels=6)
    gains = scene.truth.reshape(20, 6, -1, 4).transpose(3, 2, 0, 1)
    arguments = gains, np.ones(gains.shape[1:], bool), scene.times, scene.freqs
    expected = decompose(*arguments)[0]
    calls = randomise_phases()
    assert_allclose(decompose(*arguments)[0], expected, atol=1e-9)
    assert "eigh" in calls


def with_gaps(cli):
    return write_h5parm(cli.path(".h5"), make_scene(slots=20).flagging(np.s_[5:7], np.s_[:, 4]))


def with_a_cross_hand_delay(cli):
    scene = make_scene(slots=20)
    delay = np.exp(1j * np.outer(np.arange(12), [0, 0.9]))[:, None, None]
    steady = observe(scene.truth * delay, scene.times, scene.freqs, scrambled=False)
    return write_h5parm(cli.path(".h5"), steady.flagging(np.s_[:, 4:6]))


def mostly_flagged(cli):
    scene = make_scene(slots=20, stations=16)
    flags = np.random.default_rng(0).random(scene.good.shape) < 0.7
    return write_h5parm(cli.path(".h5"), scene.flagging(flags))


def two_windows(cli):
    return write_table(cli.path(".cal"), "Jf", *(make_scene(slots=12, seed=k) for k in (0, 1)))


def tec_with_a_phase(cli):
    tec, phase = np.random.default_rng(0).normal(size=(2, 40, 1, 8, 1))
    times = 5.2e9 + 8.0 * np.arange(40)
    return write_parameters(cli.path(".h5"), times, tec=0.002 * tec.cumsum(0), phase=0.1 * phase)


@pytest.mark.parametrize(
    "make_input",
    [with_gaps, with_a_cross_hand_delay, mostly_flagged, two_windows, tec_with_a_phase],
)
@pytest.mark.parametrize(
    "line",
    [
        "fill --frame continuous",
        "regrid --time-step 0.5slots --smooth",
        "average --time 2slots --frame continuous-phase",
    ],
)
def test_the_verbs(cli, randomise_phases, make_input, line):
    """These runs find their frames in double precision, where rounding cannot hide a fault."""
    source = make_input(cli)
    verb, *options = line.split()
    expected = jonesinterp.read(cli(verb, source, *options, "--threads", 1))
    calls = randomise_phases()
    found = jonesinterp.read(cli(verb, source, *options, "--threads", 1))
    assert calls
    for ours, theirs in zip(found, expected, strict=True):
        assert_array_equal(ours.flags, theirs.flags)
        assert_allclose(ours.jones, theirs.jones, atol=1e-6)
