"""The commands of the verbs that only look at solutions: `info`, `compare` and `plot`."""

from functools import partial
from pathlib import Path
from typing import Any

import click

from jonesinterp.cli import options
from jonesinterp.cli.session import make_job, print_report, progress_bar, session, settings_from

PICTURE_TYPES = (".png", ".pdf", ".svg")


@click.command(epilog=options.examples("info solutions.h5"))
@click.argument("input", type=options.PATH)
@options.like
@options.selection
@options.of_every_verb
def info(**arguments: Any) -> None:
    """Describe a file of solutions, and say what smoothing would do.

    It lists the stations, times and channels, how much is flagged, and how noisy the solutions
    are. It also says whether their frame is steady. The frame is the phase, or the unitary matrix,
    that all stations share, and that a solver cannot determine. No file is written.
    """
    with session(), progress_bar("info", quiet=arguments["quiet"]) as advance:
        from jonesinterp.pipeline import inspecting
        from jonesinterp.reporting.tables import info_lines
        from jonesinterp.verbs.info import InfoSettings

        job = make_job([arguments["input"]], arguments, on_progress=advance)
        report = inspecting.info(job, settings_from(InfoSettings, arguments))
    print_report(job, report, arguments)
    if not arguments["json"]:
        click.echo("\n".join(info_lines(arguments["input"], report)))


@click.command(epilog=options.examples("compare solutions.h5 smooth.h5"))
@click.argument("first", type=options.PATH)
@click.argument("second", type=options.PATH)
@options.like
@options.selection
@options.of_every_verb
def compare(**arguments: Any) -> None:
    """Measure how much the solutions in two files differ.

    The files must have the same stations, times and channels. The result is the rms difference, as
    a fraction of the gains in FIRST. A phase or a unitary matrix that all stations share changes
    no visibility, so it is removed first, in each solution interval and channel. Two files that
    differ only in their reference antenna therefore have no difference.
    """
    with session(), progress_bar("compare", quiet=arguments["quiet"]) as advance:
        from jonesinterp.pipeline import inspecting
        from jonesinterp.reporting.tables import comparison_lines
        from jonesinterp.verbs.compare import CompareSettings

        job = make_job([arguments["first"], arguments["second"]], arguments, on_progress=advance)
        report = inspecting.compare(job, settings_from(CompareSettings, arguments))
    print_report(job, report, arguments)
    if not arguments["json"]:
        click.echo("\n".join(comparison_lines(report)))


@click.command(
    epilog=options.examples(
        "plot solutions.h5 -o phases.png",
        "plot solutions.h5 --against smooth.h5 --style time -o change.pdf",
    )
)
@click.argument("input", type=options.PATH)
@click.option(
    "-o",
    "--output",
    type=options.PATH,
    help="The picture to write. A .pdf holds all selected directions, fields and spectral "
    "windows, and a .png or .svg only the first. If its stations need more pages, their names "
    "end in -2, -3 and so on. [default: INPUT's name with .png]",
)
@click.option(
    "--against",
    type=options.PATH,
    help="Draw INPUT as 'before' and this file as 'after'. It must have the same stations, times "
    "and channels.",
)
@click.option(
    "--style",
    type=click.Choice(["auto", "plane", "time", "freq"]),
    default="auto",
    show_default=True,
    help="plane draws waterfalls over time and frequency. time and freq draw curves, through the "
    "channel or the solution interval that has the fewest flags. auto draws waterfalls if there "
    "are several of both.",
)
@click.option(
    "--quantity",
    type=click.Choice(["phase", "amplitude"]),
    default="phase",
    show_default=True,
    help="Draw the phase or the amplitude. A TEC, a delay or a rotation is drawn in its own unit.",
)
@click.option(
    "--station",
    multiple=True,
    metavar="NAME",
    help="Draw only this station. Repeat the option for more, or use a wildcard such as 'CS*'.",
)
@click.option(
    "--polarisation",
    multiple=True,
    metavar="NAME",
    help="Draw this element of the Jones matrix, such as XY or RL. [default: XX and YY for curves, "
    "and XX for waterfalls]",
)
@options.frame("auto", options.STEADY_OR_CONTINUOUS, "The picture's")
@options.like
@options.selection
@options.overwrite
@options.of_every_verb
def plot(**arguments: Any) -> None:
    """Draw the solutions, with a panel for each station.

    With --against, two files are drawn together, such as those before and after smoothing. They
    are first brought into one frame: the phase, or the unitary matrix, that all stations share is
    made the same in both, so that only real differences show.
    """
    output = arguments["output"] or Path(arguments["input"].absolute().name + ".png")
    if output.suffix.lower() not in PICTURE_TYPES:
        raise click.UsageError(f"the output must end in {', '.join(PICTURE_TYPES)}")
    paths = [arguments["input"]]
    if arguments["against"]:
        paths.append(arguments["against"])
    with session(), progress_bar("plot", quiet=arguments["quiet"]) as advance:
        from jonesinterp.pipeline.pictures import draw
        from jonesinterp.reporting.plots import distinct_names, picture_files
        from jonesinterp.verbs.plot import PlotSettings

        settings = settings_from(PlotSettings, arguments)
        job = make_job(
            paths,
            arguments,
            outputs=[output],
            overwrite=arguments["overwrite"],
            on_progress=advance,
        )
        names = distinct_names(paths)
        open_pages = partial(picture_files, names=names, is_pdf=output.suffix.lower() == ".pdf")
        report = draw(job, settings, open_pages)
    print_report(job, report, arguments)
