"""Make outputs appear whole or not at all, and never at the cost of an input.

Each output is written into a private directory beside its place, the *stage*, and is renamed into
place once all are complete. The renames are first recorded in a journal, from which
`jonesinterp.runtime.temporary` undoes them if the run ends half-way.
"""

import os
from collections.abc import Sequence
from contextlib import AbstractContextManager, ExitStack
from dataclasses import replace
from pathlib import Path

from jonesinterp.formats.registry import is_solution_directory
from jonesinterp.jobs.reports import Observer, Report
from jonesinterp.model.errors import DataError, blaming
from jonesinterp.runtime.temporary import (
    SET_ASIDE,
    begin_renames,
    commit_renames,
    temporary_directory,
)
from jonesinterp.verbs.shared.settings import Result

# A staged file keeps its output's suffix, by which a writer may choose the type of file. Any real
# suffix is shorter than this, and a longer one could make the staged name too long.
LONGEST_SUFFIX = 16


def writing(output: Path) -> AbstractContextManager[None]:
    """Turn a failure of the disk or of a file library into an error that names the output."""
    return blaming(output, "cannot be written")


def _contains(outer: Path, inner: Path) -> bool:
    """Tell whether `inner` is `outer` or lies in it, by any spelling or link."""
    # If `inner` is a link, both the place that it points to and the place where it lies count.
    places = {Path(os.path.realpath(inner)), Path(os.path.realpath(inner.parent)) / inner.name}
    ancestors = {ancestor for place in places for ancestor in (place, *place.parents)}
    return outer.exists() and any(path.exists() and path.samefile(outer) for path in ancestors)


def _check_output(output: Path, inputs: Sequence[Path], *, is_table: bool, overwrite: bool) -> None:
    """Refuse an output that would cost the user anything other than an old output."""
    with writing(output):
        for path in inputs:
            if _contains(output, path):
                raise DataError(f"is, or contains, the input {path}; an input is never overwritten")
            if _contains(path, output):
                raise DataError(f"lies inside the input {path}")
        if not os.path.lexists(output):
            return
        if output.is_dir() and not is_solution_directory(output):
            raise DataError("is a directory that is not a solution table, and will not be replaced")
        is_same_sort = output.is_dir() if is_table else output.is_file()
        if output.exists() and not is_same_sort:
            raise DataError(
                f"exists and is not a {'table' if is_table else 'regular file'}, so it will not "
                "be replaced"
            )
        if not overwrite:
            raise DataError("exists already; use --overwrite to replace it")


def _flush(path: Path) -> None:
    """Wait until a file, or every file in a directory, has reached the disk."""
    for entry in path.rglob("*") if path.is_dir() else [path]:
        if entry.is_file():
            with entry.open("rb") as file:
                os.fsync(file.fileno())


def _move_into_place(staged: Path, output: Path, aside: Path) -> None:
    """Rename a staged output to its place. An old output is kept at `aside`, to be restorable."""
    if os.path.lexists(output):
        _flush(staged)  # the old output must not go before the new one is safe
        try:
            # With a hard link the old file stays in place too, so that a file is never absent.
            os.link(output, aside, follow_symlinks=False)
            if staged.is_dir():  # the old output was a link, which a directory cannot replace
                output.unlink()
        except OSError:  # it is a directory, or the file system has no hard links
            output.rename(aside)
    staged.replace(output)


class Outputs(ExitStack):
    """The files that a run writes. They appear all together, or not at all.

    Use it as a context manager: `check` each output, write it where `add` says, and `publish`.
    Leaving the context removes the stages, with all that was not published. `protected` are the
    files that the run reads.
    """

    def __init__(self, protected: Sequence[Path], *, overwrite: bool) -> None:
        super().__init__()
        self._protected = protected
        self._overwrite = overwrite
        self._stage_by_folder: dict[Path, Path] = {}
        self._staged_by_output: dict[Path, Path] = {}

    def check(
        self, output: Path, *, is_table: bool = False, apart_from: Sequence[Path] = ()
    ) -> None:
        """Refuse an output that would harm an input, or replace what must not be replaced.

        is_table: whether the output will be a directory, and not a regular file.
        apart_from: other outputs of the run, which this one must not be or lie in.
        """
        for other in apart_from:
            if output.resolve().is_relative_to(other.resolve()):
                raise DataError(f"is, or lies inside, the output {other}", output)
        _check_output(output, self._protected, is_table=is_table, overwrite=self._overwrite)

    def stage_beside(self, output: Path) -> Path:
        """Return a private directory, from which a rename to the output is atomic."""
        folder = output.parent
        if folder not in self._stage_by_folder:
            with writing(output):
                if not folder.is_dir():
                    raise DataError(f"the directory {folder} does not exist")
                self._stage_by_folder[folder] = self.enter_context(temporary_directory(folder))
        return self._stage_by_folder[folder]

    def add(self, output: Path) -> Path:
        """Register an output, and return the staged path at which to write it."""
        suffix = output.suffix.lower()[:LONGEST_SUFFIX].replace("$", "")  # libraries expand $NAME
        name = f"output{len(self._staged_by_output)}{suffix}"
        staged = self.stage_beside(output) / name
        self._staged_by_output[output] = staged
        return staged

    def publish(self) -> None:
        """Move all into place. If that fails part of the way, leaving the context undoes it."""
        for folder, stage in self._stage_by_folder.items():
            outputs = [output for output in self._staged_by_output if output.parent == folder]
            renames = [(self._staged_by_output[output], output) for output in outputs]
            with writing(outputs[0]):
                begin_renames(stage, renames)
        for output, staged in self._staged_by_output.items():
            # The checks are repeated, since anything may have happened there during a long run.
            if os.path.lexists(output) and not self._overwrite:
                raise DataError(
                    "appeared while this run was working; use --overwrite to replace it", output
                )
            self.check(output, is_table=staged.is_dir())
            with writing(output):
                _move_into_place(staged, output, staged.parent / SET_ASIDE / output.name)
        for stage in self._stage_by_folder.values():
            commit_renames(stage)


def publish_with_report(
    report: Report[Result], outputs: Outputs, observer: Observer | None
) -> Report[Result]:
    """End a run: write the observer's file, publish all outputs, and return the final report."""
    report = replace(report, dry_run=False)
    if observer:
        with writing(observer.path):
            observer.write(outputs.add(observer.path), report)
    outputs.publish()
    return report
