"""Draw runs of every verb, and hold each stated reason against the files and the truth."""

import re
from dataclasses import dataclass

import numpy as np
import pytest

from tests.support.casafiles import read_table, write_table
from tests.support.h5files import read_h5parm, write_h5parm
from tests.support.scenes import Scene, error, make_scene, svd_align
from tests.support.turbulence import turbulent_scene

pytestmark = pytest.mark.slow

COMMANDS = [
    "smooth",
    "smooth",
    "smooth --fill",
    "smooth --time 1s",
    "smooth --time auto",
    "smooth --time 9slots",
    "smooth --freq 7chans",
    "smooth --method mean --time 3slots",
    "fill",
    "fill --max-error 1e-4",
    "average --time 2slots",
    "regrid --time-step 1slots",
    "align",
    "flag --clip 1.2",
    "adjust --reset-flagged",
    "convert",
]


def draw_scene(rng):
    """Return a turbulent scene, or one that is tiny, free of noise, or free of flags."""
    sort = rng.choice(["turbulent", "turbulent", "harsh", "tiny", "exact"])
    kind, seed = rng.choice(["full", "diagonal"]), rng.integers(1000)
    if sort == "tiny":
        return make_scene(kind, rng.integers(1, 3), rng.integers(1, 3), seed=seed)
    if sort == "exact":
        return make_scene(kind, 12, 4, noise=0, seed=seed, scrambled=False, tec=0.001)
    return turbulent_scene(rng, harsh=sort == "harsh")


@dataclass
class Run:
    command: str
    scene: Scene
    jones: np.ndarray  # of the output
    good: np.ndarray
    report: dict

    @property
    def entry(self):
        return self.report["solutions"][0]

    @property
    def in_both(self):
        return self.good & self.scene.good

    def change(self, station=slice(None)):
        """The rms by which a station moved, relative to its gain, whatever the frames."""
        moved = svd_align(self.jones, self.scene.jones, self.in_both) - self.scene.jones
        cells = self.in_both[:, :, station]
        sums = [(abs(x[:, :, station][cells]) ** 2).sum() for x in (moved, self.scene.jones)]
        return (sums[0] / sums[1]) ** 0.5

    def true_error(self, jones):
        return error(jones, self.scene.truth, self.in_both) ** 0.5


def check_flags(run):
    if stated := re.search(r"flagged (\S+)% → (\S+)%", run.report["verdict"]):
        # Our reader takes a matrix for flagged if one of its polarisations is.
        least = 0.5 if run.command.startswith("flag") else 1
        for share, good in zip(stated.groups(), (run.scene.good, run.good), strict=True):
            true = 100 * (1 - good.mean())
            assert least * true - 0.051 <= float(share) <= true + 0.051


def check_verdict(run):
    verdict = run.report["verdict"]
    if verdict.startswith("Smoothing helped"):
        assert run.true_error(run.jones) < 0.95 * run.true_error(run.scene.jones)
    if verdict.startswith("Smoothing probably did harm"):
        assert run.true_error(run.jones) > run.true_error(run.scene.jones)
    if "already clean" in verdict:
        assert run.true_error(run.scene.jones) < 0.03
    if "have no noise" in verdict:
        assert run.true_error(run.scene.jones) < 1e-4
    if verdict.startswith("There are too few solutions"):
        assert max(run.scene.good.shape[:2]) < 3
    if "Gaps were filled" in verdict:
        assert (run.good & ~run.scene.good).any()
    if stated := re.search(r"to (\d+) slots? x (\d+) channel", verdict):
        assert tuple(map(int, stated.groups())) == run.good.shape[:2]
    if verdict.startswith(("Nothing was changed", "Only the frame")):
        assert run.change() < 1e-5


def check_stations(run):
    if not run.command.startswith("smooth"):
        return
    names = sorted(figures["station"] for figures in run.entry["by_station"])
    with_data = np.flatnonzero(run.scene.good.any((0, 1)))
    for figures in run.entry["by_station"]:
        reason, station = figures["left_alone"], with_data[names.index(figures["station"])]
        if reason in ("clean", "narrow widths", "few samples"):
            assert figures["change"] < 0.01
            # The best frame passes on a little of the other stations' changes.
            assert run.change(station) < 0.01 + 0.5 * run.change()
        if reason == "few samples":
            valid = run.scene.good[:, :, station]
            assert max(valid.any(0).sum(), valid.any(1).sum()) < 3
        if reason == "narrow widths":
            assert "--time" in run.command or "--freq" in run.command
        if reason == "clean":
            assert not re.search(r"--(time|freq) \d", run.command)
        if reason in ("phase", "no signal"):
            assert not re.search(r"--time \d", run.command)


def check_idle_warning(run):
    idle = [text for text in run.report["warnings"] if text.startswith("nothing was changed")]
    if not idle:
        return
    assert np.array_equal(run.good, run.scene.good)
    assert run.change() < 1e-4
    (cause,) = idle
    if "no solution is flagged" in cause or "none of the chosen solutions is flagged" in cause:
        assert run.scene.good.all()
    if "lies in a short gap" in cause or "cannot be predicted" in cause:
        assert not run.scene.good.all()
        assert ("cannot be predicted" in cause) == (run.entry["unpredictable"] > 0)
    if "too few solutions to measure" in cause:
        assert run.entry["noise"] is None
    if "widths that you gave" in cause:
        assert "--time" in run.command or "--freq" in run.command
    if "each bin holds just one" in cause:
        assert len(run.scene.times) == 1


def draw_run(cli, rng, command):
    scene = draw_scene(rng)
    if rng.random() < 0.3 and scene.kind != "scalar":
        subtype = "Jf" if scene.kind == "full" else "B"
        source, read = write_table(cli.path(".cal"), subtype, scene), read_table
    else:
        source, read = write_h5parm(cli.path(".h5"), scene), read_h5parm
    verb, *options = command.split()
    jones, good = read(cli(verb, source, *options))
    return Run(command, scene, jones, good, cli.report)


@pytest.mark.parametrize("place", range(len(COMMANDS)), ids=COMMANDS)
def test_every_stated_reason_is_true(cli, place):
    rng = np.random.default_rng([28, place])
    for _ in range(4):
        run = draw_run(cli, rng, COMMANDS[place])
        assert run.report["verdict"]
        for check in check_flags, check_verdict, check_stations, check_idle_warning:
            check(run)
