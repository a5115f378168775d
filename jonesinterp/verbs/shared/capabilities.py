"""The protocols that a writing verb takes only if it needs them.

A verb's settings list them among their base classes, and the pipeline looks for them with
`isinstance`. The functions at the end answer its commonest questions for any verb.

    protocol                 smooth  fill  average  regrid  align  flag  adjust
    ChangesGrid                               x       x
    FollowsFile                                       x
    LimitsChanges              x      x                             x      x
    KnowsErrors                x      x               x
    NeedsSlots                 x      x       x       x
    MergesDirections                          x
    WorksAcrossDirections      x                      x                    x
    LooksAhead                                                             x
"""

import os
from abc import abstractmethod
from collections.abc import Iterable, Sequence
from typing import Protocol, Self, TypeVar, runtime_checkable

from jonesinterp.model.grids import Grid, Scope, Target
from jonesinterp.model.layout import Layout
from jonesinterp.model.solutions import Solutions
from jonesinterp.runtime.workspace import Workspace
from jonesinterp.verbs.shared.settings import Outcome, Result, Transformation

RevisedResult = TypeVar("RevisedResult", bound=Result)


@runtime_checkable
class ChangesGrid(Protocol):
    """A verb whose output may have other times or frequencies than its input."""

    @abstractmethod
    def target(self, layout: Layout) -> Target:
        """Return the output's grid for one set, from its layout alone."""

    @abstractmethod
    def least_plane(self, layout: Layout) -> tuple[float, float]:
        """Return lower bounds on the target's numbers of slots and channels, without making it.

        A tiny step can ask for axes that alone would fill the memory, and is refused by these.
        """


@runtime_checkable
class FollowsFile(Protocol):
    """A verb that can take its output's grid, or its directions, from another file."""

    @property
    @abstractmethod
    def grid_file(self) -> str | os.PathLike[str] | None:
        """The file whose grids the output is to have, if any."""

    @property
    @abstractmethod
    def directions_file(self) -> str | os.PathLike[str] | None:
        """The file whose directions the output is to have, if any."""

    @abstractmethod
    def targets_on(
        self, grids: Sequence[Grid], layouts: Sequence[Layout], selected: Sequence[int]
    ) -> dict[int, Target]:
        """Return each selected set's target on the grids of `grid_file`, by the set's index.

        `layouts` are those of all the input's sets, and `selected` holds indices into them.
        """


@runtime_checkable
class LimitsChanges(Protocol):
    """A verb that can be told to change only some stations, times and frequencies."""

    @abstractmethod
    def scopes(self, layouts: Sequence[Layout], selected: Sequence[int]) -> dict[int, Scope]:
        """Return the cells that may change in each selected set; nothing if there is no limit.

        `layouts` are those of all the input's sets, and `selected` holds indices into them.
        """


@runtime_checkable
class KnowsErrors(Protocol):
    """A verb that can give the variance of each value that it returns."""

    @property
    @abstractmethod
    def wants_variance(self) -> bool:
        """Whether `apply` must return solutions with variances, which a file will then record."""

    @abstractmethod
    def with_variance(self) -> Self:
        """Return settings that want the variance, if the other settings allow it."""


@runtime_checkable
class NeedsSlots(Protocol):
    """A verb that works along time, and so can do little with a set of very few slots."""

    @abstractmethod
    def lacks_slots(self, layout: Layout) -> bool:
        """Tell whether a set has too few slots for the work that is asked for."""


@runtime_checkable
class MergesDirections(Protocol):
    """A verb that can make one direction out of several."""

    @property
    @abstractmethod
    def merges_directions(self) -> bool:
        """Whether `apply` takes all selected directions of a set at once, instead of one."""


@runtime_checkable
class WorksAcrossDirections(Protocol[RevisedResult]):
    """A verb with a second step, which sees all selected directions of a set together."""

    @abstractmethod
    def across_directions(
        self, outcomes: Sequence[Outcome[RevisedResult]], target: Target, workspace: Workspace
    ) -> Sequence[Outcome[RevisedResult]]:
        """Return a set's final directions, given what `apply` made of each selected one."""


@runtime_checkable
class LooksAhead(Protocol):
    """A verb that may have to see all sets before it changes any."""

    @abstractmethod
    def needs_to_look_ahead(self, layouts: Sequence[Layout]) -> bool:
        """Tell whether it does for these sets, which are then read twice."""

    @abstractmethod
    def after_looking(
        self, directions: Iterable[tuple[Solutions, Target]], workspace: Workspace
    ) -> Transformation[Result]:
        """Return settings that hold what it needs to know of each selected direction and set."""


def grid_file(settings: Transformation[Result]) -> str | os.PathLike[str] | None:
    """Return the file whose grids a verb is to follow, if any."""
    return settings.grid_file if isinstance(settings, FollowsFile) else None


def directions_file(settings: Transformation[Result]) -> str | os.PathLike[str] | None:
    """Return the file whose directions a verb is to predict, if any."""
    return settings.directions_file if isinstance(settings, FollowsFile) else None


def wants_variance(settings: Transformation[Result]) -> bool:
    """Tell whether the output is to record its errors."""
    return isinstance(settings, KnowsErrors) and settings.wants_variance


def with_variance(settings: Transformation[Result]) -> Transformation[Result]:
    """Return settings that ask for the variances if the verb can give them, or else the same."""
    return settings.with_variance() if isinstance(settings, KnowsErrors) else settings


def merges_directions(settings: Transformation[Result]) -> bool:
    """Tell whether a verb is to make one direction out of all the selected ones of a set."""
    return isinstance(settings, MergesDirections) and settings.merges_directions


def across_directions(
    settings: Transformation[Result],
    outcomes: Sequence[Outcome[Result]],
    target: Target,
    workspace: Workspace,
) -> Sequence[Outcome[Result]]:
    """Return a set's final directions: after the verb's second step, if it has one."""
    if isinstance(settings, WorksAcrossDirections):
        return settings.across_directions(outcomes, target, workspace)
    return outcomes
