"""Make outputs appear whole or not at all, and never at the cost of an input."""

import os
from collections.abc import Sequence
from contextlib import AbstractContextManager, ExitStack
from dataclasses import asdict, replace
from pathlib import Path

from jonesinterp.formats.declaration import Extent, Format
from jonesinterp.formats.registry import is_solution_directory
from jonesinterp.jobs.reports import Observer, Report
from jonesinterp.model.errors import DataError, blaming
from jonesinterp.model.limits import check_size
from jonesinterp.runtime.temporary import (
    SET_ASIDE,
    begin_renames,
    commit_renames,
    temporary_directory,
)
from jonesinterp.verbs.shared.settings import Result


def writing(output: Path) -> AbstractContextManager[None]:
    """Turn a failure of the disk or of a file library into an error that names the output."""
    return blaming(output, "cannot be written")


def _contains(outer: Path, inner: Path) -> bool:
    """Tell whether `inner` is `outer` or lies in it, by any spelling or link."""
    places = {Path(os.path.realpath(inner)), Path(os.path.realpath(inner.parent)) / inner.name}
    candidates = {ancestor for place in places for ancestor in (place, *place.parents)}
    return outer.exists() and any(path.exists() and path.samefile(outer) for path in candidates)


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
        if output.exists() and not (output.is_dir() if is_table else output.is_file()):
            raise DataError(
                f"exists and is not a {'table' if is_table else 'regular file'}, so it will not "
                "be replaced"
            )
        if not overwrite:
            raise DataError("exists already; use --overwrite to replace it")


def _flush(path: Path) -> None:
    for name in path.rglob("*") if path.is_dir() else [path]:
        if name.is_file():
            with name.open("rb") as file:
                os.fsync(file.fileno())


def _move_into_place(staged: Path, output: Path, aside: Path) -> None:
    if os.path.lexists(output):
        _flush(staged)  # the old output must not go before the new one is safe
        try:
            os.link(output, aside, follow_symlinks=False)  # so that a file is never absent
            if staged.is_dir():
                output.unlink()
        except OSError:
            output.rename(aside)
    staged.replace(output)


class Outputs(ExitStack):
    """The files of a run. They are staged beside their places, and appear all together or not."""

    def __init__(self, protected: Sequence[Path], *, overwrite: bool) -> None:
        super().__init__()
        self._protected = protected
        self._overwrite = overwrite
        self._stages: dict[Path, Path] = {}
        self._staged: dict[Path, Path] = {}

    def check(
        self, output: Path, *, is_table: bool = False, apart_from: Sequence[Path] = ()
    ) -> None:
        for other in apart_from:
            if output.resolve().is_relative_to(other.resolve()):
                raise DataError(f"is, or lies inside, the output {other}", output)
        _check_output(output, self._protected, is_table=is_table, overwrite=self._overwrite)

    def stage_beside(self, output: Path) -> Path:
        """Return a private directory, from which a rename to the output is atomic."""
        folder = output.parent
        if folder not in self._stages:
            with writing(output):
                if not folder.is_dir():
                    raise DataError(f"the directory {folder} does not exist")
                self._stages[folder] = self.enter_context(temporary_directory(folder))
        return self._stages[folder]

    def add(self, output: Path) -> Path:
        """Return where to write an output."""
        name = f"output{len(self._staged)}{output.suffix.lower()[:16]}"
        self._staged[output] = self.stage_beside(output) / name
        return self._staged[output]

    def publish(self) -> None:
        """Move all into place. If that fails part of the way, leaving the context undoes it."""
        for folder, stage in self._stages.items():
            own = [(staged, out) for out, staged in self._staged.items() if out.parent == folder]
            with writing(own[0][1]):
                begin_renames(stage, own)
        for output, staged in self._staged.items():
            if os.path.lexists(output) and not self._overwrite:
                raise DataError(
                    "appeared while this run was working; use --overwrite to replace it", output
                )
            self.check(output, is_table=staged.is_dir())
            with writing(output):
                _move_into_place(staged, output, staged.parent / SET_ASIDE / output.name)
        for stage in self._stages.values():
            commit_renames(stage)


def check_limits(target: Format, extents: Sequence[Extent]) -> None:
    for extent in extents:
        check_size(**asdict(extent))
    target.check_extents(extents)


def published(
    report: Report[Result], outputs: Outputs, observer: Observer | None
) -> Report[Result]:
    """Add the observer's page to the outputs, and let them all appear."""
    report = replace(report, dry_run=False)
    if observer:
        with writing(observer.path):
            observer.write(outputs.add(observer.path), report)
    outputs.publish()
    return report
