"""The commands of the verbs that write solutions in their input's format.

Each option of a verb has the name and the default of a field of the verb's settings.
"""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from jonesinterp.cli import options
from jonesinterp.cli.paths import output_paths
from jonesinterp.cli.session import (
    Arguments,
    make_job,
    make_page,
    print_report,
    progress_bar,
    session,
    settings_from,
)
from jonesinterp.formats.registry import ANY_GRID
from jonesinterp.user_input.lengths import OFF

if TYPE_CHECKING:
    from jonesinterp.verbs.shared.settings import Result, Transformation

several_inputs = click.argument("inputs", nargs=-1, required=True, type=options.PATH)
one_input = click.argument("input", type=options.PATH)


def _run(paths: Sequence[Path], arguments: Arguments, settings: "Transformation[Result]") -> None:
    """Apply a verb to the input files at `paths`, and print its report."""
    from jonesinterp.pipeline.run import run
    from jonesinterp.reporting.history import history_of

    context = click.get_current_context()
    job = make_job(paths, arguments, overwrite=arguments["overwrite"], dry_run=arguments["dry_run"])
    with (
        output_paths(paths, arguments["output"], create=not job.dry_run) as outputs,
        progress_bar(context.command.name or "", quiet=arguments["quiet"]) as advance,
    ):
        job = replace(job, outputs=outputs, on_progress=advance)
        page = make_page(arguments, keep_frames=settings.changes_only_frames)
        report = run(job, settings, history_of(context.meta["command"]), page)
    print_report(job, report, arguments)


@click.command(
    epilog=options.examples(
        "smooth solutions.h5 -o smooth.h5",
        "smooth gains.cal -o smooth.cal --time 5min --fill",
        "smooth SB*.solutions -o smooth/",
    )
)
@several_inputs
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
@options.errors
@options.scope
@options.frame("auto", options.STEADY_OR_CONTINUOUS)
@options.like
@options.of_writing_verbs
def smooth(**arguments: Any) -> None:
    """Reduce the noise, on the same grid.

    Several inputs are smoothed as one series, and written into the directory OUTPUT.
    """
    with session():
        from jonesinterp.verbs.smooth import SmoothSettings

        _run(arguments["inputs"], arguments, settings_from(SmoothSettings, arguments))


@click.command(
    epilog=options.examples(
        "fill solutions.h5 -o filled.h5",
        "fill bandpass.cal -o filled.cal --max-freq-gap 32chans --extrapolate",
    )
)
@several_inputs
@options.output
@options.gaps("10slots")
@options.widths
@options.model
@options.errors
@options.scope
@options.frame("auto", "auto is input here; any other also changes the unflagged values.")
@options.like
@options.of_writing_verbs
def fill(**arguments: Any) -> None:
    """Give flagged cells values, and change nothing else.

    The values come from a fit with the given widths. Several inputs are filled as one series, and
    written into the directory OUTPUT.
    """
    with session():
        from jonesinterp.verbs.fill import FillSettings

        _run(arguments["inputs"], arguments, settings_from(FillSettings, arguments))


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
@options.of_writing_verbs
def average(**arguments: Any) -> None:
    """Average over bins of time, frequency or direction."""
    with session():
        from jonesinterp.verbs.average import AverageSettings

        settings = settings_from(AverageSettings, arguments)
        if settings.bin_lengths == (OFF, OFF) and not settings.over_directions:
            raise click.UsageError("say what to average over: --time, --freq or --over-directions")
        _run([arguments["input"]], arguments, settings)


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
@options.of_writing_verbs
def regrid(**arguments: Any) -> None:
    """Interpolate to another grid."""
    with session():
        from jonesinterp.verbs.regrid import RegridSettings

        settings = settings_from(RegridSettings, arguments)
        if not (settings.has_steps or settings.like or settings.directions):
            raise click.UsageError(
                "give the new grid: either --time-step and --freq-step, or --like, or --directions"
            )
        _run([arguments["input"]], arguments, settings)


@click.command(
    epilog=options.examples(
        "align solutions.h5 -o aligned.h5", "align gains.cal -o referenced.cal --frame station:ea02"
    )
)
@several_inputs
@options.output
@options.frame("continuous", "No J_p J_q^H changes.")
@options.like
@options.of_writing_verbs
def align(**arguments: Any) -> None:
    """Change only the frames, so that element-wise tools become valid.

    Several inputs are aligned as one series, and written into the directory OUTPUT.
    """
    with session():
        from jonesinterp.verbs.align import AlignSettings

        _run(arguments["inputs"], arguments, settings_from(AlignSettings, arguments))


@click.command(
    epilog=options.examples(
        "flag solutions.h5 -o flagged.h5",
        "flag solutions.h5 -o flagged.h5 --clip 5 --bad-stations --extend 0.5",
        "flag gains.cal -o flagged.cal --all --station ea05 --time-range 08:00..09:00",
    )
)
@several_inputs
@options.output
@click.option(
    "--clip",
    metavar="FACTOR",
    help="Flag amplitudes above FACTOR times their station's median, or below 1/FACTOR of it. "
    "LOW..HIGH gives absolute limits.",
)
@click.option(
    "--bad-stations",
    is_flag=True,
    help="Flag stations that are far from those of their kind in amplitude, in the ratio of their "
    "polarisations, or in noise.",
)
@click.option(
    "--extend",
    type=click.FloatRange(0, 1),
    metavar="SHARE",
    help="Then flag each station, slot and channel that is flagged beyond this share.",
)
@click.option("--all", is_flag=True, help="Flag everything within the limits below.")
@options.scope
@options.like
@options.of_writing_verbs
def flag(**arguments: Any) -> None:
    """Flag solutions by rules, and change no value.

    With no rule named, it flags what is surely broken: outliers, random phases, singular matrices,
    dead polarisations and stations that were never solved. Several inputs are one series, and are
    written into the directory OUTPUT.
    """
    with session():
        from jonesinterp.verbs.flag import FlagSettings

        _run(arguments["inputs"], arguments, settings_from(FlagSettings, arguments))


@click.command(
    epilog=options.examples(
        "adjust solutions.h5 -o normalised.h5 --normalise direction",
        "adjust solutions.h5 -o reset.h5 --refant auto --reset --station 'CS*'",
    )
)
@several_inputs
@options.output
@click.option(
    "--normalise",
    type=click.Choice(["direction", "station"]),
    help="Divide by the geometric mean of the amplitudes of each direction, or of each station in "
    "each direction.",
)
@click.option("--reset", is_flag=True, help="Set all within the limits to the identity, unflagged.")
@click.option("--reset-flagged", is_flag=True, help="The same, for the flagged cells alone.")
@options.scope
@options.frame("input", "It is changed first, and in all cells.")
@options.like
@options.of_writing_verbs
def adjust(**arguments: Any) -> None:
    """Normalise amplitudes, or reset gains to the identity.

    Several inputs share one normalisation, and are written into the directory OUTPUT.
    """
    with session():
        from jonesinterp.verbs.adjust import AdjustSettings

        _run(arguments["inputs"], arguments, settings_from(AdjustSettings, arguments))
