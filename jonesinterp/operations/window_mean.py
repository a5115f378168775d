"""`smooth --method mean`: the paper's Algorithm I on a Gaussian window around every slot."""

from dataclasses import replace
from itertools import product

import numpy as np

from jonesinterp.coordinates import typical_step
from jonesinterp.geometry import algebra
from jonesinterp.geometry.kind import Array
from jonesinterp.geometry.means import Iteration
from jonesinterp.operations.align import align
from jonesinterp.operations.bins import sliding_bins
from jonesinterp.operations.estimate import resolve_widths, width_notes
from jonesinterp.operations.fill import fill
from jonesinterp.operations.fitting.localfit import gaussian
from jonesinterp.operations.fitting.surfaces import Widths
from jonesinterp.operations.frames.framed import Framed
from jonesinterp.operations.frames.output import align_to_input, resolve_frame
from jonesinterp.operations.gaps import Gaps
from jonesinterp.operations.grouped import grouped_mean
from jonesinterp.solutions import Region, Solutions
from jonesinterp.units import Length
from jonesinterp.workspace import Workspace

TRIALS = (0, 1.5, 2.5, 4, 6.5, 10)  # widths in samples; the cost grows with the window's area
SAMPLE = 48  # slots, channels and stations


def _choose_widths(framed: Framed, widths: Widths) -> tuple[float, float]:
    """Choose the automatic widths by leaving each slot out of its own window, on a sample."""
    axes = framed.solutions.times, framed.solutions.freqs
    block = [slice(start := max(len(x) - SAMPLE, 0) // 2, start + SAMPLE) for x in axes]
    values, weights = framed.read(block[0], block[1], slice(0, SAMPLE))
    weights = algebra.divide(weights.astype(float), weights.max(keepdims=True).astype(float))

    def smear(array: Array, trial: tuple[float, ...]) -> Array:
        in_time, in_freq = (
            gaussian((x[part, None] - x[part]) / width) if width else np.eye(len(x[part]))
            for x, part, width in zip(axes, block, trial, strict=True)
        )
        return np.asarray(in_time @ array @ in_freq - array)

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
    solutions: Solutions,
    workspace: Workspace,
    *,
    time: Length | None = None,
    freq: Length | None = None,
    frame: str = "auto",
    gaps: Gaps | None = None,
) -> Solutions:
    """Replace each slot with the weighted mean of its window. Flags stay, unless `gaps` fills."""
    layout, framed = solutions.layout, Framed.of(solutions, workspace)
    frame = resolve_frame(frame, framed)
    widths = _choose_widths(framed, resolve_widths(time, freq, layout))
    bins = sliding_bins(layout.times, widths[0]), sliding_bins(layout.freqs, widths[1])
    mean = replace(grouped_mean([solutions], [1.0], bins, Iteration(), workspace), layout=layout)

    def keep_flags(block: Region) -> None:
        values, weights = mean.read(*block)
        mean.write(values, np.where(weights > 0, solutions.read(*block)[1], 0), *block)

    workspace.run(keep_flags, layout.blocks())
    if frame == "input" and framed.gauge is not None:
        align_to_input(mean, framed, mean.weights, workspace)
    filled = fill(mean, workspace, gaps=gaps) if gaps else mean
    chosen = [width_notes(station, np.array([widths, widths])) for station in layout.stations]
    return align(replace(filled, notes=mean.notes), workspace, frame=frame).noting(widths=chosen)
