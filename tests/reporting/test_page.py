"""`--report`: which station the page calls the worst, and why. No browser is needed for that."""

import html
import re

import numpy as np

from tests.support.h5files import write_h5parm
from tests.support.scenes import make_scene


def scene_of(seed=0):
    return make_scene("diagonal", 40, 4, 8, noise=0.02, seed=seed, scrambled=False)


def page_of(cli, verb, scenes, *options):
    """Return the text beside the verdict, and each row of the table as a list of its cells."""
    cli(
        verb,
        write_h5parm(cli.path(".h5"), *scenes),
        *options,
        "--report",
        path := cli.path(".html"),
    )
    source = path.read_text()
    box = re.search(r'<div id="worst">(.*?)</div>', source, re.DOTALL)[1]
    rows = [re.findall(r"<t[hd]>([^<]*)", row) for row in re.findall(r"<tr data-at.*", source)]
    return " ".join(html.unescape(re.sub(r"<.*?>", "", box)).split()), rows


def test_the_noisiest_station_is_worst_if_none_has_a_fault(cli):
    scene = scene_of()
    scene.jones[:, :, 5] *= 1 + 0.2 * np.random.default_rng(1).normal(size=(40, 4, 1, 1))
    text, rows = page_of(cli, "smooth", [scene])
    assert text.startswith(f"Worst station: ST005 It has the largest expected error: {rows[0][3]},")
    assert rows[0][0] == "ST005"


def test_faults_come_first_and_a_station_that_is_always_dead_has_one_row(cli):
    scenes = [scene_of(seed).flagging(np.s_[:, :, 7]) for seed in range(3)]
    scenes[1] = scenes[1].flagging(np.s_[:, :, 2])
    for scene in scenes:
        scene.jones[:, :, 4, 1] = scene.jones[:, :, 4, 0, ::-1] / 50
    text, rows = page_of(cli, "smooth", scenes)
    assert text.startswith(
        "Worst station: ST004 It has a dead Y polarisation, with 2% of the gain of X."
    )
    assert "ST007 has no unflagged solutions, before or after. ST002 has the same kind of" in text
    assert [(row[0], row[-1]) for row in rows[:3]] == [("ST004", "Y is dead")] * 3
    assert [row[:2] for row in rows[3:5]] == [["ST007", "all"], ["ST002", "[patch1]"]]
    assert len(rows) == 3 * 7 + 1


def test_a_direction_without_any_solution_is_no_fault_of_its_stations(cli):
    text, rows = page_of(cli, "smooth", [scene_of().flagging(np.s_[:]), scene_of()])
    assert "It has the largest expected error" in text
    assert {row[1] for row in rows[:8]} == {"[patch1]"}


def test_new_flags_make_a_station_the_worst(cli):
    scenes = [scene_of(), scene_of(1)]
    scenes[1].jones[:10, :, 3] *= 20
    text, _ = page_of(cli, "flag", scenes, "--clip", "5")
    assert (
        text == "Worst station: ST003 It has the most new flags: 25% of its solutions in [patch1]."
    )
    text, _ = page_of(cli, "flag", scenes, "--all", "--station", "ST001")
    assert text == "Worst station: ST001 It lost all of its solutions to flags."


def test_no_station_is_blamed_without_a_reason(cli):
    text, _ = page_of(cli, "align", [scene_of()])
    assert text.startswith("No station stands out")


def test_the_page_opens_on_a_station_that_was_allowed_to_change(cli):
    scene = scene_of()
    scene.jones[7, :, 5] *= 5
    source = write_h5parm(cli.path(".h5"), scene)
    for options, station in ([], 5), (["--station", "ST002"], 2):
        cli("smooth", source, *options, "--report", path := cli.path(".html"))
        assert f'id="pictures" data-station="{station}"' in path.read_text()
