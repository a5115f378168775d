"""Count the whole turns between directions, with the help of frequency and time.

The directions are joined into a tree by their shortest links. Along a link, a station's phase
difference in one slot is fitted as θ + τ x, with x = ν₀ / ν - 1 about the band's middle ν₀. The
data give θ only up to whole turns. Either of two expectations can supply those:

- The ionosphere's phase goes as 1 / ν, so θ is near τ.
- The sky has no lasting slope, so once θ is unwrapped along time, its mean is near 0.

Neither need hold. One is believed only if nearly all θ lie within a quarter of a turn of what it
expects. By chance only half would. A station's turns are known if that is so on all links.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np

from jonesinterp.directions.solved import SolvedDirections
from jonesinterp.geometry import algebra
from jonesinterp.geometry.algebra import conjugate_times, divide, wrap
from jonesinterp.geometry.arrays import Gains, Indices, Mask, Reals
from jonesinterp.model.layout import Region
from jonesinterp.runtime.workspace import Workspace
from jonesinterp.series.masks import TIME, present

QUARTER_TURN = np.pi / 2
NEARLY_ALL = 0.97  # of the slots; it is a choice, which leaves room for a solver's failures


def _links(distances: Reals) -> Iterator[tuple[int, int]]:
    """Yield the links (old, new) of the shortest tree, growing it from the first direction."""
    reached = np.arange(len(distances)) == 0
    while not reached.all():
        lengths = np.where(reached[:, None] & ~reached, distances, np.inf)
        old, new = divmod(int(lengths.argmin()), len(distances))
        reached[new] = True
        yield old, new


def _fit_across_band(phasors: Gains, x: Reals) -> Reals:
    """Return θ and τ, (2, station, time), of phasors (station, time, frequency), 0 if flagged."""
    x = x.astype(phasors.real.dtype)

    def without_slope(slope: Reals) -> Gains:
        return conjugate_times(algebra.phasor(slope[..., None] * x), phasors)

    steps, widths = conjugate_times(phasors[..., :-1], phasors[..., 1:]), np.diff(x)
    known = algebra.is_nonzero(steps).astype(x.dtype)
    slope = divide((algebra.angle(steps) * known) @ widths, known @ widths**2)
    flat = without_slope(slope)
    # Steps give only a rough slope, so a least-squares line goes through what they leave.
    valid = algebra.is_nonzero(phasors).astype(x.dtype)
    centred = valid * (x - divide(valid @ x, valid.sum(2))[..., None])
    residuals = algebra.angle(conjugate_times(flat.sum(2, keepdims=True), flat))
    slope += divide(np.vecdot(residuals, centred), np.vecdot(centred, centred))
    return np.stack([algebra.angle(without_slope(slope).sum(2)), slope])


def _expected_from_time(phases: Reals) -> Reals:
    """Return a series' unwrapped phases less their mean, in each run that has no doubtful step."""
    steps = wrap(np.diff(phases, prepend=phases[0]))
    runs = np.cumsum(np.abs(steps) > QUARTER_TURN)
    unwrapped = np.cumsum(steps)
    return unwrapped - (np.bincount(runs, unwrapped) / np.bincount(runs))[runs]


def _with_turns(phases: Reals, slopes: Reals) -> Reals | None:
    """Return a series' θ with its whole turns, or None if neither expectation holds."""
    for expected in slopes, _expected_from_time(phases):
        misses = wrap(phases - expected)
        if np.mean(np.abs(misses) < QUARTER_TURN) >= NEARLY_ALL:
            return expected + misses
    return None


def _measure_link(
    solved: SolvedDirections,
    link: tuple[int, int],
    stations: Indices,
    x: Reals,
    workspace: Workspace,
) -> tuple[Reals, Mask]:
    """Return θ and τ of a link, (2, station, time), and mark the (station, time) that have data."""

    def measure(slab: slice) -> tuple[Reals, Mask]:
        old, new = (solved.solutions[direction].read(slab)[0] for direction in link)
        moved = solved.aligned(new, old)
        overlaps = algebra.sum_of_elements(conjugate_times(old, moved))[stations]
        has_data = present(algebra.is_nonzero(overlaps), TIME)
        return _fit_across_band(divide(overlaps, np.abs(overlaps)), x), has_data

    layout = solved.layout
    fits, valid = zip(*workspace.map(measure, layout.slabs(), layout.slab_cells), strict=True)
    return np.concatenate(fits, 2, dtype=float), np.concatenate(valid, 1)


@dataclass(frozen=True)
class WholeTurns:
    """Rough phases θ + τ x of all directions, which include their whole turns."""

    stations: Indices  # those whose turns are known
    lines: Reals  # (direction, θ or τ, station, time), relative to the first direction
    x: Reals  # (frequency)

    @classmethod
    def find(cls, solved: SolvedDirections, stations: Indices, workspace: Workspace) -> Self:
        """Try to count the turns of these stations."""
        layout = solved.layout
        freqs = layout.freqs if layout.has_frequencies else np.ones(len(layout.freqs))
        x = (freqs[0] + freqs[-1]) / 2 / freqs - 1
        lines = np.zeros((len(solved.solutions), 2, len(stations), len(layout.times)), np.float32)
        is_known = np.ones(len(stations), bool)
        for old, new in _links(solved.distances):
            if not is_known.any():
                break
            rows = np.flatnonzero(is_known)
            fits, valid = _measure_link(solved, (old, new), stations[rows], x, workspace)
            for row, fit, has_data in zip(rows, fits.swapaxes(0, 1), valid, strict=True):
                phases, slopes = fit[:, has_data]
                unwrapped = _with_turns(phases, slopes) if len(phases) else None
                is_known[row] = unwrapped is not None
                if unwrapped is not None:
                    times = layout.times, layout.times[has_data]
                    link = np.interp(*times, unwrapped), np.interp(*times, slopes)
                    lines[new, :, row] = lines[old, :, row] + link
        return cls(stations[is_known], lines[:, :, is_known], x)

    def unwrap(self, phases: Reals, directions: Indices, origins: Indices, cells: Region) -> None:
        """Add the whole turns to phases (direction, group, station, time, frequency), in place.

        origins: (group, station, time, frequency), the direction that each phase is relative to.
        """
        if not len(self.stations):
            return
        slots, channels = cells
        lines = self.lines[..., slots, None]
        station, slot = np.ogrid[: len(self.stations), : lines.shape[3]]
        of_origins = lines[origins[:, self.stations], :, station[..., None], slot[..., None], 0]
        relative = lines[directions, None] - np.moveaxis(of_origins, -1, 1)
        expected = relative[:, :, 0] + relative[:, :, 1] * self.x[channels]
        phases[:, :, self.stations] = expected + wrap(phases[:, :, self.stations] - expected)
