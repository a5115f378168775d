"""Several inputs as one series."""

from dataclasses import replace

import numpy as np
import pytest

from tests.support.casafiles import read_table, write_table
from tests.support.h5files import read_h5parm, rename_stations, write_h5parm
from tests.support.sagecalfiles import read_solutions, write_solutions
from tests.support.scenes import error, make_scene

SCENE = make_scene(slots=16, stations=5).flagging(np.s_[:, 4:6])


@pytest.mark.slow
@pytest.mark.parametrize("verb", ["smooth", "fill", "align"])
def test_subbands_give_what_the_whole_band_gives(cli, verb):
    parts = [np.s_[6:], np.s_[:4], np.s_[4:6]]
    inputs = [write_h5parm(cli.path(".h5"), SCENE.taking(channels=part)) for part in parts]
    report = cli.json(verb, *inputs, "-o", folder := cli.path())
    assert report["outputs"] == [str(folder / path.name) for path in inputs]
    whole = read_h5parm(cli(verb, write_h5parm(cli.path(".h5"), SCENE)))[0]
    for path, part in zip(inputs, parts, strict=True):
        np.testing.assert_allclose(read_h5parm(folder / path.name)[0], whole[:, part], atol=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("verb", ["smooth", "fill", "align"])
def test_periods_and_subbands_join_in_any_order_with_any_stations(cli, verb):
    orders = [[0, 1, 2, 3, 4], [4, 2, 0, 1], [1, 0, 2, 3, 4]]
    parts = [np.s_[10:, :], np.s_[:10, 3:], np.s_[:10, :3]]
    inputs = []
    for order, (slots, channels) in zip(orders, parts, strict=True):
        piece = SCENE.taking(slots, channels)
        piece = replace(piece, jones=piece.jones[:, :, order], good=piece.good[:, :, order])
        inputs.append(
            rename_stations(write_h5parm(cli.path(".h5"), piece), [f"ST00{p}" for p in order])
        )
    cli.json(verb, *inputs, "-o", folder := cli.path())
    whole = write_h5parm(cli.path(".h5"), SCENE.flagging(np.s_[:10, 3:, 3]))
    expected = read_h5parm(cli(verb, whole))[0]
    for path, order, part in zip(inputs, orders, parts, strict=True):
        np.testing.assert_allclose(
            read_h5parm(folder / path.name)[0], expected[part][:, :, order], atol=1e-6
        )


def test_the_tables_of_several_scans_are_one_series(cli):
    scene = make_scene("diagonal", 24, 1, 6, scrambled=False)
    parts = [np.s_[15:], np.s_[:15]]
    inputs = [write_table(cli.path(".cal"), "G", scene.taking(part)) for part in parts]
    cli.json("smooth", *inputs, "-o", folder := cli.path())
    whole = read_table(cli("smooth", write_table(cli.path(".cal"), "G", scene)))[0]
    for path, part in zip(inputs, parts, strict=True):
        np.testing.assert_allclose(read_table(folder / path.name)[0], whole[part], atol=1e-6)


def test_sagecal_subbands_are_smoothed_across(cli):
    inputs = [
        write_solutions(cli.path(".solutions"), SCENE.jones[None, :, k], freq / 1e6)
        for k, freq in enumerate(SCENE.freqs)
    ]
    cli.json("smooth", *inputs, "-o", f"{cli.folder}/out/")
    jones = np.stack([read_solutions(cli.folder / "out" / path.name)[1][0] for path in inputs], 1)
    assert error(jones, SCENE.truth) < 0.1 * error(SCENE.jones, SCENE.truth)
    assert cli.json("smooth", inputs[0], "-o", f"{cli.folder}/one/")["outputs"] == [
        f"{cli.folder}/one/{inputs[0].name}"
    ]


@pytest.mark.parametrize(
    ("others", "difference"),
    [
        ([make_scene("diagonal", 16, stations=5)], "diagonal"),
        ([SCENE, SCENE], "2 directions"),
        ([SCENE], "both have the frequency 120.000000 MHz"),
    ],
)
def test_files_that_do_not_fit_are_told_apart(cli, others, difference):
    first, second = write_h5parm(cli.path(".h5"), SCENE), write_h5parm(cli.path(".h5"), *others)
    message = cli.refusal("smooth", first, second)
    assert difference in message
    assert second.name in message


def test_the_inputs_own_folder_is_no_output(cli):
    inputs = [write_h5parm(cli.path(".h5"), SCENE.taking(channels=[k])) for k in (0, 1)]
    result = cli.invoke("smooth", *inputs, "-o", cli.folder, "--overwrite")
    assert result.exit_code == 1
    assert "never overwritten" in result.stderr
