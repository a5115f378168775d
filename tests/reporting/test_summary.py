"""What a run, `info` and `compare` say in words, and whether it is true."""

import re

import h5py
import numpy as np
import pytest

import jonesinterp
from tests.support.casafiles import read_table, write_table
from tests.support.h5files import read_h5parm, rename_stations, write_h5parm
from tests.support.paths import SAMPLES
from tests.support.scenes import complex_normal, error, make_scene
from tests.support.turbulence import turbulent_scene
from tests.support.verbs import VERBS

LONG_NAME = "a_station_" + "x" * 60


def said(result):
    """Only a path that is longer than a line may stick out."""
    assert all(len(line) <= 80 or len(line.split()) == 1 for line in result.output.splitlines())
    return " ".join(result.output.split())


def troubled_scene():
    """Station 1 is noisy, 2 undersampled, 3 dead, and 4 is singular in one slot."""
    rng = np.random.default_rng(0)
    scene = make_scene(slots=40, channels=6, stations=12, noise=0.02, tec=0.005)
    phases = rng.uniform(-np.pi, np.pi, (40, 1, 12)) * (np.arange(12) == 2)
    scene = scene.times_gain(np.exp(1j * phases))
    scene.jones[:, :, 1] += 0.15 * complex_normal(rng, (40, 6, 2, 2))
    scene.jones[7, :, 4] = 1
    return scene.flagging(np.s_[:, :, 3])


@pytest.mark.slow
@pytest.mark.parametrize(
    "options", [[], ["--time", "9slots"], ["--method", "mean", "--time", "3slots"]], ids=str
)
@pytest.mark.parametrize("seed", range(6))
def test_the_printed_figures_are_true(cli, seed, options):
    scene = turbulent_scene(np.random.default_rng(seed))
    if seed % 2 and scene.kind != "scalar":
        subtype = "Jf" if scene.kind == "full" else "B"
        source, read = write_table(cli.path(".cal"), subtype, scene), read_table
    else:
        source, read = write_h5parm(cli.path(".h5"), scene), read_h5parm
    jones, good = read(cli("smooth", source, *options))
    printed = re.search(r"Noise (.*)%, change (.*)%, expected error (.*)%", cli.result.stderr)
    noise, change, expected = (float(figure) / 100 for figure in printed.groups())
    assert noise == pytest.approx(error(scene.jones, scene.truth, good) ** 0.5, rel=0.25)
    assert change == pytest.approx(error(jones, scene.jones, good) ** 0.5, rel=0.25, abs=1e-5)
    assert 1 / 1.6 < expected / error(jones, scene.truth, good) ** 0.5 < 1.6


def test_the_summary_names_what_stands_out_and_what_was_left_alone(cli):
    source = write_h5parm(cli.path(".h5"), troubled_scene())
    text = said(result := cli.invoke("smooth", source, "-o", cli.path(".h5")))
    assert len(result.output.splitlines()) < 13
    assert re.search(r"median station's: ST001 \(noise 2\d%\)", text)
    assert "to be followed: ST002. " in text


@pytest.mark.parametrize(
    ("scene", "reason", "words"),
    [
        (make_scene(slots=2, channels=1), "few samples", "too few solutions"),
        (
            make_scene("scalar", 1, 9, noise=0, tec=0, clock=0),
            "clean",
            "vary by more than their noise",
        ),
    ],
)
def test_a_smooth_that_changes_nothing_says_why(cli, scene, reason, words):
    cli("smooth", write_h5parm(cli.path(".h5"), scene))
    assert {figures["left_alone"] for figures in cli.report["solutions"][0]["by_station"]} == {
        reason
    }
    assert words in " ".join(cli.result.stderr.split())
    assert cli.report["warnings"][0].startswith("nothing was changed")


@pytest.mark.parametrize(
    "verb",
    [["fill"], ["align", "--frame", "input"], ["regrid", "--time-step", "1slots"]],
    ids=lambda verb: verb[0],
)
def test_every_idle_run_warns_even_when_quiet(cli, verb):
    source = write_h5parm(cli.path(".h5"), make_scene(slots=12, scrambled=False))
    cli(verb[0], source, *verb[1:], "-q")
    assert cli.result.stderr.startswith("Warning: nothing was changed")
    assert len(cli.report["warnings"]) == 1


