"""Measure each station's usual amplitudes and their noise, robustly."""

import math
from dataclasses import dataclass

import numpy as np

from jonesinterp.amplitudes.rows import row_norms
from jonesinterp.geometry.arrays import Mask, Reals
from jonesinterp.model.layout import Region
from jonesinterp.model.solutions import Solutions
from jonesinterp.runtime.workspace import Workspace
from jonesinterp.series.quantiles import MEDIAN_SQUARE, quantiles

# Of larger solutions, evenly spread blocks with about so many cells are read. It is a choice that
# bounds the memory, and leaves each station thousands of cells for its medians.
MOST_CELLS = 2**20
# An amplitude whose logarithm is within this of 0 is 1. It is some roundings of single precision.
UNIT_TOLERANCE = 1e-6
# The median of fewer second differences than this would be uncertain by more than 30%.
FEWEST_DIFFERENCES = 16


@dataclass(frozen=True)
class StationFigures:
    """Each is (station), and NaN where it cannot be measured. a is an amplitude."""

    level: Reals  # the median of ln a, over all polarisations
    ratio: Reals  # the median of ln(a_x / a_y); 0 for a scalar gain
    noise: Reals  # the rms of the white part of ln a
    has_unit_amplitudes: Mask  # every valid one is 1


def _medians(samples: Reals, fewest: int = 1) -> Reals:
    """Return the median of each row of (station, sample), leaving out what is not finite."""
    known = np.isfinite(samples)
    if not samples.size:
        return np.full(len(samples), np.nan)
    medians = quantiles(np.where(known, samples, 0), known, 0.5)[0]
    return np.where(known.sum(1) >= fewest, medians, np.nan)


def _by_station(blocks: list[Reals]) -> Reals:
    """Join blocks (any, station, time, frequency) into (station, sample)."""
    return np.hstack([block.swapaxes(0, 1).reshape(block.shape[1], -1) for block in blocks])


def _noise(logs: list[Reals], axis: int) -> Reals:
    """A second difference of white noise has √6 times its rms."""
    differences = _by_station([np.abs(np.diff(block, 2, axis)) for block in logs])
    return _medians(differences, FEWEST_DIFFERENCES) / math.sqrt(6 * MEDIAN_SQUARE)


def station_figures(
    solutions: Solutions, workspace: Workspace, *, with_noise: bool
) -> StationFigures:
    """Measure gains that have amplitudes. The noise takes most of the time, so it is optional."""
    layout = solutions.layout
    blocks = layout.blocks()
    stride = math.ceil(math.prod(layout.shape(1)) / MOST_CELLS)

    def log_amplitudes(block: Region) -> Reals:
        return np.log(row_norms(solutions.read(*block)[0])).astype(np.float32)

    def departure_from_unit(block: Region) -> Reals:
        logs = log_amplitudes(block)
        return np.abs(logs).max((0, 2, 3), where=np.isfinite(logs), initial=-1)

    logs = workspace.run(log_amplitudes, blocks[::stride])
    level = _medians(_by_station(logs))
    ratio = _medians(_by_station([block[:1] - block[-1:] for block in logs]))
    # Signal can only add to the differences, so the quieter axis is nearer to the noise.
    noise = np.fmin(_noise(logs, 2), _noise(logs, 3)) if with_noise else level * np.nan
    is_unit = np.abs(level) < UNIT_TOLERANCE
    if is_unit.any():
        is_unit &= np.max(workspace.run(departure_from_unit, blocks), 0) < UNIT_TOLERANCE
    return StationFigures(level, ratio, noise, is_unit)
