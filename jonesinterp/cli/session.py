"""What surrounds every verb: the process's set-up, the job, errors and progress."""

import gc
import os
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import fields
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import click

from jonesinterp.formats.selection import SELECTORS, Selection
from jonesinterp.model.errors import DataError, SettingError
from jonesinterp.reporting.escaping import printable
from jonesinterp.runtime.memory import parse_memory
from jonesinterp.runtime.temporary import sweep

if TYPE_CHECKING:
    from jonesinterp.jobs.job import Job
    from jonesinterp.jobs.reports import Report
    from jonesinterp.reporting.page import Page
    from jonesinterp.verbs.shared.settings import Settings

Options = dict[str, Any]  # as Click hands them over
Chosen = TypeVar("Chosen", bound="Settings")


def _prepare_process() -> None:
    """Tune the process before NumPy loads. A library must not, so the Python interface does not."""
    import ctypes
    import resource

    gc.set_threshold(100_000)  # arrays make few cycles, and imports are faster without the search
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # we thread over blocks
    with suppress(ValueError, OSError):  # a band may have hundreds of files
        _, most = resource.getrlimit(resource.RLIMIT_NOFILE)
        resource.setrlimit(resource.RLIMIT_NOFILE, (min(most, 65536), most))
    with suppress(AttributeError, OSError):
        # Without this, glibc returns every temporary to the system, and page faults dominate.
        trim_threshold = -1
        mmap_threshold = -3
        arenas = -8  # each thread's own would hold on to as much
        mallopt = ctypes.CDLL(None).mallopt
        mallopt(trim_threshold, 2**27)
        mallopt(mmap_threshold, 2**25)
        mallopt(arenas, 1)


@contextmanager
def session() -> Iterator[None]:
    """Run a verb. Bad data exit with 1 and bad settings with 2."""
    _prepare_process()
    sweep(Path(os.environ.get("TMPDIR") or "/tmp"))
    try:
        yield
    except SettingError as error:
        if error.setting:
            option = error.setting.replace("_", "-")
            raise click.BadParameter(printable(str(error)), param_hint=f"'--{option}'") from error
        raise click.UsageError(printable(str(error))) from error
    except DataError as error:
        raise click.ClickException(printable(str(error))) from error


@contextmanager
def progress_bar(verb: str, *, quiet: bool) -> Iterator[Callable[[float], None]]:
    """Show progress and the time left, on a terminal only."""
    if quiet or not sys.stderr.isatty():
        yield lambda _: None
        return
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True, speed_estimate_period=600) as bar:
        task = bar.add_task(verb, total=1)
        yield lambda done: bar.update(task, completed=done)


def settings_from(make: type[Chosen], given: Options) -> Chosen:
    """Fill each field from the option of the same name, if that has a value."""
    names = [item.name for item in fields(make) if given.get(item.name) is not None]
    return make(**{name: given[name] for name in names})


def make_job(inputs: Sequence[Path], given: Options, **settings: Any) -> "Job":
    from jonesinterp.jobs.job import Job

    try:
        memory = parse_memory(given["memory"])
    except ValueError as error:
        raise SettingError(str(error), "memory") from None
    chosen = {
        name: given[selector.option.removeprefix("--").replace("-", "_")]
        for name, selector in SELECTORS.items()
    }
    return Job(
        inputs,
        selection=Selection(**chosen),
        threads=given["threads"],
        memory=memory,
        like=given["like"],
        may_fork=True,
        **settings,
    )


def show(job: "Job", report: "Report[object]", given: Options) -> None:
    """Print messages on stderr, and the JSON report on stdout."""
    from jonesinterp.reporting.plain_data import json_line
    from jonesinterp.reporting.text import messages, warning_lines

    quiet = given["quiet"]
    for line in [*(() if quiet else messages(report)), *warning_lines(report, alone=quiet)]:
        click.echo(line, err=True)
    if given["json"]:
        click.echo(json_line(click.get_current_context().command.name or "", job.inputs, report))


def page_for(given: Options, *, as_they_are: bool) -> "Page | None":
    if not given["report"]:
        return None
    from jonesinterp.reporting.page import Page

    command = click.get_current_context().meta["command"]
    return Page(given["report"], command, as_they_are=as_they_are)
