"""An argument of the wrong type is a ValueError, and one whose meaning is plain still works."""

import inspect
import math
from fractions import Fraction

import numpy as np
import pytest
from astropy import units
from numpy.testing import assert_array_equal

import jonesinterp
from jonesinterp import Solutions, geometry
from tests.support.paths import SAMPLES

pytestmark = pytest.mark.filterwarnings("ignore::jonesinterp.DataWarning")

FUNCTIONS = {
    name: getattr(jonesinterp, name) for name in jonesinterp.__all__ if name[0].islower()
} | {"from_jones": Solutions.from_jones, "from_xarray": Solutions.from_xarray}

NEVER_RIGHT = [object(), {"a": 1}, b"1", [None], [[1], [2, 3]], np.datetime64("2024-03-01")]
WRONG = {
    "switch": ["no", "False", "", 2, 0.5, math.nan, [], [True], np.array([True, False])],
    "number": ["1", "", True, np.True_, math.nan, 1j, [1.0], np.ones(2)],
    "count": ["1", True, 2.5, math.nan, math.inf, [1]],
    "text": [0, 5, 2.5, math.nan, True, False, ["5min"], 5 * units.min],
    "text or number": [True, math.nan, [0.5, 2], (0.5, 2)],
    "names": [True, False, 2.5, math.nan, [True], [2.5], [["a"]], [b"a"], SAMPLES],
    "path": [0, 3, math.nan, True, False, ["a.h5"]],
    "paths": [3, True, math.nan, [3], [["a.h5"]]],
    "axis": ["1", True, ["1"], [1j], [1.4] * units.GHz, [1 * units.min], np.zeros(2, "M8[s]")],
    "array": ["1", ["1"]],
    "solutions": [3, math.nan, True, np.ones((2, 2)), [3]],
}
SORTS = {
    "switch": """all bad_stations combine errors extrapolate fill flag_outliers join_fields
        no_outliers no_steps over_directions overwrite per_scan reset reset_flagged smooth""",
    "number": "extend max_error rho tolerance",
    "count": "max_iterations",
    "text": """feeds frame freq freq_range freq_step kind max_freq_gap max_time_gap method name
        normalise quantity style time time_range time_step to""",
    "text or number": "clip",
    "names": "directions fields polarisation solsets soltabs spws station stations terms tied",
    "path": "clusters grid like output path regrid.directions",
    "paths": "inputs",
    "axis": "freqs times",
    "array": "jones weights",
    "solutions": "after against before dataset first second solutions",
}
SORT_OF = {keyword: sort for sort, keywords in SORTS.items() for keyword in keywords.split()}


@pytest.mark.parametrize("name", FUNCTIONS)
def test_every_keyword_refuses_every_wrong_type(name, solutions, source, tmp_path):
    function = FUNCTIONS[name]
    parameters = inspect.signature(function).parameters
    output = tmp_path / "output.h5"
    right = {
        **dict.fromkeys(["solutions", "before", "after", "first", "second"], solutions),
        "path": output,
        "output": output,
        "inputs": source,
        "dataset": None,
        "jones": solutions.jones,
        "times": solutions.times,
        "freqs": solutions.freqs,
    }
    required = {key: right[key] for key, p in parameters.items() if p.default is p.empty}
    for keyword in parameters:
        values = NEVER_RIGHT + WRONG[SORT_OF.get(f"{name}.{keyword}") or SORT_OF[keyword]]
        if keyword in required or keyword in ("max_error", "max_freq_gap", "max_iterations"):
            values.append(None)
        for value in values:
            with pytest.raises(ValueError, match=f"^{keyword} must be .*, not "):
                function(**required | {keyword: value})
    assert not output.exists()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("verb", "keyword", "usual", "others"),
    [
        ("smooth", "fill", True, [1, 1.0, np.True_, np.int64(1), np.array(True)]),
        ("smooth", "fill", False, [0, np.False_, None]),
        ("smooth", "method", "adaptive", [np.str_("adaptive"), None]),
        ("fill", "max_error", 0.5, [np.float32(0.5), Fraction(1, 2), np.array(0.5)]),
        ("fill", "max_error", math.inf, [np.inf]),
        ("average", "max_iterations", 3, [3.0, np.int16(3)]),
        ("average", "rho", 0.3, [None]),
        ("flag", "clip", "2", [2, 2.0, np.float32(2)]),
        ("regrid", "freqs", [13e7], [13e7, (13e7,), np.array([130_000_000]), [13e7] * units.Hz]),
    ],
)
def test_values_whose_meaning_is_plain_still_work(solutions, verb, keyword, usual, others):
    function = getattr(jonesinterp, verb)
    expected = function(solutions, **{keyword: usual})
    for value in others:
        assert_array_equal(function(solutions, **{keyword: value}).jones, expected.jones)


def test_names_may_be_numbers_and_any_collection(solutions):
    numbered = Solutions.from_jones(solutions.jones[:1], solutions.times[:1], solutions.freqs)
    for station in "0", 0, np.int64(0), [0], {"0"}, range(1), np.array(["0"]), iter(["0"]):
        flagged = jonesinterp.flag(numbered, all=True, station=station)
        assert flagged.flags[0, 0].tolist() == [True, False, False, False, False]
    assert len(jonesinterp.read(SAMPLES / "gains.cal", spws=np.arange(2), fields="")) == 4


def test_a_masked_array_is_flagged_under_its_mask(solutions):
    jones = np.ma.masked_array(np.ones((16, 4, 5, 2, 2)))
    jones[3, 2, 1] = np.ma.masked
    built = Solutions.from_jones(jones, solutions.times, solutions.freqs, stations=np.arange(5))
    assert np.argwhere(built.flags).tolist() == [[3, 2, 1]]
    assert built.stations == tuple("01234")


def test_other_mistakes_are_named(solutions):
    with pytest.raises(TypeError, match=r"smooth\(\) .*'tme'"):
        jonesinterp.smooth(solutions, tme="5min")
    with pytest.raises(ValueError, match=r"solutions must be a Solutions.*'a\.h5'"):
        jonesinterp.smooth("a.h5")
    with pytest.raises(ValueError, match="empty"):
        jonesinterp.smooth([])
    with pytest.raises(ValueError, match=r"weights must have the shape \(16, 4, 5\)"):
        Solutions.from_jones(solutions.jones, solutions.times, solutions.freqs, np.ones(3))


@pytest.mark.parametrize("value", [None, "1", True, math.nan, [None], 1j])
def test_the_geometry_refuses_wrong_settings(solutions, value):
    slots = solutions.jones[:3, 0]
    for keyword in "rho", "tolerance", "max_iterations":
        with pytest.raises(ValueError, match=f"^{keyword} must be"):
            geometry.tangent_mean(slots, **{keyword: value})
    with pytest.raises(ValueError, match="Kind"):
        geometry.procrustes_mean(slots, kind=value)
    with pytest.raises(ValueError, match="fraction"):
        geometry.geodesic(slots[0], slots[1], value)


def test_a_mean_may_have_no_limit_on_iterations(solutions, each_build):
    assert geometry.procrustes_mean(solutions.jones[:3, 0], max_iterations=math.inf).converged
