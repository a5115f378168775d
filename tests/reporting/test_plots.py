"""`plot`: what the pictures hold."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from matplotlib.image import imread
from numpy.testing import assert_allclose

import jonesinterp
from jonesinterp.reporting.plots import distinct_names
from tests.support.h5files import rename_stations, write_h5parm
from tests.support.scenes import make_scene, observe, wrap

pytestmark = pytest.mark.slow

SCENE = make_scene(slots=16, channels=6, stations=4).flagging(np.s_[4:6, :, 0], np.s_[:, :, 3])


def texts(figure):
    headings = [figure.get_suptitle(), figure.get_supxlabel()]
    return " ".join(headings + [text.get_text() for text in figure.legends[0].get_texts()])


@pytest.mark.parametrize("style", ["plane", "time", "freq"])
def test_a_plot_marks_flags_and_takes_names_as_plain_text(cli, style):
    source = write_h5parm(cli.path(".h5"), SCENE)
    rename_stations(source, [r"$\frac$", "[/bold]", "\x1b[31m", "é"])
    output = cli("smooth", source)
    picture = cli.path(".png")
    cli.json("plot", source, "--against", output, "--style", style, "-o", picture)
    assert (abs(imread(picture)[..., :3] - [0, 0.753, 0.376]).max(-1) < 0.02).sum() > 100
    shown = cli.invoke("compare", source, output).stdout
    assert ("[/bold]" in shown, "\x1b" in shown) == (True, False)


def test_a_pdf_has_a_page_for_each_set(cli, gains_table):
    pages = cli.path(".pdf")
    cli.json("plot", gains_table, "--field", "0", "--station", "ea01", "-o", pages)
    assert b"/Count 3" in pages.read_bytes()


def test_many_stations_get_numbered_pages_or_none(cli):
    source = write_h5parm(cli.path(".h5"), make_scene(slots=8, channels=1, stations=26))
    (second := cli.folder / "page-2.png").write_text("precious")
    assert cli.invoke("plot", source, "-o", cli.folder / "page.png").exit_code == 1
    assert sorted(cli.folder.iterdir()) == [source, second]
    report = cli.json("plot", source, "-o", cli.folder / "page.png", "--overwrite")
    assert report["outputs"] == [str(cli.folder / "page.png"), str(second)]
    assert imread(second).ndim == 3


def test_before_and_after_are_overlaid_in_the_named_frame():
    scene = make_scene("diagonal", 30, 1, 3, noise=0)
    other = observe(scene.truth, scene.times, scene.freqs, "diagonal", noise=0, seed=5)
    figure = jonesinterp.plot(
        wrap(scene), against=wrap(other), frame="station:1", polarisation="YY"
    )
    assert "frame station:1" in texts(figure)
    assert ("YY" in texts(figure), "XX" in texts(figure)) == (True, False)
    truth = scene.truth[:, 0, 2, 1, 1] / scene.truth[:, 0, 1, 1, 1]
    curves = [line.get_ydata() for line in figure.axes[2].lines if len(line.get_ydata()) >= 30]
    assert len(curves) == 2
    for degrees in curves:
        phasors = np.exp(1j * np.radians(degrees[np.isfinite(degrees)]))
        assert_allclose(phasors, truth / abs(truth), atol=1e-4)


def test_the_band_is_the_error_that_the_file_holds(cli):
    source = write_h5parm(cli.path(".h5"), make_scene("scalar", 40, 1, 4, scrambled=False))
    (plain,), (known,) = (jonesinterp.read(cli("smooth", source, *o)) for o in ([], ["--errors"]))
    assert "sigma" not in texts(jonesinterp.plot(plain))
    figure = jonesinterp.plot(known, quantity="amplitude", station="ST002")
    expected = jonesinterp.smooth(jonesinterp.read(source)[0]).variance[20, 0, 2, 0, 0]
    assert half_width_of_band(figure.axes[0], 20) == pytest.approx((expected / 2) ** 0.5, 0.01)


def test_times_are_utc_and_gaps_are_closed_up():
    scene = make_scene("scalar", 20, 1, 3)
    times = 60000 * 86400 + 10.0 * np.arange(20) + 7200 * (np.arange(20) >= 10)
    figure = jonesinterp.plot(wrap(replace(scene, times=times)), station="0")
    assert "UTC], from 2023-02-25" in texts(figure)
    assert "gap" in texts(figure)
    assert np.ptp(figure.axes[0].get_xlim()) < 25
    assert {label.get_text()[:3] for label in figure.axes[0].get_xticklabels()} == {"00:", "02:"}


@pytest.mark.parametrize(("quantity", "least"), [("phase", 1), ("amplitude", 0.01)])
@pytest.mark.parametrize("style", ["time", "plane"])
def test_no_axis_stretches_rounding(style, quantity, least):
    ones = np.ones((12, 4, 3, 1, 1)) * np.eye(2)
    axes = SCENE.times[:12], SCENE.freqs[:4]
    a, b = (wrap(observe(ones, *axes, "diagonal", 1e-7, seed, False)) for seed in (0, 1))
    figure = jonesinterp.plot(a, against=b, style=style, quantity=quantity)
    if style == "plane":
        widths = np.ptp([axes.collections[0].get_clim() for axes in figure.axes], axis=1)
        assert_allclose(widths, [least, least, least / 100] * 3, rtol=0.01)
    else:
        assert_allclose([np.ptp(axes.get_ylim()) for axes in figure.axes], least, rtol=0.01)


def test_an_unknown_polarisation_is_refused(cli, gains_table):
    result = cli.invoke("plot", gains_table, "--polarisation", "XY", "-o", cli.path(".png"))
    assert (result.exit_code, "no polarisation 'XY'" in result.stderr) == (1, True)


def dots_and_line(axes):
    """Return the first polarisation of a panel, before and after, without the line's breaks."""
    dots = next(line for line in axes.lines if line.get_marker() == ".")
    line = next(line for line in axes.lines if line.get_marker() == "None")
    return dots.get_ydata(), line.get_ydata()[np.isfinite(line.get_xdata())]


