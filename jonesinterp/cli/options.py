"""The options that several verbs share, and the types that check their values."""

import math
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import click

from jonesinterp import units

Verb = TypeVar("Verb", bound=Callable[..., Any])

# The pipeline reports a missing file, as bad data and not as bad usage.
PATH = click.Path(path_type=Path, readable=False)


class Checked(click.types.StringParamType):
    """Text that a parser must accept. It stays text, so that the history can record it."""

    def __init__(self, name: str, parse: Callable[[str], object]) -> None:
        self.name, self._parse = name, parse

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        try:
            self._parse(value)
        except ValueError as error:
            self.fail(str(error), param, ctx)
        return value


class Positive(click.FloatRange):
    """A finite number above 0. A plain range lets NaN through."""

    def __init__(self) -> None:
        super().__init__(0, min_open=True)

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        if not math.isfinite(number := super().convert(value, param, ctx)):
            self.fail(f"'{value}' is not a finite number", param, ctx)
        return number


def length(axis: units.AxisName) -> Checked:
    return Checked("length", partial(units.parse_length, axis=axis))


def examples(*commands: str) -> str:
    """Format the end of a verb's help, so that Click does not rewrap it."""
    return "\b\nExamples:" + "".join(f"\n  jonesinterp {command}" for command in commands)


def _together(*decorators: Callable[[Any], Any]) -> Callable[[Verb], Verb]:
    def apply(verb: Verb) -> Verb:
        for decorator in reversed(decorators):
            verb = decorator(verb)
        return verb

    return apply


def frame(default: str, meaning: str) -> Callable[[Verb], Verb]:
    help_text = f"The output's frame: auto, input, continuous or station:NAME. {meaning}"
    return click.option(
        "--frame",
        type=Checked("frame", units.check_frame),
        default=default,
        show_default=True,
        help=help_text,
    )


STEADY_OR_CONTINUOUS = "auto keeps the input's if that is steady, and is continuous if not."

widths = _together(
    click.option(
        "--time",
        type=Checked("width", partial(units.parse_width, axis="time")),
        help="Full width at half maximum in time: 5min, 7slots, auto or 0.",
    ),
    click.option(
        "--freq",
        type=Checked("width", partial(units.parse_width, axis="freq")),
        help="The same in frequency: 2MHz, 5chans, auto or 0. With neither option both are "
        "auto; naming one leaves the other off.",
    ),
)

gaps = _together(
    click.option(
        "--max-time-gap",
        type=Checked("length", partial(units.parse_gap, axis="time")),
        default="10slots",
        show_default=True,
        help="The longest gap in time to bridge.",
    ),
    click.option(
        "--max-freq-gap",
        type=Checked("length", partial(units.parse_gap, axis="freq")),
        default="10chans",
        show_default=True,
        help="The longest gap in frequency to bridge.",
    ),
    click.option("--extrapolate", is_flag=True, help="Also go that far past the ends of the data."),
)

selection = _together(
    click.option("--solset", multiple=True, metavar="NAME", help="H5parm: only this solset."),
    click.option("--soltab", multiple=True, metavar="NAME", help="H5parm: only this soltab."),
    click.option(
        "--direction",
        multiple=True,
        metavar="NAME",
        help="H5parm, SAGECal: only this direction or cluster.",
    ),
    click.option("--spw", multiple=True, metavar="ID", help="CASA: only this spectral window."),
    click.option(
        "--field", multiple=True, metavar="NAME", help="CASA: only this field, by name or id."
    ),
    click.option("--per-scan", is_flag=True, help="CASA: keep scans apart."),
    click.option(
        "--clusters", type=PATH, help="SAGECal: the cluster file, which hybrid clusters need."
    ),
)

running = _together(
    click.option(
        "--threads",
        type=click.IntRange(1, 1024),
        help="[default: the CPUs that this process may use]",
    ),
    click.option(
        "--memory",
        type=Checked("size", units.parse_memory),
        default="1GiB",
        show_default=True,
        help="The memory budget. What does not fit goes to a scratch file.",
    ),
    click.option("--json", is_flag=True, help="Print the report as one line of JSON on stdout."),
    click.option(
        "-q", "--quiet", is_flag=True, help="Print no messages, only warnings and errors."
    ),
)

output = click.option(
    "-o", "--output", required=True, type=click.Path(readable=False), help="Where to write."
)
overwrite = click.option("--overwrite", is_flag=True, help="Replace an existing output.")

pipeline_step = _together(
    selection,
    overwrite,
    click.option(
        "--dry-run", is_flag=True, help="Check the input and the options, and write nothing."
    ),
    running,
)
