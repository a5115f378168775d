"""Predict the solutions towards directions that were not solved, for `regrid --directions`."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from jonesinterp.directions.alignment import referenced_like
from jonesinterp.directions.neighbourhood import Neighbourhood
from jonesinterp.directions.solved import positions_of
from jonesinterp.frames.names import reference_of
from jonesinterp.geometry.arrays import Reals
from jonesinterp.model.errors import DataError
from jonesinterp.model.layout import Direction
from jonesinterp.model.sky import SAME_POSITION, separations
from jonesinterp.model.solutions import Solutions
from jonesinterp.parameters.choosing import represent_as_gains
from jonesinterp.parameters.representation import ParameterRepairs
from jonesinterp.runtime.workspace import Workspace


class NewDirection(NamedTuple):
    """The solutions towards one wanted direction."""

    solutions: Solutions
    nearest: int  # the place of the nearest solved direction, whose frame they have
    unpredictable: int  # the cells that are flagged for their expected error


def predict_directions(
    solved: Sequence[Solutions],
    wanted: Sequence[Direction],
    frame: str,
    max_error: float,
    workspace: Workspace,
) -> list[NewDirection]:
    """Return the solutions towards each wanted direction, on the grid that the solved ones share.

    They are kriged from the nearest solved directions; see `neighbourhood`.
    Parameters and leakage are kriged as the gains that stand in for them. A direction that was
    solved keeps its solutions, and if only one was, all wanted ones repeat it.
    """
    if len(solved) == 1:
        return [NewDirection(_labelled(solved[0], direction), 0, 0) for direction in wanted]
    sky = positions_of(solved)
    if sky is None:
        raise DataError("does not say where all its directions are, or has them all in one place")
    representation = represent_as_gains(solved, ParameterRepairs(), workspace)
    neighbourhoods = [Neighbourhood(gains, sky) for gains in representation.independent_gains]

    def kriged(chords: Reals, nearest: int) -> tuple[Solutions, int]:
        predictions = []
        unpredictable = 0
        for neighbourhood, gains in zip(
            neighbourhoods, representation.independent_gains, strict=True
        ):
            predicted, flagged = neighbourhood.predict(chords, max_error, workspace)
            predictions.append(referenced_like(predicted, gains[nearest], frame, workspace))
            unpredictable = max(unpredictable, flagged)
        return representation.convert_back(predictions, reference_of(frame)), unpredictable

    results = []
    for direction in wanted:
        chords = separations(np.array([direction.sky]), sky)[0]
        nearest = int(chords.argmin())
        if chords[nearest] > SAME_POSITION:
            solutions, unpredictable = kriged(chords, nearest)
        else:
            solutions, unpredictable = solved[nearest], 0
        results.append(NewDirection(_labelled(solutions, direction), nearest, unpredictable))
    return results


def _labelled(solutions: Solutions, direction: Direction) -> Solutions:
    """Return the same cubes, as the solutions of another direction."""
    return replace(solutions, layout=replace(solutions.layout, direction=direction))
