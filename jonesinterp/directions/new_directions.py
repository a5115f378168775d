"""Predict the solutions towards directions that were not solved, for `regrid --directions`."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from jonesinterp.directions.alignment import referenced_like
from jonesinterp.directions.neighbourhood import Neighbourhood
from jonesinterp.directions.solved import positions_of
from jonesinterp.frames.names import reference_of
from jonesinterp.geometry.arrays import Mask, Reals
from jonesinterp.model.axes import Direction
from jonesinterp.model.errors import DataError
from jonesinterp.model.layout import ALL, Region, on_one_grid
from jonesinterp.model.placeholders import with_flags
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
    inputs: Sequence[Solutions],
    wanted: Sequence[Direction],
    frame: str,
    max_error: float,
    workspace: Workspace,
) -> list[NewDirection]:
    """Return the solutions towards each wanted direction, on the grid that the solved ones share.

    They are kriged from the nearest solved directions; see `neighbourhood`.
    Parameters and leakage are kriged as the gains that stand in for them. A direction that was
    solved keeps its solutions, and if only one was, all wanted ones repeat it.

    inputs: the solved directions as they were before they were regridded.
    """
    if len(solved) == 1:
        return [NewDirection(_labelled(solved[0], direction), 0, 0) for direction in wanted]
    sky = positions_of(solved)
    if sky is None:
        raise DataError("does not say where all its directions are, or has them all in one place")
    measured = _without_filled_cells(solved, inputs, workspace)
    representation = represent_as_gains(measured, ParameterRepairs(), workspace)
    neighbourhoods = [
        Neighbourhood(gains, sky, workspace) for gains in representation.independent_gains
    ]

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


def _without_filled_cells(
    solved: Sequence[Solutions], inputs: Sequence[Solutions], workspace: Workspace
) -> Sequence[Solutions]:
    """Flag again what was filled in along time or frequency, wherever another direction has data.

    Kriging allows for a neighbour that is missing, but would trust a guess as much as a solution.
    """
    layout = inputs[0].layout
    if not on_one_grid(layout, solved[0].layout):
        return solved
    any_has_data = workspace.zeros(layout.shape(layout.groups), bool)
    for block in layout.blocks():
        index = ALL, ALL, *block
        any_has_data[index] = np.any([original.weights[index] > 0 for original in inputs], 0)

    def is_guess(solutions: Solutions, original: Solutions, block: Region) -> Mask:
        index = ALL, ALL, *block
        return (solutions.weights[index] > 0) & (original.weights[index] == 0) & any_has_data[index]

    return [
        with_flags(solutions, partial(is_guess, solutions, original), workspace)[0]
        for solutions, original in zip(solved, inputs, strict=True)
    ]


def _labelled(solutions: Solutions, direction: Direction) -> Solutions:
    """Return the same cubes, as the solutions of another direction."""
    return replace(solutions, layout=replace(solutions.layout, direction=direction))
