"""Read and remake the small members that say what the stations, channels and directions are.

A *catalogue* has a record for each direction.
"""

from collections.abc import Sequence

import numpy as np

from jonesinterp.formats.killms.contents import CHANNELS, STATIONS, Contents, texts
from jonesinterp.formats.killms.intervals import channel_edges
from jonesinterp.formats.protocol import Change
from jonesinterp.geometry.arrays import AnyArray, Reals
from jonesinterp.model.errors import DataError
from jonesinterp.model.layout import Layout
from jonesinterp.model.sky import centre_of, separations


def _has(catalogue: AnyArray, field: str, kinds: str) -> bool:
    return field in (catalogue.dtype.names or ()) and catalogue.dtype[field].kind in kinds


def direction_names(catalogue: AnyArray) -> tuple[str, ...]:
    """Return the directions' names, or their numbers unless each has a name of its own."""
    names = texts(catalogue["Name"]) if _has(catalogue, "Name", "SU") else []
    are_distinct = len(set(names) - {""}) == len(catalogue)
    return tuple(names if are_distinct else map(str, range(len(catalogue))))


def positions(catalogue: AnyArray) -> Reals:
    """Return (direction, 2): right ascension and declination, in radians."""
    return np.column_stack([catalogue["ra"], catalogue["dec"]]).astype(float)


def _merged(catalogue: AnyArray, groups: Sequence[tuple[int, ...]]) -> AnyArray:
    """Return a catalogue with one direction at the centre of each group, with the group's flux."""
    merged = catalogue[[group[0] for group in groups]]
    for place, group in enumerate(groups):
        if len(group) == 1:
            continue
        members = catalogue[list(group)]
        sky = positions(members)
        if not np.isfinite(sky).all():
            raise DataError("directions without positions cannot be merged in a killMS file")
        centre = centre_of(sky, np.ones(len(sky)))
        merged["ra"][place], merged["dec"][place] = centre
        # l and m are components of a direction's unit vector. So the centre's are the sums of the
        # members', over the length of the summed vectors, and the phase centre is not needed.
        length = (1 - separations(np.array([centre]), sky) ** 2 / 2).sum()
        for field, divisor in ("l", length), ("m", length), ("SumI", 1):
            if _has(catalogue, field, "f"):
                merged[field][place] = members[field].sum() / divisor
        if _has(catalogue, "Name", "SU"):
            merged["Name"][place] = ""
    if _has(catalogue, "Cluster", "iu"):
        merged["Cluster"] = np.arange(len(groups))
    return merged


def new_labels(
    contents: Contents, old: Layout, change: Change, stations: Sequence[str]
) -> dict[str, AnyArray]:
    """Return those of the small members that a change makes wrong, as they must now be."""
    assert change.layout
    members: dict[str, AnyArray] = {}
    if tuple(stations) != old.stations:
        members[STATIONS] = np.array(stations)
    if not np.array_equal(change.layout.freqs, old.freqs):
        members[CHANNELS] = channel_edges(contents.channel_edges, change.layout.freqs)
    if any(len(group) > 1 for group in change.directions):
        for name, catalogue in contents.catalogues.items():
            members[name] = _merged(catalogue, change.directions)
    return members
