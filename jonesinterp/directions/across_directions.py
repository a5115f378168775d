"""What `regrid` and `smooth` do once every direction of a set has had its turn."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from jonesinterp.directions.borrowing import FEWEST_DIRECTIONS, MOST, borrow
from jonesinterp.directions.neighbourhood import Neighbourhood
from jonesinterp.estimation.interface import Findings
from jonesinterp.frames.framed import with_reference
from jonesinterp.frames.names import reference_of, station_in
from jonesinterp.frames.output import change_frame, keep_reference
from jonesinterp.geometry.arrays import Reals
from jonesinterp.geometry.kind import Kind
from jonesinterp.model.errors import DataError
from jonesinterp.model.layout import Direction
from jonesinterp.model.sky import SAME_POSITION, separations
from jonesinterp.model.solutions import Solutions
from jonesinterp.parameters.choosing import represent_as_gains
from jonesinterp.parameters.representation import ParameterRepairs
from jonesinterp.parameters.unit_diagonal import has_unit_diagonal
from jonesinterp.runtime.workspace import Workspace


def positions_of(members: Sequence[Solutions]) -> Reals | None:
    """Return (direction, 2), if all are known and not all the same."""
    known = [own.layout.direction.sky for own in members if own.layout.direction]
    if len(known) < len(members) or None in known:
        return None
    sky = np.array(known)
    return sky if separations(sky[:1], sky).max() > SAME_POSITION else None


def _framed_like(new: Solutions, old: Solutions, frame: str, workspace: Workspace) -> Solutions:
    """New solutions are aligned to old ones. Keep their reference station exactly, too."""
    if new.kind is Kind.UNALIGNED:
        return new
    if station_in(frame):
        return change_frame(new, frame, workspace)[0]
    keep_reference(new, with_reference(old, workspace), workspace)
    return new


def towards(
    members: Sequence[Solutions],
    wanted: Sequence[Direction],
    frame: str,
    max_error: float,
    workspace: Workspace,
) -> list[tuple[Solutions, int, int]]:
    """Return each direction's solutions, its nearest member, and the cells flagged for their
    error."""
    if len(members) == 1:
        layout = members[0].layout
        return [
            (replace(members[0], layout=replace(layout, direction=own)), 0, 0) for own in wanted
        ]
    if (sky := positions_of(members)) is None:
        raise DataError("does not say where all its directions are, or has them all in one place")
    representation = represent_as_gains(members, ParameterRepairs(), workspace)
    parts = [Neighbourhood(part, sky) for part in representation.independent_gains]
    found = []
    for direction in wanted:
        distances = separations(np.array([direction.sky]), sky)[0]
        nearest = int(distances.argmin())
        new, lost = members[nearest], (0,)
        if distances[nearest] > SAME_POSITION:
            predicted, lost = zip(
                *(own.predict(distances, max_error, workspace) for own in parts), strict=True
            )
            olds = (part[nearest] for part in representation.independent_gains)
            new = representation.convert_back(
                [
                    _framed_like(a, b, frame, workspace)
                    for a, b in zip(predicted, olds, strict=True)
                ],
                reference_of(frame),
            )
        found.append(
            (replace(new, layout=replace(new.layout, direction=direction)), nearest, max(lost))
        )
    return found


def _with_less_error(findings: Findings, saved: dict[str, float]) -> Findings:
    stations = tuple(
        replace(
            own,
            error=own.error
            and max(own.error**2 - saved[own.station], own.error**2 * (1 - MOST)) ** 0.5,
        )
        for own in findings.by_station
    )
    before, after = (
        sum((own.error or 0) ** 2 for own in each) for each in (findings.by_station, stations)
    )
    error = findings.error and findings.error * (after / before if before else 1) ** 0.5
    return replace(findings, by_station=stations, error=error)


def borrowed(
    given: Sequence[Solutions],
    fits: Sequence[Solutions],
    findings: Sequence[Findings],
    errors: Reals,
    frames: Sequence[str],
    workspace: Workspace,
) -> list[tuple[Solutions, Findings]] | None:
    """Return better fits of plain gains, or None if the neighbours have too little to give."""
    layout = fits[0].layout
    if len(fits) < FEWEST_DIRECTIONS or layout.parameters or (sky := positions_of(given)) is None:
        return None
    if any(map(has_unit_diagonal, fits)):
        return None
    if not (better := borrow(given, fits, sky, errors, workspace)):
        return None
    return [
        (
            _framed_like(new, old, frame, workspace),
            _with_less_error(own, dict(zip(layout.stations, saved.tolist(), strict=True))),
        )
        for (new, saved), old, own, frame in zip(better, fits, findings, frames, strict=True)
    ]
