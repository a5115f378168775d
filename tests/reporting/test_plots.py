"""`plot`: what the pictures hold."""

from dataclasses import replace

import numpy as np
import pytest
from matplotlib.image import imread
from numpy.testing import assert_allclose

import jonesinterp
from tests.support.h5files import rename_stations, write_h5parm
from tests.support.scenes import make_scene, observe, wrap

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
    outline = figure.axes[0].collections[0].get_paths()[0].vertices
    expected = jonesinterp.smooth(jonesinterp.read(source)[0]).variance[20, 0, 2, 0, 0]
    assert np.ptp(outline[outline[:, 0] == 20, 1]) / 2 == pytest.approx((expected / 2) ** 0.5, 0.01)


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
    scales = figure.axes[-2:] if style == "plane" else figure.axes
    assert all(np.ptp(axes.get_ylim()) > 0.99 * least for axes in scales)


def test_an_unknown_polarisation_is_refused(cli, gains_table):
    result = cli.invoke("plot", gains_table, "--polarisation", "XY", "-o", cli.path(".png"))
    assert (result.exit_code, "no polarisation 'XY'" in result.stderr) == (1, True)
