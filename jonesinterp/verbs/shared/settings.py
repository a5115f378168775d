"""The base classes of every verb's settings and result, and the checks that settings share.

Settings hold values as people type them, and refuse bad ones when they are made. Each field is a
keyword of the verb's Python function and, under the same name, an option of its command.
"""

import math
import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Generic, NamedTuple, Self, TypeVar, get_args

import numpy as np
from numpy.typing import DTypeLike

from jonesinterp.frames.names import check_frame
from jonesinterp.model.errors import DataError, SettingError
from jonesinterp.model.grids import Target
from jonesinterp.model.layout import Layout
from jonesinterp.model.solutions import Solutions
from jonesinterp.parameters.as_phases import ParametersAsPhases
from jonesinterp.runtime.workspace import Workspace

# A fit to noisy data loses nothing in single precision: its rounding is 1e-7 of the gain.
FITTING_PRECISION = np.complex64


@dataclass(frozen=True, kw_only=True)
class Result:
    """What a verb chose and measured for one direction. A verb's subclass adds its figures.

    The names of the fields are keys of the JSON report. A field whose default is None is reported
    only if it is set.
    """

    frame: str  # of the output; never 'auto'
    warnings: tuple[str, ...] = ()  # sentences that are printed even under `--quiet`

    def merged_with(
        self,
        others: Sequence[Self],
        representation: ParametersAsPhases,
        output: Solutions,
        workspace: Workspace,
    ) -> Self:
        """Return one result for parameters that went through the verb as several separate gains.

        This is the first gain's result, and `others` are those of the rest. `output` holds the
        new parameters. The first result's figures are kept, with each distinct warning of all.
        """
        warnings = [warning for result in (self, *others) for warning in result.warnings]
        return replace(self, warnings=tuple(dict.fromkeys(warnings)))


VerbResult = TypeVar("VerbResult", bound=Result, covariant=True)


@dataclass(frozen=True)
class Outcome(Generic[VerbResult]):
    """One direction of a verb's output, with the input that it stands for and the verb's result."""

    inputs: Sequence[Solutions]  # one direction, or several if they were merged
    output: Solutions
    result: VerbResult


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The options of a verb, or a group of options that several verbs share.

    A subclass checks its fields in `__post_init__`, after calling that of its parents.
    """

    def __post_init__(self) -> None:
        pass

    def check(self, name: str, parse: Callable[..., object], *arguments: object) -> None:
        """Raise a `SettingError` that names a field, if `parse(value, *arguments)` refuses it.

        A value of None means that the option was left out, and always passes.
        """
        value = getattr(self, name)
        if value is None:
            return
        try:
            parse(value, *arguments)
        except ValueError as error:
            raise SettingError(str(error), name) from None


@dataclass(frozen=True, kw_only=True)
class Transformation(Settings, ABC, Generic[VerbResult]):
    """The settings of a verb that writes solutions, and all that every such verb must offer.

    With nothing more, the verb gets one direction at a time and returns it on the same grid. For
    anything else it also inherits protocols of `capabilities`.
    """

    # Whether a new frame is a purpose of the verb, and so counts as a change.
    changes_only_frames: ClassVar[bool] = False

    frame: str = "auto"

    def __post_init__(self) -> None:
        super().__post_init__()
        self.check("frame", check_frame)

    @property
    def output_frame(self) -> str:
        """The frame that the settings together ask for. It is 'auto' only if the data decide."""
        return self.frame

    def precision(self, layout: Layout) -> DTypeLike:
        """Return the least precise complex type that the verb needs. Files are read as that."""
        return np.complex128

    @abstractmethod
    def why_unchanged(self, results: Sequence[Result], *, has_flags: bool) -> str | None:
        """Return the end of the warning "nothing was changed: ...", or None if that needs none.

        results: those of the run that changed nothing. has_flags: whether its input has any.
        """

    @abstractmethod
    def apply(
        self, inputs: Sequence[Solutions], target: Target, workspace: Workspace
    ) -> tuple[Solutions, VerbResult]:
        """Return one direction of the output, on the target's grid, and the verb's result.

        `inputs` holds one direction, unless the verb merges directions. They must not be modified.
        """


def check_choice(value: str, choices: Any) -> None:
    """Refuse a value that is not among those of the `Literal` type `choices`."""
    if value not in get_args(choices):
        raise ValueError(f"'{value}' is not one of {', '.join(get_args(choices))}")


def check_positive(value: float) -> None:
    """Refuse zero, a negative number, infinity and NaN."""
    if not 0 < value < math.inf:
        raise ValueError(f"'{value}' is not a positive, finite number")


def check_share(value: float) -> None:
    """Refuse all but a number from 0 to 1."""
    if not 0 <= value <= 1:
        raise ValueError(f"'{value}' is not a share from 0 to 1")


class _AxisUnits(NamedTuple):
    """How the settings and the messages speak of one axis."""

    word: str  # in the name of each setting that lies along the axis, as in `max_time_gap`
    coordinates: str
    sample_unit: str
    physical_unit: str  # a regular expression that finds one in lower-case text


_AXIS_UNITS = (
    _AxisUnits("time", "times", "slots", r"[\d.]\s*(?!slot)[smh]"),  # s, min or h after a number
    _AxisUnits("freq", "frequencies", "chans", "hz"),
)


def check_units(settings: Settings, layout: Layout) -> None:
    """Refuse a setting in seconds or Hz along an axis of which the file has only indices."""
    for axis, cells in zip(_AXIS_UNITS, layout.axes, strict=True):
        if not cells.is_indexed or len(cells.centres) <= 1:
            continue
        for name, value in vars(settings).items():
            is_along_axis = axis.word in name.split("_") and isinstance(value, str)
            if is_along_axis and re.search(axis.physical_unit, value.lower()):
                raise DataError(
                    f"has no {axis.coordinates}, so give --{name.replace('_', '-')} in "
                    f"{axis.sample_unit}, or supply them with --like"
                )
