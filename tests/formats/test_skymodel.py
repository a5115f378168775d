"""The sky models of `regrid --directions`."""

import random
import time
from contextlib import suppress

import numpy as np
import pytest

from jonesinterp import DataError
from jonesinterp.formats.registry import read_directions
from tests.support.sky_model_cases import PATCHES, PLAIN, READ_BY_DP3, SPLIT, pair, source_at
from tests.support.sky_models import draw_model


@pytest.fixture
def read(tmp_path):
    def positions(text, encoding="utf-8"):
        (path := tmp_path / "model.skymodel").write_bytes(text.encode(encoding))
        return {direction.name: direction.sky for direction in read_directions(path)}

    return positions


def near(*position):
    return pytest.approx(position, abs=1e-7)


def degrees(*position):
    return near(*np.radians(position))


@pytest.mark.parametrize("case", READ_BY_DP3)
def test_a_model_is_read_as_dp3_reads_it(read, case):
    text, position = READ_BY_DP3[case]
    assert read(text) == {"[p]": near(*position)}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("heading", [PATCHES, "# (Name, Type, Patch, Ra, Dec, I) = format\n"])
def test_patches_keep_the_order_of_the_file_in_any_encoding(read, heading, line_end, encoding):
    text = heading + (
        "# a comment\n\n , , wanted, 08:12:30.5, -00.30.15.25\n, , b\n, , unused\n"
        "t, POINT, b, 10deg, 0deg, 1\nu, POINT, b, 10.4deg, 0deg, 1\nv, POINT, , 1h0m0s, 5d30m0s\n"
    )
    assert list(read(text.replace("\n", line_end), encoding).items()) == [
        ("[wanted]", degrees(15 * (8.2 + 30.5 / 3600), -0.5 - 15.25 / 3600)),
        ("[b]", degrees(10.2, 0)),
        ("[v]", degrees(15, 5.5)),
    ]


@pytest.mark.parametrize(
    "text",
    [
        source_at("10.5d", "0.25d"),
        source_at("10.5 DEG", "0.25 Deg"),
        source_at("'10.5deg'", '"0.25deg"'),
        source_at("00:42:00s", "0d15.00"),
        PLAIN + "p, POINT, 10.5deg, 0.25deg, 1, and, more\n,,,,\n",
        PLAIN + "p, star, 10.5deg, 0.25deg # a comment, in a short line",
        PATCHES + "it's, POINT, p, 10.5deg, 0.25deg, 0",
        PATCHES + "a, POINT, p, 10.5deg, 0.25deg\n, , p, 1, 1",
        PATCHES + PLAIN + "p, POINT, 10.5deg, 0.25deg, 1",
        "FORMAT = (Name, Ra, Dec)\np, 10.5deg, 0.25deg",
        "FORMAT = Name, Type=fixed POINT, Ra, Dec, Index=[]\np, , 10.5deg, 0.25deg",
        "FORMAT = Name, Other name, Ra, Dec, I\np, x, 10.5deg, 0.25deg, 1",
        "FORMAT = Name, Source type, Ra, Dec, I (Jy)\np, star, 10.5deg, 0.25deg, 1",
        "FORMAT = Name\tRa\tDec\np\t10.5deg\t0.25deg",
        "FORMAT = Patch, Ra, Dec\np, 10.5 deg, 0.25 deg",
    ],
)
def test_what_dp3_cannot_solve_is_read_as_it_was_meant(read, text):
    assert read(text) == {"[p]": degrees(10.5, 0.25)}


def test_wanted_directions_may_be_added_to_the_model_that_was_solved(read):
    text, position = READ_BY_DP3["stated position"]
    for ra in 0.5, 123.4:  # DP3 would take the first as half a day, and refuse the second
        found = read(f"{text}, , new, {ra}d, 0.1d")
        assert found == {"[p]": near(*position), "[new]": degrees(ra, 0.1)}


