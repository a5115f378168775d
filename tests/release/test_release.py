"""What release 1.0.0 offered is still there, and means the same. Later releases may add to it.

Only the public surface is used. The estimator and the interpolator may improve, so they get
clear-cut inputs and no exact values.
"""

import re
import shutil
import subprocess
from dataclasses import astuple, replace

import h5py
import numpy as np
import pytest
import yaml
from numpy.testing import assert_allclose, assert_array_equal

import jonesinterp
from jonesinterp import DataError, Solutions, geometry
from tests.release.facts import ungrouped
from tests.release.inputs import (
    EXACT_RUNS,
    FOLDER,
    SUFFIXES,
    small_scene,
    unpack_written,
    write_input,
)
from tests.release.surface import PARTS, public_functions
from tests.release.values import geometry_values, verb_values
from tests.support.casafiles import read_table
from tests.support.h5files import read_axis, read_h5parm, station_names, write_h5parm
from tests.support.paths import COMMAND, SAMPLES, fingerprint
from tests.support.sagecalfiles import write_solutions
from tests.support.scenes import dagger, error, make_scene, observe, svd_align

SURFACE = yaml.safe_load((FOLDER / "surface.yml").read_text())
DEFAULTS = yaml.safe_load((FOLDER / "defaults.yml").read_text())
VALUES = dict(np.load(FOLDER / "values.npz"))
MEMBERS = VALUES["h5parm/written"][0, :4, 0].astype(complex)
WRITERS = {
    "smooth": [],
    "fill": [],
    "align": [],
    "average": ["--time", "2slots"],
    "regrid": ["--time-step", "0.5slots"],
}
VERBS = [*WRITERS, "info", "compare", "plot"]


def calm_scene(kind="full", slots=24, channels=8, noise=0.01, scrambled=True):
    """Constant gains, of which any sound estimator makes the same."""
    grid = make_scene(kind, slots, channels, stations=5)
    truth = np.broadcast_to(grid.truth[0, 0], grid.truth.shape)
    return observe(truth, grid.times, grid.freqs, kind, noise, scrambled=scrambled)


def with_outlier(scene):
    jones = scene.jones.copy()
    jones[OUTLIER] *= 8j
    return replace(scene, jones=jones)


def wrapped(scene):
    names = station_names(scene.good.shape[2])
    return Solutions.from_jones(
        scene.jones, scene.times, scene.freqs, scene.good, scene.kind, names
    )


def command_line(cli, verb, source):
    """The least that a verb needs."""
    if verb in WRITERS:
        return [verb, source, "-o", cli.path(source.suffix), *WRITERS[verb]]
    extra = {"info": [], "compare": [source], "plot": ["-o", cli.path(".svg")]}
    return [verb, source, *extra[verb]]


def names_in(report):
    return [entry["name"] for entry in report["solutions"]]


CALM = calm_scene()
OUTLIER = 12, 4, 2
# Gaps on either side of the default limits, and one at an edge.
GAPS = {
    "10 slots": np.s_[8:18, :, 0],
    "11 slots": np.s_[8:19, :, 1],
    "first slots": np.s_[:2, :, 2],
    "10 chans": np.s_[:, 3:13, 3],
    "11 chans": np.s_[:, 3:14, 4],
}
GAPPED = calm_scene(slots=26, channels=17).flagging(*GAPS.values())


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    return unpack_written(tmp_path_factory.mktemp("written"))


@pytest.fixture
def source(cli):
    return write_input(cli.path(".h5"))


@pytest.fixture
def calm(cli):
    return write_h5parm(cli.path(".h5"), CALM)


@pytest.fixture
def hybrid(cli):
    """A SAGECal file in which cluster 7 has two chunks, and its cluster file."""
    columns = small_scene().jones.swapaxes(0, 1)
    clusters = cli.path(".clusters")
    clusters.write_text("7 2 A B\n3 1 C\n")
    return write_solutions(cli.path(".solutions"), columns, clusters=2), clusters


