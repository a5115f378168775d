"""Variances through changes of frame, and into files."""

from dataclasses import dataclass, replace

import h5py
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import jonesinterp
from jonesinterp import DataError, Solutions
from jonesinterp.formats.selection import Selection
from jonesinterp.jobs.job import Job
from jonesinterp.model.layout import ALL
from jonesinterp.pipeline.run import run
from jonesinterp.reporting.history import history_of
from jonesinterp.verbs.shared.error_bars import ErrorSettings
from jonesinterp.verbs.shared.scope import ScopeSettings, confine
from jonesinterp.verbs.shared.settings import Result
from tests.support.casafiles import PARAMETERS, columns, edit, write_table
from tests.support.h5files import ELEMENTS, read_soltab, write_h5parm
from tests.support.sagecalfiles import write_solutions
from tests.support.scenes import complex_normal, make_scene, random_frames, wrap

KINDS = ["full", "diagonal", "scalar"]


def small(kind="full", **options):
    return make_scene(kind, slots=10, channels=4, stations=5, **options).flagging(np.s_[2:4, :, 1])


def with_variances(solutions):
    variances = np.random.default_rng(0).uniform(1e-4, 1e-2, solutions.values.shape)
    return replace(solutions, variances=variances)


def weights_in(path, direction=0):
    """Return (soltab, time, frequency, station, polarisation)."""
    with h5py.File(path) as file:
        tables = [file["sol000"][name] for name in ("amplitude000", "phase000")]
        return np.array([read_soltab(table)[1][:, :, :, direction] for table in tables])


@dataclass(frozen=True, kw_only=True)
class KnownErrors(ScopeSettings, ErrorSettings):
    """Doubles the gains, and claims a variance that grows with frequency."""

    why_unchanged = "every cell is flagged."

    def apply(self, inputs, target, workspace):
        (given,) = inputs
        variances = np.broadcast_to(given.freqs / 1e10, given.values.shape).copy()
        result = replace(given.blank(workspace), variances=variances)
        values, weights = given.read(ALL)
        result.write(2 * values, weights, ALL)
        confine(result, given, target.scope, workspace)
        return result, Result(frame="input")


def run_known(cli, *sources, selection=None, **settings):
    outputs = [cli.path(source.suffix) for source in sources]
    job = Job(sources, outputs, selection or Selection())
    return outputs, run(job, KnownErrors(**settings), history_of("test"))


@pytest.mark.parametrize("kind", KINDS)
def test_the_variance_is_laid_out_like_the_matrices(kind):
    plain = wrap(small(kind))
    assert plain.variance is None
    known = replace(plain, variances=abs(plain.values) ** 2 + (plain.weights == 0))
    assert_allclose(known.variance, abs(plain.jones) ** 2)


def test_the_variance_of_leakage_is_off_the_diagonal(cli):
    (leakage,) = jonesinterp.read(write_table(cli.path(".cal"), "Df", small()))
    known = replace(leakage, variances=abs(leakage.values) ** 2)
    assert_allclose(known.variance, abs(leakage.jones - np.eye(2)) ** 2)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("frame", ["input", "continuous", "station:1", "phase:1", "auto"])
def test_align_carries_the_variance(kind, frame):
    given = with_variances(wrap(small(kind)))
    before = given.variance
    aligned = jonesinterp.align(given, frame=frame)
    rotation = np.linalg.solve(given.jones[:, :, :1], aligned.jones[:, :, :1])
    assert_allclose(aligned.variance, before @ abs(rotation) ** 2, atol=1e-12)
    assert_array_equal(given.variance, before)