def half_width_of_band(axes, slot):
    outline = np.vstack([path.vertices for path in axes.collections[0].get_paths()])
    return np.ptp(outline[outline[:, 0] == slot, 1]) / 2


def test_each_station_has_its_own_colour_scale():
    scene = make_scene("scalar", 20, 8, 3, noise=0, scrambled=False)
    swing = np.radians([2, 20, 100]) * np.linspace(-1, 1, 20)[:, None, None]
    truth = np.exp(1j * (swing + 3) * np.ones((8, 1)))[..., None, None] * np.eye(2)
    solutions = wrap(observe(truth, scene.times, scene.freqs, "scalar", 0, 0, False))
    figure = jonesinterp.plot(solutions, against=solutions, frame="input")
    widths = np.ptp([axes.collections[0].get_clim() for axes in figure.axes], axis=1).reshape(3, 3)
    assert_allclose(widths[:, 0], 1.15 * np.array([4, 40, 200]), rtol=0.01)
    assert_allclose(widths[:, 1], widths[:, 0])


@pytest.mark.parametrize("frame", ["auto", "input", "station:1", "phase:1"])
@pytest.mark.parametrize("kind", ["scalar", "diagonal", "full"])
def test_a_reference_station_has_no_scatter(kind, frame):
    before = jonesinterp.align(wrap(make_scene(kind, 40, 1, 6)), frame="station:1")
    after = jonesinterp.smooth(before, frame="station:1")
    figure = jonesinterp.plot(before, against=after, frame=frame)
    assert_allclose(dots_and_line(figure.axes[1]), 0, atol=1e-3)


def test_the_frame_is_called_input_only_if_both_files_are_drawn_as_stored():
    scene = make_scene("diagonal", 40, 1, 6)
    before = jonesinterp.align(wrap(scene), frame="station:1")
    after = jonesinterp.smooth(before)
    figure = jonesinterp.plot(before, against=after)
    assert "frame input" in texts(figure)
    for degrees, file in zip(dots_and_line(figure.axes[4]), (before, after), strict=True):
        gains = file.jones[:, 0, 4, 0, 0]
        assert_allclose(np.exp(1j * np.radians(degrees)), gains / abs(gains), atol=1e-4)
    for frame, words in ("auto", "'after', to which 'before'"), ("input", "'before', to which"):
        title = texts(jonesinterp.plot(wrap(scene), against=after, frame=frame))
        assert (f"frame of {words}" in title, "frame input" in title) == (True, False)


