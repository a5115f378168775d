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
        f"{whose} frame: auto, input, continuous, continuous-phase, continuous-polarisation, "
        "station:NAME or phase:NAME, where the NAME auto chooses a station. "
        f"{meaning}"
    )
    return _together(
        click.option(
            "--frame", metavar="FRAME", default=default, show_default=True, help=help_text
        ),
        click.option("--refant", metavar="NAME", help="The same as --frame station:NAME."),
    )


STEADY_OR_CONTINUOUS = "auto keeps what is steady of the input's, and makes the rest continuous."

widths = _together(
    click.option(
        "--time",
        metavar="WIDTH",
        help="Full width at half maximum in time: 5min, 7slots, auto or 0.",
    ),
    click.option(
        "--freq",
        metavar="WIDTH",
        help="The same in frequency: 2MHz, 5chans, auto or 0. With neither option both are "
        "auto; naming one leaves the other off.",
    ),
)

max_error = click.option(
    "--max-error",
    type=click.FloatRange(0, min_open=True),
    default=0.5,
    show_default=True,
    help="Flag a new, filled or replaced cell if its expected rms error, relative to the gain, is "
    "above this. inf turns that off.",
)
errors = click.option(
    "--errors", is_flag=True, help="Write the expected errors into the file, as its weights."
)

# The options of the statistical model, for `smooth` and `fill`.
model = _together(
    click.option("--no-outliers", is_flag=True, help="Take no solution for an outlier."),
    click.option("--no-steps", is_flag=True, help="Look for no steps in time or frequency."),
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
            help=f"The longest gap in time to bridge.{meaning}",
        ),
        click.option(
            "--max-freq-gap",
            metavar="LENGTH",
            default="10chans",
            show_default=True,
            help="The longest gap in frequency to bridge.",
        ),
        click.option(
            "--extrapolate", is_flag=True, help="Also go that far past the ends of the data."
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
        help="Change only these times: 5min..20min from the first slot, 10..19slots, or dates "
        "such as 2024-03-01T22:15:00, or 08:00..09:00 (UTC). Either end may be left out.",
    ),
    click.option(
        "--freq-range",
        metavar="START..END",
        help="Change only these frequencies: 120..130MHz or 0..15chans.",
    ),
)


def _selector_option(name: str) -> Callable[[Any], Any]:
    """Declare the option for a field of `Selection`, whose default tells what it takes."""
    selector = SELECTORS[name]
    formats = ", ".join(
        file_format.name for file_format in FORMATS if name in file_format.selectors
    )
    option = partial(click.option, selector.option, help=f"{formats}: {selector.meaning}.")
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
        help="[default: the CPUs that this process may use]",
    ),
    click.option(
        "--memory",
        metavar="SIZE",
        default="1GiB",
        show_default=True,
        help="The memory budget. What does not fit goes to a scratch file.",
    ),
    click.option("--json", is_flag=True, help="Print the report as one line of JSON on stdout."),
    click.option(
        "-q", "--quiet", is_flag=True, help="Print no messages, only warnings and errors."
    ),
)

# It stays a string, since a `Path` would lose the final slash of `-o folder/`.
output = click.option(
    "-o", "--output", required=True, type=click.Path(readable=False), help="Where to write."
)
overwrite = click.option("--overwrite", is_flag=True, help="Replace an existing output.")
like = click.option(
    "--like",
    type=PATH,
    help="Take the frequencies, times and station names that INPUT lacks from these data.",
)

# What every verb that writes solutions has, `convert` included.
of_writing_verbs = _together(
    selection,
    overwrite,
    click.option(
        "--report",
        type=PATH,
        metavar="FILE.html",
        help="Also write a page that shows what happened to each station.",
    ),
    click.option(
        "--max-flagged",
        type=click.FloatRange(0, 1),
        metavar="SHARE",
        help="If more of the output is flagged, write nothing and exit with 3.",
    ),
    click.option(
        "--dry-run", is_flag=True, help="Check the input and the options, and write nothing."
    ),
    of_every_verb,
)