@pytest.fixture
def two_gains(cli):
    """An H5parm with two phase soltabs, of which one must be named."""
    path = write_h5parm(cli.path(".h5"), small_scene("scalar"), names={"phase": "phase000"})
    with h5py.File(path, "r+") as file:
        file.copy("sol000/phase000", "sol000/phase001")
    return path


# The recorded surface


@pytest.mark.parametrize("part", PARTS)
def test_the_surface_has_only_grown(cli, part):
    released = ungrouped(SURFACE[part])
    subjects = {subject for subject, _ in released}
    current = {entry for entry in PARTS[part](cli) if entry[0] in subjects}
    demands = {entry for entry in released | current if entry[1].startswith("requires ")}
    assert sorted(released - current - demands) == [], "lost or changed"
    assert sorted(demands - released) == [], "newly required"


# Files and values


@pytest.mark.parametrize("name", SUFFIXES)
def test_the_releases_files_are_read(written, name):
    found = jonesinterp.read(written[name])
    expected = VALUES[f"{name}/written"]
    scene = small_scene()
    names = {
        "h5parm": [f"sol000/amplitude000+phase000 [patch{k}]" for k in (0, 1)],
        "casa": ["field 0 spw 0", "field 0 spw 1"],
        "sagecal": ["cluster 0", "cluster 1"],
    }
    stations = {"h5parm": "ST001", "casa": "ea01", "sagecal": "1"}
    assert [solutions.name for solutions in found] == names[name]
    for solutions, jones in zip(found, expected, strict=True):
        assert_allclose(solutions.jones, jones, atol=1e-6)
        assert_array_equal(solutions.flags, ~jones.any((-2, -1)))
        assert solutions.flags[4:6, :, 3].all()
        assert solutions.kind == ("diagonal" if name == "casa" else "full")
        assert solutions.stations[1] == stations[name]
        if name == "sagecal":
            assert_allclose(np.diff(solutions.times), 30)
            assert_allclose(solutions.freqs, [140e6])
        else:
            assert_array_equal(solutions.times, scene.times)
            assert_array_equal(solutions.freqs, scene.freqs)


@pytest.mark.parametrize("name", SUFFIXES)
def test_the_exact_verbs_give_the_released_values(cli, written, name):
    found = verb_values(cli, written[name])
    assert_allclose(found["compare"], VALUES[f"{name}/compare"], rtol=1e-3)
    for run in EXACT_RUNS:
        expected = VALUES[f"{name}/{run}"]
        assert_allclose(svd_align(found[run], expected), expected, atol=2e-5, err_msg=run)


def test_the_geometry_gives_the_released_values():
    for name, found in geometry_values(MEMBERS).items():
        expected = VALUES[f"geometry/{name}"]
        comparable = svd_align(found, expected) if name.endswith("mean") else found
        assert_allclose(comparable, expected, atol=1e-5, err_msg=name)


def test_info_describes_the_file(cli, written):
    entry = cli.json("info", written["h5parm"])["solutions"][0]
    expected = {
        "kind": "full",
        "stations": 5,
        "slots": 8,
        "channels": 3,
        "time_range_s": [5.2e9, 5.2e9 + 70],
        "time_step_s": 10,
        "freq_range_hz": [120e6, 165e6],
        "freq_step_hz": 22.5e6,
        "flagged": pytest.approx(0.05),
        "frames": "scrambled",
    }
    assert {key: entry[key] for key in expected} == expected
    entry = cli.json("info", SAMPLES / "gains.cal", "--spw", "0")["solutions"][0]
    assert (entry["frames"], entry["reference"]) == ("steady", "ea02")
    assert entry["dead_stations"] == ["ea12"]


def test_the_reports_count_flags(cli, source):
    filled = cli("fill", source)
    entry = cli.report["solutions"][0]
    assert [entry["flagged_before"], entry["flagged_after"]] == pytest.approx([0.075, 0])
    for pair, counts in ((source, filled), [0, 9]), ((filled, source), [9, 0]):
        entry = cli.json("compare", *pair)["solutions"][0]
        assert [entry["newly_flagged"], entry["newly_unflagged"]] == counts


