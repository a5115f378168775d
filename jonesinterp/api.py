"""The Python interface. It holds solutions in memory; the command is what streams large files."""

import math
import os
from collections.abc import Sequence
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from jonesinterp.errors import DataError, unknown_name
from jonesinterp.formats import open_source
from jonesinterp.formats.protocol import Selection
from jonesinterp.geometry.kind import Array
from jonesinterp.geometry.means import Iteration
from jonesinterp.operations.align import align as _align
from jonesinterp.operations.average import average as _average
from jonesinterp.operations.fill import fill as _fill
from jonesinterp.operations.gaps import Gaps
from jonesinterp.operations.regrid import regrid as _regrid
from jonesinterp.operations.smooth import smooth as _smooth
from jonesinterp.operations.window_mean import window_mean
from jonesinterp.pipeline.job import Job, Step
from jonesinterp.pipeline.run import run
from jonesinterp.pipeline.transfer import load
from jonesinterp.solutions import Solutions, ascending_axis, layout_difference
from jonesinterp.units import parse_gap, parse_length, parse_widths
from jonesinterp.workspace import Workspace

PathLike = str | os.PathLike[str]


def _in_memory() -> Workspace:
    return Workspace(memory=math.inf)


def _selection(soltabs: Sequence[str], per_scan: bool, clusters: PathLike | None) -> Selection:
    names = (soltabs,) if isinstance(soltabs, str) else tuple(soltabs)
    return Selection(
        soltabs=names, per_scan=per_scan, clusters=Path(clusters) if clusters else None
    )


def _gaps(time: str, freq: str, extrapolate: bool) -> Gaps:
    return Gaps(parse_gap(time, "time"), parse_gap(freq, "freq"), extrapolate)


def _check_choice(value: str, *choices: str) -> None:
    if value not in choices:
        raise ValueError(f"'{value}' is not one of {', '.join(choices)}")


def _fresh(solutions: Solutions) -> Solutions:
    return replace(solutions, notes={})


def read(
    path: PathLike,
    *,
    soltabs: Sequence[str] = (),
    per_scan: bool = False,
    clusters: PathLike | None = None,
) -> list[Solutions]:
    """Read a file: one `Solutions` for each direction, or for each field and spectral window."""
    selection = _selection(soltabs, per_scan, clusters)
    with closing(open_source([Path(path)], selection)) as source, _in_memory() as workspace:
        loaded = (
            load(source, k, found.selected, np.complex128, workspace)
            for k, found in enumerate(source.sets)
        )
        return [solutions for directions in loaded for solutions in directions.values()]


def write(
    path: PathLike,
    solutions: Sequence[Solutions],
    *,
    like: PathLike,
    overwrite: bool = False,
    soltabs: Sequence[str] = (),
    per_scan: bool = False,
    clusters: PathLike | None = None,
) -> None:
    """Write a copy of the file `like`, in which these solutions replace those of the same name.

    The last three arguments must be those that `read` was given.
    """
    given, selection = (
        {item.name: item for item in solutions},
        _selection(soltabs, per_scan, clusters),
    )
    with closing(open_source([Path(like)], selection)) as source:
        known = {found.name(d): found.layout for found in source.sets for d in found.selected}
    for name, item in given.items():
        if name not in known:
            raise DataError(unknown_name("solutions named", name, known).cause, Path(like))
        if difference := layout_difference(
            replace(known[name], times=item.times, freqs=item.freqs), item.layout
        ):
            raise DataError(f"'{name}' does not fit: {difference}", Path(like))
    job = Job([Path(like)], [Path(path)], selection, overwrite, command="jonesinterp.write")
    run(job, Step(lambda originals, *_: given.get(originals[0].name, originals[0])))


def smooth(
    solutions: Solutions,
    *,
    time: str | None = None,
    freq: str | None = None,
    method: Literal["adaptive", "mean"] = "adaptive",
    frame: str = "auto",
    flag_outliers: bool = False,
) -> Solutions:
    """Reduce the noise. With neither width both are automatic; naming one leaves the other off."""
    _check_choice(method, "adaptive", "mean")
    in_time, in_freq = parse_widths(time, freq)
    with _in_memory() as workspace:
        if method == "adaptive":
            return _smooth(
                solutions,
                workspace,
                time=in_time,
                freq=in_freq,
                frame=frame,
                flag_outliers=flag_outliers,
            )
        if flag_outliers:
            raise ValueError("the method 'mean' does not look for outliers")
        return window_mean(solutions, workspace, time=in_time, freq=in_freq, frame=frame)


def fill(
    solutions: Solutions,
    *,
    max_time_gap: str = "10slots",
    max_freq_gap: str = "10chans",
    extrapolate: bool = False,
) -> Solutions:
    """Give values to the flagged cells in short gaps. All other values stay as they are."""
    with _in_memory() as workspace:
        return _fill(
            _fresh(solutions), workspace, gaps=_gaps(max_time_gap, max_freq_gap, extrapolate)
        )


def average(
    solutions: Solutions, *, time: str = "0", freq: str = "0", frame: str = "auto"
) -> Solutions:
    """Average over bins such as '5min', '4chans' or 'all', with Algorithm I."""
    in_time, in_freq = parse_length(time, "time"), parse_length(freq, "freq")
    with _in_memory() as workspace:
        return _average(
            [solutions], workspace, time=in_time, freq=in_freq, iteration=Iteration(), frame=frame
        )


def regrid(
    solutions: Solutions,
    *,
    times: ArrayLike | None = None,
    freqs: ArrayLike | None = None,
    method: Literal["cubic", "linear"] = "cubic",
    frame: str = "auto",
    max_time_gap: str = "10slots",
    max_freq_gap: str = "10chans",
    extrapolate: bool = False,
) -> Solutions:
    """Move to other times (seconds) or frequencies (Hz), which must ascend."""
    _check_choice(method, "cubic", "linear")
    new_times: Array = solutions.times if times is None else ascending_axis("time", times)
    new_freqs: Array = solutions.freqs if freqs is None else ascending_axis("frequency", freqs)
    gaps = _gaps(max_time_gap, max_freq_gap, extrapolate)
    with _in_memory() as workspace:
        return _regrid(
            solutions,
            workspace,
            times=new_times,
            freqs=new_freqs,
            gaps=gaps,
            cubic=method == "cubic",
            frame=frame,
        )


def align(solutions: Solutions, *, frame: str = "continuous") -> Solutions:
    """Change only the frames, to 'continuous' or 'station:NAME'."""
    with _in_memory() as workspace:
        return _align(_fresh(solutions), workspace, frame=frame)
