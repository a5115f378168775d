"""The HTML report works in a real browser, offline, and shows what the files hold."""

import shutil

import h5py
import numpy as np
import pytest

from tests.support.browser import CHROMIUM, chromium, opened, settle
from tests.support.h5files import read_h5parm, rename_stations, strings, write_h5parm
from tests.support.paths import SAMPLES
from tests.support.scenes import make_scene
from tests.support.verbs import VERBS

pytestmark = [pytest.mark.interop, pytest.mark.skipif(not CHROMIUM, reason="needs Chromium")]

HOSTILE = [
    "<script>alert(1)</script>",
    "</script><img src=x onerror=alert(2)>",
    '"><b id=injected>',
    "<a href='//example.invalid'>{{7*7}}</a>",
]


@pytest.fixture(scope="module")
def browser():
    with chromium() as running:
        yield running


def report_of(cli, verb, source, *options):
    output = cli(verb, source, *options, "--report", page := cli.path(".html"))
    return page, output


def choose(page, **labels):
    for name, label in labels.items():
        page.select_option(f"#{name}", label=label)
        settle(page)


def drawn(page, plot, name, key="y"):
    traces = page.evaluate(
        f"document.getElementById('{plot}').data.filter(t => t.name == '{name}')"
    )
    return np.array(traces[0][key], float)


def column(page, number):
    return [
        text.strip() for text in page.locator(f"tbody tr > :nth-child({number})").all_inner_texts()
    ]


def test_the_controls_show_the_numbers_of_the_file(cli, browser):
    scenes = [make_scene("diagonal", seed=k, scrambled=False, tec=0.005) for k in (0, 1)]
    scenes[1].jones[30, :, 5] *= 4
    scenes[1] = (
        scenes[1]
        .flagging(np.s_[10:13, :, 5])
        .times_gain(
            np.where((np.arange(48)[:, None, None] >= 20) & (np.arange(8) == 5), np.exp(1j), 1)
        )
    )
    source = write_h5parm(cli.path(".h5"), *scenes)
    path, output = report_of(cli, "smooth", source, "--fill")
    with opened(browser, path) as page:
        assert "--fill --report" in page.inner_text("#command")
        assert "Noise" in page.inner_text("#summary")
        errors = [float(text[:-1]) for text in column(page, 5)]
        assert errors == sorted(errors, reverse=True)
        page.click("th:has-text('outliers')")
        assert (column(page, 1)[0], column(page, 7)[0]) == ("ST005", "12")
        page.click("tbody tr")
        settle(page)
        assert page.input_value("#set").endswith("[patch1]")
        page.click("th:has-text('station')")
        assert column(page, 1) == sorted(column(page, 1))

        choose(page, polarisation="YY", quantity="amplitude")
        for name, file in ("input", source), ("output", output):
            jones, good = (array[:, :, 5] for array in read_h5parm(file, 1))
            expected = np.where(good, abs(jones[..., 1, 1]), np.nan).T
            np.testing.assert_allclose(drawn(page, "waterfalls", name, "z"), expected, rtol=0.02)
        assert drawn(page, "curves", "filled", "x").tolist() == [10, 11, 12]
        assert drawn(page, "curves", "outlier", "x").tolist() == [30]
        assert drawn(page, "curves", "step", "x")[0] == 19.5
        assert len(drawn(page, "curves", "expected error (1 sigma)")) > 96

        choose(page, station="ST002", quantity="phase", along="frequency")
        page.fill("#line", "7")
        settle(page)
        phasors = np.exp(1j * np.radians(drawn(page, "curves", "output")[:-1]))
        gains = read_h5parm(output, 1)[0][7, :, 2, 1, 1]
        np.testing.assert_allclose(phasors, gains / abs(gains), atol=0.03)


@pytest.mark.parametrize("verb", VERBS, ids=lambda verb: verb[0])
def test_names_stay_text_for_every_verb(cli, browser, verb):
    scene = make_scene(slots=12, channels=4, stations=4).flagging(np.s_[5, :, 0])
    scene.jones[3, :, 1] = 1  # for a warning that has the direction's name
    source = rename_stations(write_h5parm(cli.folder / "<i id=injected>.h5", scene, scene), HOSTILE)
    with h5py.File(source, "r+") as file:
        for soltab in file["sol000/amplitude000"], file["sol000/phase000"]:
            del soltab["dir"]
            soltab["dir"] = strings(HOSTILE[1:3])
    with opened(browser, report_of(cli, verb[0], source, *verb[1:])[0]) as page:
        assert set(column(page, 1)) == set(HOSTILE)
        assert HOSTILE[1] in page.inner_text(".warning")
        for name in HOSTILE:
            choose(page, station=name)
            assert np.isfinite(drawn(page, "curves", "output")).any()
        assert not page.locator("#injected, img, a[href*=invalid]").count()
        assert page.locator("script").count() == 2 + 3  # the sets; Plotly packed and run; ours


def test_a_table_with_scans_gets_curves_and_the_same_output(cli, browser, gains_table):
    path, output = report_of(cli, "smooth", gains_table)
    assert (
        cli.json("compare", output, cli("smooth", gains_table))["solutions"][0]["difference"] < 1e-9
    )
    with opened(browser, path) as page:
        choose(page, set="field 1 spw 2", station="ea03")
        assert page.is_hidden("#waterfalls")
        assert len(drawn(page, "curves", "gap, closed up")) == 3 * 3
        choose(page, station="ea12")  # which is dead


def test_76_stations_by_50_directions_fit_10_mb(cli, browser):
    source = write_h5parm(cli.path(".h5"), *[make_scene(slots=30, channels=8, stations=76)] * 50)
    path, _ = report_of(cli, "align", source)
    assert path.stat().st_size < 10e6
    with opened(browser, path) as page:
        assert page.locator("tbody tr").count() == 76 * 50
        page.click("tbody tr:last-child")
        settle(page)
        assert "Thinned to" in page.inner_text("#caption")
        assert page.locator("#station option").count() == 76


def test_a_report_is_an_output_like_any_other(cli):
    source = shutil.copyfile(SAMPLES / "fulljones.h5", cli.path(".h5"))
    (old := cli.path(".html")).write_text("old")
    output = cli.path(".h5")
    for page, words in (old, "--overwrite"), (source, "input"), (output, "the output"):
        result = cli.invoke("align", source, "-o", output, "--report", page)
        assert (result.exit_code, words in result.stderr) == (1, True)
    cli.json("align", source, "-o", output, "--report", cli.path(".html"), "--dry-run")
    assert sorted(cli.folder.iterdir()) == [source, old]
