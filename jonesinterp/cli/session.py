"""What surrounds every verb: the process's set-up, the job, signals, errors and progress."""

import gc
import os
import signal
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from jonesinterp.cli.display import printable
from jonesinterp.errors import DataError
from jonesinterp.temporary import remove_all
from jonesinterp.units import parse_memory

if TYPE_CHECKING:
    from jonesinterp.pipeline.job import Job

Options = dict[str, Any]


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
        trim_threshold, mmap_threshold, mallopt = -1, -3, ctypes.CDLL(None).mallopt
        mallopt(trim_threshold, 2**26)
        mallopt(mmap_threshold, 2**23)


def _stop(number: int, _: object) -> None:
    """Clean up and die. An exception instead could be swallowed, or deadlock a starting pool."""
    remove_all()
    if sys.stderr.isatty():
        os.write(2, b"\x1b[?25h\n")  # show the cursor that the progress bar hid
    signal.signal(number, signal.SIG_DFL)
    signal.raise_signal(number)
    os._exit(128 + number)  # as a container's first process, we are immune to that signal


@contextmanager
def session() -> Iterator[None]:
    """Run a verb. Bad data ends in one line and exit code 1; a signal ends in a clean-up."""
    _prepare_process()
    previous = {number: signal.signal(number, _stop) for number in (signal.SIGINT, signal.SIGTERM)}
    try:
        yield
    except DataError as error:
        raise click.ClickException(printable(str(error))) from error
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)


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


def make_job(inputs: Sequence[Path], options: Options, **settings: Any) -> "Job":
    from jonesinterp.formats.protocol import Selection
    from jonesinterp.pipeline.job import Job

    names = (
        options[key]
        for key in ("solset", "soltab", "direction", "spw", "field", "per_scan", "clusters")
    )
    return Job(
        inputs,
        selection=Selection(*names),
        threads=options["threads"],
        memory=parse_memory(options["memory"]),
        may_fork=True,
        command=click.get_current_context().meta["command"],
        **settings,
    )


@contextmanager
def output_paths(inputs: Sequence[Path], output: str, *, create: bool) -> Iterator[list[Path]]:
    """Yield one output for each input. Several inputs, or `-o folder/`, go into a directory."""
    path = Path(output)
    into_folder = (
        output.endswith(os.sep)
        and not inputs[0].is_dir()
        and path.suffix != (inputs[0].suffix or None)
    )
    if len(inputs) == 1 and not into_folder:
        yield [path]
        return
    names = [given.name for given in inputs]
    if len(set(names)) < len(names):
        twin = next(given for given in inputs if names.count(given.name) > 1)
        raise DataError("another input has the same name, so their outputs would collide", twin)
    made = create and not path.is_dir()
    try:
        if made:
            path.mkdir()
    except OSError as error:
        raise DataError(
            f"cannot be made a directory for the outputs: {error.strerror}", path
        ) from error
    try:
        yield [path / name for name in names]
    finally:
        if made and not any(path.iterdir()):
            path.rmdir()
