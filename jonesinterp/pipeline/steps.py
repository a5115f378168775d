"""Each verb's settings, as a step of the pipeline."""

from pathlib import Path

import numpy as np

from jonesinterp.errors import DataError
from jonesinterp.formats import read_grids
from jonesinterp.formats.matching import match_grid
from jonesinterp.formats.protocol import SolutionSet, Source
from jonesinterp.geometry.means import Iteration
from jonesinterp.operations.align import align
from jonesinterp.operations.average import average
from jonesinterp.operations.bins import binned_axes
from jonesinterp.operations.fill import fill
from jonesinterp.operations.gaps import Gaps
from jonesinterp.operations.regrid import regrid, stepped_grid
from jonesinterp.operations.smooth import smooth
from jonesinterp.operations.window_mean import window_mean
from jonesinterp.pipeline.job import Step, Target
from jonesinterp.solutions import Solutions
from jonesinterp.units import Length
from jonesinterp.workspace import Workspace

# A fit to noisy data loses nothing in single precision: its rounding is 1e-7 of the gain.
FITTING_DTYPE = np.complex64


def smooth_step(
    time: Length | None,
    freq: Length | None,
    method: str,
    frame: str,
    gaps: Gaps | None,
    flag_outliers: bool,
) -> Step:
    if method == "mean":
        return Step(
            lambda s, _, w: window_mean(s[0], w, time=time, freq=freq, frame=frame, gaps=gaps)
        )
    return Step(
        lambda s, _, w: smooth(
            s[0], w, time=time, freq=freq, frame=frame, gaps=gaps, flag_outliers=flag_outliers
        ),
        FITTING_DTYPE,
    )


def fill_step(time: Length | None, freq: Length | None, frame: str, gaps: Gaps) -> Step:
    dtype = FITTING_DTYPE if frame in ("auto", "input") else np.complex128
    return Step(lambda s, _, w: fill(s[0], w, gaps=gaps, time=time, freq=freq, frame=frame), dtype)


def align_step(frame: str) -> Step:
    return Step(lambda s, _, w: align(s[0], w, frame=frame))


def average_step(
    time: Length, freq: Length, over_directions: bool, iteration: Iteration, frame: str
) -> Step:
    def target(found: SolutionSet, source: Source) -> Target:
        if over_directions and found.labels:
            raise DataError(f"--over-directions does not apply to a {source.format}")
        in_time, in_freq = binned_axes(found.layout, time, freq)
        return Target(in_time.centres, in_freq.centres)

    return Step(
        lambda s, _, w: average(s, w, time=time, freq=freq, iteration=iteration, frame=frame),
        target=target,
        merges_directions=over_directions,
    )


def regrid_step(
    time: Length, freq: Length, like: Path | None, method: str, frame: str, gaps: Gaps
) -> Step:
    grids = read_grids(like) if like else None

    def target(found: SolutionSet, source: Source) -> Target:
        if grids:
            return Target(*match_grid(found, source.sets, grids))
        return Target(*stepped_grid(found.layout, time, freq, gaps, tiled=found.tiled))

    def apply(sources: list[Solutions], grid: Target, workspace: Workspace) -> Solutions:
        cubic = method == "cubic"
        return regrid(
            sources[0],
            workspace,
            times=grid.times,
            freqs=grid.freqs,
            gaps=gaps,
            cubic=cubic,
            frame=frame,
        )

    return Step(apply, target=target, also_reads=(like,) if like else ())
