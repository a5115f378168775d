"""The options that several verbs share, as decorators for their commands.

Most values are passed on as they were typed. The verb's settings check them, so that the Python
interface refuses the same.
"""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import click

from jonesinterp.formats.registry import FORMATS
from jonesinterp.formats.selection import SELECTORS, Selection

Command = TypeVar("Command", bound=Callable[..., Any])

# Click is not to check files. The pipeline reports a missing one, as bad data and not as bad usage.
PATH = click.Path(path_type=Path, readable=False)


def examples(*commands: str) -> str:
    """Format the end of a verb's help, so that Click does not rewrap it."""
    return "\b\nExamples:" + "".join(f"\n  jonesinterp {command}" for command in commands)


def _together(*decorators: Callable[[Any], Any]) -> Callable[[Command], Command]:
    """Combine options into one decorator. The help lists them in this order."""

    def decorate(command: Command) -> Command:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return decorate


def frame(default: str, meaning: str, whose: str = "The output's") -> Callable[[Command], Command]:
    """Declare `--frame` and `--refant`. The help begins with `whose`, and ends with `meaning`."""
    help_text = (
        f"{whose} frame: the phase, or unitary matrix, that all stations share and that a solver "
        "cannot determine. 'input' keeps the input's. 'continuous' makes it change smoothly; "
        "'continuous-phase' and 'continuous-polarisation' do so for that part alone. "
        "'station:NAME' references all gains to a station, and 'phase:NAME' only their common "
        f"phase; the NAME 'auto' chooses a station. {meaning}"
    )
    return _together(
        click.option(
            "--frame", metavar="FRAME", default=default, show_default=True, help=help_text
        ),
        click.option(
            "--refant",
            metavar="NAME",
            help="Reference the gains to this station, as --frame station:NAME does.",
        ),
    )


STEADY_OR_CONTINUOUS = (
    "'auto' keeps the input's frame as far as it is steady, and makes the rest continuous."
)

widths = _together(
    click.option(
        "--time",
        metavar="WIDTH",
        help="Smooth in time with this full width at half maximum, such as 5min or 7slots (a "
        "slot is "
        "one solution interval). 'auto' lets the data decide, and 0 is no smoothing.",
    ),
    click.option(
        "--freq",
        metavar="WIDTH",
        help="The same in frequency, such as 2MHz or 5chans. If you give neither option, both are "
        "'auto'. If you give only one, the other axis is not smoothed.",
    ),
)

max_error = click.option(
    "--max-error",
    type=click.FloatRange(0, min_open=True),
    default=0.5,
    show_default=True,
    help="Flag a predicted solution if its expected rms error, relative to the gain, is above "
    "this. 'inf' keeps them all.",
)
errors = click.option(
    "--errors",
    is_flag=True,
    help="Write each solution's expected error into the file, in place of its weight or its old "
    "error.",
)

# The options of the statistical model, for `smooth` and `fill`.
model = _together(
    click.option(
        "--no-outliers",
        is_flag=True,
        help="Trust every unflagged solution: do not look for outliers.",
    ),
    click.option(
        "--no-steps",
        is_flag=True,
        help="Do not look for sudden steps in time or frequency, which are otherwise kept sharp.",
    ),
    max_error,
)


def gaps(time_gap: str | None, meaning: str = "") -> Callable[[Command], Command]:
    """Declare the gaps' options. `--max-time-gap` gets this default, and `meaning` in its help."""
    return _together(
        click.option(
            "--max-time-gap",
            metavar="LENGTH",
            default=time_gap,
            show_default=True,
            help=f"The longest gap in time that may be filled.{meaning}",
        ),
        click.option(
            "--max-freq-gap",
            metavar="LENGTH",
            default="10chans",
            show_default=True,
            help="The longest gap in frequency that may be filled.",
        ),
        click.option(
            "--extrapolate",
            is_flag=True,
            help="Also predict past the first and last good solution, as far as those two limits.",
        ),
    )


# The limits on which cells may change.
scope = _together(
    click.option(
        "--station",
        multiple=True,
        metavar="NAME",
        help="Change only these stations, such as 'CS*'.",
    ),
    click.option(
        "--time-range",
        metavar="START..END",
        help="Change only these times. Each end is a time since the first solution (5min..20min), "
        "an index (10..19slots), a date (2024-03-01T22:15:00) or a time of day (08:00..09:00), in "
        "UTC. Either end may be left out.",
    ),
    click.option(
        "--freq-range",
        metavar="START..END",
        help="Change only these frequencies, such as 120..130MHz or 0..15chans.",
    ),
)


def _selector_option(name: str) -> Callable[[Any], Any]:
    """Declare the option for a field of `Selection`, whose default tells what it takes."""
    selector = SELECTORS[name]
    formats = ", ".join(
        file_format.name for file_format in FORMATS if name in file_format.selectors
    )
    option = partial(
        click.option, selector.option, help=f"{selector.meaning.capitalize()} ({formats})."
    )
    default = getattr(Selection, name)
    if default is None:
        return option(type=PATH)
    if default is False:
        return option(is_flag=True)
    return option(multiple=True, metavar=selector.metavar)


selection = _together(*map(_selector_option, SELECTORS))

# The resources of a run, and how it reports.
of_every_verb = _together(
    click.option(
        "--threads",
        type=click.IntRange(1, 1024),
        help="The number of cores to work on. [default: all that this process may use]",
    ),
    click.option(
        "--memory",
        metavar="SIZE",
        default="1GiB",
        show_default=True,
        help="How much memory to use. Solutions that do not fit go to a scratch file.",
    ),
    click.option("--json", is_flag=True, help="Print the report as one line of JSON on stdout."),
    click.option(
        "-q", "--quiet", is_flag=True, help="Print no messages, only warnings and errors."
    ),
)

# It stays a string, since a `Path` would lose the final slash of `-o folder/`.
output = click.option(
    "-o",
    "--output",
    required=True,
    type=click.Path(readable=False),
    help="The file or directory to write.",
)
overwrite = click.option("--overwrite", is_flag=True, help="Replace an existing output.")
like = click.option(
    "--like",
    type=PATH,
    help="A Measurement Set or solutions that supply the frequencies, times and station names "
    "which the input lacks, as a .bin file does.",
)

# What every verb that writes solutions has, `convert` included.
of_writing_verbs = _together(
    selection,
    overwrite,
    click.option(
        "--report",
        type=PATH,
        metavar="FILE.html",
        help="Also write an HTML page that plots each station before and after.",
    ),
    click.option(
        "--max-flagged",
        type=click.FloatRange(0, 1),
        metavar="SHARE",
        help="If more than this share of the output, from 0 to 1, is flagged, write nothing and "
        "exit with code 3.",
    ),
    click.option(
        "--dry-run", is_flag=True, help="Check the input and the options, and write nothing."
    ),
    of_every_verb,
)