def test_a_solvers_errors_are_not_drawn_around_the_smoothed_line(cli, gains_table):
    before, copied, written = (
        jonesinterp.read(path)[0]
        for path in (
            gains_table,
            cli("smooth", gains_table),
            cli("smooth", gains_table, "--errors"),
        )
    )
    figure = jonesinterp.plot(before, against=copied, station="ea03")
    assert f"field 0 ({before.layout.field_name}) spw 0" in texts(figure)
    assert "only repeats the errors of 'before'" in texts(figure)
    assert not figure.axes[0].collections[0].get_paths()
    assert "as 'after' states it" in texts(
        jonesinterp.plot(before, against=written, station="ea03")
    )
    assert "as the file states it" in texts(jonesinterp.plot(before, station="ea03"))


@pytest.mark.parametrize("has_amplitudes", [True, False])
def test_the_band_of_a_phase_agrees_with_the_reported_error(has_amplitudes):
    scene = make_scene("scalar", 200, 1, 6, scrambled=False)
    if not has_amplitudes:
        scene = replace(scene, jones=np.exp(1j * np.angle(scene.jones)) * np.eye(2))
    smoothed = jonesinterp.smooth(wrap(scene))
    axes = jonesinterp.plot(smoothed, station="2").axes[0]
    radians = np.radians([half_width_of_band(axes, slot) for slot in range(200)])
    reported = smoothed.notes["by_station"][2]["error"]
    share = 0.5 if has_amplitudes else 1
    assert np.sqrt(np.mean(radians**2) / share) == pytest.approx(reported, rel=0.05)


def test_outliers_get_a_marker_at_the_edge_and_do_not_stretch_the_axis():
    scene = make_scene("scalar", 100, 1, 4, noise=0.01, scrambled=False)
    usual = abs(scene.jones[:, 0, 2, 0, 0]).max()
    scene.jones[[10, 40, 41, 70, 99], :, 2] *= 30
    scene.jones[55, :, 2] *= 0.01
    figure = jonesinterp.plot(wrap(scene), quantity="amplitude", station="2")
    marks = {line.get_marker(): line.get_xdata().tolist() for line in figure.axes[0].lines}
    assert (marks["^"], marks["v"]) == ([10, 40, 41, 70, 99], [55])
    assert figure.axes[0].get_ylim()[1] < 1.2 * usual
    assert "beyond the axis" in texts(figure)


def test_new_flags_are_told_from_old_ones():
    scene = make_scene("scalar", 20, 1, 4).flagging(np.s_[3, :, 0])
    figure = jonesinterp.plot(wrap(scene), against=wrap(scene.flagging(np.s_[7, :, 0])))
    marks = {line.get_label(): line.get_xdata().tolist() for line in figure.axes[0].lines}
    assert (marks["flagged before"], marks["newly flagged"]) == ([3], [7])


@pytest.mark.parametrize("step", [0.01, 0.5, 10, 4000, 1e5])
@pytest.mark.parametrize("style", ["time", "freq"])
def test_ticks_never_repeat(style, step):
    """A few close samples and a distant one make a long span, which alone would need few digits."""
    offsets = step * np.array([0, 1, 2, 3, 4, 5, 3000])
    scene = replace(make_scene("scalar", 7, 7, 3), times=5.2e9 + offsets, freqs=1e8 + 100 * offsets)
    axes = jonesinterp.plot(wrap(scene), station="0", style=style).axes[0]
    labels = [label.get_text() for label in axes.get_xticklabels()]
    assert len(set(labels)) == len(labels) >= 4


@pytest.mark.parametrize(
    ("paths", "names"),
    [
        (["/a/in.h5", "/b/out.h5"], ["in.h5", "out.h5"]),
        (["/x/a/cal/g.h5", "/x/b/cal/g.h5"], ["a/cal/g.h5", "b/cal/g.h5"]),
        (["/a/g.h5", "/a/g.h5"], ["g.h5", "g.h5"]),
    ],
)
def test_files_are_named_by_what_tells_them_apart(paths, names):
    assert distinct_names([Path(path) for path in paths]) == names


def test_two_files_of_one_name_get_two_labels(cli):
    for folder in "raw", "smooth":
        (cli.folder / folder).mkdir()
        write_h5parm(cli.folder / folder / "g.h5", make_scene(slots=8, channels=1, stations=3))
    picture = cli.path(".svg")
    cli.json(
        "plot", cli.folder / "raw/g.h5", "--against", cli.folder / "smooth/g.h5", "-o", picture
    )
    assert "before: raw/g.h5,  after: smooth/g.h5" in picture.read_text()
