"""The command of `convert`, which writes the same solutions in another format."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import click

from jonesinterp.cli import options
from jonesinterp.cli.session import make_job, make_page, print_report, progress_bar, session
from jonesinterp.formats.registry import ANY_GRID, TARGETS, target_format


@click.command(
    epilog=options.examples(
        "convert solutions.h5 -o gains.cal --like observation.ms",
        "convert gains.qc -o solutions.h5 --term G",
        "convert --combine tec.h5 gains.h5 -o merged.h5 --like observation.ms",
    )
)
@click.argument("inputs", nargs=-1, required=True, type=options.PATH)
@options.output
@click.option(
    "--to",
    type=click.Choice(list(TARGETS)),
    help="The output's format. [default: as its name says: "
    f"{', '.join(target.suffixes[0] for target in TARGETS.values())}]",
)
@click.option(
    "--like",
    type=options.PATH,
    help=f"The data to which the output will be applied: {ANY_GRID}. The output then has their "
    "order of stations, and "
    "is checked to give each visibility the same gain as the input.",
)
@click.option(
    "--combine",
    is_flag=True,
    help="Multiply the inputs. List them, and their soltabs with --soltab, in the order in which "
    "you would apply them to the data: J = J1 J2 ..., where J1 is applied first.",
)
@click.option(
    "--grid",
    type=options.PATH,
    help="Write the product at the times and frequencies of this file, with the nearest solution "
    "of each input.",
)
@click.option(
    "--tied",
    multiple=True,
    metavar="ST001=CS*",
    help="Copy the solutions of a phased-up station, here ST001, to the stations of --like that "
    "match the pattern.",
)
@click.option(
    "--feeds",
    type=click.Choice(["linear", "circular"]),
    help="Convert the gains to this polarisation basis from the other one.",
)
@options.of_writing_verbs
def convert(**arguments: Any) -> None:
    """Write the same solutions in another format.

    Nothing is interpolated. Inputs for different periods or bands are joined, and inputs for
    different directions are stacked. With --combine, the inputs are multiplied instead.
    """
    with session():
        from jonesinterp.conversion import converting
        from jonesinterp.conversion.settings import ConvertSettings
        from jonesinterp.reporting.history import history_of

        output = Path(arguments["output"])
        target = target_format(arguments["to"], output)
        job = make_job(
            arguments["inputs"],
            arguments,
            outputs=[output],
            overwrite=arguments["overwrite"],
            dry_run=arguments["dry_run"],
        )
        options_given = {name: arguments[name] for name in ("combine", "grid", "tied", "feeds")}
        settings = ConvertSettings(**options_given)
        history = history_of(click.get_current_context().meta["command"])
        page = make_page(arguments, keep_frames=False)
        with progress_bar("convert", quiet=arguments["quiet"]) as advance:
            job = replace(job, on_progress=advance)
            report = converting.convert(job, target, settings, history, page)
    print_report(job, report, arguments)
