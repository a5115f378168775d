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
    """Describe a file: its kind, grid, flags, noise and frames."""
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
    """Measure how two files differ, whatever their frames.

    The difference is ||FIRST - SECOND P|| / ||FIRST||, with the best frame P in each slot.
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
    help="A .pdf shows all selected directions. A .png or .svg shows the first, and its further "
    "pages get -2, -3 and so on. [default: INPUT's name with .png]",
)
@click.option(
    "--against",
    type=options.PATH,
    help="A file on the same grid, to show as the after of INPUT, in the same frame.",
)
@click.option(
    "--style",
    type=click.Choice(["auto", "plane", "time", "freq"]),
    default="auto",
    show_default=True,
    help="Time-frequency panels, or curves along one axis.",
)
@click.option(
    "--quantity",
    type=click.Choice(["phase", "amplitude"]),
    default="phase",
    show_default=True,
    help="What to draw.",
)
@click.option("--station", multiple=True, metavar="NAME", help="Only this station.")
@click.option(
    "--polarisation",
    multiple=True,
    metavar="NAME",
    help="Draw this element, such as XY or RL. [default: the diagonal; in panels, the first]",
)
@options.frame("auto", options.STEADY_OR_CONTINUOUS, "The picture's")
@options.like
@options.selection
@options.overwrite
@options.of_every_verb
def plot(**arguments: Any) -> None:
    """Draw each station's solutions."""
    output = arguments["output"] or Path(arguments["input"].absolute().name + ".png")
    if output.suffix.lower() not in PICTURE_TYPES:
        raise click.UsageError(f"the output must end in {', '.join(PICTURE_TYPES)}")
    paths = [arguments["input"]]
    if arguments["against"]:
        paths.append(arguments["against"])
    with session(), progress_bar("plot", quiet=arguments["quiet"]) as advance:
        from jonesinterp.pipeline.pictures import draw
        from jonesinterp.reporting.plots import picture_files
        from jonesinterp.verbs.plot import PlotSettings

        settings = settings_from(PlotSettings, arguments)
        job = make_job(
            paths,
            arguments,
            outputs=[output],
            overwrite=arguments["overwrite"],
            on_progress=advance,
        )
        names = [path.absolute().name for path in paths]
        open_pages = partial(picture_files, names=names, is_pdf=output.suffix.lower() == ".pdf")
        report = draw(job, settings, open_pages)
    print_report(job, report, arguments)
