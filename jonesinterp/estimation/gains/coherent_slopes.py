"""Find a weak station's rate and delay by a fringe search.

The steps between neighbouring samples, from which `series.slopes` works, are too noisy for that.
Gains here are those of one station, (element, time, frequency), and 0 if flagged.
"""

import math

import numpy as np

from jonesinterp.geometry.algebra import phasor, squared
from jonesinterp.geometry.arrays import Coordinates, Gains, Reals
from jonesinterp.model.coordinates import typical_step
from jonesinterp.series.masks import FREQUENCY, TIME

OVERSAMPLING = 8  # the best trial then leaves at most π / 16 of phase at either end of the axis
LONGEST_GRID = 2**13  # samples; on an axis with longer gaps, the first so many are searched
SEARCHED_CELLS = 2**13  # more would cost time, and a fringe that those do not show is too weak
# The log of the odds against a false peak, beyond those that the number of trials explains.
LOG_ODDS = 5


def ramp_of(slopes: Reals, axes: tuple[Coordinates, Coordinates]) -> Gains:
    """Return exp(i (ω t + τ ν)), (row, time, frequency), for the slopes (row, axis)."""
    in_time, in_freq = (phasor(np.outer(slopes[:, k], x - x[0])) for k, x in enumerate(axes))
    return in_time[:, :, None] * in_freq[:, None]


def _fringe_peak(series: Gains, x: Coordinates) -> float:
    """Return the slope s that maximises P(s) = Σ_series |Σ_x v exp(-i s x)|², or 0.

    series: (series, sample). If each has the signal's power c and the noise's n in P, the log
    likelihood of a slope is P(s) c / (n (n + c)). It must beat 0 by more than chance would.
    """
    step = typical_step(x)
    places = np.rint((x - x[0]) / step).astype(int)
    places = places[places < LONGEST_GRID]
    length = places[-1] + 1
    on_grid = np.zeros((length, len(series)), series.dtype)
    np.add.at(on_grid, places, series.T[: len(places)])
    power = squared(np.fft.fft(on_grid, OVERSAMPLING << int(length - 1).bit_length(), 0)).sum(1)
    peak, floor = power.max(), np.median(power) + 1e-30
    evidence = len(series) * (peak - power[0]) / floor * (1 - floor / peak)
    if evidence <= np.log(length) + LOG_ODDS:
        return 0.0
    return float(2 * np.pi * np.fft.fftfreq(len(power), step)[power.argmax()])


def _fullest(series: Gains) -> Gains:
    """Return the fullest rows of (series, sample), with `SEARCHED_CELLS` in all."""
    order = np.argsort(-np.count_nonzero(series, 1), kind="stable")
    return series[order[: math.ceil(SEARCHED_CELLS / series.shape[1])]]


def coherent_slopes(gains: Gains, axes: tuple[Coordinates, Coordinates]) -> Reals:
    """Return the rate and the delay of each row of the matrix, (row, axis); 0 if insignificant.

    The longer axis is searched first, with the powers of the lines along it added up.
    """
    rows = gains.reshape(min(len(gains), 2), -1, *gains.shape[1:])
    slopes = np.zeros((len(rows), 2))
    longer, shorter = (
        (TIME, FREQUENCY) if len(axes[TIME]) > len(axes[FREQUENCY]) else (FREQUENCY, TIME)
    )
    for row, elements in enumerate(rows):
        lines = np.moveaxis(elements, 1 + longer, 2)
        x = axes[longer]
        slopes[row, longer] = _fringe_peak(_fullest(lines.reshape(-1, len(x))), x)
        if len(axes[shorter]) > 1:
            sums = lines @ phasor(-slopes[row, longer] * (x - x[0]))
            slopes[row, shorter] = _fringe_peak(sums, axes[shorter])
    return slopes
