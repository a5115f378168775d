"""Smooth with Algorithm I on a Gaussian window around every slot and channel."""

from dataclasses import dataclass, replace
from itertools import product
from typing import NamedTuple, Self

import numpy as np

from jonesinterp.averaging.binned_means import Convergence, mean_over_bins
from jonesinterp.averaging.bins import PlaneBins, sliding_bins
from jonesinterp.estimation.interface import Observations, StationWidths
from jonesinterp.estimation.widths import Widths
from jonesinterp.geometry import algebra
from jonesinterp.geometry.arrays import AnyArray, Coordinates, Gains, Reals, Weights
from jonesinterp.geometry.means import Iteration
from jonesinterp.model.coordinates import typical_step
from jonesinterp.model.layout import Region
from jonesinterp.model.solutions import Solutions
from jonesinterp.runtime.workspace import Workspace
from jonesinterp.series.localfit import gaussian

# The automatic widths that are tried, in samples: none, and then a ladder with steps of about 1.6.
# Its end is a choice, since the cost of the mean grows with the window's area.
TRIAL_WIDTHS = (0, 1.5, 2.5, 4, 6.5, 10)
# The most slots, channels and stations that they are tried on. It is a choice that keeps the trials
# cheap, and has room for the widest window, which spans 30 samples.
SAMPLE_SIZE = 48
# A cell's neighbours count as absent if their weights sum to less, where the largest weight is 1.
# The sum is a difference, so rounding can leave it a little above 0.
NO_NEIGHBOURS = 1e-9


class WindowMean(NamedTuple):
    """What `window_mean` returns."""

    mean: Solutions
    widths: tuple[StationWidths, ...]  # the same for every station, and for phase and amplitude
    convergence: Convergence


def window_mean(observed: Observations, widths: Widths, workspace: Workspace) -> WindowMean:
    """Replace each cell with the mean of its window. Flags and weights stay as they were.

    The mean is that of `mean_over_bins`. A member at the offsets (Δt, Δf) has the weight

        w · 2^(-4 (Δt / W_t)² - 4 (Δf / W_f)²)

    for the widths W. An automatic width is chosen by cross-validation. A cell whose mean is
    singular is flagged. The cubes are (element or group, station, time, frequency).
    """
    solutions = observed.solutions
    layout = solutions.layout
    time_width, freq_width = _choose_widths(observed, widths)
    bins = PlaneBins(sliding_bins(layout.times, time_width), sliding_bins(layout.freqs, freq_width))
    mean, convergence = mean_over_bins([solutions], [1.0], bins, Iteration(), workspace)
    mean = replace(mean, layout=layout)

    def restore_weights(block: Region) -> None:
        values, weights = mean.read(*block)
        mean.write(values, np.where(weights > 0, solutions.read(*block)[1], 0), *block)

    workspace.run(restore_weights, layout.blocks())
    of_phase_and_amplitude = np.array([[time_width, freq_width]] * 2)
    by_station = tuple(StationWidths.of(name, of_phase_and_amplitude) for name in layout.stations)
    return WindowMean(mean, by_station, convergence)


@dataclass(frozen=True)
class _CrossValidation:
    """A sample of the observations, on which widths are judged by leaving each cell out."""

    values: Gains  # (element, station, time, frequency), in one frame
    weights: Weights  # (group, station, time, frequency), at most 1
    times: Coordinates
    freqs: Coordinates

    @classmethod
    def of(cls, observed: Observations) -> Self:
        """Read the middle of the plane, for the first stations."""
        times, freqs = observed.solutions.times, observed.solutions.freqs
        period, band = _middle(times), _middle(freqs)
        values, weights = observed.read(period, band, slice(0, SAMPLE_SIZE))
        weights = algebra.divide(weights.astype(float), weights.max(keepdims=True).astype(float))
        return cls(values, weights, times[period], freqs[band])

    def error(self, widths: tuple[float, float]) -> float:
        """Return Σ w |J - P|², where P is the weighted mean of the other cells in J's window."""
        time_width, freq_width = widths
        in_time = _window_matrix(self.times, time_width)
        in_freq = _window_matrix(self.freqs, freq_width)

        def sum_of_others(array: AnyArray) -> AnyArray:
            return in_time @ array @ in_freq - array

        total_weight = sum_of_others(self.weights)
        predicted = algebra.divide(
            sum_of_others(self.values * self.weights), total_weight * (total_weight > NO_NEIGHBOURS)
        )
        return float((algebra.squared(self.values - predicted) * self.weights).sum())


def _choose_widths(observed: Observations, widths: Widths) -> tuple[float, float]:
    """Return the widths in seconds and Hz, with the best of the trials for each automatic one."""
    time_width, freq_width = widths
    trials = product(
        _candidates(time_width, observed.solutions.times),
        _candidates(freq_width, observed.solutions.freqs),
    )
    return min(trials, key=_CrossValidation.of(observed).error)


def _candidates(width: float | None, x: Coordinates) -> list[float]:
    """Return the widths to try along an axis. A very short axis tries only the narrowest."""
    if width is not None:
        return [width]
    return [samples * typical_step(x) for samples in TRIAL_WIDTHS[: len(x)]]


def _middle(x: Coordinates) -> slice:
    """Return the middle SAMPLE_SIZE samples of an axis."""
    start = max(len(x) - SAMPLE_SIZE, 0) // 2
    return slice(start, start + SAMPLE_SIZE)


def _window_matrix(x: Coordinates, width: float) -> Reals:
    """Return (sample, sample) the weight of each sample in the window of each."""
    return gaussian((x[:, None] - x) / width) if width else np.eye(len(x))
