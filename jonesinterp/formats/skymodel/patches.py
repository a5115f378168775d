"""Group the sources of a sky model into patches, and put each patch where DP3 puts it."""

import math
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from jonesinterp.formats.skymodel.entries import Entry, LineError
from jonesinterp.formats.skymodel.fields import cite
from jonesinterp.model.sky import centre_of

Position = tuple[float, float]  # right ascension and declination, in radians
Source = tuple[float, float, float]  # a position and a flux


class Patch(NamedTuple):
    sky: Position
    has_sources: bool


@dataclass
class _Draft:
    """What the lines so far say about a patch."""

    # The last line that declares the patch, or that gives a source of its name without a patch.
    heading: Entry | None = None
    members: list[Source] = field(default_factory=list)  # the sources that name the patch
    is_declared: bool = False
    has_sources: bool = False
    # DP3 moves a patch's first declaration to the centre of its flux, but uses its last heading.
    follows_flux: bool = False

    @property
    def stated(self) -> Position:
        return (self.heading.ra or 0.0, self.heading.dec or 0.0) if self.heading else (0.0, 0.0)


def _flux_centre(sources: list[Source]) -> Position | None:
    """Return DP3's centre of flux, or None if the fluxes add up to zero.

    The mean of the unit vectors, weighted by the signed fluxes, is not scaled back to unit length.
    So a wide patch lies a little nearer to the equator than its true centre, and fluxes of both
    signs can leave it with a declination of NaN.
    """
    x = y = z = total = 0.0
    for ra, dec, flux in sources:  # one by one, as rounding decides whether the total is zero
        x += math.cos(ra) * math.cos(dec) * flux
        y += math.sin(ra) * math.cos(dec) * flux
        z += math.sin(dec) * flux
        total += flux
    if total == 0:
        return None
    sine = z / total
    return math.atan2(y / total, x / total), math.asin(sine) if abs(sine) <= 1 else math.nan


def _position_with_sources(draft: _Draft) -> Position:
    centre = _flux_centre(draft.members) if draft.follows_flux else None
    if centre is None and draft.heading:
        return draft.stated
    if centre and all(map(math.isfinite, centre)):
        return centre
    # DP3 has no position for this patch, so there is none to agree with.
    if any(draft.stated):
        return draft.stated
    catalogue = np.array(draft.members)
    with np.errstate(over="ignore"):
        return centre_of(catalogue[:, :2], abs(catalogue[:, 2]))


def gather_patches(entries: Iterable[Entry], *, lenient: bool) -> dict[str, Patch]:
    """Return the patches by name. A source that is in no patch is a patch itself.

    A patch without sources lies at its stated position, and is left out if that is absent or zero.
    """
    drafts: dict[str, _Draft] = defaultdict(_Draft)
    for entry in entries:
        draft = drafts[entry.patch or entry.source]
        if not entry.source:
            draft.heading = entry
            draft.follows_flux = not draft.is_declared
            draft.is_declared = True
        elif not entry.patch:
            draft.heading = entry
            draft.follows_flux = False
            draft.has_sources = True
        elif draft.is_declared or lenient:
            draft.members.append((entry.ra or 0.0, entry.dec or 0.0, entry.flux))
            draft.follows_flux |= not draft.is_declared
            draft.has_sources = True
        else:
            raise LineError(entry.number, f"no line above declares the patch {cite(entry.patch)}")
    patches = {}
    for name, draft in drafts.items():
        if draft.has_sources:
            patches[name] = Patch(_position_with_sources(draft), has_sources=True)
        elif draft.heading and (draft.heading.ra is None) != (draft.heading.dec is None):
            raise LineError(draft.heading.number, f"the patch {cite(name)} has only one coordinate")
        elif any(draft.stated):
            patches[name] = Patch(draft.stated, has_sources=False)
    return patches
