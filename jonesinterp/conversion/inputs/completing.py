"""Turn what a file holds into gains that can be applied as they are."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from jonesinterp.consumers.rules import Consumer, Lookup
from jonesinterp.conversion.inputs.describing import described, equal_shares
from jonesinterp.conversion.inputs.factors import is_chromatic
from jonesinterp.geometry.algebra import is_singular
from jonesinterp.geometry.arrays import Mask
from jonesinterp.geometry.kind import KIND_BY_ELEMENTS
from jonesinterp.model.axes import Part
from jonesinterp.model.grids import Grid, joined_grid
from jonesinterp.model.layout import Layout, Region
from jonesinterp.model.placeholders import with_flags
from jonesinterp.model.solutions import Solutions
from jonesinterp.model.stations import distinct_stations
from jonesinterp.parameters.evaluating import as_gains
from jonesinterp.runtime.workspace import Workspace


def _as_whole_matrices(solutions: Solutions, workspace: Workspace) -> Solutions:
    """Return scalar, diagonal or full gains, whichever elements of a matrix the file held."""
    old = solutions.layout
    by_rows = len(distinct_stations(old)) < len(old.stations)
    elements = old.elements
    if by_rows or old.leakage:
        elements = 4
    elif old.matrix.part is Part.CROSS_HAND:
        elements = 2
    layout = old.with_elements(KIND_BY_ELEMENTS[elements], elements)
    layout = layout.with_stations(distinct_stations(old))
    if elements == old.elements:
        return replace(solutions, layout=layout)
    result = solutions.blank(workspace, layout)

    def complete(block: Region) -> None:
        values, weights = solutions.read(*block)
        ones = np.ones_like(values[:1])
        if by_rows:
            values = np.concatenate(np.split(values, 2, 1))
            weights = np.concatenate(np.split(weights, 2, 1))
        else:
            values = np.concatenate([ones, values, ones] if old.leakage else [values, ones])
        result.write(values, weights.min(0, keepdims=True), *block)

    workspace.run(complete, old.blocks())
    return result


def _on_the_data(layout: Layout, consumer: Consumer, grids: Sequence[Grid]) -> Layout:
    """Fill in what a layout lacks. Slots that are applied by count get the times they serve."""
    layout = described(layout, grids)
    times = joined_grid(grids).times
    if consumer.time is Lookup.COUNT and times is not None and 1 < len(layout.times) <= len(times):
        return replace(layout, time_axis=equal_shares(times, len(layout.times)))
    return layout


def completed(
    solutions: Solutions, consumer: Consumer, grids: Sequence[Grid], workspace: Workspace
) -> tuple[Solutions, int]:
    """Return whole matrices, with the singular ones flagged, and the number of those.

    A TEC or a delay stays as it is, to be evaluated at the output's channels. `grids` are those of
    the `--like` file, if there is one.
    """
    singular_count = 0
    if not is_chromatic(solutions.layout):
        whole = _as_whole_matrices(as_gains(solutions, None, workspace), workspace)

        def singular(block: Region) -> Mask:
            values, weights = whole.read(*block)
            return is_singular(values, whole.kind) & (weights > 0)

        solutions, singular_count = with_flags(whole, singular, workspace)
    if grids:
        solutions = replace(solutions, layout=_on_the_data(solutions.layout, consumer, grids))
    return solutions, singular_count
