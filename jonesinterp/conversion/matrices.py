"""Choose what all sets of the output share: the kind of matrix, the feeds and the stations."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from jonesinterp.conversion.inputs.describing import lacks
from jonesinterp.conversion.inputs.factors import Factor
from jonesinterp.conversion.placing import has_variances
from jonesinterp.formats.declaration import Format
from jonesinterp.geometry.kind import KIND_BY_ELEMENTS
from jonesinterp.model.axes import FEED_NAMES, Polarisations, Roster
from jonesinterp.model.errors import DataError, some_of
from jonesinterp.model.grids import Grid
from jonesinterp.model.layout import ALL, Layout
from jonesinterp.model.solutions import is_phase_only
from jonesinterp.model.stations import LISTED, joined_roster
from jonesinterp.parameters.evaluating import gain_elements
from jonesinterp.runtime.workspace import Workspace

# A phase between the polarisations, in radians, that is only the rounding of single precision.
NEGLIGIBLE_PHASE = 1e-6


def _feeds(factors: Sequence[Factor], data: Grid | None, warnings: list[str]) -> str | None:
    """Return the feeds by which to label the output. Polarisations keep their places."""
    polarised = [factor for factor in factors if factor.elements > 1]
    stated = {factor.feeds for factor in polarised} - {None}
    if not (
        data and data.feeds and data.is_real_data
    ):  # only real data can be trusted over the input
        if len(stated) > 1:
            raise DataError("some factors are for linear feeds and some for circular ones")
        return stated.pop() if stated else factors[0].feeds
    for factor in polarised:
        feeds = factor.feeds
        is_sure = feeds == "RL" or factor.consumer.labels_feeds or factor.new_feeds
        if feeds and feeds != data.feeds and is_sure:
            warnings.append(
                f"{factor.label} is for {FEED_NAMES[feeds]} feeds, but the --like file has "
                f"{FEED_NAMES[data.feeds]} ones; the polarisations keep their places."
            )
    return next((factor.new_feeds for factor in factors if factor.new_feeds), data.feeds)


def _all_stations(factors: Sequence[Factor], warnings: list[str]) -> Roster:
    """Return the stations that any factor has."""
    rosters = [windows[0].layout.roster for factor in factors for windows in factor.series]
    joined = joined_roster(rosters)
    in_all = set.intersection(*(set(roster.names) for roster in rosters))
    if lost := [name for name in joined.names if name not in in_all]:
        lacking = "a factor" if factors[1:] else "a direction"
        warnings.append(f"stations that {lacking} lacks are flagged: {some_of(lost, LISTED)}.")
    return joined


def _in_datas_order(
    ours: Roster, data: Roster | None, target: Format, warnings: list[str]
) -> Roster:
    """Return the output's stations, which are those of the data if they are known."""
    if not data:
        if target.consumer.stations_by_number and not ours.numbered:
            warnings.append(
                f"{target.noun} is applied by the stations' numbers, which are here the input's "
                "order; --like puts them into that of the data."
            )
        return ours
    if data.names == ours.names:
        return replace(ours, positions=data.positions) if data.positions.any() else ours
    if set(ours.names).isdisjoint(data.names):
        raise DataError(
            f"none of its stations ({some_of(ours.names)}) is in the --like file "
            f"({some_of(data.names)})"
        )
    if any(len(set(names)) < len(names) for names in (ours.names, data.names)):
        raise DataError("its stations cannot be matched with the --like file's, since names repeat")
    if added := [name for name in data.names if name not in ours.names]:
        warnings.append(f"stations without solutions are added flagged: {some_of(added, LISTED)}.")
    if dropped := [name for name in ours.names if name not in data.names]:
        warnings.append(
            f"stations that the --like file lacks are left out: {some_of(dropped, LISTED)}."
        )
    return replace(ours, names=data.names, positions=data.positions)


def _has_cross_hand_phase(factor: Factor, station: str) -> bool:
    """Tell whether a station's two polarisations differ in phase, or if that is not known."""
    for solutions in factor.solutions:
        if station not in solutions.stations:
            return True
        if gain_elements(solutions.layout) == 1:
            continue
        place = solutions.stations.index(station)
        for slab in solutions.layout.slabs():
            (x, y), weights = solutions.read(slab, ALL, slice(place, place + 1))
            phases = x - y if solutions.layout.parameters else np.angle(x * y.conj())
            limit = 0 if solutions.layout.parameters else NEGLIGIBLE_PHASE
            if not weights.all() or (np.abs(phases) > limit).any():
                return True
    return False


def stays_phase_only(factors: Sequence[Factor], workspace: Workspace) -> bool:
    """Tell whether no factor has amplitudes. A table of them counts, even if all are 1."""
    return all(
        factor.elements < 4
        and not factor.has_amplitude_table
        and all(s.layout.parameters or is_phase_only(s, workspace) for s in factor.solutions)
        for factor in factors
    )


def shared_layout(
    factors: Sequence[Factor], target: Format, data: Grid | None, *, errors: bool
) -> tuple[Layout, list[str], list[str]]:
    """Return a layout with all but the output's grid, and then notices and warnings.

    Its axes are those of a factor, and say what kind of numbers the output's will be.
    """
    notices: list[str] = []
    warnings: list[str] = []
    layouts = [factor.layout for factor in factors]
    if errors and not (len(factors) == 1 and has_variances(factors[0])):
        raise DataError(f"the errors of '{next(factors[0].solutions).name}' are not known")
    if errors and not target.holds.errors:
        raise DataError(f"{target.noun} cannot hold errors")
    ours = _all_stations(factors, warnings)
    roster = _in_datas_order(ours, data.roster if data else None, target, warnings)
    elements = max(factor.elements for factor in factors)
    consumer = target.consumer
    others = [factor for factor in factors if factor.consumer != consumer]
    if (
        elements == 2
        and consumer.references_polarisations
        and any(_has_cross_hand_phase(factor, roster.names[0]) for factor in others)
    ):
        elements = 4
        notices.append(
            f"the gains are written as full matrices, since {consumer.name} would erase the phase "
            "between the polarisations of diagonal ones"
        )
    is_single = len(factors) == 1
    layout = Layout(
        KIND_BY_ELEMENTS[elements],
        Polarisations(elements, _feeds(factors, data, warnings)),
        max(layouts, key=lambda layout: layout.has_dates).time_axis,
        max(layouts, key=lambda layout: layout.has_frequencies).freq_axis,
        roster,
        has_errors=errors or (is_single and all(s.layout.has_errors for s in factors[0].solutions)),
        factor=layouts[0].factor if is_single else "",
    )
    if missing := [what for what in lacks(layout) if what in target.needs]:
        raise DataError(
            f"has no {' and no '.join(missing)}, which {target.noun} needs; --like takes them "
            "from the data"
        )
    return layout, notices, warnings
