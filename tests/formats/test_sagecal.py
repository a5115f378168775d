from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import jonesinterp
from tests.support.sagecalfiles import read_solutions, write_solutions
from tests.support.scenes import complex_normal, error, make_scene, slow_mean

SCENES = [make_scene(slots=32, channels=1, stations=5, seed=seed) for seed in (0, 1)]
COLUMNS = np.stack([scene.jones[:, 0] for scene in SCENES])


@pytest.fixture
def plain(cli):
    return write_solutions(cli.path(".solutions"), COLUMNS)


@pytest.fixture
def hybrid(cli):
    """Cluster 7 has two chunks, which split each interval, and cluster -3 has one."""
    columns = np.stack([COLUMNS[0, ::2], COLUMNS[0, 1::2], COLUMNS[1, :16]])
    clusters = cli.path(".clusters")
    clusters.write_text("# id chunks sources\n7 2 A B\n\n-3 1 C\n")
    return write_solutions(cli.path(".solutions"), columns, clusters=2), clusters


def test_the_elements_are_row_major(cli):
    rows = "".join(f"{k}  {k + 1:e}\n" for k in range(8))
    (path := cli.path()).write_text(
        f"# solution file created by SAGECal\n#\n140 0.2 1 1 1 1\n{rows}"
    )
    assert jonesinterp.read(path)[0].jones[0, 0, 0].tolist() == [[1 + 2j, 3 + 4j], [5 + 6j, 7 + 8j]]


@pytest.mark.slow
@given(
    st.integers(1, 3),
    st.integers(1, 4),
    st.integers(1, 3),
    st.sampled_from([None, 2, 3]),
    st.integers(0, 99),
)
def test_round_trip(tmp_path_factory, clusters, intervals, stations, bands, seed):
    folder = tmp_path_factory.mktemp("round")
    columns = complex_normal(
        np.random.default_rng(seed), ((bands or 1) * clusters, intervals, stations, 2, 2)
    )
    source = write_solutions(folder / "in", columns, bands=bands)
    read = jonesinterp.read(source)
    assert_allclose(read[-1].jones, columns[clusters - 1 :: clusters].swapaxes(0, 1), atol=1e-6)
    jonesinterp.write(folder / "same", read, like=source)
    assert (folder / "same").read_text() == source.read_text()
    jonesinterp.write(folder / "new", [replace(s, values=2j * s.values) for s in read], like=source)
    assert_allclose(read_solutions(folder / "new")[1], 2j * columns, atol=1e-5)


def test_smooth_and_align(cli, plain):
    for column, scene in zip(read_solutions(cli("smooth", plain))[1], SCENES, strict=True):
        assert error(column, scene.truth[:, 0]) < 0.4 * error(scene.jones, scene.truth)
    aligned = read_solutions(cli("align", plain, "--direction", "1"))[1]
    assert np.array_equal(aligned[0], read_solutions(plain)[1][0])
    assert error(aligned[1], COLUMNS[1]) < 1e-12
    assert abs(np.diff(aligned[1], axis=0)).max() < 0.5


def test_zeros_and_nan_are_gaps(cli):
    columns = COLUMNS.copy()
    columns[0, 10, 2], columns[1, 20, 3] = 0, np.nan
    filled = read_solutions(cli("fill", write_solutions(cli.path(), columns)))[1]
    for column, scene, slot in zip(filled, SCENES, (10, 20), strict=True):
        assert error(column[slot], scene.truth[slot, 0]) < 0.01


def test_new_grids_get_a_new_header(cli, plain):
    header, columns = read_solutions(cli("average", plain, "--time", "5slots"))
    assert header == [140, 0.195312, 2.5, 5, 2, 2]
    assert error(columns[1, 6], slow_mean(COLUMNS[1, 30:], np.ones((2, 5)))) < 1e-11
    header, columns = read_solutions(cli("regrid", plain, "--time-step", "10s"))
    assert header[2] == pytest.approx(1 / 6)
    assert error(columns[:, 1::3], COLUMNS) < 1e-11
    assert read_solutions(cli("average", plain, "--over-directions"))[0][-2:] == [1, 1]
    assert "whole multiple" in cli.refusal("average", plain, "--time", "70s")


