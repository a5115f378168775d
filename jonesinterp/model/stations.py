"""Match the stations of solutions with those of the data that they are meant for."""

from dataclasses import replace

from jonesinterp.model.errors import some_of, unknown_name
from jonesinterp.model.layout import SECOND_ROW, Layout, Roster

LISTED = 8  # names in a warning


def distinct_stations(layout: Layout) -> tuple[str, ...]:
    """Return each station once, even if the rows of its matrices are held apart."""
    return tuple(name for name in layout.stations if not name.endswith(SECOND_ROW))


def _by_name(layout: Layout, roster: Roster) -> bool:
    """Names tell nothing if none is shared, or if some repeat where the numbers can decide."""
    own = distinct_stations(layout)
    distinct = all(len(set(names)) == len(names) for names in (own, roster.names))
    return not set(own).isdisjoint(roster.names) and (distinct or not layout.numbered)


def lacking(layout: Layout, roster: Roster | None) -> list[int]:
    """Return the places in the roster of the stations that the layout lacks."""
    if not roster:
        return []
    if _by_name(layout, roster):
        own = set(layout.stations)
        return list({name: k for k, name in enumerate(roster.names) if name not in own}.values())
    by_number = layout.numbered and roster.numbered
    return list(range(len(layout.stations), len(roster.names))) if by_number else []


def with_roster(layout: Layout, roster: Roster | None) -> Layout:
    """Return a layout that has the stations that this one lacks, after its own."""
    if not roster:
        return layout
    own = distinct_stations(layout)
    stations = own + tuple(roster.names[k] for k in lacking(layout, roster))
    if len(own) < len(layout.stations):
        stations += tuple(name + SECOND_ROW for name in stations)
    positions = layout.positions if stations == layout.stations else None
    return replace(layout, stations=stations, roster=roster, positions=positions)


def renumbering(layout: Layout, roster: Roster | None) -> list[int] | None:
    """Return the stations of `with_roster` in the data's order, if they must be put into it."""
    if not (roster and roster.numbered and layout.numbered and _by_name(layout, roster)):
        return None
    places = {name: k for k, name in enumerate(with_roster(layout, roster).stations)}
    order = [places.pop(name) for name in roster.names] + list(places.values())
    return None if order == sorted(order) else order


def roster_warnings(layout: Layout, roster: Roster | None) -> tuple[str, ...]:
    """Say what following a roster does to the stations."""
    if not roster:
        return ()
    found = []
    if names := [roster.names[k] for k in lacking(layout, roster)]:
        found.append(
            f"the --like file has stations without solutions, which are added flagged: "
            f"{some_of(names, LISTED)}."
        )
    if renumbering(layout, roster):
        found.append("the --like file numbers the stations differently; the output follows it.")
    if set(layout.stations).isdisjoint(roster.names) and layout.stations != ("",):
        found.append("no station has a name that the --like file has.")
    return tuple(found)


def station_index(name: str, layout: Layout) -> int:
    """Find a station by its name, or else by its number."""
    if name in layout.stations:
        return layout.stations.index(name)
    if name.isdecimal() and int(name) < len(layout.stations):
        return int(name)
    raise unknown_name("station", name, layout.stations)
