"""Move whole sets between a file and cubes, in blocks that follow the file's order."""

from collections.abc import Sequence
from itertools import product

import numpy as np
from numpy.typing import DTypeLike

from jonesinterp.formats.protocol import BandReader, BandWriter, Block, Source, Writer
from jonesinterp.geometry.arrays import Gains, Mask, Variances, Weights
from jonesinterp.model.grids import Scope
from jonesinterp.model.layout import ALL, Layout, Region
from jonesinterp.model.solutions import Solutions
from jonesinterp.runtime.workspace import WORKING_BYTES, WORKING_SHARE, Workspace, split

BLOCK_CELLS = 2**16
LARGEST_BLOCK = 2**24
SHORTEST_RUN = 2**9  # cells of one station in a block, below which scratch files get slow
BLOCK_BYTES = 350  # peak temporaries for each solution
VARIANCE_RANGE = 1e-30, 1e30  # in which weights, and sums of them, fit in single precision


def _blocks(
    layout: Layout, directions: int, workspace: Workspace, *, time_major: bool, banded: bool
) -> tuple[list[tuple[slice, Region]], int]:
    """Return ranges of directions, times and, if `banded`, channels, and the cells of work that one
    is worth."""
    per_slot = len(layout.stations) * len(layout.freqs)
    largest = WORKING_SHARE * workspace.memory / BLOCK_BYTES
    spilled = workspace.is_spilling
    wanted = (
        max(BLOCK_CELLS, SHORTEST_RUN * directions * len(layout.stations) * spilled)
        if time_major
        else largest
    )
    cells = int(min(wanted, largest / 2, LARGEST_BLOCK))
    groups = split(directions, cells // per_slot)
    periods = split(len(layout.times), cells // (per_slot * directions))
    bands = split(len(layout.freqs), cells // len(layout.stations)) if banded else [ALL]
    size = cells if banded else max(cells, per_slot)
    blocks = [(g, (t, f)) for t, f, g in product(periods, bands, groups)]
    return blocks, size * BLOCK_BYTES // WORKING_BYTES


def load(
    source: Source, index: int, wanted: Sequence[int], dtype: DTypeLike, workspace: Workspace
) -> dict[int, Solutions]:
    """Read some directions of a set, in one pass over the file."""
    found = source.sets[index]
    dtype = complex if found.layout.parameters else dtype  # they may amount to many turns
    loaded = {
        d: Solutions.allocate(found.layout_of(d), dtype, workspace, found.name(d)) for d in wanted
    }

    def read(where: tuple[slice, Region]) -> None:
        directions, region = where
        if here := [d for d in range(directions.start, directions.stop) if d in loaded]:
            span = slice(here[0], here[-1] + 1)
            block = (
                source.read_band(index, span, region, dtype)
                if isinstance(source, BandReader)
                else source.read(index, span, region[0], dtype)
            )
            for d in here:
                loaded[d].values[(ALL, ALL, *region)] = block.values[:, d - here[0]]
                loaded[d].weights[(ALL, ALL, *region)] = block.weights[:, d - here[0]]

    workspace.run_with_progress(
        read,
        *_blocks(
            found.layout,
            len(found.directions),
            workspace,
            time_major=found.time_major,
            banded=isinstance(source, BandReader),
        ),
    )
    return loaded


def _stack(directions: Sequence[Solutions], region: Region) -> tuple[Gains, Weights]:
    values, weights = zip(*(solutions.read(*region) for solutions in directions), strict=True)
    if len(directions) == 1:
        return values[0][:, None], weights[0][:, None]
    return np.stack(values, 1), np.stack(weights, 1)


def _writable_variances(solutions: Solutions, region: Region) -> Variances:
    """Return (element, station, time, frequency). An error that is not known counts as huge."""
    least, most = VARIANCE_RANGE
    if solutions.variances is None:
        return np.full(solutions.read(*region)[0].shape, most, np.float32)
    return np.fmin(solutions.variances[(ALL, ALL, *region)], most).clip(least)


def store(
    writer: Writer,
    index: int,
    results: Sequence[Solutions],
    originals: Sequence[Solutions] | None,
    workspace: Workspace,
    *,
    time_major: bool,
    errors: bool,
    scope: Scope | None,
) -> None:
    """Write all directions of a set. With `originals`, only what differs from them is new.

    With `errors`, the variances of the results that have them are written too, within the scope.
    """

    def frozen(directions: slice, region: Region) -> Mask:
        left_out = np.array([errors and result.variances is None for result in results[directions]])
        outside = ~scope.cells(*region) if scope else False
        return left_out[:, None, None, None] | outside

    def write(where: tuple[slice, Region]) -> None:
        directions, region = where
        values, weights = _stack(results[directions], region)
        variances = None
        if errors:
            variances = np.stack([_writable_variances(r, region) for r in results[directions]], 1)
        block = Block(values, weights, variances=variances)
        if originals is not None:
            old_values, old_weights = _stack(originals[directions], region)
            differs = (values != old_values).reshape(len(weights), -1, *weights.shape[1:]).any(1)
            changed = differs | ((weights > 0) != (old_weights > 0))
            block = Block(values, weights, changed, variances, frozen(directions, region))
        if isinstance(writer, BandWriter):
            writer.write_band(index, directions, region, block)
        else:
            writer.write(index, directions, region[0], block)

    workspace.run_with_progress(
        write,
        *_blocks(
            results[0].layout,
            len(results),
            workspace,
            time_major=time_major,
            banded=isinstance(writer, BandWriter),
        ),
    )
