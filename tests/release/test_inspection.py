"""`info`, `compare` and `plot` show the same things."""

import re
import shutil

import pytest
from matplotlib.text import Text

import jonesinterp
from tests.release.cases import CALM, wrapped
from tests.release.recording.inputs import (
    small_scene,
)
from tests.release.recording.releases import V1_0, V1_1
from tests.support.h5files import (
    write_h5parm,
)
from tests.support.paths import SAMPLES

pytestmark = pytest.mark.slow


def test_info_describes_the_file(cli, written):
    entry = cli.json("info", written[V1_0]["h5parm"])["solutions"][0]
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


def test_info_names_the_parameters(cli, written):
    assert cli.json("info", written[V1_1]["tec"])["solutions"][0]["parameters"] == ["tec"]


def test_the_reports_count_flags(cli, source):
    filled = cli("fill", source)
    entry = cli.report["solutions"][0]
    assert [entry["flagged_before"], entry["flagged_after"]] == pytest.approx([0.075, 0])
    for pair, counts in ((source, filled), [0, 9]), ((filled, source), [9, 0]):
        entry = cli.json("compare", *pair)["solutions"][0]
        assert [entry["newly_flagged"], entry["newly_unflagged"]] == counts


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


def test_plot_returns_a_figure_of_the_chosen_polarisation():
    figure = jonesinterp.plot(wrapped(CALM), station="ST001", polarisation="XY", frame="input")
    texts = " ".join(text.get_text() for text in figure.findobj(Text))
    assert {"ST001", "XY", "input"} <= set(re.findall(r"\w+", texts))
    assert "XX" not in texts