# Exit codes, and the options that every verb has


@pytest.mark.parametrize("verb", VERBS)
def test_bad_data_exits_with_1_and_bad_usage_with_2(cli, source, verb):
    junk = cli.path(".h5")
    junk.write_text("no solutions")
    for bad in junk, cli.path(".h5"):
        assert cli.invoke(*command_line(cli, verb, bad)).exit_code == 1
    line = command_line(cli, verb, source)
    assert cli.invoke(*line, "--direction", "absent").exit_code == 1
    for usage in [verb], [*line, "--absent"], [*line, "--threads", 0], [*line, "--memory", "much"]:
        assert cli.invoke(*usage).exit_code == 2


@pytest.mark.parametrize(
    "line",
    [
        "smooth --time 5",
        "smooth --method absent",
        "smooth --method mean --flag-outliers",
        "smooth --extrapolate",
        "fill --max-time-gap 2MHz",
        "align --frame absent",
        "average",
        "average --time all --rho 0",
        "regrid",
        "regrid --time-step all",
        "plot",
    ],
)
def test_bad_settings_exit_with_2(cli, source, line):
    assert cli.invoke(*line.split(), source, "-o", cli.path(".h5")).exit_code == 2


def test_the_installed_command_passes_on_its_exit_code(cli):
    lines = ["--version"], ["info", cli.path()], ["absent"]
    runs = [subprocess.run([COMMAND, *line], capture_output=True, text=True) for line in lines]
    assert [run.returncode for run in runs] == [0, 1, 2]
    assert jonesinterp.__version__ in runs[0].stdout


@pytest.mark.parametrize("verb", [*WRITERS, "plot"])
def test_only_overwrite_replaces_an_output(cli, calm, verb):
    line = command_line(cli, verb, calm)
    output = line[3]
    output.write_bytes(b"precious")
    assert cli.invoke(*line).exit_code == 1
    assert output.read_bytes() == b"precious"
    assert cli.json(*line, "--overwrite")["outputs"] == [str(output)]
    assert output.stat().st_size > 1000


@pytest.mark.parametrize("verb", WRITERS)
def test_a_dry_run_writes_nothing(cli, source, verb):
    before = fingerprint(cli.folder)
    assert cli.json(*command_line(cli, verb, source), "--dry-run")["dry_run"] is True
    assert fingerprint(cli.folder) == before


@pytest.mark.parametrize("verb", WRITERS)
def test_quiet_threads_and_memory_change_no_result(cli, calm, verb):
    lines = [command_line(cli, verb, calm) for _ in range(2)]
    loud = cli.invoke(*lines[0], "--threads", 1)
    quiet = cli.invoke(*lines[1], "-q", "--threads", 2, "--memory", "64MiB")
    assert (loud.stdout, bool(loud.stderr), quiet.stdout) == ("", True, "")
    assert all(line.startswith("Warning: ") for line in quiet.stderr.splitlines())
    assert_array_equal(*(read_h5parm(line[3])[0] for line in lines))


@pytest.mark.parametrize("verb", ["smooth", "fill", "align"])
def test_several_inputs_go_into_a_directory(cli, verb):
    parts = [CALM.taking(channels=channels) for channels in (np.s_[:3], np.s_[3:])]
    band = [write_h5parm(cli.path(".h5"), part) for part in parts]
    folder = cli.path()
    assert cli.json(verb, *band, "-o", folder)["solutions"][0]["channels"] == 8
    for path, part in zip(band, parts, strict=True):
        assert error(read_h5parm(folder / path.name)[0], part.truth) < 1e-3


# Selections


