"""What the pipeline needs from a verb's settings, and the settings that several verbs share.

Settings hold values as people type them, and refuse bad ones when they are made. Each field is a
keyword of the verb's Python function and, under the same name, an option of its command.
"""

import math
import os
import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Generic, Self, TypeVar, get_args

import numpy as np
from numpy.typing import DTypeLike

from jonesinterp.estimation.gaps import MaxGaps
from jonesinterp.frames.names import check_frame, reference_of
from jonesinterp.model.errors import DataError, SettingError
from jonesinterp.model.grids import Grid, Target
from jonesinterp.model.layout import Layout
from jonesinterp.model.solutions import Solutions
from jonesinterp.parameters.as_phases import ParametersAsPhases
from jonesinterp.parameters.choosing import represent_as_gains
from jonesinterp.parameters.representation import (
    ParameterRepairs,
)
from jonesinterp.runtime.workspace import Workspace
from jonesinterp.user_input.lengths import parse_gap

# A fit to noisy data loses nothing in single precision: its rounding is 1e-7 of the gain.
FITTING_PRECISION = np.complex64
TIME_GAP = "10slots"
_UNITS = {
    "time": ("times", "slots", r"[\d.]\s*(?!slot)[smh]"),
    "freq": ("frequencies", "chans", "hz"),
}


@dataclass(frozen=True, kw_only=True)
class Result:
    """What a verb chose and found. A field whose default is None is reported only if set."""

    frame: str
    warnings: tuple[str, ...] = ()  # sentences that the user must hear, even under `--quiet`

    def joined(
        self,
        others: Sequence[Self],
        representation: ParametersAsPhases,
        result: Solutions,
        workspace: Workspace,
    ) -> Self:
        """Return the figures of parameters, given those of each part of their representation."""
        heard = [warning for own in (self, *others) for warning in own.warnings]
        return replace(self, warnings=tuple(dict.fromkeys(heard)))


Figures = TypeVar("Figures", bound=Result, covariant=True)


@dataclass(frozen=True)
class Done(Generic[Figures]):
    """One direction of the output."""

    members: Sequence[Solutions]  # of the input, which it stands for
    solutions: Solutions
    figures: Figures


@dataclass(frozen=True, kw_only=True)
class Settings:
    """Subclasses extend `__post_init__`, and call their parents'."""

    def __post_init__(self) -> None:
        pass

    def check(self, name: str, parse: Callable[..., object], *arguments: object) -> None:
        """Blame a field for what its parser refuses. None stands for 'not given'."""
        try:
            if (value := getattr(self, name)) is not None:
                parse(value, *arguments)
        except ValueError as error:
            raise SettingError(str(error), name) from None


def check_choice(value: str, choices: Any) -> None:
    """Refuse a value that a `Literal` type lacks."""
    if value not in get_args(choices):
        raise ValueError(f"'{value}' is not one of {', '.join(get_args(choices))}")


def check_positive(value: float) -> None:
    if not 0 < value < math.inf:
        raise ValueError(f"'{value}' is not a positive, finite number")


