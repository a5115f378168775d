"""The verbs that write solutions."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from jonesinterp.cli import display, options
from jonesinterp.cli.session import Options, make_job, output_paths, progress_bar, session
from jonesinterp.units import OFF, WHOLE, parse_gap, parse_length, parse_widths

if TYPE_CHECKING:
    from jonesinterp.operations.gaps import Gaps
    from jonesinterp.pipeline.job import Step

inputs = click.argument("inputs", nargs=-1, required=True, type=options.PATH)
one_input = click.argument("input", type=options.PATH)


def _gaps(given: Options) -> "Gaps":
    from jonesinterp.operations.gaps import Gaps

    return Gaps(
        parse_gap(given["max_time_gap"], "time"),
        parse_gap(given["max_freq_gap"], "freq"),
        given["extrapolate"],
    )


def _run(verb: str, paths: Sequence[Path], given: Options, step: "Step") -> None:
    from jonesinterp.pipeline.run import run

    with (
        output_paths(paths, given["output"], create=not given["dry_run"]) as outputs,
        progress_bar(verb, quiet=given["quiet"]) as advance,
    ):
        job = make_job(
            paths,
            given,
            outputs=outputs,
            overwrite=given["overwrite"],
            dry_run=given["dry_run"],
            on_progress=advance,
        )
        report = run(job, step)
    display.show(verb, paths, outputs, report, as_json=given["json"], quiet=given["quiet"])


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
@click.option(
    "--method",
    type=click.Choice(["adaptive", "mean"]),
    default="adaptive",
    show_default=True,
    help="Robust local polynomials, or the paper's Algorithm I on each window.",
)
@click.option(
    "--flag-outliers", is_flag=True, help="Flag diverged solutions instead of replacing them."
)
@click.option("--fill", is_flag=True, help="Also fill gaps.")
@options.gaps
@options.frame("auto", options.STEADY_OR_CONTINUOUS)
@options.pipeline_step
def smooth(**given: Any) -> None:
    """Reduce the noise, on the same grid.

    Several inputs are smoothed as one band, and written into the directory OUTPUT.
    """
    if given["method"] == "mean" and given["flag_outliers"]:
        raise click.UsageError("--method mean does not look for outliers, so it cannot flag them")
    if given["extrapolate"] and not given["fill"]:
        raise click.UsageError("--extrapolate needs --fill")
    with session():
        from jonesinterp.pipeline.steps import smooth_step

        time, freq = parse_widths(given["time"], given["freq"])
        gaps = _gaps(given) if given["fill"] else None
        _run(
            "smooth",
            given["inputs"],
            given,
            smooth_step(time, freq, given["method"], given["frame"], gaps, given["flag_outliers"]),
        )


@click.command(
    epilog=options.examples(
        "fill solutions.h5 -o filled.h5",
        "fill bandpass.cal -o filled.cal --max-freq-gap 32chans --extrapolate",
    )
)
@inputs
@options.output
@options.gaps
@options.widths
@options.frame("auto", "auto is input here; any other also changes the unflagged values.")
@options.pipeline_step
def fill(**given: Any) -> None:
    """Give flagged cells values, and change nothing else.

    The values come from a fit with the given widths. Several inputs are filled as one band, and
    written into the directory OUTPUT.
    """
    with session():
        from jonesinterp.pipeline.steps import fill_step

        time, freq = parse_widths(given["time"], given["freq"])
        _run("fill", given["inputs"], given, fill_step(time, freq, given["frame"], _gaps(given)))


@click.command(
    epilog=options.examples(
        "average solutions.h5 -o mean.h5 --time 5min --freq all",
        "average solutions.h5 -o common.h5 --over-directions",
    )
)
@one_input
@options.output
@click.option("--time", type=options.length("time"), help="The bin in time: 5min, 6slots or all.")
@click.option(
    "--freq", type=options.length("freq"), help="The bin in frequency: 2MHz, 4chans or all."
)
@click.option(
    "--over-directions", is_flag=True, help="Merge all directions, or those named with --direction."
)
@click.option(
    "--method",
    type=click.Choice(["mean", "tangent"]),
    default="mean",
    show_default=True,
    help="The paper's Algorithm I, or for comparison only its Algorithm II.",
)
@click.option(
    "--rho",
    type=options.Positive(),
    default=0.3,
    show_default=True,
    help="The step of Algorithm II.",
)
@click.option(
    "--tolerance",
    type=options.Positive(),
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
@options.pipeline_step
def average(**given: Any) -> None:
    """Average over bins of time, frequency or direction."""
    time, freq = (
        parse_length(given["time"] or "0", "time"),
        parse_length(given["freq"] or "0", "freq"),
    )
    if time == freq == OFF and not given["over_directions"]:
        raise click.UsageError("say what to average over: --time, --freq or --over-directions")
    with session():
        from jonesinterp.geometry.means import Iteration
        from jonesinterp.pipeline.steps import average_step

        iteration = Iteration(
            given["method"] == "tangent", given["rho"], given["tolerance"], given["max_iterations"]
        )
        _run(
            "average",
            [given["input"]],
            given,
            average_step(time, freq, given["over_directions"], iteration, given["frame"]),
        )


@click.command(
    epilog=options.examples(
        "regrid solutions.h5 -o fine.h5 --time-step 4s --freq-step 195kHz",
        "regrid gains.cal -o matched.cal --like observation.ms",
    )
)
@one_input
@options.output
@click.option(
    "--time-step", type=options.length("time"), help="The new step in time: 4s or 0.5slots."
)
@click.option(
    "--freq-step", type=options.length("freq"), help="The new step in frequency: 1MHz or 2chans."
)
@click.option(
    "--like",
    type=options.PATH,
    help="Take the grid of an H5parm, a CASA table or a Measurement Set.",
)
@click.option(
    "--method",
    type=click.Choice(["cubic", "linear"]),
    default="cubic",
    show_default=True,
    help="How to interpolate. A coarser grid is averaged to.",
)
@options.gaps
@options.frame("auto", options.STEADY_OR_CONTINUOUS)
@options.pipeline_step
def regrid(**given: Any) -> None:
    """Interpolate to another grid."""
    time, freq = (
        parse_length(given["time_step"] or "0", "time"),
        parse_length(given["freq_step"] or "0", "freq"),
    )
    if (time == freq == OFF) == (given["like"] is None):
        raise click.UsageError("give the new grid: either --time-step and --freq-step, or --like")
    if WHOLE in (time, freq):
        raise click.UsageError("a step must be finite; to merge a whole axis, use 'average'")
    with session():
        from jonesinterp.pipeline.steps import regrid_step

        _run(
            "regrid",
            [given["input"]],
            given,
            regrid_step(time, freq, given["like"], given["method"], given["frame"], _gaps(given)),
        )


@click.command(
    epilog=options.examples(
        "align solutions.h5 -o aligned.h5", "align gains.cal -o referenced.cal --frame station:ea02"
    )
)
@inputs
@options.output
@options.frame("continuous", "No J_p J_q^H changes.")
@options.pipeline_step
def align(**given: Any) -> None:
    """Change only the frames, so that element-wise tools become valid.

    Several inputs are aligned as one band, and written into the directory OUTPUT.
    """
    with session():
        from jonesinterp.pipeline.steps import align_step

        _run("align", given["inputs"], given, align_step(given["frame"]))