def test_the_names_of_wanted_directions_may_have_blanks(read):
    found = read("FORMAT = Name, Ra, Dec, Patch\n, 1, 1, facet 1\n, 2, 1, facet 2")
    assert found == {"[facet 1]": (1, 1), "[facet 2]": (2, 1)}


def test_a_patch_for_which_dp3_finds_no_declination_still_has_a_position(read):
    assert read(pair(1, -1.01)) == {"[p]": (1.5, 0.3)}
    assert read(pair(1, -1.01, ", , p\n"))["[p]"] == pytest.approx((1.05, 0.55), abs=0.002)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "needs an H5parm with a source table, or a sky model"),
        (PATCHES + ", , p, 0, 0", "a sky model with sources or positions"),
        (", , a, 1, 1", "line 1: 'a' is no angle .*no FORMAT line"),
        ("a, 0.4, 0.5, 1", "line 1: '0.4' is no type of source.*no FORMAT line"),
        ("\n\nFORMAT = Name, Ra", "line 3: the FORMAT line has no column for the declination"),
        ("FORMAT = Name, rah, rad, Dec", "line 1: the FORMAT line has both rah and rad"),
        ("FORMAT = Name Type=POINT Ra Dec", "line 1: the FORMAT line has a bad value for 'Type'"),
        (source_at("08:00:00", "48:00:00"), "line 2: the declination '48:00:00' is ambiguous"),
        (source_at("08:00:00", "3h20m"), "line 2: the declination '3h20m' is ambiguous"),
        (source_at(123.4, 48), "line 2: '123.4' is out of range.*radians"),
        (source_at(1, "91deg"), "line 2: '91deg' is out of range"),
        (source_at("1e999", 1), "line 2: '1e999' is out of range"),
        (source_at("north", 0), "line 2: 'north' is no angle"),
        (source_at("3km", 0), "line 2: '3km' is no angle"),
        (source_at("3furlongs", 0), "line 2: '3furlongs' is no angle"),
        (source_at("deg", 0), "line 2: 'deg' is no angle"),
        (source_at(1, ""), "line 2: the source 'p' has no declination"),
        (PATCHES + ", , p, 1", "line 2: the patch 'p' has only one coordinate"),
        (pair(1, "bright"), "line 4: 'bright' is no number"),
        (pair(1, "bright", heading=""), "line 3: 'bright' is no number"),
        (SPLIT + "p, 1, 0, 0, -00, 30, 0", "line 2: DP3 drops the sign of a declination"),
        (SPLIT + "p, 25, 0, 0, 1, 0, 0", "line 2: a right ascension of 375 degrees is out of"),
    ],
)
def test_a_bad_model_is_refused_with_its_line_and_the_cause(read, text, cause):
    with pytest.raises(DataError, match=cause):
        read(text)


def test_a_damaged_model_is_read_or_refused_in_one_short_line(read):
    rng = random.Random(0)
    messages = []
    for seed in range(300):
        text = list(draw_model(seed))
        for _ in range(rng.randint(1, 4)):
            text[rng.randrange(len(text))] = rng.choice("'\"[]=,#:. -x9\n\0é")
        try:
            assert np.isfinite(list(read("".join(text)).values())).all()
        except DataError as error:
            messages.append(error.args[0])
    assert 50 < len(messages) < 300
    assert all(message.isprintable() and len(message) < 300 for message in messages)


@pytest.mark.slow
@pytest.mark.parametrize("piece", ["1", " ", "[", "'", "-", "a,", "[,", ") ", "a='", "1.", "# ("])
def test_long_lines_take_linear_time(read, piece):
    run = piece * 50_000  # in quadratic time, that would take minutes
    start = time.process_time()
    for text in (
        source_at(run + "x", 1),
        f"# ({run}x",
        f"FORMAT = Name, Ra, Dec, {run}x\np, 1, 1, {run}x\n" + "p, 1, 1\n" * 2000,
    ):
        with suppress(DataError):
            read(text)
    assert time.process_time() - start < 10