def test_mini_bands_are_a_frequency_axis(cli):
    scene = make_scene(slots=16, channels=4, stations=5, clock=0, tec=0)
    source = write_solutions(cli.path(), scene.jones.swapaxes(0, 1), bands=4)
    assert_allclose(
        jonesinterp.read(source)[0].freqs, 140e6 + 195312 * np.array([-3, -1, 1, 3]) / 8
    )
    assert error(
        read_solutions(cli("smooth", source))[1].swapaxes(0, 1), scene.truth
    ) < 0.3 * error(scene.jones, scene.truth)
    assert read_solutions(cli("average", source, "--freq", "2chans"))[0][2:4] == [16, 2]
    assert read_solutions(cli("average", source, "--freq", "all"))[0] == [
        140,
        0.195312,
        0.5,
        5,
        1,
        1,
    ]


def test_hybrid_clusters(cli, hybrid):
    source, clusters = hybrid
    assert "--clusters" in cli.refusal("smooth", source)
    smoothed = read_solutions(cli("smooth", source, "--clusters", clusters, "--direction", "7"))[1]
    series = smoothed[:2].swapaxes(0, 1).reshape(32, 5, 2, 2)
    assert error(series, SCENES[0].truth[:, 0]) < 0.4 * error(SCENES[0].jones, SCENES[0].truth)
    assert np.array_equal(smoothed[2], read_solutions(source)[1][2])
    header, averaged = read_solutions(
        cli("average", source, "--clusters", clusters, "--time", "1min")
    )
    assert header[2:] == [1, 5, 2, 3]
    assert np.array_equal(averaged[0], averaged[1])
    assert error(averaged[0, 0], slow_mean(COLUMNS[0, :4], np.ones((4, 5)))) < 1e-11
    clusters.write_text("1 1 A\n2 1 B\n")
    assert "has 2 in 2" in cli.refusal("smooth", source, "--clusters", clusters)


SPELLINGS = {
    "Windows line ends": lambda text: text.replace("\n", "\r\n").encode(),
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "tabs": lambda text: text.replace(" ", "\t").encode(),
    "blank lines": lambda text: ("\n" + text.replace("\n", "\n \n")).encode(),
    "no last line end": lambda text: text.rstrip().encode(),
}


@pytest.mark.slow
@pytest.mark.parametrize("spelling", SPELLINGS)
def test_the_spelling_changes_nothing(cli, plain, spelling):
    (variant := cli.path()).write_bytes(SPELLINGS[spelling](plain.read_text()))
    assert cli("smooth", variant).read_bytes() == cli("smooth", plain).read_bytes()


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda lines: lines[:50], "line 50: the file is cut off in mid-interval"),
        (lambda lines: [*lines[:50], lines[50][:12]], "line 51: the file is cut off"),
        (lambda lines: [*lines[:42], lines[42][:-6]], "line 43: the file is cut off"),
        (lambda lines: [*lines[:42], lines[42][:-3]], "line 43: the file is cut off"),
        (lambda lines: lines[:9] + lines[10:], "line 10: expected the counter 6"),
        (lambda lines: [*lines[:4], "1 one two\n"], "line 5: expected numbers"),
        (lambda lines: lines[:3], "no solutions"),
        (lambda lines: [*lines[:2], "140 0.2 1 999999999 1 1\n"], "the limit"),
        (lambda lines: ["# solution file (Z) created by SAGECal\n", *lines[1:]], "polynomial"),
    ],
)
def test_a_broken_file_is_refused(cli, plain, spoil, cause):
    plain.write_text("".join(spoil(plain.read_text().splitlines(keepends=True))))
    assert cause in cli.refusal("smooth", plain)
