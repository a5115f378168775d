"""Move solutions that share a frame to another grid, one station at a time."""

from dataclasses import dataclass, replace

import numpy as np

from jonesinterp.estimation.components import decompose
from jonesinterp.estimation.gaps import UNLIMITED, Gaps, Reach
from jonesinterp.estimation.interface import AsGiven, Observations, read_tile
from jonesinterp.estimation.parts import parts_of
from jonesinterp.geometry.algebra import divide, is_singular
from jonesinterp.geometry.arrays import Coordinates, Reals, Weights
from jonesinterp.geometry.kind import Kind
from jonesinterp.model.coordinates import nearest, typical_step
from jonesinterp.model.solutions import Solutions
from jonesinterp.model.tiles import TILE_CELLS, Span, Tile, tiles_of
from jonesinterp.runtime.workspace import Workspace, split
from jonesinterp.series.interpolation import bridge, interpolate

COARSER = 1.2  # a target step this many times the input's is reached by averaging
FURTHEST = 256  # samples that a tile looks ahead for data, however long a gap may be


@dataclass(frozen=True)
class _Axis:
    """The move along one axis. Arrays are (sample, component or 1, line)."""

    index: int
    source: Coordinates
    targets: Coordinates
    reach: Reach
    cubic: bool

    @property
    def cell(self) -> float:
        """The width of a target cell if it is to be averaged over, and else 0."""
        if len(self.source) == 1:
            return 0.0
        whole = 2 * np.abs(self.source - self.targets[0]).max() + self.reach.steps[self.index]
        step = typical_step(self.targets) if len(self.targets) > 1 else float(whole)
        return step if step > COARSER * self.reach.steps[self.index] else 0.0

    def served_by(self, span: Span) -> range:
        owners = nearest(self.source, self.targets)
        return range(owners.searchsorted(span.core.start), owners.searchsorted(span.core.stop))

    def move(
        self, values: Reals, weights: Weights, x: Coordinates, targets: Coordinates
    ) -> tuple[Reals, Weights]:
        moved = interpolate(values, x, targets, cubic=self.cubic)
        support = self._support(weights, x, targets)
        if not (cell := self.cell):
            return moved, support
        means, total = self._average(values, weights, x, targets, cell)
        return np.where(total > 0, means, moved), np.where(total > 0, total, support)

    def _support(self, weights: Weights, x: Coordinates, targets: Coordinates) -> Weights:
        """Give a target its nearest sample's weight if it is in that cell or in a short gap."""
        step = self.reach.steps[self.index]
        closest = nearest(x, targets)
        before = x.searchsorted(targets, "right") - 1
        after = x.searchsorted(targets)
        inside = (before >= 0) & (after < len(x))
        distance = np.abs(targets - x[closest])
        before = np.maximum(before, 0)
        after = np.minimum(after, len(x) - 1)
        # A lone sample has no known width, so it holds everywhere.
        near = (distance < 0.499 * step) | (len(self.source) == 1)
        if self.reach.extrapolate:
            near |= ~inside & self.reach.spans(distance + step, self.index)
        short = inside & self.reach.spans(x[after] - x[before], self.index)
        bridged = short[:, None, None] & (weights[before] > 0) & (weights[after] > 0)
        return np.asarray(weights[closest] * (near[:, None, None] | bridged))

    def _average(
        self, values: Reals, weights: Weights, x: Coordinates, targets: Coordinates, cell: float
    ) -> tuple[Reals, Weights]:
        """Fit a line over each cell: that is the mean, corrected for flags on one side."""
        step = self.reach.steps[self.index]
        reach = (cell + step) / 2
        starts = x.searchsorted(targets - reach, "right")
        stops = x.searchsorted(targets + reach)
        total, first, second = np.zeros((3, len(targets), *weights.shape[1:]))
        level, tilt = np.zeros((2, len(targets), *values.shape[1:]))
        for rank in range(int((stops - starts).max())):
            index = np.minimum(starts + rank, len(x) - 1)
            offset = ((x[index] - targets) / step)[:, None, None]
            overlap = (
                np.clip(reach / step - np.abs(offset), 0, 1)
                * (starts + rank < stops)[:, None, None]
            )
            share = weights[index] * overlap * (overlap > 1e-3)
            total = total + share
            first = first + share * offset
            second = second + share * offset**2
            level = level + share * values[index]
            tilt = tilt + share * offset * values[index]
        centre = divide(first, total)
        mean = divide(level, total)
        spread = second - first * centre
        slope = divide(tilt - first * mean, spread + 1e-9 * total)
        # Far outside the samples, a slope would add more noise than it removes bias.
        lever = np.sqrt(3 * np.maximum(divide(spread, total), 0))
        return mean - slope * np.clip(centre, -lever, lever), total


