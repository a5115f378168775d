"""Choose the station of the frames 'station:auto' and 'phase:auto'.

It should have solutions wherever the others do, since the frame is interpolated where it is
flagged. It should be central, so that the others' phases against it are small, and quiet, since its
noise passes into all of them. Those three come in this order.
"""

from collections import defaultdict
from collections.abc import Iterable

import numpy as np

from jonesinterp.frames.names import station_in
from jonesinterp.frames.survey import count_solutions, sample_of
from jonesinterp.geometry import algebra
from jonesinterp.geometry.arrays import Gains, Reals
from jonesinterp.geometry.kind import Kind
from jonesinterp.model.errors import DataError
from jonesinterp.model.solutions import Solutions, flagged_by_station
from jonesinterp.model.stations import distinct_stations
from jonesinterp.parameters.evaluating import as_gains
from jonesinterp.runtime.workspace import Workspace
from jonesinterp.series.quantiles import quantiles

AUTOMATIC = "auto"
WELL_FILLED = 0.98  # of the solutions that the fullest station has; a choice
MOST_CENTRAL = 10  # of the well-filled stations, as in LoSoTo; but no more than half of them
PARTNERS = 8  # the stations against which unrest is measured; a choice that bounds the cost
MOST_SURVEYED = 8  # directions or windows in which the stations' unrest is measured; a choice


Sample = tuple[tuple[str, ...], Gains, Kind]  # the stations' names, and a block of their gains


def is_automatic(frame: str) -> bool:
    """Tell whether a frame leaves the choice of its station to us."""
    return station_in(frame) == AUTOMATIC


def _central(candidates: list[str], positions: dict[str, Reals]) -> list[str]:
    """Keep those nearest to the array's median position, or all if the positions are not known."""
    if not all(name in positions for name in candidates):
        return candidates
    centre = np.median(list(positions.values()), 0)
    by_distance = sorted(candidates, key=lambda name: np.linalg.norm(positions[name] - centre))
    return by_distance[: min(MOST_CENTRAL, (len(candidates) + 1) // 2)]


def _unrest(sample: Sample, candidates: list[str]) -> Reals:
    """Return how much each candidate's baselines change from one cell to the next.

    A baseline's V = J_p J_q^H is the same in any frame. It is scaled to unit norm, and the figure
    is the median of |V' - V|^2 along the longer axis, averaged over some other stations q.
    """
    names, values, kind = sample
    unit = algebra.normalise(values[:, [names.index(name) for name in candidates]], kind)
    axis = 2 if unit.shape[2] >= unit.shape[3] else 3
    if unit.shape[axis] == 1:
        return np.zeros(len(candidates))
    totals, counts = np.zeros((2, len(candidates)))
    for partner in range(min(PARTNERS, len(candidates))):
        baselines = algebra.product(unit, algebra.adjoint(unit[:, partner, None], kind), kind)
        steps = algebra.squared(np.diff(baselines, axis=axis)).sum(0)
        known = steps > 0
        known[partner] = False
        totals += np.where(known.any((1, 2)), quantiles(steps, known, 0.5)[0], 0)
        counts += known.any((1, 2))
    return algebra.divide(totals, counts)


def with_chosen_station(frame: str, directions: Iterable[Solutions], workspace: Workspace) -> str:
    """Return an automatic frame with the name of one station for all these solutions.

    A station that is really called 'auto' keeps that meaning.
    """
    filled: dict[str, float] = defaultdict(float)
    samples: list[Sample] = []
    positions: dict[str, Reals] = {}
    in_all: set[str] | None = None
    for stored in directions:
        names = distinct_stations(stored.layout)
        if AUTOMATIC in names:
            return frame
        in_all = set(names) if in_all is None else in_all & set(names)
        shares = 1 - flagged_by_station(stored, workspace)
        if len(samples) < MOST_SURVEYED:
            gains = as_gains(stored, None, workspace)
            values, _ = gains.read(*sample_of(gains, count_solutions(gains, workspace)))
            samples.append((names, values.copy(), gains.kind))
        for name, share, position in zip(
            names, shares, stored.layout.roster.positions, strict=False
        ):
            filled[name] += share
            if position.any():
                positions[name] = position
    if not in_all:
        raise DataError("no station is in all of its solutions, so none can be their reference")
    fullest = max(filled[name] for name in in_all)
    candidates = [
        name for name in filled if name in in_all and filled[name] >= WELL_FILLED * fullest
    ]
    candidates = _central(candidates, positions)
    unrest = np.sum([_unrest(sample, candidates) for sample in samples], 0)
    return frame.removesuffix(AUTOMATIC) + candidates[int(unrest.argmin())]
