"""The `jonesinterp` command. A command line goes in; messages, JSON and an exit code come out.

Each verb is a Click command, which turns its options into a job and the verb's settings:

- `changing` has the verbs that write solutions: smooth, fill, average, regrid, align, flag and
  adjust.
- `converting` has convert.
- `looking` has info, compare and plot.

They are declared with the shared options of `options`. When one runs, `session` prepares the
process and makes the job, `paths` finds the outputs' places, the work is done by the layers below,
and `session` prints the report.

NumPy and the formats' libraries load only once a verb runs, so that `--help` is instant. That is
why many imports stand inside functions. A command's docstring is its help text.

Other packages import only the package itself.
"""

import shlex

import click

from jonesinterp import native
from jonesinterp.cli import changing, converting, looking
from jonesinterp.formats.registry import ANY_FORMAT
from jonesinterp.runtime.version import VERSION


class _RecordingGroup(click.Group):
    """A group of commands that keeps the command line as it was typed, for the output's history."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        ctx.meta["command"] = shlex.join(["jonesinterp", *args])
        return super().parse_args(ctx, args)


def _print_version(context: click.Context, _: click.Parameter, asked: bool) -> None:
    if asked and not context.resilient_parsing:
        click.echo(f"jonesinterp, version {VERSION}")  # programs parse this line
        click.echo(native.description())
        context.exit()


@click.group(
    cls=_RecordingGroup,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    commands=[
        changing.smooth,
        changing.fill,
        changing.average,
        changing.regrid,
        changing.align,
        changing.flag,
        changing.adjust,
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
@click.option(
    "--version",
    is_flag=True,
    is_eager=True,
    expose_value=False,
    callback=_print_version,
    help="Show the version, and whether the compiled loops are in use.",
)
def command() -> None:
    """Stand for the program itself. Only its verbs do anything."""


def main() -> int:
    """Run the command line, and return its exit code."""
    try:
        command(prog_name="jonesinterp")
    except SystemExit as stop:
        return stop.code if isinstance(stop.code, int) else 1
    return 0