@pytest.mark.parametrize("verb", VERBS)
def test_selections_select(cli, source, hybrid, two_gains, verb):
    def selected(path, *options):
        dry = ["--dry-run"] if verb in WRITERS else []
        return names_in(cli.json(*command_line(cli, verb, path), *options, *dry))

    write_h5parm(source, small_scene(), small_scene(), solset="sol001")
    assert selected(source, "--solset", "sol001", "--direction", "patch1") == [
        "sol001/amplitude000+phase000 [patch1]"
    ]
    assert selected(two_gains, "--soltab", "phase001") == ["sol000/phase001 [patch0]"]
    assert selected(hybrid[0], "--clusters", hybrid[1], "--direction", "3") == ["cluster 3"]
    scans = selected(SAMPLES / "gains.cal", "--spw", "2", "--field", "GAINCAL", "--per-scan")
    expected = [f"field 1 spw 2 scan {scan}" for scan in (2, 3, 5, 6)]
    assert scans == (expected[:1] if verb == "plot" else expected)


def test_lists_repeat_or_take_commas(cli):
    for spelling in ["--spw", "0,2"], ["--spw", "0", "--spw", "2"]:
        report = cli.json("info", SAMPLES / "gains.cal", "--field", "1", *spelling)
        assert names_in(report) == ["field 1 spw 0", "field 1 spw 2"]


def test_other_windows_and_fields_are_untouched(cli, gains_table):
    output = cli("align", gains_table, "--spw", "1", "--field", "0", "--frame", "station:ea03")
    changed = [
        (spw, field)
        for spw in range(3)
        for field in range(2)
        if not np.array_equal(*(read_table(t, spw, field)[0] for t in (gains_table, output)))
    ]
    assert changed == [(1, 0)]


def test_other_solsets_and_directions_are_untouched(cli, source):
    write_h5parm(source, small_scene(), small_scene(), solset="sol001")
    output = cli("smooth", source, "--solset", "sol001", "--direction", "[patch1]")
    changed = [
        (solset, direction)
        for solset in ("sol000", "sol001")
        for direction in range(2)
        if not np.array_equal(*(read_h5parm(p, direction, solset)[0] for p in (source, output)))
    ]
    assert changed == [("sol001", 1)]


# The verbs' settings, as options and as keywords


@pytest.fixture(params=["command", "python"])
def run(request, cli):
    """Apply a verb to a scene. Returns jones, `good`, and the notes or the report's entry."""

    def in_python(verb, scene, **settings):
        if verb == "regrid":
            settings.setdefault("times", scene.times)
        result = getattr(jonesinterp, verb)(wrapped(scene), **settings)
        return result.jones, ~result.flags, result.notes

    def by_command(verb, scene, **settings):
        path = write_h5parm(cli.path(".h5"), scene)
        options = ["--like", path] if verb == "regrid" else []
        for name, value in settings.items():
            options += [f"--{name.replace('_', '-')}", *([] if value is True else [value])]
        return *read_h5parm(cli(verb, path, *options)), cli.report["solutions"][0]

    return in_python if request.param == "python" else by_command


def test_smooth_reduces_the_noise_and_keeps_the_flags(run):
    scene = CALM.flagging(np.s_[5:7, :, 1])
    jones, good, _ = run("smooth", scene)
    assert_array_equal(good, scene.good)
    assert error(jones, scene.truth, good) < 0.3 * error(scene.jones, scene.truth, good)


@pytest.mark.parametrize("verb", ["smooth", "fill"])
@pytest.mark.parametrize(
    ("options", "widths"),
    [
        (["--time", "1min"], [60, 0]),
        (["--freq", "0.02 GHz"], [0, 20e6]),
        (["--time", "5slots", "--freq", "2chans"], [50, 45e6]),
    ],
)
def test_given_widths_are_used(cli, source, verb, options, widths):
    cli(verb, source, *options)
    found = cli.report["solutions"][0]["widths"][0]
    for quantity in "phase", "amplitude":
        assert [found[f"{quantity}_time_s"], found[f"{quantity}_freq_hz"]] == pytest.approx(widths)


