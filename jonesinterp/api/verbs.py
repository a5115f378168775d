"""The functions that turn one `Solutions` into another.

Each is made from its verb's class of settings, whose fields become its keywords.
"""

import inspect
from collections.abc import Callable
from dataclasses import replace
from typing import Any, ParamSpec, Protocol, cast

from jonesinterp.api.calls import Call, call_text, fingerprint
from jonesinterp.api.inputs import OneOrMore, as_list, check_same_layout, in_memory
from jonesinterp.api.warning import warn_of
from jonesinterp.jobs.reports import Entry, Report
from jonesinterp.model.errors import DataError, SettingError
from jonesinterp.model.grids import Target
from jonesinterp.model.layout import Layout
from jonesinterp.model.python.arguments import checked, keywords_from
from jonesinterp.model.solutions import Solutions
from jonesinterp.pipeline.entries import entry_of, unchanged_warnings
from jonesinterp.pipeline.looking_ahead import with_named_station
from jonesinterp.pipeline.planning import find_targets, read_followed_grids, with_directions
from jonesinterp.reporting.history import describe
from jonesinterp.reporting.plain_data import flatten
from jonesinterp.user_input.scope import NOTHING_IN_SCOPE
from jonesinterp.verbs.adjust import AdjustSettings
from jonesinterp.verbs.align import AlignSettings
from jonesinterp.verbs.average import AverageSettings
from jonesinterp.verbs.fill import FillSettings
from jonesinterp.verbs.flag import FlagSettings
from jonesinterp.verbs.regrid import RegridSettings
from jonesinterp.verbs.shared import capabilities
from jonesinterp.verbs.shared.settings import Outcome, Result, Transformation, check_units
from jonesinterp.verbs.smooth import SmoothSettings

Keywords = ParamSpec("Keywords")

COMMON_HELP = """\
The input is not changed. The result's `notes` say what was done, and any warning is issued as a
`DataWarning`. Each keyword is an option of the command, which `jonesinterp {name} --help` explains.
"""


class _Verb(Protocol[Keywords]):
    """The type of a verb's function, with the keywords of its settings."""

    def __call__(
        self, solutions: OneOrMore, *args: Keywords.args, **kwargs: Keywords.kwargs
    ) -> Solutions: ...


def _target_for(layout: Layout, settings: Transformation[Result]) -> Target:
    """Return the output's grid, as the command would plan it for a file with this one set."""
    check_units(settings, layout)
    targets = find_targets(settings, [layout], [0], read_followed_grids(settings))
    target = with_directions(targets, settings)[0]
    if target.out_of_scope:
        raise DataError(NOTHING_IN_SCOPE)
    return target


def _with_notes(
    outcome: Outcome[Result], entry: Entry[Result], text: str, settings: Transformation[Result]
) -> Solutions:
    """Return a verb's output, with its report entry as `notes`, and the call in its `history`."""
    original = outcome.inputs[0]
    assert entry.result
    all_warnings = [*entry.result.warnings, *unchanged_warnings([entry], settings)]
    return replace(
        outcome.output,
        notes=flatten(entry) | {"warnings": all_warnings},
        history=(*original.history, f"{text}; {describe(entry)}"),
        last_call=Call(settings, entry, fingerprint(original)),
    )


def _run(
    settings: Transformation[Result], directions: list[Solutions], text: str
) -> list[Solutions]:
    """Apply a verb, warn as the command would, and return each direction of the output."""
    has_new_directions = bool(capabilities.directions_file(settings))
    if directions[1:] and not (has_new_directions or capabilities.merges_directions(settings)):
        raise SettingError("give one Solutions; only over_directions and directions take several")
    check_same_layout(*directions)
    target = _target_for(directions[0].layout, settings)
    # New directions are predicted from the solved ones, after each of those is regridded alone.
    inputs_by_call = [[one] for one in directions] if has_new_directions else [directions]
    with in_memory() as workspace:
        settings = with_named_station(settings, directions, workspace)
        applied = [
            Outcome(inputs, *settings.apply(inputs, target, workspace)) for inputs in inputs_by_call
        ]
        outcomes = capabilities.across_directions(settings, applied, target, workspace)
        entries = [
            entry_of(outcome.output.name, outcome, settings, workspace) for outcome in outcomes
        ]
    title = entries[0].title
    unchanged = [f"{title}: {warning}" for warning in unchanged_warnings(entries, settings)]
    warn_of(Report("", (), entries, warnings=unchanged))
    return [
        _with_notes(outcome, entry, text, settings)
        for outcome, entry in zip(outcomes, entries, strict=True)
    ]


