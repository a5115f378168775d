"""Find the place of each input's output, from what was typed after `-o`."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from jonesinterp.model.errors import DataError
from jonesinterp.runtime import temporary


def _asks_for_directory(output: str, first_input: Path) -> bool:
    """Tell whether a final slash, as in `-o folder/`, asks for a directory to put the output in.

    It does not if the input is a directory, since such an output is one itself. Nor does it if the
    name has the input's suffix, and so looks like that of a file.
    """
    has_input_suffix = bool(first_input.suffix) and Path(output).suffix == first_input.suffix
    return output.endswith(os.sep) and not first_input.is_dir() and not has_input_suffix


def _check_names_differ(inputs: Sequence[Path]) -> None:
    names = [path.name for path in inputs]
    if len(set(names)) < len(names):
        twin = next(path for path in inputs if names.count(path.name) > 1)
        raise DataError("another input has the same name, so their outputs would collide", twin)


def _make_directory(folder: Path) -> None:
    try:
        temporary.announce(folder.absolute())  # so that a killed run's empty one is removed too
        folder.mkdir()
    except OSError as error:
        raise DataError(
            f"cannot be made a directory for the outputs: {error.strerror}", folder
        ) from error


@contextmanager
def output_paths(inputs: Sequence[Path], output: str, *, create: bool) -> Iterator[list[Path]]:
    """Yield one output for each input.

    Several inputs, or one with `-o folder/`, keep their names and go into a directory. With
    `create` that is made if it is missing, and is removed again if the run leaves it empty.
    """
    into_directory = _asks_for_directory(output, inputs[0])
    if len(inputs) == 1 and not into_directory:
        yield [Path(output)]
        return
    _check_names_differ(inputs)
    folder = Path(output)
    is_new = create and not folder.is_dir()
    if is_new:
        _make_directory(folder)
    try:
        yield [folder / path.name for path in inputs]
    finally:
        if is_new:
            with suppress(OSError):  # it is not empty
                folder.rmdir()