@pytest.mark.parametrize(("name", "axis"), [("time", 0), ("freq", 1)])
@pytest.mark.parametrize("method", ["adaptive", "mean"])
def test_a_width_smooths_along_its_own_axis(run, name, axis, method):
    """Gains that alternate along the other axis keep doing so."""
    ripple = np.ones(CALM.good.shape)
    ripple.swapaxes(0, 1 - axis)[::2] = 1.3
    scene = CALM.times_gain(ripple)
    jones, _, _ = run("smooth", scene, method=method, **{name: ["9slots", "7chans"][axis]})
    assert error(jones, scene.truth) < 0.6 * error(scene.jones, scene.truth)


def test_outliers_are_replaced_or_flagged(run):
    jones, good, notes = run("smooth", with_outlier(CALM))
    assert good.all()
    assert notes["outliers"] >= 1
    assert error(jones, CALM.truth) < 1e-3
    _, good, _ = run("smooth", with_outlier(CALM), flag_outliers=True)
    assert not good[OUTLIER]
    assert good.mean() > 0.99


LIMITS = [
    ({}, {"10 slots", "10 chans"}),
    ({"max_time_gap": "110s", "max_freq_gap": "9chans"}, {"10 slots", "11 slots"}),
    ({"max_time_gap": "9", "max_freq_gap": "11"}, {"10 chans", "11 chans"}),
    ({"extrapolate": True}, {"10 slots", "10 chans", "first slots"}),
]


def bridged(good):
    assert all(good[gap].all() or not good[gap].any() for gap in GAPS.values())
    return {name for name, gap in GAPS.items() if good[gap].all()}


@pytest.mark.parametrize("verb", ["fill", "regrid"])
@pytest.mark.parametrize(("settings", "expected"), LIMITS)
def test_the_limits_decide_which_gaps_are_bridged(run, verb, settings, expected):
    jones, good, _ = run(verb, GAPPED, **settings)
    assert bridged(good) == expected
    assert error(jones, GAPPED.truth, good, good & ~GAPPED.good) < 0.01


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ("", {"10 slots", "10 chans"}),
        (
            "--max-time-gap 11 --max-freq-gap 9 --extrapolate",
            {"10 slots", "11 slots", "first slots"},
        ),
    ],
)
def test_smooth_can_fill(cli, options, expected):
    output = cli("smooth", write_h5parm(cli.path(".h5"), GAPPED), "--fill", *options.split())
    assert bridged(read_h5parm(output)[1]) == expected


def test_fill_keeps_the_unflagged_values(cli, source):
    before, good = read_h5parm(source)
    assert_array_equal(read_h5parm(cli("fill", source))[0][good], before[good])


@pytest.mark.parametrize("verb", WRITERS)
def test_each_frame_is_what_it_says(cli, verb):
    """The new grids are the old one, so that each slot can be compared with the input's."""
    scene = calm_scene("diagonal", slots=12, channels=4).flagging((5, 1, 3))
    path = write_h5parm(cli.path(".h5"), scene)
    options = {"average": ["--time", "1slots"], "regrid": ["--like", path]}.get(verb, [])

    def framed(frame):
        jones = read_h5parm(cli(verb, path, *options, "--frame", frame))[0]
        return jones[:, :, :3].diagonal(axis1=-2, axis2=-1)

    given = scene.jones[:, :, :3].diagonal(axis1=-2, axis2=-1)
    assert abs(np.angle(framed("station:ST002")[:, :, 2])).max() < 1e-5
    assert abs(framed("input") - given).max() < 0.1
    assert abs(np.diff(framed("continuous"), axis=0)).max() < 0.1
    framed("auto")
    assert cli.report["solutions"][0]["frame"] == ("input" if verb == "fill" else "continuous")


@pytest.mark.parametrize("verb", ["smooth", "average", "regrid", "align"])
def test_a_named_station_is_hermitian(run, verb):
    settings = {"time": "2slots"} if verb == "average" else {}
    jones, _, notes = run(verb, CALM, frame="station:ST002", **settings)
    assert_allclose(jones[:, :, 2], dagger(jones[:, :, 2]), atol=1e-5)
    assert notes["frame"] == "station:ST002"


