"""Find the stations whose amplitudes show a fault.

A station is compared only with its *peers*: those of its kind, which its name tells. Stations of
other kinds differ for good reasons, such as their size.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from jonesinterp.amplitudes.station_figures import StationFigures
from jonesinterp.geometry.arrays import Indices, Mask, Reals

FEWEST_PEERS = 5  # with the station itself; among fewer, two faults could outvote the rest
# Sound stations differ widely, and with long tails, so no multiple of their scatter separates them
# from faults. A gap does: no other peer comes within this factor of a faulty station.
AMPLITUDE_GAP = 2  # also for the ratio of the polarisations
NOISE_GAP = 3  # larger, since the noise is measured more roughly
# So many stations that are off together are a kind of their own, such as the tiles of one receiver.
# Faults seldom agree with each other.
FEWEST_OF_A_KIND = 3
DEAD_FACTOR = 10  # a polarisation with a hundredth of the other's power has no signal
ROUNDING = 1e-5  # noise below this is that of single precision, and says nothing
# LOFAR's stations abroad are named after their countries, but are all of one design.
_INTERNATIONAL = re.compile(r"(?!CS|RS|ST)[A-Z]{2}\d{3}[HL]BA")


@dataclass(frozen=True)
class DeadPolarisation:
    """A polarisation without a signal. The fields are keys of the JSON report."""

    station: str
    polarisation: str  # X, Y, R or L


class OddStations(NamedTuple):
    """Each marks (station)."""

    amplitude: Mask
    ratio: Mask  # of the polarisations
    noise: Mask
    judged: Mask  # it has enough peers


def _kinds(names: Sequence[str]) -> list[Indices]:
    """Group stations by the letters with which their names begin, such as CS, RS or ea."""
    kinds = np.array(
        [
            "abroad" if _INTERNATIONAL.match(name) else re.split(r"[^A-Za-z]", name)[0]
            for name in names
        ]
    )
    return [np.flatnonzero(kinds == kind) for kind in np.unique(kinds)]


def _isolated(logs: Reals, gap: float) -> Indices:
    """Return 1 for the peers that are cut off above the others, -1 for those below, and else 0.

    The peers are sorted, and parted wherever one is more than `gap` times the one before.
    """
    sides = np.zeros(len(logs), int)
    known = np.flatnonzero(np.isfinite(logs))
    if len(known) < FEWEST_PEERS:
        return sides
    ranked = known[np.argsort(logs[known])]
    groups = np.split(ranked, 1 + np.flatnonzero(np.diff(logs[ranked]) > np.log(gap)))
    largest = max(groups, key=len)
    for group in groups:
        if len(group) < FEWEST_OF_A_KIND <= len(largest):
            sides[group] = np.sign(logs[group[0]] - logs[largest[0]])
    return sides


def odd_stations(figures: StationFigures, names: Sequence[str]) -> OddStations:
    """Mark the stations that are far from their peers. Being quieter than they are is no fault."""
    odd = OddStations(*np.zeros((4, len(names)), bool))
    log_noise = np.log(np.maximum(figures.noise, ROUNDING))
    for peers in _kinds(names):
        odd.amplitude[peers] = _isolated(figures.level[peers], AMPLITUDE_GAP) != 0
        odd.ratio[peers] = _isolated(figures.ratio[peers], AMPLITUDE_GAP) != 0
        odd.noise[peers] = _isolated(log_noise[peers], NOISE_GAP) > 0
        odd.judged[peers] = np.isfinite(figures.level[peers]).sum() >= FEWEST_PEERS
    return odd


def dead_polarisations(log_ratios: Reals) -> Mask:
    """Mark (polarisation, station) where one is far weaker than the other, unlike in the array.

    log_ratios: (station), ln(a_x / a_y) of the usual amplitudes, or NaN.
    """
    known = np.isfinite(log_ratios)
    excess = log_ratios - (np.median(log_ratios[known]) if known.any() else 0)
    return np.stack([-excess, excess]) > np.log(DEAD_FACTOR)


def name_dead_polarisations(
    log_ratios: Reals, stations: Sequence[str], feeds: str | None
) -> tuple[DeadPolarisation, ...]:
    """List the `dead_polarisations` of these stations. Feeds that are not known count as linear."""
    return tuple(
        DeadPolarisation(stations[station], (feeds or "XY")[polarisation])
        for station, polarisation in np.argwhere(dead_polarisations(log_ratios).T)
    )


def unsolved_stations(figures: StationFigures) -> Mask:
    """Mark the stations whose amplitudes are all 1, if most stations' are not.

    A solver starts from the identity. Among phases alone, that cannot be told from a reference
    station, or from those that are tied to it.
    """
    is_unit = figures.has_unit_amplitudes
    return is_unit & (2 * is_unit.sum() < np.isfinite(figures.level).sum())
