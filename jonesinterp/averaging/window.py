"""The paper's Algorithm I on a Gaussian window around every slot."""

from dataclasses import replace
from itertools import product

import numpy as np

from jonesinterp.averaging.bins import sliding_bins
from jonesinterp.averaging.grouped import Convergence, grouped_mean
from jonesinterp.estimation.interface import Observations, StationWidths
from jonesinterp.estimation.widths import Widths
from jonesinterp.geometry import algebra
from jonesinterp.geometry.arrays import AnyArray
from jonesinterp.geometry.means import Iteration
from jonesinterp.model.coordinates import typical_step
from jonesinterp.model.layout import Region
from jonesinterp.model.solutions import Solutions
from jonesinterp.runtime.workspace import Workspace
from jonesinterp.series.localfit import gaussian

TRIALS = (0, 1.5, 2.5, 4, 6.5, 10)  # widths in samples; the cost grows with the window's area
SAMPLE = 48  # slots, channels and stations


def _choose_widths(observed: Observations, widths: Widths) -> tuple[float, float]:
    """Choose the automatic widths by leaving each slot out of its own window, on a sample."""
    axes = observed.solutions.times, observed.solutions.freqs
    block = [slice(start := max(len(x) - SAMPLE, 0) // 2, start + SAMPLE) for x in axes]
    values, weights = observed.read(block[0], block[1], slice(0, SAMPLE))
    weights = algebra.divide(weights.astype(float), weights.max(keepdims=True).astype(float))

    def smear(array: AnyArray, trial: tuple[float, ...]) -> AnyArray:
        in_time, in_freq = (
            gaussian((x[part, None] - x[part]) / width) if width else np.eye(len(x[part]))
            for x, part, width in zip(axes, block, trial, strict=True)
        )
        return in_time @ array @ in_freq - array

    def error(trial: tuple[float, ...]) -> float:
        others = smear(weights, trial)
        predicted = algebra.divide(smear(values * weights, trial), others * (others > 1e-9))
        return float((algebra.squared(values - predicted) * weights).sum())

    options = [
        [width] if width is not None else [trial * typical_step(x) for trial in TRIALS[: len(x)]]
        for width, x in zip(widths, axes, strict=True)
    ]
    in_time, in_freq = min(product(*options), key=error)
    return in_time, in_freq


def window_mean(
    observed: Observations, widths: Widths, workspace: Workspace
) -> tuple[Solutions, tuple[StationWidths, ...], Convergence]:
    """Replace each slot with the weighted mean of its window. Flags stay."""
    solutions = observed.solutions
    layout = solutions.layout
    chosen = _choose_widths(observed, widths)
    bins = sliding_bins(layout.times, chosen[0]), sliding_bins(layout.freqs, chosen[1])
    mean, convergence = grouped_mean([solutions], [1.0], bins, Iteration(), workspace)
    mean = replace(mean, layout=layout)

    def keep_flags(block: Region) -> None:
        values, weights = mean.read(*block)
        mean.write(values, np.where(weights > 0, solutions.read(*block)[1], 0), *block)

    workspace.run(keep_flags, layout.blocks())
    both = np.array([chosen, chosen])
    return mean, tuple(StationWidths.of(name, both) for name in layout.stations), convergence