@pytest.mark.parametrize("verb", VERBS, ids=lambda verb: verb[0])
def test_a_good_run_does_not_warn(cli, verb):
    cli(verb[0], write_h5parm(cli.path(".h5"), make_scene().flagging(np.s_[3, :, 1])), *verb[1:])
    assert cli.report["warnings"] == []


def test_a_run_that_flags_much_warns(cli):
    scene = make_scene(slots=20)
    scene.jones[:, :, 0] = 1
    cli("align", write_h5parm(cli.path(".h5"), scene), "-q")
    assert "much was flagged: 12% of the output" in " ".join(cli.result.stderr.split())


@pytest.mark.parametrize("method", ["adaptive", "mean"])
def test_widths_that_ruin_a_station_name_it(cli, method):
    source = write_h5parm(cli.path(".h5"), troubled_scene())
    cli("smooth", source, "--time", "5slots", "--method", method)
    (warning,) = (text for text in cli.report["warnings"] if "worse" in text)
    assert "ST002" in warning
    assert method == "mean" or ": station ST002 probably" in warning


@pytest.mark.slow
def test_many_sets_are_summed_up_in_a_few_lines(cli):
    source = write_h5parm(cli.path(".h5"), *(make_scene(slots=12, seed=k) for k in range(9)))
    result = cli.invoke("smooth", source, "-o", cli.path(".h5"))
    assert "[patch0] and 8 more" in said(result)
    assert len(result.output.splitlines()) < 10


def test_info_ends_with_what_to_know_before_smoothing(cli):
    scene = troubled_scene()
    source = write_h5parm(cli.path(".h5"), scene)
    advice = said(cli.invoke("info", source)).partition("Before smoothing:")[2]
    assert "changes between neighbouring solutions" in advice
    assert re.findall(r"(Flagged throughout|singular|changes too much).*?: (\w+)\.", advice) == [
        ("Flagged throughout", "ST003"),
        ("singular", "ST004"),
        ("changes too much", "ST002"),
    ]
    true = error(scene.jones, scene.truth, scene.flagging(np.s_[7, :, 4]).good) ** 0.5
    assert cli.json("info", source)["solutions"][0]["noise"] == pytest.approx(true, rel=0.25)


def test_long_names_fit_80_columns_whole(cli):
    source = write_h5parm(cli.path(".h5"), make_scene(stations=3).flagging(np.s_[:, :, 0]))
    rename_stations(source, [LONG_NAME, "b", "c"])
    for arguments in ["info", source], ["compare", source, source]:
        assert LONG_NAME in said(cli.invoke(*arguments))


def test_python_has_the_reports_figures_and_records_its_history(cli):
    source = write_h5parm(cli.path(".h5"), make_scene().flagging(np.s_[3, :, 1]))
    (given,) = jonesinterp.read(source)
    assert repr(given) == f"<Solutions '{given.name}' full slots=48 channels=12 stations=8>"
    result = jonesinterp.smooth(jonesinterp.fill(given), time="5slots")
    cli("smooth", cli("fill", source), "--time", "5slots")
    (entry,) = cli.report["solutions"]
    assert set(result.notes) == {*entry, "warnings"}
    for key in "noise", "change", "error", "flagged_after":
        assert result.notes[key] == pytest.approx(entry[key], rel=0.01)
    jonesinterp.write(output := cli.path(".h5"), [result], like=source)
    with h5py.File(output) as file:
        history = file["sol000/phase000/val"].attrs["HISTORY000"].decode()
    assert re.search(r"jonesinterp [\d.]+: .*fill\(\).*smooth\(time='5slots'\).*ST007 50s", history)


def test_the_summary_opens_with_the_verdict(cli):
    cli("smooth", write_h5parm(cli.path(".h5"), make_scene()))
    (entry,) = cli.report["solutions"]
    noise, left = (f"{100 * entry[key]:.2g}%" for key in ("noise", "error"))
    assert cli.report["verdict"] == f"Smoothing helped: noise {noise} → {left}."
    assert cli.result.stderr.splitlines()[0] == cli.report["verdict"]