def test_a_rotation_in_place_gives_the_variance_that_errors_have():
    rng = np.random.default_rng(1)
    sizes = np.array([[1.0, 0.1], [0.5, 2.0]])
    errors = complex_normal(rng, (1, 1, 4000, 2, 2)) * sizes
    solutions = Solutions.from_jones(errors, [0], [1e8])
    variances = np.tile(sizes.reshape(4, 1, 1, 1) ** 2, (1, 4000, 1, 1))
    solutions = replace(solutions, variances=variances)
    solutions.write_rotated(solutions, random_frames(rng, ()).reshape(4, 1, 1, 1), (ALL, ALL))
    assert_allclose(solutions.variance.mean(2), (abs(solutions.jones) ** 2).mean(2), rtol=0.06)


def test_a_value_that_is_put_back_has_the_error_of_its_noise():
    rng = np.random.default_rng(2)
    truth = complex_normal(rng, (1, 1, 4000, 2, 2))
    given = Solutions.from_jones(truth + complex_normal(rng, truth.shape), [0], [1e8])
    # With unit prior and unit noise, the posterior has half the value and half the variance.
    posterior = replace(given, values=given.values / 2, variances=np.full(given.values.shape, 0.5))
    posterior.put_back(given, np.arange(4000)[:, None, None] > 0, (ALL, ALL))
    assert_array_equal(posterior.jones[:, :, 1:], given.jones[:, :, 1:])
    assert_allclose(posterior.variance[:, :, 1:].mean(), 1, rtol=0.03)
    assert_allclose(posterior.variance[:, :, 0], 0.5)


@pytest.mark.parametrize(
    ("verb", "options"),
    [
        ("average", {"time": "2slots"}),
        ("average", {}),
        ("smooth", {"method": "mean", "time": "3slots", "fill": True}),
    ],
)
def test_a_mean_leaves_no_stale_variance(verb, options):
    assert getattr(jonesinterp, verb)(with_variances(wrap(small())), **options).variance is None


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("new_grid", [False, True])
def test_h5parm_weights_are_inverse_variances(cli, kind, new_grid):
    order = ("pol", "dir", "ant", "freq", "time")
    source = write_h5parm(cli.path(".h5"), small(kind), order=order, weight_type="f2")
    (given,) = jonesinterp.read(source)
    known = with_variances(jonesinterp.average(given, time="2slots") if new_grid else given)
    jonesinterp.write(output := cli.path(".h5"), [known], like=source, errors=True)
    variance = known.variance.reshape(*known.flags.shape, 4)[..., ELEMENTS[kind]]
    for weights in weights_in(output):
        assert_allclose(weights[~known.flags], 1 / variance[~known.flags], rtol=1e-6)
        assert not weights[known.flags].any()


def test_weights_stay_unless_errors_are_asked_for_and_known(cli):
    source = write_h5parm(cli.path(".h5"), small(), small(seed=1), weights=3.0)
    first, second = jonesinterp.read(source)
    jonesinterp.write(output := cli.path(".h5"), [with_variances(first)], like=source)
    assert_array_equal(weights_in(output), weights_in(source))
    jonesinterp.write(output := cli.path(".h5"), [with_variances(first)], like=source, errors=True)
    assert weights_in(output).max() > 100
    assert_array_equal(weights_in(output, 1), weights_in(source, 1))
    with pytest.raises(DataError, match=r"errors of .*patch1.* are not known"):
        jonesinterp.write(output := cli.path(".h5"), [second], like=source, errors=True)
    assert not output.exists()


@pytest.mark.parametrize("variance", [0, 1e-300, np.inf, np.nan])
def test_an_extreme_variance_changes_no_flag(cli, variance):
    source = write_h5parm(cli.path(".h5"), small())
    (given,) = jonesinterp.read(source)
    known = replace(given, variances=np.full(given.values.shape, variance, float))
    jonesinterp.write(output := cli.path(".h5"), [known], like=source, errors=True)
    assert_array_equal(jonesinterp.read(output)[0].flags, given.flags)