def _verb(
    name: str, settings_class: Callable[Keywords, Transformation[Result]], description: str
) -> _Verb[Keywords]:
    """Make the public function of a verb that writes solutions."""
    make_settings = cast(Callable[..., Transformation[Result]], settings_class)

    @keywords_from(settings_class)
    def function(solutions: OneOrMore, **keywords: Any) -> Solutions | list[Solutions]:
        # Python's users get the variances whenever the verb can give them.
        settings = capabilities.with_variance(make_settings(**keywords))
        outputs = _run(settings, as_list(solutions), call_text(name, keywords=keywords))
        return outputs if capabilities.directions_file(settings) else outputs[0]

    function.__name__ = function.__qualname__ = name
    function.__doc__ = f"{inspect.cleandoc(description)}\n\n{COMMON_HELP.format(name=name)}"
    return cast(_Verb[Keywords], checked(function))


smooth = _verb(
    "smooth",
    SmoothSettings,
    """Return the solutions with less noise, on the same times and frequencies.

        smoothed = smooth(solutions)
        smoothed = smooth(solutions, time="5min", fill=True)

    By default the noise is measured, and each station is smoothed as much as its noise justifies.
    `time` and `freq` force a width instead; if you give only one, the other axis is not smoothed.
    Outliers are replaced. Flagged solutions stay flagged, unless you give `fill=True`.
    """,
)
fill = _verb(
    "fill",
    FillSettings,
    """Return the solutions with short gaps filled in and unflagged.

        filled = fill(solutions, max_time_gap="2min")

    A gap is short if it spans at most `max_time_gap` or `max_freq_gap`. The other solutions keep
    their values, unless you ask for another `frame`.
    """,
)
average = _verb(
    "average",
    AverageSettings,
    """Return the weighted mean of the solutions in bins of time or frequency.

        coarse = average(solutions, time="5min", freq="4chans")
        common = average(list_of_directions, over_directions=True)

    The solutions are aligned before they are averaged, so the unitary ambiguity does no harm. A bin
    of "all" spans the whole axis.
    """,
)
regrid = _verb(
    "regrid",
    RegridSettings,
    """Return the solutions interpolated to other times and frequencies.

        fine = regrid(solutions, time_step="4s")
        matched = regrid(solutions, like="observation.ms")

    You can also give arrays of `times` in seconds and of `freqs` in Hz. Solutions that would lie in
    a long gap, or beyond the ends, are flagged. With `directions`, which names a sky model or a
    file of solutions, it takes a list of solved directions, and returns a list of the new ones.
    """,
)
align = _verb(
    "align",
    AlignSettings,
    """Return the same solutions in another frame, which calibrates the data just as before.

        continuous = align(solutions)
        referenced = align(solutions, frame="station:ea03")

    A solver cannot determine a unitary matrix, or a phase, that is common to all stations. By
    default that frame is made to vary smoothly in time and frequency.
    """,
)
flag = _verb(
    "flag",
    FlagSettings,
    """Return the solutions with more flags. No value changes, and no flag is removed.

        flagged = flag(solutions)
        flagged = flag(solutions, clip=5, bad_stations=True)

    If you name no rule, it flags what is surely broken: singular matrices, dead polarisations,
    unsolved stations and outliers.
    """,
)
adjust = _verb(
    "adjust",
    AdjustSettings,
    """Return the solutions with their amplitudes normalised, or with some reset to the identity.

        normalised = adjust(solutions, normalise="station")
        reset = adjust(solutions, reset=True, station="ea05")

    It first changes the `frame` if you give one, then normalises, and then resets.
    """,
)
