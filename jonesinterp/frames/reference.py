"""Recognise a reference antenna in the input, and put a station at zero phase.

Many solvers choose the frame that gives one station's gains zero phase. The polarisations in which
they do so are *pinned*: usually all, but only one if a cross-hand phase has been calibrated.
"""

from typing import NamedTuple

import numpy as np

from jonesinterp.geometry import algebra
from jonesinterp.geometry.arrays import Gains, Indices, Mask
from jonesinterp.geometry.kind import Kind
from jonesinterp.model.layout import ALL, Region
from jonesinterp.model.solutions import Solutions
from jonesinterp.native.ufuncs import compiled
from jonesinterp.runtime.workspace import Workspace
from jonesinterp.series.masks import count_cells

# Radians that count as zero phase. It allows for some rounding in single precision, whose step is
# 1e-7, and a measured phase is almost never so small.
ZERO_PHASE = 2e-6
MOST_BLOCKS = 16  # that are searched, evenly spread; a choice that bounds the cost


class ReferenceAntenna(NamedTuple):
    """The station that solutions are referenced to."""

    station: int | None  # None if there is none
    pinned: slice  # the polarisations in which it has zero phase: ALL, or one


def _diagonal(values: Gains, kind: Kind) -> Gains:
    """Return the gains of the polarisations, (1 or 2, ...), of (element, ...)."""
    return values[::3] if kind is Kind.FULL else values


@compiled(small_angles="Ff->?")
def _has_angle_below(values: Gains, limit: np.float32) -> Mask:
    """Mark the values whose phase is within a small limit of 0."""
    return np.abs(values.imag) < limit * values.real


def at_zero_phase(values: Gains, kind: Kind) -> Mask:
    """Mark the cells (group, ...) of values (element, ...) whose diagonal is real and positive."""
    is_positive = _has_angle_below(_diagonal(values, kind), np.float32(ZERO_PHASE))
    return is_positive.all(0, keepdims=True) if kind is Kind.FULL else is_positive


def find_reference(solutions: Solutions, workspace: Workspace) -> ReferenceAntenna:
    """Find the station that has zero phase in most slots and channels with data, if any has."""

    def count(block: Region) -> tuple[Indices, Indices]:
        values, weights = solutions.read(*block)
        return count_cells(at_zero_phase(values, solutions.kind)), count_cells(weights.max(1) > 0)

    blocks = solutions.layout.blocks()
    counts = workspace.run(count, blocks[:: len(blocks) // MOST_BLOCKS + 1])
    at_zero = np.sum([cells for cells, _ in counts], axis=0)  # (group, station)
    occupied = np.sum([cells for _, cells in counts], axis=0)  # (group)
    station = int(at_zero.sum(0).argmax())

    # Whether a polarisation is referenced is judged on all stations together. Where they take
    # turns as the reference, each still serves both polarisations.
    is_referenced = 2 * at_zero.sum(1) >= occupied
    if len(is_referenced) > 1 and is_referenced.sum() == 1:
        only = int(is_referenced.argmax())
        if 2 * at_zero[only, station] > occupied[only]:
            return ReferenceAntenna(station, slice(only, only + 1))
    if 2 * at_zero[:, station].sum() > occupied.sum():
        return ReferenceAntenna(station, ALL)
    return ReferenceAntenna(None, ALL)


def rephased(frames: Gains, gains: Gains, kind: Kind, pinned: slice) -> Gains:
    """Return frames U D that put one station's gains J at zero phase.

    D is diagonal, with D_kk = exp(-i arg (J U)_kk). If only one polarisation is `pinned`, both
    turn by that one's phase. All arrays are (element, 1, time, frequency).
    """
    phasors = algebra.unit(_diagonal(algebra.product(gains, frames, kind), kind)[pinned]).conj()
    if kind is Kind.FULL and len(phasors) > 1:
        return frames * phasors[[0, 1, 0, 1]]  # each column turns by its polarisation's phase
    return frames * phasors