@pytest.mark.parametrize(
    ("subtype", "kind"), [("Jf", "full"), ("B", "diagonal"), ("T", "scalar"), ("Df", "full")]
)
def test_casa_errors_are_written_and_read_back(cli, subtype, kind):
    scene = small(kind).taking(channels=slice(1) if subtype == "T" else slice(None, None, -1))
    source = write_table(cli.path(".cal"), subtype, scene)
    (given,) = jonesinterp.read(source)
    assert not given.layout.has_errors
    known = with_variances(given)
    jonesinterp.write(output := cli.path(".cal"), [known], like=source, errors=True)
    gains, flags, error, snr = columns(output, "CPARAM", "FLAG", "PARAMERR", "SNR")
    variance = known.variance[:, ::-1].swapaxes(1, 2).reshape(*gains.shape[:2], 4)
    assert_allclose(error[~flags] ** 2, variance[..., PARAMETERS[subtype[0]]][~flags], rtol=1e-5)
    assert_allclose((snr * error)[~flags], 1 if subtype == "Df" else abs(gains[~flags]), rtol=1e-5)
    assert_array_equal(gains, columns(source, "CPARAM"))
    (again,) = jonesinterp.read(output)
    assert again.layout.has_errors
    if subtype != "Jf":  # which has one weight for its four elements
        assert_allclose(again.weights * known.variances, given.weights > 0, rtol=1e-5)


def test_an_snr_that_stands_for_no_error_is_not_a_weight(cli):
    scene = small("diagonal")
    snr = np.random.default_rng(0).uniform(20, 30, (*scene.good.shape, 2))
    snr[5, 0, 0] = 9999999
    (given,) = jonesinterp.read(write_table(cli.path(".cal"), "B", scene, snr=snr))
    assert given.weights.max() < 1e4


def test_a_table_without_the_columns_is_refused(cli):
    source = write_table(cli.path(".cal"), "B", small("diagonal"))
    with edit(source) as table:
        table.removecols("PARAMERR")
    with pytest.raises(DataError, match="no PARAMERR column"):
        run_known(cli, source, errors=True)


def test_each_file_of_a_band_gets_its_own_errors(cli):
    parts = [small().taking(channels=part) for part in (slice(1, None, 2), slice(0, None, 2))]
    outputs, _ = run_known(cli, *(write_h5parm(cli.path(".h5"), p) for p in parts), errors=True)
    for output, part in zip(outputs, parts, strict=True):
        expected = (part.good * 1e10 / part.freqs[:, None])[..., None]
        assert_allclose(weights_in(output), np.broadcast_to(expected, (2, 10, 2, 5, 4)), rtol=1e-6)


def test_errors_stay_within_the_limits(cli):
    scene = small("diagonal")
    source = write_h5parm(cli.path(".h5"), scene)
    (output,), report = run_known(cli, source, errors=True, time_range="5..9slots")
    assert_array_equal(weights_in(output)[:, :5], weights_in(source)[:, :5])
    assert weights_in(output)[:, 5:].min() > 50
    assert "another scale" in report.entries[0].result.warnings[0]

    source = write_table(cli.path(".cal"), "B", scene)
    (output,), _ = run_known(cli, source, errors=True, station="ea03")
    for name in "SNR", "PARAMERR":
        differs = (columns(output, name) != columns(source, name)).all((1, 2))
        assert_array_equal(differs, columns(source, "ANTENNA1") == 3)
        others = (columns(path, name, where="ANTENNA1!=3") for path in (source, output))
        assert_array_equal(*others)


@pytest.mark.parametrize("verb", ["smooth", "fill"])
def test_a_format_without_errors_is_refused_at_once(cli, verb):
    source = write_solutions(cli.path(".solutions"), small().jones.swapaxes(0, 1))
    assert "--errors does not apply" in cli.refusal(verb, source, "--errors", "--dry-run")


def test_the_window_mean_has_no_errors(cli):
    result = cli.invoke("smooth", "in.h5", "-o", cli.path(), "--errors", "--method", "mean")
    assert result.exit_code == 2
    assert "--errors" in result.stderr
