"""Make the two changes of gains that `convert` offers: `--tied` and `--feeds`."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from jonesinterp.conversion.inputs.factors import Factor
from jonesinterp.model.axes import FEED_NAMES
from jonesinterp.model.errors import DataError, SettingError, some_of
from jonesinterp.model.grids import Grid
from jonesinterp.model.layout import ALL, Region
from jonesinterp.model.solutions import Solutions
from jonesinterp.runtime.workspace import Workspace
from jonesinterp.user_input.names import matching


def tied_stations(entries: Sequence[str], grids: Sequence[Grid]) -> dict[str, str]:
    """Read entries such as 'ST001=CS*'. Map each station of the data to the one that it copies."""
    roster = grids[0].roster if grids else None
    ties: dict[str, str] = {}
    for entry in entries:
        phased_up, _, patterns = (part.strip() for part in entry.partition("="))
        if not (phased_up and patterns):
            raise SettingError(f"'{entry}' is not of the form ST001=CS*", "tied")
        if not roster:
            raise SettingError("it needs --like, with the stations of the data", "tied")
        for pattern in patterns.split(","):
            if not (members := matching(pattern.strip(), roster.names)):
                raise DataError(
                    f"no station of the --like file ({some_of(roster.names)}) matches '{pattern}'"
                )
            for member in members:
                if ties.setdefault(member, phased_up) != phased_up:
                    raise SettingError(f"{member} cannot follow two stations", "tied")
    return ties


def with_tied_stations(
    solutions: Solutions, ties: Mapping[str, str], wanted: Sequence[str], workspace: Workspace
) -> Solutions:
    """Give stations the solutions of their phased-up station, if these solutions have that.

    The phased-up station itself stays only if it is among those `wanted`.
    """
    names = solutions.stations
    members = {member: source for member, source in ties.items() if source in names}
    if not members:
        return solutions
    kept = {name: name for name in names if name in wanted or name not in members.values()}
    sources = kept | members
    places = np.array([names.index(source) for source in sources.values()])
    result = solutions.blank(workspace, solutions.layout.with_stations(list(sources)))

    def copy(block: Region) -> None:
        values, weights = solutions.read(*block, ALL)
        result.write(values[:, places], weights[:, places], *block)

    workspace.run(copy, result.layout.blocks())
    return result


def with_feeds(factor: Factor, name: str) -> tuple[Factor, list[str], list[str]]:
    """Mark a factor to be turned to 'linear' or 'circular' feeds. Also return notices and warnings.

    It is taken to be for the other kind, unless its labels say otherwise and can be trusted.
    """
    feeds = next(key for key, known in FEED_NAMES.items() if known == name)
    turned = replace(factor, new_feeds=feeds)
    if factor.stated_feeds != feeds or factor.elements == 1:
        return turned, [], []
    if feeds == "RL" or factor.consumer.labels_feeds:
        return factor, [f"{factor.label} is for {name} feeds already"], []
    warning = (
        f"{factor.label} has the labels XX and YY, but its format uses those for any feeds. It is "
        "taken to be for circular ones, and is turned to linear."
    )
    return turned, [], [warning]
