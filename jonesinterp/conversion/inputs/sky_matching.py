"""Decide which directions of several factors are multiplied with each other."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from jonesinterp.conversion.inputs.factors import Factor
from jonesinterp.geometry.arrays import Reals
from jonesinterp.model.axes import Direction
from jonesinterp.model.errors import DataError, some_of
from jonesinterp.model.sky import SAME_POSITION, known_positions, pairing, separations


def _names(factor: Factor) -> list[str]:
    return [direction.name for direction in factor.directions]


def _positions(directions: Sequence[Direction]) -> Reals | None:
    return known_positions([direction.sky for direction in directions])


def _places(factor: Factor, leader: Factor) -> list[int]:
    """Return the factor's direction for each of the leader's: by position, or else by name."""
    ours, theirs = _names(factor), _names(leader)
    if len(ours) == 1:
        return [0] * len(theirs)
    places = None
    our_sky, their_sky = _positions(factor.directions), _positions(leader.directions)
    if our_sky is not None and their_sky is not None:
        places = pairing(their_sky, our_sky)
    elif sorted(ours) == sorted(theirs):
        places = [ours.index(name) for name in theirs]
    if places is None:
        raise DataError(
            f"its directions ({some_of(ours)}) do not lie where those of {leader.label} do "
            f"({some_of(theirs)}); 'regrid --directions' moves it to them",
            factor.path,
        )
    return places


def _offset_warning(factor: Factor, leader: Factor, matched: Sequence[Direction]) -> str | None:
    """Warn if directions that are to be multiplied are not the same.

    One direction beside several is taken for a direction-independent gain. So is any gain of a
    field, since its position says only where the telescope pointed.
    """
    is_common = len(factor.directions) < len(leader.directions)
    if is_common or factor.layout.window or leader.layout.window:
        return None
    ours, theirs = _positions(matched), _positions(leader.directions)
    if ours is None or theirs is None:
        return None
    offset = max(separations(a[None], b[None])[0, 0] for a, b in zip(ours, theirs, strict=True))
    if offset <= SAME_POSITION:
        return None
    return (
        f"{factor.label} and {leader.label} were solved in different directions, up to "
        f"{np.degrees(offset):.3g} degrees apart, and the nearest are multiplied; "
        "'regrid --directions' moves one to the other's."
    )


def on_the_same_directions(factors: Sequence[Factor]) -> tuple[list[Factor], list[str]]:
    """Give all factors the directions of the one that has the most. Also return warnings."""
    leader = max(factors, key=lambda f: (len(f.directions), _positions(f.directions) is not None))
    matched = []
    warnings = []
    for factor in factors:
        if factor is not leader:
            places = _places(factor, leader)
            directions = [factor.directions[k] for k in places]
            if warning := _offset_warning(factor, leader, directions):
                warnings.append(warning)
            ours, theirs = [direction.name for direction in directions], _names(leader)
            if ours != theirs and sorted(ours) == sorted(theirs):
                warnings.append(
                    f"{factor.label} and {leader.label} give the same names to different "
                    "directions; they are matched by position, and named as in the latter."
                )
            series = [factor.series[k] for k in places]
            factor = replace(factor, directions=leader.directions, series=series)
        matched.append(factor)
    return matched, warnings
