"""The `jonesinterp` command. NumPy and the formats load only once a verb runs."""

import shlex

import click

from jonesinterp.cli import changing, converting, looking
from jonesinterp.formats.registry import ANY_FORMAT
from jonesinterp.runtime.version import VERSION


class _Recording(click.Group):
    """Keeps the command line as it was typed, for the output's history."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        ctx.meta["command"] = shlex.join(["jonesinterp", *args])
        return super().parse_args(ctx, args)


@click.group(
    cls=_Recording,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    commands=[
        changing.smooth,
        changing.fill,
        changing.average,
        changing.regrid,
        changing.align,
        converting.convert,
        looking.info,
        looking.plot,
        looking.compare,
    ],
    help="Smooth, fill, average and regrid calibration solutions, whatever their unitary "
    f"frames.\n\nThe input is {ANY_FORMAT}, and is never written. "
    "Unless it is converted, the output has its format.",
    epilog='Shell completion: eval "$(_JONESINTERP_COMPLETE=bash_source jonesinterp)"',
)
@click.version_option(VERSION, prog_name="jonesinterp")
def command() -> None:
    pass


def main() -> int:
    """Run the command line, and return its exit code."""
    try:
        command(prog_name="jonesinterp")
    except SystemExit as stop:
        return stop.code if isinstance(stop.code, int) else 1
    return 0
