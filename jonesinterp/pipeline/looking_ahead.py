"""Settle what must be the same in all sets, by reading them once before the verb runs."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

from jonesinterp.formats.protocol import Source
from jonesinterp.jobs.transfer import read_set
from jonesinterp.model.grids import Target
from jonesinterp.model.solutions import Solutions
from jonesinterp.pipeline.planning import Plan
from jonesinterp.runtime.workspace import Workspace
from jonesinterp.verbs.shared.capabilities import LooksAhead
from jonesinterp.verbs.shared.reference_choice import is_automatic, with_chosen_station
from jonesinterp.verbs.shared.settings import Result, Transformation


def with_named_station(
    settings: Transformation[Result], directions: Iterable[Solutions], workspace: Workspace
) -> Transformation[Result]:
    """Return the settings with the station of an automatic frame chosen, if they have one."""
    if not is_automatic(settings.frame):
        return settings
    return replace(settings, frame=with_chosen_station(settings.frame, directions, workspace))


def settled(
    settings: Transformation[Result], source: Source, plan: Plan, workspace: Workspace
) -> Transformation[Result]:
    """Return settings that know their reference station, and all else that spans the sets."""

    def directions() -> Iterator[tuple[Solutions, Target]]:
        """Each is valid only until the next set is read."""
        for index, target in plan.targets.items():
            solution_set = source.sets[index]
            precision = settings.precision(solution_set.layout)
            read = read_set(source, index, solution_set.selected, precision, workspace)
            yield from ((solutions, target) for solutions in read.values())
            workspace.release_scratch()

    settings = with_named_station(settings, (each for each, _ in directions()), workspace)
    layouts = [source.sets[index].layout for index in plan.targets]
    if isinstance(settings, LooksAhead) and settings.needs_to_look_ahead(layouts):
        return settings.after_looking(directions(), workspace)
    return settings
