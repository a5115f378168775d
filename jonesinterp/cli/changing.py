"""The verbs that write solutions."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from jonesinterp.cli import options
from jonesinterp.cli.paths import output_paths
from jonesinterp.cli.session import (
    Options,
    make_job,
    page_for,
    progress_bar,
    session,
    settings_from,
    show,
)
from jonesinterp.formats.registry import ANY_GRID
from jonesinterp.user_input.lengths import OFF

if TYPE_CHECKING:
    from jonesinterp.verbs.shared.settings import Result, Transformation

inputs = click.argument("inputs", nargs=-1, required=True, type=options.PATH)
one_input = click.argument("input", type=options.PATH)


def _run(paths: Sequence[Path], given: Options, settings: "Transformation[Result]") -> None:
    from jonesinterp.pipeline.run import run
    from jonesinterp.reporting.history import history_of

    context = click.get_current_context()
    job = make_job(paths, given, overwrite=given["overwrite"], dry_run=given["dry_run"])
    with (
        output_paths(paths, given["output"], create=not job.dry_run) as outputs,
        progress_bar(context.command.name or "", quiet=given["quiet"]) as advance,
    ):
        job = replace(job, outputs=outputs, on_progress=advance)
        page = page_for(given, as_they_are=settings.changes_only_frames)
        report = run(job, settings, history_of(context.meta["command"]), page)
    show(job, report, given)


@click.command(
    epilog=options.examples(
        "smooth solutions.h5 -o smooth.h5",
        "smooth gains.cal -o smooth.cal --time 5min --fill",
        "smooth SB*.solutions -o smooth/",
    )
)
@inputs
@options.output
@options.widths
@options.model
@click.option(
    "--method",
    type=click.Choice(["adaptive", "mean"]),
    default="adaptive",
    show_default=True,
    help="The statistical model, or the paper's Algorithm I on each window.",
)
@click.option(
    "--flag-outliers", is_flag=True, help="Flag diverged solutions instead of replacing them."
)
@click.option("--fill", is_flag=True, help="Also fill gaps.")
@options.gaps("10slots")
@options.fitting
@options.frame("auto", options.STEADY_OR_CONTINUOUS)
@options.like
@options.pipeline_step
def smooth(**given: Any) -> None:
    """Reduce the noise, on the same grid.

    Several inputs are smoothed as one series, and written into the directory OUTPUT.
    """
    with session():
        from jonesinterp.verbs.smooth import SmoothSettings

        _run(given["inputs"], given, settings_from(SmoothSettings, given))


@click.command(
    epilog=options.examples(
        "fill solutions.h5 -o filled.h5",
        "fill bandpass.cal -o filled.cal --max-freq-gap 32chans --extrapolate",
    )
)
@inputs
@options.output
@options.gaps("10slots")
@options.widths
@options.model
@options.fitting
@options.frame("auto", "auto is input here; any other also changes the unflagged values.")
@options.like
@options.pipeline_step
def fill(**given: Any) -> None:
    """Give flagged cells values, and change nothing else.

    The values come from a fit with the given widths. Several inputs are filled as one series, and
    written into the directory OUTPUT.
    """
    with session():
        from jonesinterp.verbs.fill import FillSettings

        _run(given["inputs"], given, settings_from(FillSettings, given))


@click.command(
    epilog=options.examples(
        "average solutions.h5 -o mean.h5 --time 5min --freq all",
        "average solutions.h5 -o common.h5 --over-directions",
    )
)
@one_input
@options.output
@click.option("--time", metavar="LENGTH", help="The bin in time: 5min, 6slots or all.")
@click.option("--freq", metavar="LENGTH", help="The bin in frequency: 2MHz, 4chans or all.")
@click.option(
    "--over-directions", is_flag=True, help="Merge all directions, or those named with --direction."
)
@click.option(
    "--method",
    type=click.Choice(["mean", "robust", "tangent"]),
    default="mean",
    show_default=True,
    help="The paper's Algorithm I; the same without outliers; or for comparison only its "
    "Algorithm II.",
)
@click.option(
    "--rho",
    type=click.FloatRange(0, min_open=True),
    default=0.3,
    show_default=True,
    help="The step of Algorithm II.",
)
@click.option(
    "--tolerance",
    type=click.FloatRange(0, min_open=True),
    default=1e-6,
    show_default=True,
    help="Stop when a mean moves by less than this share of its norm.",
)
@click.option(
    "--max-iterations",
    type=click.IntRange(1),
    default=60,
    show_default=True,
    help="Stop after this many, and report it.",
)
@options.frame("auto", options.STEADY_OR_CONTINUOUS)
@options.like
@options.pipeline_step
def average(**given: Any) -> None:
    """Average over bins of time, frequency or direction."""
    with session():
        from jonesinterp.verbs.average import AverageSettings

        settings = settings_from(AverageSettings, given)
        if settings.lengths == (OFF, OFF) and not settings.over_directions:
            raise click.UsageError("say what to average over: --time, --freq or --over-directions")
        _run([given["input"]], given, settings)


@click.command(
    epilog=options.examples(
        "regrid solutions.h5 -o fine.h5 --time-step 4s --freq-step 195kHz",
        "regrid gains.cal -o matched.cal --like observation.ms",
        "regrid gains.cal -o target.cal --like observation.ms --field PHASECAL",
        "regrid facets.h5 -o new.h5 --directions new.skymodel",
    )
)
@one_input
@options.output
@click.option("--time-step", metavar="LENGTH", help="The new step in time: 4s or 0.5slots.")
@click.option("--freq-step", metavar="LENGTH", help="The new step in frequency: 1MHz or 2chans.")
@click.option(
    "--like",
    type=options.PATH,
    help=f"Take the grid of {ANY_GRID}.",
)
@click.option(
    "--directions",
    type=options.PATH,
    help="Predict the directions of this file's source table, or the patches of this sky model.",
)
@click.option(
    "--method",
    type=click.Choice(["cubic", "linear", "nearest"]),
    default="cubic",
    show_default=True,
    help="How to interpolate. Across gaps, cubic takes the model's prediction. A coarser grid is "
    "averaged to, except by nearest.",
)
@click.option("--smooth", is_flag=True, help="Take the model everywhere, not only across gaps.")
@options.errors
@options.max_error
@options.gaps(None, " [default: 10slots, and with --like any gap between two scans]")
@options.frame("auto", options.STEADY_OR_CONTINUOUS)
@options.pipeline_step
def regrid(**given: Any) -> None:
    """Interpolate to another grid."""
    with session():
        from jonesinterp.verbs.regrid import RegridSettings

        settings = settings_from(RegridSettings, given)
        if settings.steps == (OFF, OFF) and not (settings.like or settings.directions):
            raise click.UsageError(
                "give the new grid: either --time-step and --freq-step, or --like, or --directions"
            )
        _run([given["input"]], given, settings)


@click.command(
    epilog=options.examples(
        "align solutions.h5 -o aligned.h5", "align gains.cal -o referenced.cal --frame station:ea02"
    )
)
@inputs
@options.output
@options.frame("continuous", "No J_p J_q^H changes.")
@options.like
@options.pipeline_step
def align(**given: Any) -> None:
    """Change only the frames, so that element-wise tools become valid.

    Several inputs are aligned as one series, and written into the directory OUTPUT.
    """
    with session():
        from jonesinterp.verbs.align import AlignSettings

        _run(given["inputs"], given, settings_from(AlignSettings, given))