@dataclass(frozen=True, kw_only=True)
class Transformation(Settings, ABC, Generic[Figures]):
    """The settings of a verb that writes solutions."""

    changes_grid: ClassVar[bool] = False
    changes_only_frames: ClassVar[bool] = False
    # Why a run may have changed nothing.
    when_idle: ClassVar[str] = "the new grid is the old one."
    frame: str = "auto"

    def __post_init__(self) -> None:
        super().__post_init__()
        self.check("frame", check_frame)

    def precision(self, layout: Layout) -> DTypeLike:
        """The least that the verb needs. Files are read at that."""
        return np.complex128

    @property
    def output_frame(self) -> str:
        """The frame that is asked for. It is 'auto' only if the data are to decide."""
        return self.frame

    @property
    def repairs(self) -> ParameterRepairs:
        return ParameterRepairs(
            jumps=not self.changes_only_frames, keeps_frame=self.output_frame == "input"
        )

    @property
    def merges_directions(self) -> bool:
        """Whether `run` takes all selected directions at once, instead of one."""
        return False

    @property
    def wants_variance(self) -> bool:
        """Whether `run` must return solutions with variances, which a file will then record."""
        return False

    def with_variance(self) -> Self:
        """Return settings that want the variance, if the verb can estimate it."""
        return self

    @property
    def grid_file(self) -> str | os.PathLike[str] | None:
        """The name of a file whose grids `targets` needs."""
        return None

    @property
    def directions_file(self) -> str | os.PathLike[str] | None:
        """The name of a file whose directions the output is to have."""
        return None

    def across_directions(
        self, done: Sequence[Done[Figures]], target: Target, workspace: Workspace
    ) -> Sequence[Done[Figures]]:
        """Finish a set, once `apply` has had each of its selected directions."""
        return done

    def check_units(self, layout: Layout) -> None:
        """Refuse seconds and Hz along an axis that has only indices."""
        for axis, indexed, length in zip(_UNITS, layout.indexed, layout.plane, strict=True):
            lacking, samples, units = _UNITS[axis]
            for name, text in vars(self).items():
                is_length = axis in name.split("_") and isinstance(text, str)
                if indexed and length > 1 and is_length and re.search(units, text.lower()):
                    raise DataError(
                        f"has no {lacking}, so give --{name.replace('_', '-')} in {samples}, or "
                        "supply them with --like"
                    )

    def lacks_slots(self, layout: Layout) -> bool:
        """Tell whether a layout has too few slots for the work that is asked for."""
        return False

    def least_plane(self, layout: Layout) -> tuple[float, float]:
        """Return numbers of slots and channels that the target will reach, without making it."""
        return 0, 0

    def target(self, layout: Layout) -> Target:
        """Return the output's grid for a layout on its own."""
        return Target(layout.times, layout.freqs)

    def targets(
        self, layouts: Sequence[Layout], selected: Sequence[int], grids: Sequence[Grid]
    ) -> dict[int, Target]:
        """Return the output's grid for each selected one of a file's layouts."""
        return {index: self.target(layouts[index]) for index in selected}

    def apply(
        self, members: Sequence[Solutions], target: Target, workspace: Workspace
    ) -> tuple[Solutions, Figures]:
        """Do `run`, and any bookkeeping that the verb has around it."""
        return self.run_in_form(members, target, workspace)

    def run_in_form(
        self, members: Sequence[Solutions], target: Target, workspace: Workspace
    ) -> tuple[Solutions, Figures]:
        """Do `run`; for parameters, and for matrices with a unit diagonal, on their stand-ins."""
        representation = represent_as_gains(members, self.repairs, workspace)
        results, figures = zip(
            *(self.run(part, target, workspace) for part in representation.independent_gains),
            strict=True,
        )
        result = representation.convert_back(results, reference_of(figures[0].frame))
        if isinstance(representation, ParametersAsPhases):
            return result, figures[0].joined(figures[1:], representation, result, workspace)
        return result, figures[0]

    @abstractmethod
    def run(
        self, members: Sequence[Solutions], target: Target, workspace: Workspace
    ) -> tuple[Solutions, Figures]:
        """Return new solutions, and leave the members as they are."""


@dataclass(frozen=True, kw_only=True)
class GapSettings(Settings):
    max_time_gap: str | None = TIME_GAP
    max_freq_gap: str = "10chans"
    extrapolate: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        self.check("max_time_gap", parse_gap, "time")
        self.check("max_freq_gap", parse_gap, "freq")

    @property
    def gaps(self) -> MaxGaps:
        in_time = parse_gap(self.max_time_gap or TIME_GAP, "time")
        return MaxGaps(in_time, parse_gap(self.max_freq_gap, "freq"), self.extrapolate)
