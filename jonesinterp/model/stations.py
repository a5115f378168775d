"""Match the stations of solutions with the roster of the data that they are meant for.

Stations are matched by name where names can decide. Otherwise they are matched by number, if both
sides number their stations.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from jonesinterp.model.axes import Roster
from jonesinterp.model.errors import some_of, unknown_name
from jonesinterp.model.layout import SECOND_ROW, Layout

LISTED = 8  # the most names that a warning lists


def distinct_stations(layout: Layout) -> tuple[str, ...]:
    """Return each station once, even if the two rows of its matrices are held as two stations."""
    return tuple(name for name in layout.stations if not name.endswith(SECOND_ROW))


def _match_by_name(layout: Layout, roster: Roster) -> bool:
    """Tell whether names can decide the match.

    They cannot if none is shared, or if some repeat and the layout has numbers to go by instead.
    """
    stations = distinct_stations(layout)
    if set(stations).isdisjoint(roster.names):
        return False
    names_repeat = any(len(set(names)) < len(names) for names in (stations, roster.names))
    return not (names_repeat and layout.roster.numbered)


def missing_stations(layout: Layout, roster: Roster | None) -> list[int]:
    """Return the indices in the roster of the stations that the layout lacks."""
    if not roster:
        return []
    if _match_by_name(layout, roster):
        present = set(layout.stations)
        # The dictionary lists a name once, even if the roster repeats it.
        absent = {name: index for index, name in enumerate(roster.names) if name not in present}
        return list(absent.values())
    if layout.roster.numbered and roster.numbered:
        return list(range(len(layout.stations), len(roster.names)))
    return []


def with_roster(layout: Layout, roster: Roster | None) -> Layout:
    """Return the layout with the roster's other stations appended."""
    if not roster:
        return layout
    present = distinct_stations(layout)
    stations = present + tuple(roster.names[index] for index in missing_stations(layout, roster))
    if len(present) < len(layout.stations):
        stations += tuple(name + SECOND_ROW for name in stations)
    return replace(layout.with_stations(stations), followed_roster=roster)


def renumbering(layout: Layout, roster: Roster | None) -> list[int] | None:
    """Return the indices that put the stations of `with_roster` into the data's order.

    Stations that the data lack come last. Returns None if the order is right already, does not
    matter to consumers, or cannot be told from the names.
    """
    if not (
        roster and roster.numbered and layout.roster.numbered and _match_by_name(layout, roster)
    ):
        return None
    unplaced = {name: index for index, name in enumerate(with_roster(layout, roster).stations)}
    order = [unplaced.pop(name) for name in roster.names]
    order += unplaced.values()
    return None if order == sorted(order) else order


def roster_warnings(layout: Layout, roster: Roster | None) -> tuple[str, ...]:
    """Return warnings if following the roster adds or renumbers stations, or if no name matches."""
    if not roster:
        return ()
    warnings = []
    if added := [roster.names[index] for index in missing_stations(layout, roster)]:
        warnings.append(
            f"the --like file has stations without solutions, which are added flagged: "
            f"{some_of(added, LISTED)}."
        )
    if renumbering(layout, roster):
        warnings.append("the --like file numbers the stations differently; the output follows it.")
    if set(layout.stations).isdisjoint(roster.names) and layout.stations != ("",):
        warnings.append("no station has a name that the --like file has.")
    return tuple(warnings)


def joined_roster(rosters: Sequence[Roster]) -> Roster:
    """Return the stations that any of the rosters has, in the order of their first mention."""
    names = rosters[0].names
    if any(roster.names != names for roster in rosters):
        names = tuple(dict.fromkeys(name for roster in rosters for name in roster.names))
    located = max(rosters, key=lambda roster: np.count_nonzero(roster.positions.any(1)))
    return replace(
        located.with_names(names),
        numbered=all(roster.numbered and roster.names == names for roster in rosters),
    )


def station_index(name: str, layout: Layout) -> int:
    """Return the index of the station that a user named, by its name or else by its number."""
    if name in layout.stations:
        return layout.stations.index(name)
    if name.isdecimal() and int(name) < len(layout.stations):
        return int(name)
    raise unknown_name("station", name, layout.stations)