def test_auto_keeps_a_reference_antenna(cli, gains_table):
    jones, good = read_table(cli("smooth", gains_table, "--spw", "0", "--field", "0"), 0, 0)
    assert cli.report["solutions"][0]["frame"] == "input"
    assert abs(np.angle(jones[:, :, 1, 0, 0][good[:, :, 1]])).max() < 1e-3


def test_average_makes_its_bins(run):
    jones, _, _ = run("average", CALM, time="1min", freq="4chans")
    assert jones.shape[:2] == (4, 2)
    assert error(jones, CALM.truth[:4, :2]) < 1e-4


def test_average_merges_directions(cli):
    path = write_h5parm(cli.path(".h5"), CALM, CALM.times_gain(4), CALM)
    output = cli("average", path, "--over-directions", "--direction", "patch0,patch1")
    merged = list(read_axis(output, "dir")).index(b"[patch0,patch1]")
    assert len(read_axis(output, "dir")) == 2
    assert error(read_h5parm(output, merged)[0], 2 * CALM.jones) < 1e-6


@pytest.mark.parametrize(
    ("options", "mean", "settings"),
    [
        ("--max-iterations 1", geometry.procrustes_mean, {"max_iterations": 1}),
        ("--tolerance 0.01", geometry.procrustes_mean, {"tolerance": 0.01}),
        ("--method tangent", geometry.tangent_mean, {}),
        ("--method tangent --rho 0.05", geometry.tangent_mean, {"rho": 0.05}),
    ],
)
def test_average_iterates_as_told(cli, options, mean, settings):
    scene = make_scene(slots=6, channels=1, stations=5, noise=0.5)
    output = cli("average", write_h5parm(cli.path(".h5"), scene), "--time", "all", *options.split())
    expected = mean(scene.jones[:, 0], **settings)
    entry = cli.report["solutions"][0]
    assert error(read_h5parm(output)[0][0, 0], expected.jones) < 1e-9
    assert entry["iterations"] == expected.iterations
    assert entry["unconverged"] == (not expected.converged)


def test_regrid_gives_the_steps_or_the_grid(cli, calm):
    fine = cli("regrid", calm, "--time-step", "4s", "--freq-step", "3MHz")
    assert_allclose(np.diff(read_axis(fine, "time")), 4)
    assert_allclose(np.diff(read_axis(fine, "freq")), 3e6)
    back = cli("regrid", fine, "--like", calm)
    assert_array_equal(read_axis(back, "time"), CALM.times)
    assert_array_equal(read_axis(back, "freq"), CALM.freqs)
    assert error(read_h5parm(back)[0], CALM.truth) < 1e-3


def test_cubic_follows_a_curve_that_linear_cuts(cli):
    def bent(slots):
        return np.exp(0.3 * np.sin(0.6 * slots))

    scene = calm_scene(noise=0).times_gain(bent(np.arange(24))[:, None, None])
    midpoints = scene.times[3:-4] + 5
    finer = replace(scene.taking(np.s_[3:-4]), times=midpoints)
    path, like = (write_h5parm(cli.path(".h5"), grid) for grid in (scene, finer))
    truth = CALM.truth[3:-4] * bent(np.arange(3.5, 20))[:, None, None, None, None]
    errors = {}
    for method in "cubic", "linear":
        jones = jonesinterp.regrid(wrapped(scene), times=midpoints, method=method).jones
        output = cli("regrid", path, "--like", like, "--method", method)
        assert error(read_h5parm(output)[0], jones) < 1e-9
        errors[method] = error(jones, truth)
    assert 10 * errors["cubic"] < errors["linear"] < 1e-3


