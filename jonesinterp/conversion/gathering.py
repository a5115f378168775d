"""Read what `convert` is to write: one gain, or with `--combine` the product of several."""

from collections.abc import Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from jonesinterp.conversion.arranging import by_direction, on_one_plane
from jonesinterp.conversion.describing import described, lacks
from jonesinterp.conversion.placing import as_complete_matrices, common_axis, overlaid
from jonesinterp.conversion.product import product, product_layout
from jonesinterp.formats.declaration import Format
from jonesinterp.formats.joined import open_joined
from jonesinterp.formats.protocol import Source, selected_sets
from jonesinterp.formats.registry import format_of, open_file
from jonesinterp.formats.selection import Selection, SharedSelection
from jonesinterp.geometry.arrays import Coordinates
from jonesinterp.jobs.job import Job
from jonesinterp.jobs.transfer import read_set
from jonesinterp.model.errors import DataError, blaming, some_of, unknown_name
from jonesinterp.model.grids import Grid, covering_grid, joined_grid
from jonesinterp.model.layout import Direction, Layout
from jonesinterp.model.limits import check_size
from jonesinterp.model.solutions import Solutions
from jonesinterp.model.stations import distinct_stations
from jonesinterp.parameters.evaluating import as_gains
from jonesinterp.runtime.workspace import Workspace


@dataclass
class Gathered:
    solutions: Sequence[Solutions]  # scalar, diagonal or full gains
    formats: list[Format] = field(default_factory=list)
    notices: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class _Factor:
    path: Path
    label: str
    names: tuple[str, ...]  # of its soltabs or its term, as a selection names them
    solutions: list[Solutions]

    @property
    def layout(self) -> Layout:
        return self.solutions[0].layout


def _is_chromatic(layout: Layout) -> bool:
    return bool(layout.parameters and layout.parameters.is_chromatic)


def _channels_for(layout: Layout, grids: Sequence[Grid], other: Coordinates | None) -> Coordinates:
    """Return the frequencies at which parameters are to be evaluated."""
    if not _is_chromatic(layout):
        return layout.freqs
    if grids := [grid for grid in grids if grid.freqs is not None]:
        window = layout.window
        grid = covering_grid(layout.freqs, window.spw, grids) if window else joined_grid(grids)
        return grid.freqs
    if other is None or layout.window:
        raise DataError(
            f"{layout.factor or 'a delay'} gives another gain at every frequency; --like takes "
            "the channels from the data"
        )
    return other


def as_plain_gains(
    solutions: Sequence[Solutions],
    grids: Sequence[Grid],
    workspace: Workspace,
    freqs: Coordinates | None = None,
) -> list[Solutions]:
    """Evaluate parameters on the data's channels, or else at `freqs`, and complete the layouts."""
    plain = []
    for stored in solutions:
        gains = as_gains(stored, _channels_for(stored.layout, grids, freqs), workspace)
        plain.append(as_complete_matrices(gains, workspace))
    if not grids:
        return plain
    return [replace(gains, layout=described(gains.layout, grids)) for gains in plain]


def _factors(path: Path, source: Source, workspace: Workspace) -> list[_Factor]:
    factors: dict[str, _Factor] = {}
    for index in selected_sets(source):
        solution_set = source.sets[index]
        name = solution_set.layout.factor
        factor = factors.setdefault(
            name, _Factor(path, f"{path.name} {name}".strip(), solution_set.table_names, [])
        )
        factor.solutions.extend(
            read_set(source, index, solution_set.selected, complex, workspace).values()
        )
    return list(factors.values())


def one_gain(job: Job, grids: Sequence[Grid], workspace: Workspace) -> Gathered:
    with closing(open_joined(job.inputs, job.selection, every_factor=True)) as source:
        names = list(dict.fromkeys(source.sets[k].layout.factor for k in selected_sets(source)))
        if names[1:]:
            raise DataError(
                f"holds several gains ({some_of(names)}); choose one with a selection, or multiply "
                "them with --combine"
            )
        (factor,) = _factors(job.inputs[0], source, workspace)
        solutions = as_plain_gains(factor.solutions, grids, workspace)
        return Gathered(solutions, [source.format], list(source.notices))


def _selection_for(path: Path, selection: Selection, formats: Sequence[Format]) -> Selection:
    """Keep from a file the selectors that are meant for inputs of other formats."""
    others = {name for known in formats for name in known.selectors}
    unused = others.difference(format_of(path).selectors)
    return SharedSelection(**{k: value for k, value in vars(selection).items() if k not in unused})


def _in_order(factors: list[_Factor], named: Sequence[str], holder: Format) -> list[_Factor]:
    """Order the factors of one file as they were named. Unnamed, they must commute."""
    if all(set(factor.names) & set(named) for factor in factors):
        return sorted(
            factors,
            key=lambda factor: min(named.index(name) for name in factor.names if name in named),
        )
    layouts = [factor.layout for factor in factors]
    polarised = [layout for layout in layouts if _is_polarised(layout)]
    if factors[1:] and (not holder.holds.product or (polarised[1:] and any(map(_mixes, layouts)))):
        names = some_of([name for factor in factors for name in factor.names], 8)
        raise DataError(
            f"the order of its gains matters, so name them as they are applied: {names}",
            factors[0].path,
        )
    return factors


