"""Find the periods and bands in which a calm station's phase becomes random.

That is what a solver gives when it has lost the source, under interference or in a dead band. With
phases alone, no amplitude gives it away. A phase that is really new in every slot differs in two
ways: the station is seldom calm, and its channels and polarisations move together.

Here the samples are along the axis that is searched. An *increment* is the change of phase between
two neighbouring samples, less the station's mean one.
"""

from dataclasses import dataclass

import numpy as np

from jonesinterp.geometry import algebra
from jonesinterp.geometry.arrays import Coordinates, Gains, Indices, Mask
from jonesinterp.model.coordinates import typical_step
from jonesinterp.series.masks import FREQUENCY, TIME, count_samples
from jonesinterp.series.phases import LONG_STEP
from jonesinterp.series.quantiles import MEDIAN_SQUARE, median, quantiles
from jonesinterp.series.slopes import lag_products

# An increment is wild beyond this many standard deviations, which calm ones pass once in 16,000,
# and beyond this angle, in radians, which five of six random ones pass.
WILD_SIGMAS = 4
LEAST_WILD_ANGLE = 0.5
# A station is calm if at least half of all random increments would be wild.
LARGEST_WILD_ANGLE = np.pi / 2
# A run goes on across at most so many calm increments. More have a chance of at most 1 in 32.
CALM_INCREMENTS_IN_A_RUN = 4
FEWEST_WILD_INCREMENTS = 4  # fewer are a step or a spike or two, which other searches deal with
# Midway between the mean cosine of increments that agree, which is 1, and that of random ones.
RELATED_COSINE = 0.5
FADED_POWER = 0.25  # of the station's usual one: half of the amplitude


@dataclass(frozen=True)
class RandomPhases:
    """The cells, or the samples, in which the phase is random."""

    marked: Mask
    # Those where the gain has faded too, as when an antenna is off the source. The solver is then
    # right that there is no signal, so the gains around do not predict these.
    faded: Mask


def _runs(wild: Mask) -> list[Indices]:
    """Group the places of one series' wild increments into runs, and return the long ones."""
    places = np.flatnonzero(wild)
    breaks = 1 + np.flatnonzero(np.diff(places) > 1 + CALM_INCREMENTS_IN_A_RUN)
    return [run for run in np.split(places, breaks) if len(run) >= FEWEST_WILD_INCREMENTS]


def _mean_cosine(products: Gains) -> float:
    """Return the mean cosine of the products' angles, leaving out those that are 0."""
    cosines = np.cos(algebra.angle(products[products != 0]))
    return float(cosines.mean()) if len(cosines) else 0.0


def _is_random(increments: Gains, rows: Gains) -> bool:
    """Tell whether a run's increments are unrelated to 0, to each other, and to other series'.

    increments: (increment), as phasors. rows: the run's gains, (row, element, sample, line).
    """
    of_cells = (rows[:, :, :-1].conj() * rows[:, :, 1:]).sum(1)
    comparisons = (
        increments,
        increments[1:] * increments[:-1].conj(),
        of_cells[..., 1:] * of_cells[..., :-1].conj(),
        of_cells[1:] * of_cells[:-1].conj(),
    )
    return all(_mean_cosine(products) < RELATED_COSINE for products in comparisons)


def _random_samples(rows: Gains, x: Coordinates, axis: int) -> RandomPhases:
    """Mark (station, sample) of gains (row, element, station, time, frequency) along an axis."""
    stations = rows.shape[2]
    found = RandomPhases(*np.zeros((2, stations, len(x)), bool))
    if len(x) <= 2 * FEWEST_WILD_INCREMENTS:
        return found
    products = lag_products(rows, axis) * (np.diff(x) < LONG_STEP * typical_step(x))
    increments = algebra.normalise_elements(products).reshape(-1, len(x) - 1)
    increments *= algebra.unit(increments.sum(1, keepdims=True)).conj()
    known = algebra.is_nonzero(increments)
    angles = algebra.masked(np.abs(algebra.angle(increments)), known)
    sigma = quantiles(angles, known, 0.5).T / MEDIAN_SQUARE**0.5
    limit = np.maximum(WILD_SIGMAS * sigma, LEAST_WILD_ANGLE)
    is_unusual = angles > WILD_SIGMAS * sigma
    wild = (angles > limit) & (limit < LARGEST_WILD_ANGLE)
    for series in np.flatnonzero(count_samples(wild) >= FEWEST_WILD_INCREMENTS):
        row, station = divmod(series, stations)
        gains = np.moveaxis(rows[:, :, station], 2 + axis, 2)
        power = algebra.squared(gains[row]).sum(0)
        faded_power = FADED_POWER * median(power[power > 0])
        for run in _runs(wild[series]):
            first, last = run[0], run[-1]
            if _is_random(increments[series, first : last + 1], gains[:, :, first : last + 2]):
                # The run's first and last phases may happen to lie near the calm ones.
                first -= first > 0 and is_unusual[series, first - 1]
                last += last < len(x) - 2 and is_unusual[series, last + 1]
                # A sample at the end of the axis has only one increment.
                start, stop = first + (first > 0), last + 1 + (last == len(x) - 2)
                in_run = power[start:stop]
                found.marked[station, start:stop] = True
                found.faded[station, start:stop] |= median(in_run[in_run > 0]) < faded_power
    return found


def find_random_phases(
    gains: Gains, valid: Mask, times: Coordinates, freqs: Coordinates
) -> RandomPhases:
    """Mark the cells (station, time, frequency) of the slots and channels with random phases.

    gains: (element, station, time, frequency), 0 if flagged. One polarisation is enough.
    """
    rows = gains.reshape(min(len(gains), 2), -1, *valid.shape)
    slots, channels = _random_samples(rows, times, TIME), _random_samples(rows, freqs, FREQUENCY)
    if not (slots.marked.any() or channels.marked.any()):
        return RandomPhases(*np.zeros((2, *valid.shape), bool))
    return RandomPhases(
        valid & (slots.marked[:, :, None] | channels.marked[:, None]),
        valid & (slots.faded[:, :, None] | channels.faded[:, None]),
    )
