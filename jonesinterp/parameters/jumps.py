"""Undo the jumps of a TEC between the minima of its fit, and the wraps of a phase beside it.

Both are whole turns of the gain's phase in the middle of the band, which the data fix well.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from jonesinterp.geometry.arrays import Indices, Mask, Reals
from jonesinterp.model.layout import Layout
from jonesinterp.model.parameters import Parameters
from jonesinterp.parameters.turns import NEIGHBOURHOOD, is_random, jumps, relative, runs_of, wraps
from jonesinterp.series.masks import medians
from jonesinterp.series.phases import short_way

FEWEST_JUMPS = 3  # to measure their size on


@dataclass(frozen=True)
class Track:
    """One direction's parameters, or one polarisation's, in one channel."""

    values: Reals  # (parameter, station, time)
    valid: Mask  # (station, time)

    @property
    def zero_station(self) -> int | None:
        """The station that the solver referred all others to."""
        rounding = 1e-9 * np.abs(self.values).max((1, 2), keepdims=True)
        counts = (self.valid & (np.abs(self.values) <= rounding).all(0)).sum(1)
        return int(counts.argmax()) if 2 * counts.max() > self.valid.any(0).sum() else None

    def series(self, weights: Reals) -> Iterator[tuple[int, Indices, Reals]]:
        """Yield each station, its valid slots, and a sum of its parameters there, without frame."""
        zero = self.zero_station
        reference = int(self.valid.sum(1).argmax()) if zero is None else zero
        sums = relative(np.tensordot(weights, self.values, 1), self.valid, reference)
        for station in np.flatnonzero(self.valid.any(1)).tolist():
            slots = np.flatnonzero(self.valid[station])
            yield station, slots, sums[station, slots]


def _only(formula: Parameters, name: str) -> Reals:
    return np.array([1.0 * (own == name) for own in formula.names])


def _turns(track: Track, layout: Layout, centre: Reals, *, by_level: bool) -> Reals:
    """by_level: a phase is among the parameters, and is slow."""
    assert layout.parameters
    turns = np.zeros(track.valid.shape)
    phases = track.series(_only(layout.parameters, "phase"))
    for (station, slots, middle), (_, _, phase) in zip(track.series(centre), phases, strict=True):
        if "phase" not in layout.parameters.names:
            turns[station, slots] = jumps(middle, layout.times[slots])
        elif by_level:
            turns[station, slots] = wraps(middle, layout.times[slots], phase)
        else:
            turns[station, slots] = short_way(middle)
    return turns


def _jump_size(track: Track, centre: Reals, turns: Reals, assumed: float) -> float:
    """A file does not say how wide its band was, on which the distance between minima depends."""
    sizes = [np.zeros(0)]
    for station, slots, middle in track.series(centre):
        counts = np.diff(turns[station, slots])
        sizes.append(np.diff(middle)[counts != 0] / counts[counts != 0])
    found = np.concatenate(sizes)
    found = found[np.abs(found - 2 * np.pi) < np.pi / 2]
    if len(found) < FEWEST_JUMPS:
        return assumed
    doubt = 1.6 * found.var() / len(found)  # of a median
    excess = float(np.median(found)) - assumed
    return assumed + excess * max(1 - doubt / max(excess**2, 1e-30), 0)


def without_jumps(
    track: Track, layout: Layout, middle: float, *, by_level: bool, keeps_frame: bool
) -> tuple[Reals, Reals]:
    """Return the values, and the turns (station, time) that were taken out. middle: in Hz."""
    formula = layout.parameters
    assert formula
    centre = formula.angles_at(middle)
    turns = _turns(track, layout, centre, by_level=by_level)
    if "phase" in formula.names:
        turn = 2 * np.pi * _only(formula, "phase")
    else:
        # What comes nearest to a whole turn all across the band.
        band = formula.across_band * middle / formula.centre
        angles = formula.angles_per_unit(band) / centre[:, None]
        turn = np.linalg.lstsq(angles.T, np.full(len(band), 2 * np.pi))[0] / centre
        turn *= _jump_size(track, centre, turns, float(centre @ turn)) / (centre @ turn)
        if keeps_frame or track.zero_station is None:  # a jump of the reference is not everyone's
            usual = medians(turns.T, track.valid.T)
            turns = (turns - usual) * track.valid
    return track.values - turn[:, None, None] * turns, turns


def tec_moves_the_phase(tracks: Sequence[Track], layout: Layout) -> bool:
    """Tell whether the fast changes are the first parameter's, so that the last one is steadier."""
    formula = layout.parameters
    assert formula
    centre = formula.angles_at(formula.centre)
    has_phase = formula.names[-1] == "phase"
    sums = [centre, *(centre * _only(formula, formula.names[k]) for k in (0, -1))]
    unrest = np.zeros(2)
    for track in tracks:
        for (_, slots, middle), (*_, first), (*_, last) in zip(
            *map(track.series, sums), strict=True
        ):
            times = layout.times[slots]
            is_lost = NEIGHBOURHOOD <= len(slots) < 4 * len(runs_of(middle, times))
            if has_phase and is_lost and is_random(last):
                return False  # its turns cannot be counted
            both = np.stack([first, last - 2 * np.pi * has_phase * wraps(middle, times, last)])
            lag = max(min(NEIGHBOURHOOD, len(slots) // 2), 1)
            unrest += np.abs(both[:, lag:] - both[:, :-lag]).sum(1)
    return bool(unrest[1] < unrest[0])