def _is_polarised(layout: Layout) -> bool:
    is_scalar = layout.elements == 1 or bool(layout.parameters and layout.parameters.is_joint)
    return not is_scalar or _mixes(layout)


def _mixes(layout: Layout) -> bool:
    """Tell whether a gain mixes the polarisations."""
    is_rotation = bool(layout.parameters and layout.parameters.is_rotation)
    return (
        is_rotation or layout.elements == 4 or len(distinct_stations(layout)) < len(layout.stations)
    )


def _by_name(
    factor: _Factor, grids: Sequence[Grid], freqs: Coordinates | None, workspace: Workspace
) -> dict[str, Solutions]:
    """Return each direction of a factor, with its fields and windows joined."""
    with blaming(factor.path):
        directions = by_direction(as_plain_gains(factor.solutions, grids, workspace, freqs))
        model = directions[0][0].layout
        lacking = lacks(model)
        along = {"times": model.plane[0], "frequencies": model.plane[1], "station names": 2}
        if missing := [what for what in lacking if along[what] > 1]:
            raise DataError(f"has no {' and no '.join(missing)}; --like takes them from the data")
        new = on_one_plane(directions, model, np.arange(len(model.stations)), grids)
        whole = new.described
        return {
            name: overlaid(pieces, whole.layout_of(k), workspace)
            for k, (name, pieces) in enumerate(zip(whole.directions, new.pieces, strict=True))
        }


def _directions(
    factors: Sequence[_Factor], each: Sequence[dict[str, Solutions]]
) -> list[Direction]:
    def rank(by_name: dict[str, Solutions]) -> tuple[int, bool]:
        return len(by_name), all(
            s.layout.direction and s.layout.direction.sky for s in by_name.values()
        )

    leader = max(each, key=rank)
    for factor, by_name in zip(factors, each, strict=True):
        if len(by_name) > 1 and by_name.keys() != leader.keys():
            raise DataError(
                f"its directions ({some_of(list(by_name))}) are not those of the other factors "
                f"({some_of(list(leader))}); 'regrid --directions' moves it to them",
                factor.path,
            )
    return [gains.layout.direction or Direction(name) for name, gains in leader.items()]


def _read_factors(job: Job, gathered: Gathered, workspace: Workspace) -> list[_Factor]:
    selection = job.selection
    named = [
        name.strip()
        for entry in (*selection.soltabs, *selection.terms)
        for name in entry.split(",")
    ]
    gathered.formats = [format_of(path) for path in job.inputs]
    factors = []
    with ExitStack() as stack:
        for path in job.inputs:
            file_selection = _selection_for(path, selection, gathered.formats)
            source = stack.enter_context(
                closing(open_file(path, file_selection, every_factor=True))
            )
            gathered.notices += [f"{path.name}: {notice}" for notice in source.notices]
            factors += _in_order(_factors(path, source, workspace), named, source.format)
    known = {name: name for factor in factors for name in factor.names}
    for name in (name for name in named if name not in known):
        raise unknown_name("soltab", name, known)
    return factors


def combined(job: Job, grids: Sequence[Grid], workspace: Workspace) -> Gathered:
    """Multiply all gains of all inputs. No frame changes, and nothing is interpolated."""
    gathered = Gathered([])
    factors = _read_factors(job, gathered, workspace)
    gathered.notices.append(
        f"applied in this order: {', '.join(factor.label for factor in factors)}"
    )
    freqs = None
    if chromatic := [factor.label for factor in factors if _is_chromatic(factor.layout)]:
        freqs = joined_grid(grids).freqs if grids else None
        axes = [factor.layout.freqs for factor in factors if factor.layout.has_frequencies]
        if freqs is None and max(map(len, axes), default=0) > 1:
            freqs = common_axis(axes)
            gathered.warnings.append(
                f"the gain of {some_of(chromatic)} is taken at the product's {len(freqs)} "
                "channels, and held across each; --like makes it exact on those of the data."
            )
    each = [_by_name(factor, grids, freqs, workspace) for factor in factors]
    layouts = [next(iter(by_name.values())).layout for by_name in each]
    layout = product_layout(layouts, freqs)
    directions = _directions(factors, each)
    slots, channels = layout.plane
    check_size(
        stations=len(layout.stations), slots=slots, channels=channels, directions=len(directions)
    )
    if lost := [n for n in layout.stations if any(n not in factor.stations for factor in layouts)]:
        gathered.warnings.append(f"stations that a factor lacks are flagged: {some_of(lost, 8)}.")
    gathered.solutions = [
        replace(
            product(
                [by_name.get(direction.name) or next(iter(by_name.values())) for by_name in each],
                replace(layout, direction=direction),
                workspace,
            ),
            name=f"product {direction.name}".strip(),
        )
        for direction in directions
    ]
    return gathered
