"""Several inputs as one band."""

from dataclasses import replace

import numpy as np
import pytest

from tests.support.h5files import read_h5parm, write_h5parm
from tests.support.sagecalfiles import read_solutions, write_solutions
from tests.support.scenes import error, make_scene

SCENE = make_scene(slots=16, stations=5).flagging(np.s_[:, 4:6])


@pytest.mark.parametrize("verb", ["smooth", "fill", "align"])
def test_subbands_give_what_the_whole_band_gives(cli, verb):
    parts = [np.s_[6:], np.s_[:4], np.s_[4:6]]
    inputs = [write_h5parm(cli.path(".h5"), SCENE.taking(channels=part)) for part in parts]
    report = cli.json(verb, *inputs, "-o", folder := cli.path())
    assert report["outputs"] == [str(folder / path.name) for path in inputs]
    whole = read_h5parm(cli(verb, write_h5parm(cli.path(".h5"), SCENE)))[0]
    for path, part in zip(inputs, parts, strict=True):
        np.testing.assert_allclose(read_h5parm(folder / path.name)[0], whole[:, part], atol=1e-6)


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
        ([make_scene(slots=16, stations=6)], "6 stations, not 5"),
        ([make_scene(slots=15, stations=5)], "15 slots, not 16"),
        ([make_scene("diagonal", 16, stations=5)], "diagonal"),
        ([replace(SCENE, times=SCENE.times + 5)], "offset by up to 5 s"),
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
