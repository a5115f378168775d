"""Copy solutions cell by cell to another grid, without interpolating.

This module also finds the axes that several grids can share, and completes partial matrices.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from jonesinterp.geometry.algebra import widened
from jonesinterp.geometry.arrays import Coordinates, Gains, Indices, Variances, Weights
from jonesinterp.geometry.kind import KIND_BY_ELEMENTS
from jonesinterp.model.coordinates import nearest, typical_step
from jonesinterp.model.layout import ALL, Layout, Region
from jonesinterp.model.solutions import Solutions
from jonesinterp.model.stations import distinct_stations
from jonesinterp.runtime.workspace import Workspace

ABSENT = -1
SAME_PLACE = 1e-3  # of a step
MOST_REFINED = 8  # times; a finer even axis would be far longer than an uneven one


def as_complete_matrices(solutions: Solutions, workspace: Workspace) -> Solutions:
    """Return scalar, diagonal or full gains, whichever elements of a matrix the file held."""
    old = solutions.layout
    by_rows = len(distinct_stations(old)) < len(old.stations)
    elements = 4 if by_rows or old.leakage else 2 if old.cross_hand else old.elements
    kind = KIND_BY_ELEMENTS[elements]
    layout = replace(
        old,
        kind=kind,
        elements=elements,
        stations=distinct_stations(old),
        leakage=False,
        cross_hand=False,
    )
    if elements == old.elements:
        return replace(solutions, layout=layout)
    result = solutions.blank(workspace, layout)

    def convert(block: Region) -> None:
        values, weights = solutions.read(*block)
        ones = np.ones_like(values[:1])
        if by_rows:
            values = np.concatenate(np.split(values, 2, 1))
            weights = np.concatenate(np.split(weights, 2, 1))
        else:
            values = np.concatenate([ones, values, ones] if old.leakage else [values, ones])
        result.write(values, weights.min(0, keepdims=True), *block)

    workspace.run(convert, old.blocks())
    return result


@dataclass(frozen=True, eq=False)
class Placed:
    """Solutions, and for each station, slot and channel of a new grid which of theirs it takes."""

    solutions: Solutions
    stations: Indices
    slots: Indices  # these ascend, but for those that are `ABSENT`
    channels: Indices

    def read(self, times: slice, elements: int) -> tuple[Gains, Weights, Variances | None]:
        """Return a slab of the new grid, with a weight for each of so many elements."""
        slots = self.slots[times]
        present = slots[slots != ABSENT]
        span = slice(present.min(), present.max() + 1) if len(present) else slice(0, 1)
        index: Any = (ALL, *np.ix_(self.stations, np.maximum(slots - span.start, 0), self.channels))
        values, weights = self.solutions.read(span)
        valid = (self.stations[:, None, None] != ABSENT) & (slots[:, None] != ABSENT)
        weights = weights[index] * (valid & (self.channels != ABSENT))
        if elements == 4:
            weights = weights.min(0, keepdims=True)
        known = self.solutions.variances
        variances = None if known is None else widened(known[ALL, ALL, span, ALL][index], elements)
        return widened(values[index], elements), weights, variances


def overlaid(pieces: Sequence[Placed], layout: Layout, workspace: Workspace) -> Solutions:
    """Join pieces that cover different cells."""
    result = Solutions.allocate(layout, complex, workspace, pieces[0].solutions.name)
    if all(piece.solutions.variances is not None for piece in pieces):
        result = result.with_room_for_variances(workspace)

    def fill(times: slice) -> None:
        total, valid = result.read(times)  # zeros, which only this call writes to
        errors = np.zeros(total.shape, np.float32)
        for piece in pieces:
            if (piece.slots[times] == ABSENT).all():
                continue
            values, weights, variances = piece.read(times, layout.elements)
            np.copyto(total, values, where=weights > 0)
            np.copyto(errors, 0 if variances is None else variances, where=weights > 0)
            np.copyto(valid, weights, where=weights > 0)
        result.write(total, valid, times)
        if result.variances is not None:
            result.variances[ALL, ALL, times, ALL] = errors

    workspace.run(fill, layout.slabs(), layout.slab_cells)
    return result


def places_in(x: Coordinates, joined: Coordinates) -> Indices:
    """Return, for each sample of a joined axis, the one of x that it stands for, if any."""
    places = np.full(len(joined), ABSENT)
    places[nearest(joined, x)] = np.arange(len(x))
    return places


def joined_axis(axes: Sequence[Coordinates]) -> Coordinates:
    """Merge the samples of several axes that lie within half a step, as windows' slots do."""
    x = np.sort(np.concatenate(axes))
    half = min((np.diff(axis).min() for axis in axes if len(axis) > 1), default=np.inf) / 2
    starts = [0]
    while (following := int(x.searchsorted(x[starts[-1]] + half * (1 - SAME_PLACE)))) < len(x):
        starts.append(following)
    counts = np.diff([*starts, len(x)])
    return x[starts] + np.add.reduceat(x - np.repeat(x[starts], counts), starts) / counts


def common_axis(axes: Sequence[Coordinates]) -> Coordinates:
    """Return an axis on which the nearest sample always has the value of each axis's nearest.

    That is the finest of them if its cells nest in the others', or else an even refinement of it,
    or else a pair of samples around every boundary between cells.
    """
    finest = max(axes, key=len)
    if len(finest) == 1:
        return finest
    step = typical_step(finest)
    boundaries = np.unique(np.concatenate([(x[1:] + x[:-1]) / 2 for x in axes]))
    for refinement in range(1, MOST_REFINED + 1):
        offsets = step * ((np.arange(refinement) + 0.5) / refinement - 0.5)
        x = np.unique(finest[:, None] + offsets)
        midpoints = (x[1:] + x[:-1]) / 2
        misses = np.abs(midpoints[nearest(midpoints, boundaries)] - boundaries)
        if misses.max() < SAME_PLACE * step / refinement:
            return x
    boundaries = boundaries[np.diff(boundaries, prepend=-np.inf) > SAME_PLACE * step]
    near = np.diff(boundaries).min(initial=step) / 4
    ends = [min(*(x[0] for x in axes), boundaries[0] - 2 * near)]
    ends.append(max(*(x[-1] for x in axes), boundaries[-1] + 2 * near))
    return np.unique(np.concatenate([boundaries - near, boundaries + near, ends]))
