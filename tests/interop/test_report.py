"""The HTML report works in a real browser, offline, and shows what the files hold."""

import shutil
from dataclasses import replace

import h5py
import numpy as np
import pytest

from tests.support.browser import CHROMIUM, chromium, opened, settle
from tests.support.casafiles import read_table, write_table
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
OPENING = "set", "station", "polarisation", "quantity"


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


def panel(page, station):
    return page.locator(".panel", has_text=station)


def curves(page, station):
    """Return the curves of a station's small panel, by spectral window and polarisation."""
    return panel(page, station).evaluate("panel => panel.windows.map(window => window.curves)")


def painted(page, station, colour):
    """Count the pixels of a station's small panel that are nearly of this colour."""
    pixels = panel(page, station).evaluate(
        "({canvas}) => [...canvas.getContext('2d').getImageData(0, 0, 400, 100).data]"
    )
    return (abs(np.reshape(pixels, (-1, 4))[:, :3] - colour).max(1) < 60).sum()


def test_the_first_screen_has_the_verdict_the_worst_station_and_all_stations(cli, browser):
    scene = make_scene("diagonal", scrambled=False, tec=0.005).flagging(np.s_[:, :, 6])
    source = write_h5parm(cli.path(".h5"), scene)
    path, output = report_of(cli, "smooth", source)
    with opened(browser, path, 1280, 800) as page:
        assert page.inner_text("#verdict").startswith("Smoothing helped")
        assert page.inner_text("#worst h2") == "Worst station: ST006"
        assert panel(page, "ST006").locator(".fault").inner_text() == "all flagged"
        assert page.locator(".panel").count() == 8
        for selector in "#verdict", "#worst", "tbody tr", ".panel:last-child":
            box = page.locator(selector).first.bounding_box()
            assert 0 <= box["y"] < box["y"] + box["height"] < 800

        choose(page, quantity="amplitude", order="in the file's order")
        assert page.locator(".panel .name").all_inner_texts() == [f"ST00{k}" for k in range(8)]
        page.fill("#overview-line", "3")
        settle(page)
        (polarisations,) = curves(page, "ST002")
        for name, file in ("before", source), ("after", output):
            gains = read_h5parm(file)[0][:, 3, 2, [0, 1], [0, 1]].T
            np.testing.assert_allclose([c[name] for c in polarisations], abs(gains), rtol=0.02)
        assert min(painted(page, "ST002", c) for c in ([0, 114, 178], [213, 94, 0])) > 20

        panel(page, "ST002").click()
        settle(page)
        assert page.inner_text("#station option:checked") == "ST002"
        assert page.inner_text("#place") == page.inner_text("#overview-place")
        assert page.locator("#curves").bounding_box()["y"] < 800 - 300
        choose(page, polarisation="YY")
        assert drawn(page, "curves", "before").tolist() == polarisations[1]["before"]
        page.click("#worst h2 button")
        settle(page)
        assert page.inner_text("#station option:checked") == "ST006"


def test_the_windows_of_a_bandpass_stand_side_by_side(cli, browser):
    scenes = [make_scene("diagonal", 1, 64, 6, seed=k, scrambled=False) for k in range(3)]
    scenes = [
        replace(scene, freqs=1e5 * np.arange(64) + start)
        for scene, start in zip(scenes, (3e9, 1e9, 2e9), strict=True)
    ]
    source = cli.path(".cal")
    write_table(source, "B", *scenes)
    with opened(browser, report_of(cli, "smooth", source)[0]) as page:
        choose(page, quantity="amplitude", order="in the file's order")
        name = page.locator(".panel .name").nth(4).inner_text()
        for spw, window in zip((1, 2, 0), curves(page, name), strict=True):
            expected = abs(read_table(source, spw)[0][0, :, 4, 1, 1])
            np.testing.assert_allclose(window[1]["before"], expected, rtol=0.02)
        width = panel(page, name).bounding_box()["width"]
        for x, spw in (50, 1), (width - 15, 0):
            panel(page, name).click(position={"x": x, "y": 50})
            settle(page)
            assert page.input_value("#set").endswith(f"spw {spw}")
            assert page.inner_text("#station option:checked") == name


