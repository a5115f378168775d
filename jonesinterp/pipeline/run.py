"""Apply an operation to files, set by set."""

import shutil
from collections.abc import Callable, Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from jonesinterp import __version__
from jonesinterp.errors import DataError, blaming
from jonesinterp.formats import open_source
from jonesinterp.formats.protocol import Change, Grid, Selection, SolutionSet, Source, Writer
from jonesinterp.geometry.kind import Array
from jonesinterp.operations.inspect import count_flags
from jonesinterp.pipeline.output import check_output, publish, staging
from jonesinterp.pipeline.progress import Progress
from jonesinterp.pipeline.transfer import load, store
from jonesinterp.solutions import Layout, Solutions, check_size
from jonesinterp.units import format_widths
from jonesinterp.workspace import DEFAULT_MEMORY, Workspace


@dataclass(frozen=True)
class Target:
    """A new grid that is known before any solution is read."""

    times: Array
    freqs: Array
    like: Grid | None = None


@dataclass(frozen=True)
class Step:
    """An operation with its settings."""

    apply: Callable[[list[Solutions], Target | None, Workspace], Solutions]
    dtype: DTypeLike = np.complex128
    target: Callable[[SolutionSet, Source], Target] | None = None
    merges_directions: bool = False
    also_reads: tuple[Path, ...] = ()


@dataclass(frozen=True)
class Job:
    """The files of a run, and the resources that it may use."""

    inputs: Sequence[Path]
    outputs: Sequence[Path] = ()
    selection: Selection = field(default_factory=Selection)
    overwrite: bool = False
    dry_run: bool = False
    threads: int | None = None
    memory: float = DEFAULT_MEMORY
    may_fork: bool = False  # only the owner of the process can allow it
    command: str = ""
    on_progress: Callable[[float], None] = lambda _: None


def _history(report: dict[str, Any]) -> str:
    """Put what an operation chose on one line."""
    facts = [f"{key} {report[key]}" for key in ("frame", "outliers", "steps") if key in report]
    stations = [
        f"{w['station']} {format_widths(w, 'phase')} / {format_widths(w, 'amplitude')}"
        for w in report.get("widths", [])
    ]
    if stations:
        facts.append(f"widths of phase / amplitude: {', '.join(stations)}")
    return f"{report['name']}: {', '.join(facts)}"


def _output_directions(found: SolutionSet, step: Step) -> tuple[tuple[int, ...], ...]:
    groups: list[tuple[int, ...]] = [(d,) for d in range(len(found.directions))]
    if step.merges_directions:
        groups = [group for group in groups if group[0] not in found.selected] + [found.selected]
    return tuple(sorted(groups))


def _same_grid(a: Layout, b: Layout) -> bool:
    return np.array_equal(a.times, b.times) and np.array_equal(a.freqs, b.freqs)


def _flagged_share(solutions: Solutions, workspace: Workspace) -> float:
    return float(
        count_flags(solutions, workspace).sum() / np.prod(solutions.weights.shape, dtype=float)
    )


def _process_set(
    source: Source,
    index: int,
    step: Step,
    target: Target | None,
    writer: Writer,
    workspace: Workspace,
    progress: Progress,
) -> list[dict[str, Any]]:
    found = source.sets[index]
    groups = _output_directions(found, step)
    if target and not len(target.times):
        writer.begin(index, Change(None, groups, in_place=False))
        return []
    workspace.on_progress = progress.stage(0.1)
    originals = load(source, index, range(len(found.directions)), step.dtype, workspace)
    results, reports = [], []
    for group in groups:
        members = [originals[d] for d in group]
        if group[0] not in found.selected:
            results.append(members[0])
            continue
        workspace.on_progress = progress.stage(0.75 * len(group) / len(found.selected))
        results.append(result := step.apply(members, target, workspace))
        before = float(np.mean([_flagged_share(member, workspace) for member in members]))
        shape = {"slots": len(result.times), "channels": len(result.freqs)}
        flags = {"flagged_before": before, "flagged_after": _flagged_share(result, workspace)}
        name = (
            found.name(group[0]) if len(group) == 1 else f"{found.label} ({len(group)} directions)"
        )
        reports.append({"name": name, "kind": str(result.kind), **shape, **flags, **result.notes})
    layout = results[0].layout
    if not all(_same_grid(layout, result.layout) for result in results):
        raise DataError(
            f"the directions of {found.label} share one grid, so they must change grids together"
        )
    in_place = _same_grid(layout, found.layout) and len(groups) == len(found.directions)
    writer.begin(index, Change(layout, groups, in_place, target.like if target else None))
    workspace.on_progress = progress.stage(0.15)
    unchanged = list(originals.values()) if in_place else None
    store(writer, index, results, unchanged, workspace, time_major=found.time_major or not in_place)
    return reports