def test_plot_draws_what_is_asked(cli, monkeypatch):
    def words(*options):
        """Matplotlib keeps each text in a comment."""
        picture = cli.path(".svg")
        cli.json("plot", path, "-o", picture, "--station", "ST001", *options)
        texts = " ".join(re.findall(r"<!-- (.*?) -->", picture.read_text()))
        return set(re.findall(r"\w+", texts.lower()))

    path = write_h5parm(cli.path(".h5"), small_scene())
    plane = words("--style", "plane", "--against", shutil.copyfile(path, cli.folder / "other.h5"))
    assert plane >= {"st001", "phase", "time", "frequency", "other"}
    assert "st000" not in plane
    in_time = words("--style", "time", "--quantity", "amplitude")
    assert ("amplitude" in in_time, "phase" in in_time) == (True, False)
    assert ("time" in in_time, "frequency" in in_time) == (True, False)
    assert "frequency" in words("--style", "freq")
    monkeypatch.chdir(cli.folder)
    cli.json("plot", path, "--station", "ST001")
    assert (cli.folder / f"{path.name}.png").read_bytes().startswith(b"\x89PNG")
    cli.json("plot", path, "--station", "ST001", "-o", "pages.pdf")
    assert (cli.folder / "pages.pdf").read_bytes().startswith(b"%PDF")


# The Python interface


def comparable(result):
    if isinstance(result, Solutions):
        labels = result.kind, result.name, result.stations
        return result.jones, result.flags, result.times, result.freqs, labels
    if isinstance(result, list):
        return [comparable(item) for item in result]
    return astuple(result) if isinstance(result, geometry.Mean) else result


def calls_that_show_the_defaults(name):
    """Return arguments and keywords on which another default would give another result."""
    rough = wrapped(with_outlier(GAPPED))
    steady = wrapped(calm_scene(scrambled=False))
    return {
        "read": [([SAMPLES / "gains.cal"], {}), ([SAMPLES / "fulljones.h5"], {})],
        "Solutions.from_jones": [([CALM.jones, CALM.times, CALM.freqs], {})],
        "smooth": [([rough], {}), ([steady], {}), ([steady], {"time": "5slots"})],
        "fill": [([rough], {})],
        "align": [([rough], {}), ([steady], {})],
        "average": [([rough], {"time": "2slots"}), ([steady], {"freq": "2chans"}), ([steady], {})],
        "regrid": [
            ([rough], {"times": GAPPED.times[1:] - 5}),
            ([steady], {"freqs": CALM.freqs[1:] - 1e6}),
        ],
        "geometry.procrustes": [(MEMBERS[:2], {})],
        "geometry.align": [(MEMBERS[:2], {})],
        "geometry.distance": [(MEMBERS[:2], {})],
        "geometry.geodesic": [([*MEMBERS[:2], 0.3], {})],
        "geometry.procrustes_mean": [([MEMBERS], {}), ([MEMBERS], {"tolerance": 1e-300})],
        "geometry.tangent_mean": [([MEMBERS], {}), ([MEMBERS], {"max_iterations": 500})],
    }[name.removeprefix("jonesinterp.")]


@pytest.mark.parametrize("name", [name for name in DEFAULTS if name != "jonesinterp.write"])
def test_the_defaults_mean_the_same(name):
    function = public_functions()[name]
    for arguments, keywords in calls_that_show_the_defaults(name):
        implied = function(*arguments, **keywords)
        spelled = function(*arguments, **DEFAULTS[name] | keywords)
        np.testing.assert_equal(comparable(implied), comparable(spelled))


@pytest.mark.parametrize(
    "keywords", [{}, DEFAULTS["jonesinterp.write"]], ids=["implied", "spelled"]
)
def test_write_replaces_solutions_by_name(cli, gains_table, keywords):
    before = jonesinterp.read(gains_table)
    turned = jonesinterp.align(before[1], frame="station:ea03")
    output = cli.path(".cal")
    jonesinterp.write(output, [turned], like=gains_table, **keywords)
    for found, expected in zip(
        jonesinterp.read(output), [before[0], turned, *before[2:]], strict=True
    ):
        assert_allclose(found.jones, expected.jones, atol=1e-6)
    with pytest.raises(DataError):
        jonesinterp.write(output, before, like=gains_table, **keywords)
    jonesinterp.write(output, before, like=gains_table, **keywords | {"overwrite": True})
    assert_allclose(jonesinterp.read(output)[1].jones, before[1].jones, atol=1e-6)