def test_the_page_opens_on_what_changed_most_and_marks_what_is_beyond_the_axis(cli, browser):
    scenes = [make_scene("diagonal", 80, 1, noise=0.01, seed=k, scrambled=False) for k in (0, 1)]
    scenes[1].jones[[20, 50], :, 3, 1, 1] *= 5
    scenes[0] = scenes[0].flagging(np.s_[:, :, 1])  # the worst station, in which nothing changes
    path, _ = report_of(cli, "smooth", write_h5parm(cli.path(".h5"), *scenes))
    with opened(browser, path) as page:
        chosen = [page.inner_text(f"#{name} option:checked") for name in OPENING]
        assert chosen == ["sol000/amplitude000+phase000 [patch1]", "ST003", "YY", "amplitude"]
        assert page.inner_text(".panel .name") == "ST003"
        assert drawn(page, "curves", "beyond the axis", "x").tolist() == [20, 50]
        top = page.evaluate("document.getElementById('curves').layout.yaxis.range[1]")
        assert max(drawn(page, "curves", "beyond the axis")) < top
        assert top < min(drawn(page, "curves", "beyond the axis", "customdata")) / 3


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
        assert "noise" in page.inner_text("#summary").lower()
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
        for name, file in ("before", source), ("after", output):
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
        phasors = np.exp(1j * np.radians(drawn(page, "curves", "after")[:-1]))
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
        assert set(page.locator(".panel .name").all_inner_texts()) == set(HOSTILE)
        assert HOSTILE[1] in page.inner_text("#summary")
        if verb[0] not in ("flag", "adjust"):  # these do not warn of singular matrices
            assert HOSTILE[1] in page.inner_text(".warning")
        for name in HOSTILE:
            choose(page, station=name)
            assert np.isfinite(drawn(page, "curves", "after")).any()
        assert not page.locator("#injected, img, a[href*=invalid]").count()
        assert page.locator("script").count() == 2 + 3  # the sets; Plotly packed and run; ours


def test_a_table_with_scans_gets_curves_and_the_same_output(cli, browser, gains_table):
    path, output = report_of(cli, "smooth", gains_table)
    assert (
        cli.json("compare", output, cli("smooth", gains_table))["solutions"][0]["difference"] < 1e-9
    )
    with opened(browser, path) as page:
        page.select_option("#set", index=5)
        settle(page)
        choose(page, station="ea03")
        assert page.is_hidden("#waterfalls")
        assert len(drawn(page, "curves", "long gap, drawn shorter")) == 3 * 3
        choose(page, station="ea12")
        assert "All that would be drawn here is flagged" in page.inner_text("#caption")


def test_no_error_band_is_drawn_if_the_noise_is_unknown(cli, browser):
    source = write_h5parm(cli.path(".h5"), make_scene("diagonal", 1, 1))
    with opened(browser, report_of(cli, "smooth", source)[0]) as page:
        names = page.evaluate("document.getElementById('curves').data.map(trace => trace.name)")
        assert ("after" in names, "sigma" in " ".join(names)) == (True, False)


def test_76_stations_by_50_directions_fit_10_mb(cli, browser):
    source = write_h5parm(cli.path(".h5"), *[make_scene(slots=30, channels=8, stations=76)] * 50)
    path, _ = report_of(cli, "align", source)
    assert path.stat().st_size < 10e6
    with opened(browser, path) as page:
        assert page.locator("tbody tr").count() == 76 * 50
        page.click("tbody tr:last-child")
        settle(page)
        assert "of the 30 solution intervals" in page.inner_text("#caption")
        assert page.locator(".panel").count() == 76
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