def _plan(source: Source, step: Step, folder: Path) -> dict[int, Target | None]:
    """Find each selected set's target, and refuse at once what cannot fit."""
    targets, needed = {}, 0
    for index, found in enumerate(source.sets):
        if found.selected:
            targets[index] = target = step.target(found, source) if step.target else None
            grid, stations = target or found.layout, len(found.layout.stations)
            check_size(
                stations=stations,
                slots=len(grid.times),
                channels=len(grid.freqs),
                directions=len(found.directions),
            )
            needed += (
                8
                * found.layout.elements
                * len(found.directions)
                * stations
                * len(grid.times)
                * len(grid.freqs)
            )
    free = shutil.disk_usage(
        next(path for path in (folder, *folder.absolute().parents) if path.exists())
    ).free
    if needed > max(free, 2**30):
        raise DataError(
            f"too large for the disk: it needs at least {needed / 1e9:,.1f} GB, and {folder} has "
            f"{free / 1e9:,.1f} GB free"
        )
    return targets


def _check_overlap(reports: list[dict[str, Any]]) -> None:
    if all(r["flagged_after"] == 1 for r in reports) and not (
        reports and all(r["flagged_before"] == 1 for r in reports)
    ):
        raise DataError(
            "every solution would be flagged: the new grid lies outside the data, or they are "
            "singular"
        )


def run(job: Job, step: Step) -> dict[str, Any]:
    """Do a job, and report on it. Nothing appears at the outputs unless all went well."""
    protected = [*job.inputs, *step.also_reads, *filter(None, [job.selection.clusters])]
    folder = job.outputs[0].parent
    with ExitStack() as stack, blaming(job.inputs[0]):
        source = stack.enter_context(closing(open_source(job.inputs, job.selection)))
        for path, output in zip(job.inputs, job.outputs, strict=True):
            check_output(output, protected, is_table=path.is_dir(), overwrite=job.overwrite)
        targets = _plan(source, step, folder)
        report: dict[str, Any] = {
            "format": source.format,
            "notices": source.notices,
            "dry_run": job.dry_run,
        }
        if job.dry_run:
            sets = [
                (source.sets[index], target or source.sets[index].layout)
                for index, target in targets.items()
            ]
            planned = [
                {
                    "name": found.name(d),
                    "kind": str(found.layout.kind),
                    "slots": len(grid.times),
                    "channels": len(grid.freqs),
                }
                for found, grid in sets
                for d in found.selected
            ]
            return report | {"solutions": planned}

        with blaming(job.outputs[0], "cannot be written"):
            stage = stack.enter_context(staging(folder))
            staged = [stage / f"output{k}" for k in range(len(job.outputs))]
            writer = stack.enter_context(closing(_Blamed(source.create(staged), job.outputs[0])))
        workspace = stack.enter_context(
            Workspace(job.threads, job.memory, stage, may_fork=job.may_fork)
        )
        reports, notes, progress = [], {}, Progress(job.on_progress)
        sizes = {
            index: np.prod(
                source.sets[index].layout.shape(len(source.sets[index].selected)), dtype=float
            )
            for index in targets
        }
        for index, target in targets.items():
            part = Progress(progress.stage(sizes[index] / sum(sizes.values())))
            try:
                found = _process_set(source, index, step, target, writer, workspace, part)
            except OSError as error:
                raise DataError(
                    f"the scratch file beside it cannot be written: {error.strerror}",
                    job.outputs[0],
                ) from error
            workspace.release_scratch()
            reports += found
            notes[index] = [_history(entry) for entry in found]
        if step.target:
            _check_overlap(reports)
        writer.finish(f"jonesinterp {__version__}: {job.command}", notes)
        for path, output in zip(staged, job.outputs, strict=True):
            with blaming(output, "cannot be written"):
                publish(path, output, overwrite=job.overwrite)
        return report | {"solutions": reports}


class _Blamed:
    """A writer whose failures name the output."""

    def __init__(self, writer: Writer, output: Path) -> None:
        self._writer, self._output = writer, output

    def __getattr__(self, name: str) -> Any:
        return blaming(self._output, "cannot be written")(getattr(self._writer, name))
