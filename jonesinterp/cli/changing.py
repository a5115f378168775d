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
    help="'adaptive' fits a statistical model of the gains and their noise. 'mean' is a running "
    "mean of aligned matrices (Algorithm I of Yatawatta 2012).",
)
@click.option(
    "--flag-outliers",
    is_flag=True,
    help="Flag the solutions in which the solver failed, instead of replacing them.",
)
@click.option(
    "--fill",
    is_flag=True,
    help="Also predict the flagged solutions in short gaps, and unflag them.",
)
@options.gaps("10slots")
@options.errors
@options.scope
@options.frame("auto", options.STEADY_OR_CONTINUOUS)
@options.like
@options.of_writing_verbs
def smooth(**arguments: Any) -> None:
    """Reduce the noise of solutions.

    With no options, it measures each station's noise and smooths as far as that allows. Outliers
    are replaced, or flagged if they cannot be predicted. Flagged solutions stay flagged, unless you
    add --fill. The times and frequencies stay as they are. Several inputs are smoothed as one
    series, and written into the directory OUTPUT.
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
@options.frame(
    "auto", "Here 'auto' means 'input', since any other frame changes the unflagged solutions too."
)
@options.like
@options.of_writing_verbs
def fill(**arguments: Any) -> None:
    """Fill short gaps, and change no unflagged solution.

    Flagged solutions are predicted from a smooth fit to those around them, and are unflagged.
    Several inputs are filled as one series, and written into the directory OUTPUT.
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
@click.option(
    "--time",
    metavar="LENGTH",
    help="Average over this much time, such as 5min, 6slots (solution intervals) or all.",
)
@click.option(
    "--freq",
    metavar="LENGTH",
    help="Average over this much bandwidth, such as 2MHz, 4chans or all.",
)
@click.option(
    "--over-directions",
    is_flag=True,
    help="Average all directions into one, or those named with --direction.",
)
@click.option(
    "--method",
    type=click.Choice(["mean", "robust", "tangent"]),
    default="mean",
    show_default=True,
    help="'mean' is the weighted mean of aligned matrices (Algorithm I of Yatawatta 2012). "
    "'robust' leaves outliers out of it. 'tangent' is that paper's Algorithm II, which is less "
    "accurate.",
)
@click.option(
    "--rho",
    type=click.FloatRange(0, min_open=True),
    default=0.3,
    show_default=True,
    help="The step size of --method tangent.",
)
@click.option(
    "--tolerance",
    type=click.FloatRange(0, min_open=True),
    default=1e-6,
    show_default=True,
    help="A mean is found by iteration. Stop when it moves by less than this share of its norm.",
)
@click.option(
    "--max-iterations",
    type=click.IntRange(1),
    default=60,
    show_default=True,
    help="Stop after this many iterations, with a warning.",
)
@options.frame("auto", options.STEADY_OR_CONTINUOUS)
@options.like
@options.of_writing_verbs
def average(**arguments: Any) -> None:
    """Average solutions over time, frequency or direction."""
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
@click.option(
    "--time-step",
    metavar="LENGTH",
    help="The new solution interval, such as 4s, or 0.5slots for half of the present one.",
)
@click.option(
    "--freq-step", metavar="LENGTH", help="The new channel spacing, such as 1MHz or 2chans."
)
@click.option(
    "--like",
    type=options.PATH,
    help=f"Interpolate to the times and frequencies of {ANY_GRID}.",
)
@click.option(
    "--directions",
    type=options.PATH,
    help="Predict the gains towards the directions of this file, or towards the patches of "
    "this sky model.",
)
@click.option(
    "--method",
    type=click.Choice(["cubic", "linear", "nearest"]),
    default="cubic",
    show_default=True,
    help="How to interpolate between solutions. Across gaps, 'cubic' uses a smooth fit. For a "
    "coarser grid, 'cubic' and 'linear' average the solutions.",
)
@click.option(
    "--smooth",
    is_flag=True,
    help="Reduce the noise too: use the smooth fit everywhere, and not only across gaps.",
)
@options.errors
@options.max_error
@options.gaps(None, " [default: 10slots, and with --like any gap between two scans]")
@options.frame("auto", options.STEADY_OR_CONTINUOUS)
@options.of_writing_verbs
def regrid(**arguments: Any) -> None:
    """Interpolate to other times, frequencies or directions."""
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
@options.frame("continuous", "No frame changes the corrected Stokes I.")
@options.like
@options.of_writing_verbs
def align(**arguments: Any) -> None:
    """Re-reference solutions, so that other tools can interpolate them.

    A solver leaves a phase, or a unitary matrix, free at every time and frequency. This makes that
    frame continuous, or ties it to a station. Several inputs are aligned as one series, and written
    into the directory OUTPUT.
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
    help="Flag stations whose amplitude, ratio of polarisations or noise is far from that of "
    "similar stations, such as the other core stations.",
)
@click.option(
    "--extend",
    type=click.FloatRange(0, 1),
    metavar="SHARE",
    help="After the other rules, flag each station, time and channel of which more than this "
    "share, from 0 to 1, is flagged.",
)
@click.option(
    "--all", is_flag=True, help="Flag all that --station, --time-range and --freq-range choose."
)
@options.scope
@options.like
@options.of_writing_verbs
def flag(**arguments: Any) -> None:
    """Flag bad solutions, and change no value.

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
@click.option(
    "--reset",
    is_flag=True,
    help="Set all that --station, --time-range and --freq-range choose to the identity matrix, "
    "and unflag it.",
)
@click.option(
    "--reset-flagged",
    is_flag=True,
    help="The same, but only for flagged solutions, so that their data pass uncorrected.",
)
@options.scope
@options.frame("input", "The frame is changed first, and for all solutions.")
@options.like
@options.of_writing_verbs
def adjust(**arguments: Any) -> None:
    """Normalise amplitudes, or reset gains to the identity.

    Several inputs share one normalisation, and are written into the directory OUTPUT.
    """
    with session():
        from jonesinterp.verbs.adjust import AdjustSettings

        _run(arguments["inputs"], arguments, settings_from(AdjustSettings, arguments))
