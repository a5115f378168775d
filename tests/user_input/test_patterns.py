"""Wildcards, ranges of numbers, and times of day."""

from dataclasses import replace

import numpy as np
import pytest

import jonesinterp
from jonesinterp.user_input.names import matching
from tests.support.scenes import make_scene, wrap

NAMES = "CS001", "CS002", "RS106", "[patch0]", "[p]", "a*", "ab", "0", "2", "10"
MIDNIGHT = 60000 * 86400.0


@pytest.mark.parametrize(
    ("pattern", "expected"),
    [
        ("CS*", ["CS001", "CS002"]),
        ("?S??6", ["RS106"]),
        ("cs*", []),
        ("[patch*]", ["[patch0]"]),
        ("a*", ["a*"]),
        ("0~3", ["0", "2"]),
        ("3~9", []),
    ],
)
def test_a_pattern_stands_for_these_names(pattern, expected):
    assert matching(pattern, NAMES) == expected


def test_the_command_takes_patterns(cli, gains_table):
    found = cli.json("info", gains_table, "--spw", "1~5", "--field", "GAIN*")["solutions"]
    assert [entry["name"] for entry in found] == ["field 1 spw 1", "field 1 spw 2"]
    assert "XX*" in cli.refusal("flag", gains_table, "--all", "--station", "XX*")


def hours_within(time_range, hours):
    scene = replace(make_scene(slots=len(hours)), times=MIDNIGHT + 3600.0 * hours)
    flags = jonesinterp.flag(wrap(scene), all=True, time_range=time_range).flags
    return hours[flags[:, 0, 0]].tolist()


@pytest.mark.parametrize(
    ("time_range", "expected"),
    [
        ("21:00..22:30", [21, 22]),
        ("23:00..1:00", [23, 24, 25]),
        ("02:00~03:00:00", [26, 27]),
        ("03:00..", [27, 28]),
        ("..21:00", [20, 21]),
        ("2023-02-25T23:00..00:30", [23, 24]),
    ],
)
def test_a_time_of_day_gets_the_only_date_that_fits(time_range, expected):
    assert hours_within(time_range, np.arange(20, 29)) == expected


@pytest.mark.parametrize(
    ("time_range", "word"), [("08:00..09:00", "several"), ("08:10..08:20", "none")]
)
def test_a_time_of_day_that_settles_no_date_is_refused(time_range, word):
    with pytest.raises(jonesinterp.DataError, match=word):
        hours_within(time_range, np.arange(40))


@pytest.mark.parametrize("time_range", ["25:00..26:00", "08:00+01:00..09:00"])
def test_what_is_no_time_of_day_in_utc_is_bad_usage(time_range):
    with pytest.raises(ValueError, match="time of day"):
        hours_within(time_range, np.arange(9))
