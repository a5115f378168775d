"""The command's entry point. It loads next to nothing until the run is supervised."""

import signal
from typing import NoReturn


def _command() -> int:
    from jonesinterp import cli

    return cli.main()


def main() -> NoReturn:
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)  # an early interrupt needs no traceback
    try:
        from jonesinterp.runtime.supervisor import supervise
    except MemoryError:
        raise SystemExit("Error: too little memory or address space to start") from None
    except ImportError as error:
        raise SystemExit(f"Error: Python's standard library cannot be imported: {error}") from None
    supervise(_command)


if __name__ == "__main__":
    main()
