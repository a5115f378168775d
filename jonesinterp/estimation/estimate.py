"""Estimate the noise-free solutions: the work that `smooth` and `fill` share."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from jonesinterp.estimation.batch import FEWEST_SLOTS, TileFit
from jonesinterp.estimation.findings import Tally, add_up, solved_errors, station_widths
from jonesinterp.estimation.gains.repeats import find_repeats
from jonesinterp.estimation.gains.shrinkage import coherent_share, restore_amplitude
from jonesinterp.estimation.gaps import MOST_PER_GAP
from jonesinterp.estimation.interface import Observations, Posterior, Request
from jonesinterp.estimation.members import Fitted
from jonesinterp.estimation.noise.level import frame_share
from jonesinterp.estimation.plane.modes import LEADING
from jonesinterp.estimation.plane.widths import AUTOMATIC
from jonesinterp.geometry.arrays import Indices
from jonesinterp.geometry.kind import Kind
from jonesinterp.model.coordinates import places_of
from jonesinterp.model.layout import ALL, Layout, Region
from jonesinterp.model.sampling import tied_stations
from jonesinterp.model.solutions import Solutions, flagged_shares
from jonesinterp.model.tiles import Tile, tiles_of
from jonesinterp.runtime.storage import Cube
from jonesinterp.runtime.workspace import WORKING_BYTES, Workspace, split
from jonesinterp.series.localfit import REACH

# The stations of a batch lend each other their kernels. One fits into a budget of 200 MiB.
BATCH_BYTES = 100 * 2**20
NUMBERS_PER_CELL = 44  # complex ones, at the peak of the fit of a full matrix
MOST_STATIONS = 64  # in a batch; more would not fit the Kalman filter's state in the cache
LONGEST_SERIES, MOST_LINES = 2048, 256
SERIES_CELLS = 5  # the memory of a leading mode's sample, in cells


def _samples_in_reach(request: Request, axis: int, step: float) -> float:
    """Where no gap is too long, tiles look as far as `regrid` pads one."""
    length = request.reach.lengths[axis] if request.reach else 0
    return length / step if length < math.inf else 2 * MOST_PER_GAP


def _tiles(layout: Layout, request: Request) -> list[Tile]:
    in_time, in_freq = (
        max(REACH * (width or 0) / step, _samples_in_reach(request, axis, step))
        for axis, (width, step) in enumerate(zip(request.widths, layout.steps, strict=True))
    )
    channels = MOST_LINES if len(layout.times) >= FEWEST_SLOTS else LONGEST_SERIES
    return tiles_of(layout, (in_time, in_freq), (LONGEST_SERIES, channels))


def _cells(tile: Tile) -> int:
    lines = min(span.padded.stop - span.padded.start for span in (tile.times, tile.freqs))
    return int(tile.cells * (lines + SERIES_CELLS * min(lines, LEADING)) // lines)


def _undo_shrinkage(mean: Solutions, tallies: Sequence[Tally], workspace: Workspace) -> None:
    if tallies and mean.kind is not Kind.UNALIGNED:
        noise = float(np.median([tally.solver_noise for tally in tallies]))
        stations = len({tally.station for tally in tallies})
        share = coherent_share(noise, stations, 2 if mean.kind is Kind.FULL else 1)
        restore_amplitude(mean, share, workspace)


def _store(
    fitted: Fitted,
    core: Region,
    tied: Mapping[int, Indices],
    mean: Solutions,
    influence: Cube | None,
) -> None:
    for row, first in enumerate(fitted.stations.tolist()):
        own = ALL, slice(row, row + 1)
        for station in tied[first].tolist():
            here = ALL, slice(station, station + 1), *core
            mean.write(fitted.gains[own], fitted.weights[own], *core, here[1])
            if influence is not None:
                influence[here] = fitted.influence[own] / len(tied[first])
            if mean.variances is not None and fitted.variances is not None:
                mean.variances[here] = fitted.variances[own]


def estimate(observed: Observations, request: Request, workspace: Workspace) -> Posterior:
    """Fit every station. Tied stations are one witness, and stay tied."""
    solutions = observed.solutions
    layout = solutions.layout
    repeats = find_repeats(solutions, workspace)
    tied = places_of(tied_stations(solutions))
    distinct = np.array(list(tied))
    alive = np.count_nonzero(flagged_shares(solutions, workspace)[distinct] < 1)
    stretch = 1.0 if layout.kind is Kind.UNALIGNED else frame_share(int(alive)) ** -0.5
    tiles = _tiles(layout, request)
    dtype = observed.read(slice(1), slice(1), slice(1))[0].dtype
    station_bytes = max(map(_cells, tiles)) * NUMBERS_PER_CELL * dtype.itemsize
    count = len(split(len(distinct), min(BATCH_BYTES // station_bytes, MOST_STATIONS)))
    count += count > 1 and count * len(tiles) % 2  # so that no core of a pair waits for the other
    batches = split(len(distinct), math.ceil(len(distinct) / count))
    tasks = [(tile, distinct[batch]) for tile in tiles for batch in batches]

    with workspace.sharing():
        mean = Solutions.allocate(layout, dtype, workspace, solutions.name)
        if request.variances:
            mean = mean.with_room_for_variances(workspace)
        influence = workspace.zeros(mean.weights.shape, np.float32) if request.influence else None

    def fit(task: tuple[Tile, Indices]) -> list[Tally]:
        tile, stations = task
        batch = TileFit(observed, request, repeats, stretch, tile)(stations)
        for fitted in batch:
            _store(fitted, (tile.times.core, tile.freqs.core), tied, mean, influence)
        return [tally for fitted in batch for tally in fitted.tallies]

    cells = station_bytes * max(len(batch) for _, batch in tasks) // WORKING_BYTES
    tallies = [
        tally if station == tally.station else replace(tally, station=station)
        for own in workspace.track(workspace.map(fit, tasks, cells, pure=True), len(tasks))
        for tally in own
        for station in tied[tally.station].tolist()
    ]
    # Given widths ask for a fit of the gains as they are.
    if request.widths == AUTOMATIC:
        _undo_shrinkage(mean, tallies, workspace)
    widths = station_widths(tallies, layout.stations)
    return Posterior(
        mean,
        influence,
        widths,
        add_up(tallies, layout.stations),
        solved_errors(tallies, len(layout.stations)),
    )
