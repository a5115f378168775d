"""Refuse an output that is too large, before any work is done, or one that has too many flags."""

import math
import statistics
from collections.abc import Sequence
from dataclasses import asdict

from jonesinterp.formats.declaration import Extent, Format
from jonesinterp.jobs.reports import Entry
from jonesinterp.model.errors import TooMuchFlagged
from jonesinterp.model.limits import check_size


def check_limits(target: Format, extents: Sequence[Extent]) -> None:
    """Refuse an output whose sets are too large for this program, or for the output's format."""
    for extent in extents:
        check_size(**asdict(extent))
    target.check_extents(extents)


def check_flagged_share(entries: Sequence[Entry[object]], limit: float | None) -> None:
    """Refuse an output in which more than this share of all the entries' cells is flagged."""
    known = [(entry.flags, entry.outline) for entry in entries if entry.flags and entry.outline]
    if limit is None or not known:
        return
    share = statistics.fmean(
        [flags.flagged_after for flags, _ in known],
        [outline.slots * outline.channels for _, outline in known],
    )
    if share > limit and not math.isclose(share, limit):
        raise TooMuchFlagged(
            f"{share:.1%} of the output would be flagged, which is more than --max-flagged "
            f"{limit:g}, so nothing was written"
        )
