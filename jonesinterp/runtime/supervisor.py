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
PR_SET_PDEATHSIG = 1
# The child's descriptor 2 is a pipe. Between two marks stands a folder that it is about to make,
# or nothing once it has had its say. The rest is what C libraries print.
MARK = b"\0"


def die_with(parent: int) -> None:
    """Do not outlive the parent, even if it is killed."""
    if sys.platform == "linux":
        import ctypes

        ctypes.CDLL(None).prctl(PR_SET_PDEATHSIG, signal.SIGKILL)
    if os.getppid() != parent:
        os._exit(1)


def _announce(folder: Path | str) -> None:
    os.write(2, MARK + os.fsencode(folder) + MARK)


def _leave(code: int) -> NoReturn:
    """Skip the slow teardown. After a failed write, the libraries would also abort there."""
    for stream in sys.stdout, sys.stderr:
        with suppress(OSError, AttributeError):  # it is closed
            stream.flush()
    _announce("")
    os._exit(code)


def _fail(error: BaseException | None) -> None:
    """End a run that lacks a resource. The supervisor passes on one line, however many fail."""
    try:
        unexplained = isinstance(error, ImportError | SystemError) and resources.likely_cause()
        if cause := resources.exhausted(error) or unexplained:
            os.write(2, f"\nError: {cause}\n".encode())
            os._exit(1)
    except BaseException:  # there is no memory even for that
        os._exit(1)


def _work(work: Callable[[], int], pipe: tuple[int, int], parent: int) -> NoReturn:
    def in_thread(failure: threading.ExceptHookArgs) -> None:
        _fail(failure.exc_value)
        threading.__excepthook__(failure)

    def unraisable(failure: "sys.UnraisableHookArgs") -> None:
        _fail(failure.exc_value)
        sys.__unraisablehook__(failure)

    try:
        os.close(pipe[0])
        terminal = os.dup(2)
        os.dup2(pipe[1], 2)
        os.close(pipe[1])
        sys.stderr = os.fdopen(terminal, "w", 1, errors="backslashreplace")
        threading.excepthook = in_thread
        sys.unraisablehook = unraisable
        temporary.announce = _announce
        die_with(parent)
        _leave(work())
    except BaseException as error:
        _fail(error)
        sys.excepthook(*sys.exc_info())
        _leave(1)
    finally:
        os._exit(1)


def _cause_of_death(code: int, printed: str) -> str:
    if said := [line for line in printed.splitlines() if line.startswith("Error: ")]:
        return said[0].removeprefix("Error: ")
    if code == -signal.SIGKILL:
        return f"the worker was killed, probably {resources.out_of_memory()}"
    how = signal.strsignal(-code) if code < 0 else f"exit code {code}"
    cause = resources.named_in(printed) or resources.likely_cause()
    return cause or f"the worker crashed ({how}). {' '.join(printed.split())[-300:]}".strip()


def _die_of(number: int) -> NoReturn:
    signal.signal(number, signal.SIG_DFL)
    signal.raise_signal(number)
    os._exit(128 + number)  # as a container's first process, we are immune to that signal


def _say(text: str) -> None:
    with suppress(OSError):  # the terminal has hung up
        os.write(2, text.encode(errors="backslashreplace"))


def _watch(child: int, pipe: int, received: list[int]) -> NoReturn:
    output = b"".join(iter(lambda: os.read(pipe, 2**16), b""))  # until its workers have gone too
    signal.pthread_sigmask(signal.SIG_BLOCK, STOP_SIGNALS)  # its id is about to be free
    code = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    pieces = output.split(MARK)
    for folder in filter(None, reversed(pieces[1::2])):
        temporary.discard(Path(os.fsdecode(folder)))
    printed = b"".join(pieces[::2]).decode(errors="replace")
    if b"" in pieces[1::2] and code >= 0:
        _say(printed * (code == 0))
        os._exit(code)
    if os.isatty(2):
        _say("\x1b[?25h\n")  # show the cursor that the progress bar hid
    if stops := received or [-code] * (-code in STOP_SIGNALS):
        if stops[0] == signal.SIGXCPU:
            _say("Error: out of CPU time\n")
        signal.pthread_sigmask(signal.SIG_UNBLOCK, stops[:1])
        _die_of(stops[0])
    _say(f"Error: {_cause_of_death(code, printed)}\n")
    os._exit(1)


def supervise(work: Callable[[], int]) -> NoReturn:
    """Exit with the code that `work` returns, or die of the signal that stopped it."""
    for stream in sys.stdin, sys.stdout, sys.stderr:
        if stream is None:  # or the pipe would get its descriptor
            os.open(os.devnull, os.O_RDWR)
    # Some of the signals dump a core by default, which would be litter.
    resource.setrlimit(resource.RLIMIT_CORE, (0, resource.getrlimit(resource.RLIMIT_CORE)[1]))
    signal.signal(signal.SIGCHLD, signal.SIG_DFL)
    heeded = [number for number in STOP_SIGNALS if signal.getsignal(number) != signal.SIG_IGN]
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, heeded)
    parent = os.getpid()
    try:
        pipe = os.pipe()
        child = os.fork()
    except OSError as error:
        _say(f"Error: {resources.exhausted(error) or error}\n")
        os._exit(1)
    received: list[int] = []

    def stop(number: int, _: object) -> None:
        received.append(number)
        with suppress(ProcessLookupError):
            os.kill(child, signal.SIGKILL)

    for number in heeded:
        signal.signal(number, stop if child else signal.SIG_DFL)
    signal.pthread_sigmask(signal.SIG_SETMASK, mask)
    if not child:
        _work(work, pipe, parent)
    os.close(pipe[1])
    _watch(child, pipe[0], received)
