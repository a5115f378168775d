"""Where the outputs go."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from jonesinterp.model.errors import DataError
from jonesinterp.runtime import temporary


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
            temporary.announce(path.absolute())
            path.mkdir()
    except OSError as error:
        raise DataError(
            f"cannot be made a directory for the outputs: {error.strerror}", path
        ) from error
    try:
        yield [path / name for name in names]
    finally:
        if made:
            with suppress(OSError):  # it is not empty
                path.rmdir()
