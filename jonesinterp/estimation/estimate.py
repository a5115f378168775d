"""The estimator's entry point: cut the work into tiles and batches, fit those, and join them."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from jonesinterp.estimation.findings import findings_of, solved_errors, station_widths
from jonesinterp.estimation.gains.components import frame_noise_ratio
from jonesinterp.estimation.gains.repeats import repeats_of_array
from jonesinterp.estimation.gains.shrinkage import expected_amplitude, restore_amplitude
from jonesinterp.estimation.gaps import MOST_PER_GAP
from jonesinterp.estimation.interface import Observations, Posterior, Request
from jonesinterp.estimation.plane.fit import FEWEST_SLOTS
from jonesinterp.estimation.plane.modes import LEADING_MODES
from jonesinterp.estimation.tile_fit import Chunk, TileFit
from jonesinterp.estimation.tile_statistics import TileStatistics
from jonesinterp.estimation.widths import AUTOMATIC
from jonesinterp.geometry.arrays import Indices
from jonesinterp.geometry.kind import Kind
from jonesinterp.model.coordinates import indices_by_key
from jonesinterp.model.layout import ALL, Layout
from jonesinterp.model.sampling import tied_stations
from jonesinterp.model.solutions import Solutions, flagged_by_station, is_phase_only
from jonesinterp.model.tiles import Tile, tiles_of
from jonesinterp.runtime.storage import Cube
from jonesinterp.runtime.workspace import WORKING_BYTES, Workspace, split
from jonesinterp.series.localfit import REACH

# These bound the memory of one batch. They do not follow `--memory`, since the stations of a batch
# share their kernels, and no result may depend on the budget.
BATCH_BYTES = 100 * 2**20  # half of a budget of 200 MiB
# The complex numbers that a cell takes at the peak of a fit, by the number of elements in its gain.
NUMBERS_PER_CELL = {1: 15, 2: 28, 4: 44}
SHARE_FOR_PHASES = 0.55  # of those, if there are no amplitudes to fit
CELLS_PER_COEFFICIENT = 5  # one sample of a leading mode takes as much memory as so many cells
MOST_STATIONS = 64  # in a batch; the Kalman filter's state for more would not fit into the cache
MOST_SAMPLES = 2048  # of a tile
MOST_LINES = 256  # of a tile; the modes take a time that grows with the square of this


def _margin(request: Request, axis: int, step: float) -> float:
    """Return how many samples a tile must see past its core along an axis, to smooth and fill."""
    to_smooth = REACH * (request.widths[axis] or 0) / step
    gap = request.gap_rule.lengths[axis] if request.gap_rule else 0
    # Where no gap is too long, look as far as `regrid` pads one.
    to_fill = gap / step if gap < math.inf else 2 * MOST_PER_GAP
    return max(to_smooth, to_fill)


def _tiles(layout: Layout, request: Request) -> list[Tile]:
    in_time, in_freq = layout.steps
    margins = _margin(request, 0, in_time), _margin(request, 1, in_freq)
    most_channels = MOST_LINES if len(layout.times) >= FEWEST_SLOTS else MOST_SAMPLES
    return tiles_of(layout, margins, (MOST_SAMPLES, most_channels))


def _memory_in_cells(tile: Tile) -> int:
    """Count one station's cells, and its leading modes' series as cells too."""
    lines = min(span.padded.stop - span.padded.start for span in (tile.times, tile.freqs))
    return int(tile.cells * (lines + CELLS_PER_COEFFICIENT * min(lines, LEADING_MODES)) // lines)


def _batches(stations: Indices, station_bytes: int, tiles: int) -> list[Indices]:
    """Split the stations into batches of equal size that fit into `BATCH_BYTES`."""
    count = len(split(len(stations), min(BATCH_BYTES // station_bytes, MOST_STATIONS)))
    if count > 1 and count * tiles % 2:  # so that neither of two cores waits for the other
        count += 1
    return [stations[batch] for batch in split(len(stations), math.ceil(len(stations) / count))]


def _store(
    chunk: Chunk,
    tile: Tile,
    tied: Mapping[int, Indices],
    mean: Solutions,
    influence: Cube | None,
    *,
    only_weights: bool,
) -> None:
    """Write each fitted station, and the stations that are tied to it."""
    core = tile.times.core, tile.freqs.core
    for row, fitted_station in enumerate(chunk.stations.tolist()):
        source = ALL, slice(row, row + 1)
        for station in tied[fitted_station].tolist():
            target = slice(station, station + 1)
            if only_weights:
                mean.weights[ALL, target, *core] = chunk.weights[source]
            else:
                mean.write(chunk.gains[source], chunk.weights[source], *core, target)
            if influence is not None:
                influence[ALL, target, *core] = chunk.influence[source] / len(tied[fitted_station])
            if mean.variances is not None and chunk.variances is not None:
                mean.variances[ALL, target, *core] = chunk.variances[source]


def _undo_shrinkage(mean: Solutions, tiles: Sequence[TileStatistics], workspace: Workspace) -> None:
    if not tiles or mean.kind is Kind.UNALIGNED:
        return
    amplitude = expected_amplitude(
        noise=float(np.median([tile.solver_noise for tile in tiles])),
        stations=len({tile.station for tile in tiles}),
        rows=2 if mean.kind is Kind.FULL else 1,
    )
    restore_amplitude(mean, amplitude, workspace)


def estimate(observed: Observations, request: Request, workspace: Workspace) -> Posterior:
    """Return the estimate of the gain G in every station's every cell, and what the fit found.

    Stations that the solver tied together have the very same solutions, noise included. Only the
    first of them is fitted, and the others get its result.
    """
    solutions = observed.solutions
    layout = solutions.layout
    repeats = repeats_of_array(solutions, workspace)
    tied = indices_by_key(tied_stations(solutions))
    independent = np.array(list(tied))
    with_data = int(np.count_nonzero(flagged_by_station(solutions, workspace)[independent] < 1))
    frame_scale = 1.0 if layout.kind is Kind.UNALIGNED else frame_noise_ratio(with_data) ** -0.5

    tiles = _tiles(layout, request)
    dtype = observed.read(slice(1), slice(1), slice(1))[0].dtype
    numbers = max(map(_memory_in_cells, tiles)) * NUMBERS_PER_CELL[layout.elements]
    if layout.kind is not Kind.FULL and is_phase_only(solutions, workspace):
        numbers = int(SHARE_FOR_PHASES * numbers)
    station_bytes = numbers * dtype.itemsize
    batches = _batches(independent, station_bytes, len(tiles))
    tasks = [(tile, batch) for tile in tiles for batch in batches]

    with workspace.sharing():
        mean = Solutions.allocate(layout, dtype, workspace, solutions.name)
        if request.variances:
            mean = mean.with_room_for_variances(workspace)
        influence = workspace.zeros(mean.weights.shape, np.float32) if request.influence else None

    def fit(task: tuple[Tile, Indices]) -> list[TileStatistics]:
        tile, stations = task
        chunks = TileFit(observed, request, repeats, frame_scale, tile).run(stations)
        for chunk in chunks:
            _store(chunk, tile, tied, mean, influence, only_weights=request.only_outliers)
        return [statistics for chunk in chunks for statistics in chunk.statistics]

    working_cells = station_bytes * max(map(len, batches)) // WORKING_BYTES
    by_task = workspace.track(workspace.map(fit, tasks, working_cells, fork_safe=True), len(tasks))
    statistics = [
        fitted if station == fitted.station else replace(fitted, station=station)
        for of_task in by_task
        for fitted in of_task
        for station in tied[fitted.station].tolist()
    ]
    # Given widths ask for a fit of the gains as they are.
    if request.widths == AUTOMATIC and not request.only_outliers:
        _undo_shrinkage(mean, statistics, workspace)
    return Posterior(
        mean,
        influence,
        station_widths(statistics, layout.stations),
        findings_of(statistics, layout.stations),
        solved_errors(statistics, len(layout.stations)),
    )
