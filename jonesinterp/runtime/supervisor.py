"""Do the work in a child process, and clear up after it, however it ends.

A signal handler could not do that: it waits for long calls into libraries, and those libraries
abort or exit when memory runs out. This process loads none of them.
"""

import os
import resource
import signal
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import NoReturn

from jonesinterp.runtime import resources, temporary

# All that shells and batch systems send before a kill.
STOP_SIGNALS = tuple(
    signal.Signals[f"SIG{name}"]
    for name in ("INT", "TERM", "HUP", "QUIT", "USR1", "USR2", "XCPU", "ALRM", "VTALRM", "PROF")
)
PR_SET_PDEATHSIG = 1  # the option of Linux's `prctl` that signals a process when its parent dies
# The child's descriptor 2 is a pipe to the supervisor. Between two marks stands the name of a
# folder that the child is about to make. Two marks with nothing between them mean that it has ended
# in good order, and has printed any error itself. The rest is what C libraries print.
MARK = b"\0"


def die_with(parent: int) -> None:
    """Do not outlive the parent, even if it is killed."""
    if sys.platform == "linux":
        import ctypes

        ctypes.CDLL(None).prctl(PR_SET_PDEATHSIG, signal.SIGKILL)
    if os.getppid() != parent:
        os._exit(1)


def _announce(folder: Path | str) -> None:
    """Tell the supervisor of a folder to remove, or with an empty name of an orderly end."""
    os.write(2, MARK + os.fsencode(folder) + MARK)


def _exit_in_order(code: int) -> NoReturn:
    """End the child without Python's slow teardown.

    After a failed write, the libraries would also abort in that teardown.
    """
    for stream in sys.stdout, sys.stderr:
        with suppress(OSError, AttributeError):  # it is closed
            stream.flush()
    _announce("")
    os._exit(code)


def _exit_if_exhausted(error: BaseException | None) -> None:
    """End the child if an error comes from the lack of a resource or a library; otherwise return.

    The supervisor passes on one line, however many threads or workers fail so.
    """
    try:
        cause = resources.exhausted(error)
        if not cause and isinstance(error, ImportError):
            cause = resources.failed_import(error)
        if not cause and isinstance(error, SystemError):
            cause = resources.likely_cause()
        if cause:
            os.write(2, f"\nError: {cause}\n".encode())
            os._exit(1)
    except BaseException:  # there is no memory even for that
        os._exit(1)


def _run_child(work: Callable[[], int], pipe: tuple[int, int], parent: int) -> NoReturn:
    """Do the work, with descriptor 2 sent to the pipe, and only `sys.stderr` to the terminal."""

    def in_thread(failure: threading.ExceptHookArgs) -> None:
        _exit_if_exhausted(failure.exc_value)
        threading.__excepthook__(failure)

    def unraisable(failure: "sys.UnraisableHookArgs") -> None:
        _exit_if_exhausted(failure.exc_value)
        sys.__unraisablehook__(failure)

    try:
        read_end, write_end = pipe
        os.close(read_end)
        terminal = os.dup(2)
        os.dup2(write_end, 2)
        os.close(write_end)
        sys.stderr = os.fdopen(terminal, "w", 1, errors="backslashreplace")
        threading.excepthook = in_thread
        sys.unraisablehook = unraisable
        temporary.announce = _announce
        die_with(parent)
        _exit_in_order(work())
    except BaseException as error:
        _exit_if_exhausted(error)
        sys.excepthook(*sys.exc_info())
        _exit_in_order(1)
    finally:
        os._exit(1)


def _cause_of_death(code: int, printed: str) -> str:
    """Explain a child's abrupt end, from its exit code and what it printed to the pipe."""
    if errors := [line for line in printed.splitlines() if line.startswith("Error: ")]:
        return errors[0].removeprefix("Error: ")
    if code == -signal.SIGKILL:
        return f"the worker was killed, probably {resources.out_of_memory()}"
    how = signal.strsignal(-code) if code < 0 else f"exit code {code}"
    cause = resources.named_in(printed) or resources.likely_cause()
    return cause or f"the worker crashed ({how}). {' '.join(printed.split())[-300:]}".strip()


def _die_of(number: int) -> NoReturn:
    """End by this signal, so that the shell or the batch system sees why."""
    signal.signal(number, signal.SIG_DFL)
    signal.raise_signal(number)
    os._exit(128 + number)  # as a container's first process, we are immune to that signal


def _print(text: str) -> None:
    with suppress(OSError):  # the terminal has hung up
        os.write(2, text.encode(errors="backslashreplace"))


def _watch(child: int, pipe: int, received: list[int]) -> NoReturn:
    """Wait for the child, remove its folders, and end as it did or explain why it died.

    `received` collects the stop signals that reach this process meanwhile.
    """
    output = b"".join(iter(lambda: os.read(pipe, 2**16), b""))  # until its workers have gone too
    signal.pthread_sigmask(signal.SIG_BLOCK, STOP_SIGNALS)  # its id is about to be free
    code = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    pieces = output.split(MARK)
    announced = pieces[1::2]
    for folder in filter(None, reversed(announced)):
        temporary.discard(Path(os.fsdecode(folder)))
    printed = b"".join(pieces[::2]).decode(errors="replace")
    ended_in_order = b"" in announced and code >= 0
    if ended_in_order:
        if code == 0:  # after a failure, the child's one line on it is all that is wanted
            _print(printed)
        os._exit(code)
    if os.isatty(2):
        _print("\x1b[?25h\n")  # show the cursor that the progress bar hid
    stop_signal = received[0] if received else -code  # the child alone may have got one
    if stop_signal in STOP_SIGNALS:
        if stop_signal == signal.SIGXCPU:
            _print("Error: out of CPU time\n")
        signal.pthread_sigmask(signal.SIG_UNBLOCK, [stop_signal])
        _die_of(stop_signal)
    _print(f"Error: {_cause_of_death(code, printed)}\n")
    os._exit(1)


def supervise(work: Callable[[], int]) -> NoReturn:
    """Exit with the code that `work` returns, or die of the signal that stopped it."""
    for stream in sys.stdin, sys.stdout, sys.stderr:
        if stream is None:  # it is closed: take its descriptor, so that the pipe does not get it
            os.open(os.devnull, os.O_RDWR)
    # Some of the signals dump a core by default, which would be litter.
    resource.setrlimit(resource.RLIMIT_CORE, (0, resource.getrlimit(resource.RLIMIT_CORE)[1]))
    signal.signal(signal.SIGCHLD, signal.SIG_DFL)
    handled = [number for number in STOP_SIGNALS if signal.getsignal(number) != signal.SIG_IGN]
    # Hold the signals back until both processes have their handlers.
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, handled)
    parent = os.getpid()
    try:
        pipe = os.pipe()
        child = os.fork()
    except OSError as error:
        _print(f"Error: {resources.exhausted(error) or error}\n")
        os._exit(1)
    received: list[int] = []

    def stop(number: int, _: object) -> None:
        received.append(number)
        with suppress(ProcessLookupError):
            os.kill(child, signal.SIGKILL)

    for number in handled:
        signal.signal(number, stop if child else signal.SIG_DFL)
    signal.pthread_sigmask(signal.SIG_SETMASK, mask)
    if not child:
        _run_child(work, pipe, parent)
    read_end, write_end = pipe
    os.close(write_end)
    _watch(child, read_end, received)
