"""What surrounds every verb: the process's set-up, the job, errors, progress and the report."""

import gc
import math
import os
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import fields
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import click
from click.core import ParameterSource

from jonesinterp.formats.selection import SELECTORS, Selection
from jonesinterp.model.errors import DataError, SettingError, TooMuchFlagged
from jonesinterp.reporting.escaping import printable
from jonesinterp.runtime import heap
from jonesinterp.runtime.memory import parse_memory
from jonesinterp.runtime.temporary import sweep

if TYPE_CHECKING:
    from jonesinterp.jobs.job import Job
    from jonesinterp.jobs.reports import Report
    from jonesinterp.reporting.page import Page
    from jonesinterp.verbs.shared.settings import Settings

Arguments = dict[str, Any]  # the values of a command's arguments and options, as Click passes them
VerbSettings = TypeVar("VerbSettings", bound="Settings")

# Python looks for cycles after this many new objects, instead of several hundred. Arrays make few
# cycles, and imports are faster without the search.
OBJECTS_BETWEEN_COLLECTIONS = 100_000
# A band may have hundreds of files, which are all open at once.
MOST_OPEN_FILES = 65536


def _allow_many_open_files() -> None:
    import resource

    with suppress(ValueError, OSError):
        _, hard_limit = resource.getrlimit(resource.RLIMIT_NOFILE)
        resource.setrlimit(resource.RLIMIT_NOFILE, (min(hard_limit, MOST_OPEN_FILES), hard_limit))


def _prepare_process() -> None:
    """Tune the process before NumPy loads. A library must not, so the Python interface does not."""
    gc.set_threshold(OBJECTS_BETWEEN_COLLECTIONS)
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # our threads share out the blocks instead
    _allow_many_open_files()
    heap.keep_freed_memory()


class _Rejection(click.ClickException):
    exit_code = 3


@contextmanager
def session() -> Iterator[None]:
    """Surround a verb's run: prepare the process, and turn our errors into Click's.

    Bad data then exit with 1, bad settings with 2, and an output with too many flags with 3.
    """
    _prepare_process()
    sweep(Path(os.environ.get("TMPDIR") or "/tmp"))  # what killed runs left there
    try:
        yield
    except SettingError as error:
        if error.setting:
            option = error.setting.replace("_", "-")
            raise click.BadParameter(printable(str(error)), param_hint=f"'--{option}'") from error
        raise click.UsageError(printable(str(error))) from error
    except DataError as error:
        failure = _Rejection if isinstance(error, TooMuchFlagged) else click.ClickException
        raise failure(printable(str(error))) from error


@contextmanager
def progress_bar(verb: str, *, quiet: bool) -> Iterator[Callable[[float], None]]:
    """Yield a function that takes the share done. A terminal shows that, and the time left."""
    if quiet or not sys.stderr.isatty():
        yield lambda _: None
        return
    from rich.console import Console
    from rich.progress import Progress

    # The time left is judged over ten minutes, since the bar's speed differs from stage to stage.
    with Progress(console=Console(stderr=True), transient=True, speed_estimate_period=600) as bar:
        task = bar.add_task(verb, total=1)
        yield lambda done: bar.update(task, completed=done)


def settings_from(settings_class: type[VerbSettings], arguments: Arguments) -> VerbSettings:
    """Make a verb's settings. Each field takes the option of the same name, if that has a value."""
    if station := arguments.get("refant"):
        if click.get_current_context().get_parameter_source("frame") is not ParameterSource.DEFAULT:
            raise SettingError("--refant NAME is --frame station:NAME, so give only one of them")
        arguments = arguments | {"frame": f"station:{station}"}
    names = [field.name for field in fields(settings_class)]
    values = {name: arguments[name] for name in names if arguments.get(name) is not None}
    return settings_class(**values)


def make_job(inputs: Sequence[Path], arguments: Arguments, **job_fields: Any) -> "Job":
    """Make a job from the options that all verbs have. `job_fields` sets any other fields."""
    from jonesinterp.jobs.job import Job

    try:
        memory = parse_memory(arguments["memory"])
    except ValueError as error:
        raise SettingError(str(error), "memory") from None
    max_flagged = arguments.get("max_flagged")
    if max_flagged is not None and math.isnan(max_flagged):  # Click's range lets that through
        raise SettingError("'nan' is not a share from 0 to 1", "max_flagged")
    # A selector's field and its option differ in name, as `spws` and `--spw` do.
    selected = {
        name: arguments[selector.option.removeprefix("--").replace("-", "_")]
        for name, selector in SELECTORS.items()
    }
    return Job(
        inputs,
        selection=Selection(**selected),
        threads=arguments["threads"],
        memory=memory,
        like=arguments["like"],
        max_flagged=max_flagged,
        may_fork=True,
        **job_fields,
    )


def make_page(arguments: Arguments, *, keep_frames: bool) -> "Page | None":
    """Return the HTML page that `--report` asks for, if any.

    With `keep_frames`, it shows input and output each in its frame, instead of aligning them.
    """
    if not arguments["report"]:
        return None
    from jonesinterp.reporting.page import Page

    command = click.get_current_context().meta["command"]
    return Page(arguments["report"], command, keep_frames=keep_frames)


def print_report(job: "Job", report: "Report[object]", arguments: Arguments) -> None:
    """Print messages and warnings on stderr, and with `--json` the whole report on stdout."""
    from jonesinterp.reporting.plain_data import json_line
    from jonesinterp.reporting.text import messages, warning_lines

    quiet = arguments["quiet"]
    lines = [] if quiet else list(messages(report))
    lines += warning_lines(report, alone=quiet)
    for line in lines:
        click.echo(line, err=True)
    if arguments["json"]:
        verb = click.get_current_context().command.name or ""
        click.echo(json_line(verb, job.inputs, report))
