"""Undo the jumps of a TEC between the minima of its fit, and the wraps of a phase beside it.

Both are whole turns of the *central phase*: the gain's phase in the middle of the band, which the
data fix well. It is Σ_j a_j x_j, for the parameters x_j and their radians per unit a_j there.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from jonesinterp.geometry.arrays import Coordinates, Reals
from jonesinterp.model.layout import Layout
from jonesinterp.model.parameters import Parameters
from jonesinterp.parameters.tracks import Track
from jonesinterp.parameters.turns import (
    LOCAL_SAMPLES,
    continuous_runs,
    count_jumps,
    count_wraps,
    is_random,
)
from jonesinterp.series.phases import unwrapping_turns
from jonesinterp.series.quantiles import medians

FEWEST_JUMPS = 3  # to measure their size on: the fewest whose median withstands a wrong one
# A step of the central phase counts towards that size if it is within this of a whole turn. It is a
# choice: a quarter of a turn is half of what rounding to whole turns would let through.
JUMP_TOLERANCE = np.pi / 2
MEDIAN_VARIANCE = 1.6  # of the median of normal samples, over that of their mean: π / 2, rounded
# If a series' continuous runs are on average shorter than so many samples, its turns are lost. The
# number is a choice.
SHORTEST_MEAN_RUN = 4


class Unjumped(NamedTuple):
    """A track without its jumps."""

    values: Reals  # (parameter, station, time)
    turns: Reals  # (station, time): the whole turns that were taken out


def without_jumps(
    track: Track, layout: Layout, middle_freq: float, *, phase_is_slow: bool, keeps_frame: bool
) -> Unjumped:
    """Return x - n Δ, where n counts whole turns of the central phase and Δ is one such turn.

    If a phase is among the parameters, Δ is 2π in that phase alone. Otherwise it leads from one
    minimum of the solver's fit to the next.

    middle_freq: the middle of this track's band, in Hz.
    phase_is_slow: the TEC carries the fast changes, so the phase's level can link runs.
    keeps_frame: leave in the turns that most stations of a slot share.
    """
    formula = layout.parameters
    assert formula
    central = formula.angles_at(middle_freq)
    if "phase" in formula.names:
        only_phase = _selector(formula, "phase")
        turns = _phase_wraps(track, layout.times, central, only_phase if phase_is_slow else None)
        one_turn = 2 * np.pi * only_phase
    else:
        turns = tec_jumps(track, layout.times, central)
        one_turn = _step_between_minima(formula, middle_freq, central)
        predicted_size = central @ one_turn
        one_turn *= _jump_size(track, central, turns, float(predicted_size)) / predicted_size
        # A jump of the station that served as the reference shows in all others, but is not theirs.
        if keeps_frame or track.reference_station is None:
            shared_turns = medians(turns.T, track.valid.T)
            turns = (turns - shared_turns) * track.valid
    return Unjumped(track.values - one_turn[:, None, None] * turns, turns)


def tec_jumps(track: Track, times: Coordinates, central: Reals) -> Reals:
    """Return (station, time) the whole turns n by which the central phase Σ_j a_j x_j has jumped.

    central: (parameter), the a_j. No phase may be among the parameters.
    """
    turns = np.zeros(track.valid.shape)
    for station, slots, central_phase in track.series(central):
        turns[station, slots] = count_jumps(central_phase, times[slots])
    return turns


def tec_carries_fast_changes(tracks: Sequence[Track], layout: Layout) -> bool:
    """Tell whether the first joint parameter, usually a TEC, changes more than the last.

    Each one's term y of the central phase is judged by Σ |y(t + lag) - y(t)| over all series, with
    a lag of up to LOCAL_SAMPLES samples. If the last is a phase, it is unwrapped first.
    """
    formula = layout.parameters
    assert formula
    central = formula.angles_at(formula.centre)
    last_is_phase = formula.names[-1] == "phase"
    change_of_first = change_of_last = 0.0
    for track in tracks:
        for total, first, last in zip(
            track.series(central),
            track.series(central * _selector(formula, formula.names[0])),
            track.series(central * _selector(formula, formula.names[-1])),
            strict=True,
        ):
            last_term = last.values
            if last_is_phase:
                times = layout.times[total.slots]
                if _has_lost_turns(total.values, times) and is_random(last_term):
                    return False  # the phase's turns cannot be counted, so it is not the slow one
                last_term = last_term - 2 * np.pi * count_wraps(total.values, times, last_term)
            change_of_first += _total_change(first.values)
            change_of_last += _total_change(last_term)
    return bool(change_of_last < change_of_first)


def _total_change(series: Reals) -> float:
    """Return Σ |y(t + lag) - y(t)|, for a lag of LOCAL_SAMPLES, or of half a shorter series."""
    lag = max(min(LOCAL_SAMPLES, len(series) // 2), 1)
    return float(np.abs(series[lag:] - series[:-lag]).sum())


def _has_lost_turns(phase: Reals, times: Coordinates) -> bool:
    """Tell whether a series is long enough to judge, and falls into very short runs."""
    return LOCAL_SAMPLES <= len(phase) < SHORTEST_MEAN_RUN * len(continuous_runs(phase, times))


def _selector(formula: Parameters, wanted: str) -> Reals:
    """Return (parameter) 1 for the parameter of this name, and 0 for the others."""
    return np.array([float(name == wanted) for name in formula.names])


def _phase_wraps(
    track: Track, times: Coordinates, central: Reals, slow_term: Reals | None
) -> Reals:
    """Return (station, time) the whole turns that unwrap the central phase.

    slow_term: (parameter), the coefficients of a slow term, if there is one. Its level decides
    where the short way round is in doubt.
    """
    turns = np.zeros(track.valid.shape)
    if slow_term is None:
        for station, slots, central_phase in track.series(central):
            turns[station, slots] = unwrapping_turns(central_phase)
        return turns
    for total, slow in zip(track.series(central), track.series(slow_term), strict=True):
        station, slots, central_phase = total
        turns[station, slots] = count_wraps(central_phase, times[slots], slow.values)
    return turns


def _step_between_minima(formula: Parameters, middle_freq: float, central: Reals) -> Reals:
    """Return (parameter) the change Δ that comes nearest to a whole turn all across the band.

    It minimises Σ_f (Σ_j a_j(f) Δ_j - 2π)², with the band scaled to be centred on `middle_freq`.
    """
    band = formula.across_band * middle_freq / formula.centre
    # The parameters' units differ by many orders, so each is scaled to its central phase.
    angles = formula.angles_per_unit(band) / central[:, None]
    return np.linalg.lstsq(angles.T, np.full(len(band), 2 * np.pi))[0] / central


def _jump_size(track: Track, central: Reals, turns: Reals, predicted: float) -> float:
    """Return the step of the central phase in one jump, in radians.

    It depends on the width of the band, which a file does not state. So the median m of the jumps
    that were seen, whose variance is v, is shrunk towards the predicted size p (James and Stein):

        p + (m - p) max(1 - v / (m - p)², 0)
    """
    by_station = [np.zeros(0)]
    for station, slots, central_phase in track.series(central):
        jumps = np.diff(turns[station, slots])
        by_station.append(np.diff(central_phase)[jumps != 0] / jumps[jumps != 0])
    sizes = np.concatenate(by_station)
    sizes = sizes[np.abs(sizes - 2 * np.pi) < JUMP_TOLERANCE]
    if len(sizes) < FEWEST_JUMPS:
        return predicted
    variance = MEDIAN_VARIANCE * sizes.var() / len(sizes)
    excess = float(np.median(sizes)) - predicted
    squared_excess = max(excess**2, 1e-30)  # never 0, since it divides
    return predicted + excess * max(1 - variance / squared_excess, 0)