def resample(
    observed: Observations,
    times: Coordinates,
    freqs: Coordinates,
    gaps: Gaps,
    cubic: bool,
    workspace: Workspace,
) -> Solutions:
    """Interpolate, or average where the new grid is coarser. The frame stays continuous."""
    layout = observed.solutions.layout
    reach = gaps.on(layout.steps)
    result = observed.solutions.blank(workspace, replace(layout, times=times, freqs=freqs))
    in_time = _Axis(0, layout.times, times, reach, cubic)
    in_freq = _Axis(1, layout.freqs, freqs, reach, cubic)

    def move_tile(task: tuple[int, Tile, slice, slice]) -> None:
        station, tile, slots, channels = task
        gains, weights = read_tile(observed, station, tile)
        x, y = tile.axes(layout)
        shape = len(times[slots]), len(freqs[channels])
        moved = np.zeros((len(gains), *shape), gains.dtype)
        support = np.zeros((len(weights), *shape))
        for part in parts_of(gains, weights, together=False):
            valid = (part.weights > 0) & (layout.leakage | part.gains.any(0))
            components, chart = decompose(part.gains, valid, x, y, leakage=layout.leakage)
            bridge(components, valid, x, y, cubic=cubic)
            covered = reach.fill_weights(part.weights * valid, x, y)[:, None]
            values, covered = in_time.move(components.swapaxes(0, 1), covered, x, times[slots])
            values, covered = in_freq.move(values.T, covered.T, y, freqs[channels])
            values = values.transpose(1, 2, 0).astype(components.dtype)
            moved[part.elements] = chart.gains(values, times[slots], freqs[channels])
            support[part.groups] = covered[:, 0].T
        if layout.kind is not Kind.UNALIGNED:
            support[is_singular(moved, layout.kind)] = 0
        result.write(moved[:, None], support[:, None], slots, channels, slice(station, station + 1))

    margins = (
        min(reach.samples[a.index], FURTHEST) + a.cell / reach.steps[a.index] / 2
        for a in (in_time, in_freq)
    )
    tiles = tiles_of(layout, (next(margins), next(margins)))
    blocks = []
    for tile in tiles:
        slots = in_time.served_by(tile.times)
        channels = in_freq.served_by(tile.freqs)
        if slots and channels:
            band = slice(channels.start, channels.stop)
            widest = max(len(channels), tile.freqs.padded.stop - tile.freqs.padded.start)
            for run in split(len(slots), TILE_CELLS // widest):
                blocks.append((tile, slice(slots.start + run.start, slots.start + run.stop), band))
    tasks = [(station, *block) for block in blocks for station in range(len(layout.stations))]
    cells = max(*(tile.cells for tile in tiles), min(len(times) * len(freqs), TILE_CELLS))
    workspace.run_with_progress(move_tile, tasks, 2 * cells)
    return result


def interpolate_everywhere(
    solutions: Solutions, times: Coordinates, freqs: Coordinates, workspace: Workspace
) -> Solutions:
    """Give every cell of a grid a value, however far it is from the data."""
    return resample(AsGiven(solutions), times, freqs, UNLIMITED, True, workspace)