def test_one_solution_with_errors_has_too_few_samples_and_no_noise(cli):
    source = write_table(cli.path(".cal"), "G", make_scene("diagonal", 1, 1), snr=4.0)
    assert cli.json("info", source)["solutions"][0]["noise"] is None
    cli("smooth", source)
    (entry,) = cli.report["solutions"]
    assert entry["noise"] is None
    assert {station["left_alone"] for station in entry["by_station"]} == {"few samples"}
    assert cli.report["verdict"].startswith("There are too few solutions")


@pytest.mark.parametrize("width", [["--time", "2s"], ["--freq", "1kHz"]], ids=str)
def test_a_width_below_the_grids_step_is_named_as_the_cause(cli, width):
    cli("smooth", write_h5parm(cli.path(".h5"), make_scene()), *width)
    assert "widths that you gave cover too few" in cli.report["verdict"]
    assert "widths that you gave cover too few" in cli.report["warnings"][0]
    assert "vary by more" not in " ".join(cli.result.stderr.split())


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["full", "diagonal"])
@pytest.mark.parametrize(("row", "label"), [(0, "X"), (1, "Y")])
def test_a_weak_polarisation_is_named_and_judged_by_its_size(cli, kind, row, label):
    scene = make_scene(kind, noise=0.002, scrambled=False, stations=12)
    lost = 0.98 * scene.truth[:, :, 5, row]
    scene.jones[:, :, 5, row] -= lost
    scene.truth[:, :, 5, row] -= lost
    source = write_h5parm(cli.path(".h5"), scene)
    dead = [{"station": "ST005", "polarisation": label}]
    assert cli.json("info", source)["solutions"][0]["dead_polarisations"] == dead
    assert f"{label} of ST005" in said(cli.invoke("info", source))
    for verb in "fill", "smooth":
        cli(verb, source)
        assert cli.report["solutions"][0]["dead_polarisations"] == dead
        assert f"{label} of ST005" in " ".join(cli.result.stderr.split())
    by_row = [abs(x[:, :, 5]) ** 2 for x in (scene.jones - scene.truth, scene.truth)]
    true_noise = np.mean(by_row[0].sum((0, 1, 3)) / by_row[1].sum((0, 1, 3))) ** 0.5
    stated = cli.report["solutions"][0]["by_station"][5]["noise"]
    assert stated == pytest.approx(true_noise, rel=0.4)


@pytest.mark.parametrize("verb", [["info"], ["smooth", "--dry-run"], ["smooth"]], ids=str)
def test_fields_appear_by_name(cli, verb):
    output = [] if verb == ["info"] else ["-o", cli.path(".cal")]
    result = cli.invoke(*verb, SAMPLES / "gains.cal", *output, "--field", "GAINCAL", "--spw", "0")
    assert re.search(r"field \d \(GAINCAL\) spw 0", said(result))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("smooth -o out.cal", "out.cal is an H5parm, although its name suggests a CASA"),
        ("align -o out.PNG", "suggests a picture"),
        ("flag -o out.sols.npz --dry-run", "suggests a killMS"),
        ("convert -o out.h5 --to mwaocal", "although its name suggests an H5parm"),
        ("fill -o out.h5 --report page.pdf", "page.pdf is an HTML page"),
        ("convert -o out.h5 --report page.h5", "page.h5 is an HTML page"),
        ("align -o out.h5.v2 --report page.HTML", None),
    ],
)
def test_a_name_that_suggests_another_format_gets_a_warning(cli, monkeypatch, arguments, words):
    monkeypatch.chdir(cli.folder)
    verb, *options = arguments.split()
    source = write_h5parm(cli.path(".h5"), make_scene(slots=8).flagging(np.s_[3, :, 1]))
    about_names = [text for text in cli.json(verb, source, *options)["warnings"] if "name " in text]
    assert [words in text for text in about_names] == ([True] if words else [])