def test_read_and_write_take_selections(cli, hybrid, two_gains):
    for path, keywords, name in [
        (two_gains, {"soltabs": ["phase001"]}, "sol000/phase001 [patch0]"),
        (SAMPLES / "gains.cal", {"per_scan": True}, "field 0 spw 0 scan 1"),
        (hybrid[0], {"clusters": hybrid[1]}, "cluster 3"),
    ]:
        first = jonesinterp.read(str(path), **keywords)[0]
        assert first.name == name
        smoothed = jonesinterp.smooth(first, method="mean", time="3slots")
        output = cli.path(path.suffix)
        jonesinterp.write(str(output), [smoothed], like=str(path), **keywords)
        assert error(jonesinterp.read(output, **keywords)[0].jones, smoothed.jones) < 1e-9


def test_solutions_wrap_plain_arrays():
    scene = small_scene("diagonal").flagging((2, 1, 3))
    arguments = scene.jones, scene.times, scene.freqs, 2.0 * scene.good
    solutions = Solutions.from_jones(*arguments, geometry.Kind.DIAGONAL, list("abcde"), "mine")
    solutions.jones[:] = 7  # only a copy
    assert_array_equal(solutions.jones, scene.jones * scene.good[..., None, None])
    assert_array_equal(solutions.flags, ~scene.good)
    assert_array_equal(solutions.times, scene.times)
    assert_array_equal(solutions.freqs, scene.freqs)
    assert solutions.kind is geometry.Kind.DIAGONAL
    assert (solutions.stations, solutions.name, solutions.notes) == (tuple("abcde"), "mine", {})


def test_a_mean_says_how_it_ended():
    stopped = geometry.procrustes_mean(MEMBERS, max_iterations=1)
    assert (stopped.iterations, stopped.converged, stopped.change > 1e-6) == (1, False, True)
    ended = geometry.procrustes_mean(MEMBERS, tolerance=1e-9)
    assert (ended.iterations > 1, ended.converged, ended.change < 1e-9) == (True, True, True)


BAD_DATA = {
    "no file": lambda _: jonesinterp.read(FOLDER / "absent.h5"),
    "no such format": lambda _: jonesinterp.read(FOLDER / "surface.yml"),
    "no such station": lambda given: jonesinterp.align(given, frame="station:absent"),
    "descending times": lambda given: jonesinterp.regrid(given, times=given.times[::-1]),
    "wrong shape": lambda given: Solutions.from_jones(given.jones[1:], given.times, given.freqs),
}
BAD_SETTINGS = {
    "no unit": lambda given: jonesinterp.smooth(given, time="5"),
    "wrong unit": lambda given: jonesinterp.average(given, freq="5min"),
    "negative gap": lambda given: jonesinterp.fill(given, max_time_gap="-1s"),
    "no such method": lambda given: jonesinterp.regrid(given, times=given.times, method="absent"),
    "no such frame": lambda given: jonesinterp.align(given, frame="absent"),
    "conflict": lambda given: jonesinterp.smooth(given, method="mean", flag_outliers=True),
    "negative weights": lambda _: geometry.procrustes(*MEMBERS[:2], -np.ones(5)),
}


@pytest.mark.parametrize("case", BAD_DATA | BAD_SETTINGS)
def test_bad_data_and_bad_settings_raise_different_errors(case):
    with pytest.raises((DataError, ValueError)) as caught:
        (BAD_DATA | BAD_SETTINGS)[case](wrapped(CALM))
    assert isinstance(caught.value, DataError) == (case in BAD_DATA)
    assert isinstance(caught.value, ValueError) == (case in BAD_SETTINGS)
