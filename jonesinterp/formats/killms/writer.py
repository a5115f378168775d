"""Write a killMS solution file. It has no place for a history.

Blocks come in any order, but a gap must repeat what was written before it. So the records are
collected in a scratch file, with NaN in the gaps. `finish` closes those, and packs the archive.
"""

import threading
import zipfile
from collections.abc import Iterable
from itertools import chain
from pathlib import Path

import numpy as np

from jonesinterp.formats.killms import gaps
from jonesinterp.formats.killms.archive import Header, new_header
from jonesinterp.formats.killms.columns import Column, Place
from jonesinterp.formats.killms.contents import MASK, ONE, SOLS, Contents
from jonesinterp.formats.killms.intervals import slot_edges, with_padding
from jonesinterp.formats.killms.labels import new_labels
from jonesinterp.formats.protocol import Block, Change
from jonesinterp.geometry.algebra import widened
from jonesinterp.geometry.arrays import AnyArray, Gains, Mask
from jonesinterp.model.errors import some_of
from jonesinterp.model.layout import Layout
from jonesinterp.model.stations import renumbering
from jonesinterp.runtime.storage import ScratchFile

# killMS's SmoothSols.py adds these members. They describe its fit, on the grid that it had.
FIT_MEMBERS = "SolsOrig", "SolsTEC", "SolsCPhase", "SmoothMode"
NO_FLAGS_WARNING = (
    "a killMS file has no flags, so the data of the flagged cells will not be flagged. They get "
    "the station's previous solution, or the identity if there is none before them."
)


def _station_order(old: Layout, new: Layout) -> list[int]:
    """Return the stations of the new layout that the file gets, in its order.

    killMS goes by number, and stops unless a file has exactly as many stations as the data.
    """
    roster = new.followed_roster
    order = renumbering(old, roster) or list(range(len(new.stations)))
    if roster and roster.numbered:
        in_data = order[: len(roster.names)]
        if tuple(new.stations[k] for k in in_data) == roster.names:
            return in_data
    return order


class SolsWriter:
    """The `Writer` of a killMS file. `old` is the layout of the input's `contents`."""

    def __init__(self, contents: Contents, old: Layout, path: Path) -> None:
        self.warnings: list[str] = []
        self._contents = contents
        self._old = old
        self._path = path
        self._scratch = ScratchFile(path.parent)
        self._lock = threading.Lock()  # blocks of different directions share records
        self._members: dict[str, Iterable[bytes]] = {}  # those that are not copied
        self._left_out: list[str] = []
        self._adds_flags = False

    def _stage(self, name: str, header: Header) -> Place:
        """Return room, full of zeros, for a member that `finish` will pack."""
        place = Place(self._scratch.transfer, self._scratch.reserve(header.size))
        self._members[name] = chain([header.text], place.pieces(header.size))
        return place

    def begin(self, index: int, change: Change) -> None:
        """Lay out the records, and remake the members that describe their axes."""
        contents, layout = self._contents, change.layout
        assert layout
        assert not change.new_directions
        self._order = _station_order(self._old, layout)
        stations = [layout.stations[k] for k in self._order]
        if lost := [name for name in layout.stations if name not in stations]:
            self.warnings.append(
                "the stations that the --like file lacks are left out, since killMS needs exactly "
                f"those of the data: {some_of(lost)}."
            )
        for name, array in new_labels(contents, self._old, change, stations).items():
            self._members[name] = new_header(array.shape, array.dtype).text, array.tobytes()
        self._in_place = change.in_place and self._order == list(range(len(layout.stations)))
        if self._in_place:
            header = contents.sols_header
            place = self._stage(SOLS, header)
            place.fill(contents.sols.pieces(header.size))
            self._gains = Column.field(place, len(layout.times), header.dtype, "G")
        else:
            self._gains = self._new_records(layout, len(stations), len(change.directions))
        self._channel_is_solved = np.zeros(len(layout.freqs), bool)

    def _new_records(self, layout: Layout, stations: int, directions: int) -> Column:
        """Stage the records of a new grid, with their times, and return their column of gains."""
        contents = self._contents
        slots, channels = layout.plane
        gains = "G", contents.gains.dtype, (channels, stations, directions, 2, 2)
        # The solver's statistics do not hold on another grid. Zeros say that there are none, as
        # they do in killMS's merged files.
        statistics = "Stats", "f4", (channels, stations, 4)
        record = np.dtype([("t0", "f8"), ("t1", "f8"), gains, statistics])
        place = self._stage(SOLS, new_header((slots,), record))
        edges = with_padding(slot_edges(contents.slot_edges, layout.times))
        for name, times in zip(("t0", "t1"), edges.T, strict=True):
            column = Column.field(place, slots, record, name)
            for period in column.periods():
                column.write(period, ONE, times[period, None])
        self._left_out = [name for name in FIT_MEMBERS if name in contents.archive.members]
        return Column.field(place, slots, record, "G")

    def write(self, index: int, directions: slice, times: slice, block: Block) -> None:
        """Patch a block into the records. A matrix with any flag becomes NaN for now."""
        # These have the file's order of axes: (slot, channel, station, direction, ...).
        values = block.values[:, :, self._order].transpose(3, 4, 2, 1, 0)
        valid = block.weights.min(0)[:, self._order].transpose(2, 3, 1, 0) > 0
        changed = np.broadcast_to(block.changed, block.weights.shape).max(0).transpose(2, 3, 1, 0)
        first = times.start or 0
        for period, band in self._gains.regions(times):
            part = slice(period.start - first, period.stop - first), band
            elements = np.moveaxis(widened(np.moveaxis(values[part], -1, 0), 4), 0, -1)
            with np.errstate(all="ignore"):  # what overflows single precision becomes a gap
                new = elements.astype(self._gains.dtype).reshape(*valid[part].shape, 2, 2)
            was_solved: Mask = np.ones((), bool)
            if self._in_place:
                old, was_solved = self._contents.read(period, band, directions)
                self._keep_apart(new, period, band, directions)
                new = np.where(changed[part][..., None, None], new, old)
            solved = valid[part] & gaps.are_usable(new)
            new[~solved] = np.nan
            with self._lock:
                self._adds_flags |= bool((was_solved & ~solved).any())
                self._channel_is_solved[band] |= solved.any((0, 2, 3))
                stored = self._gains.read(period, band)
                stored[:, :, :, directions] = new
                self._gains.write(period, band, stored)

    def _keep_apart(self, new: Gains, period: slice, band: slice, directions: slice) -> None:
        """Make new matrices differ from the input's next ones, so that those keep their bits."""
        following = slice(period.start + 1, min(period.stop + 1, self._gains.shape[0]))
        if count := following.stop - following.start:
            later, is_solved = self._contents.read(following, band, directions)
            gaps.nudge(new[:count], is_solved & gaps.are_equal(new[:count], later), -np.inf)

    def _before_first_slot(self, band: slice) -> AnyArray:
        """Return what a gap in the first slot gets. A subband that stays missing stays zero."""
        contents = self._contents
        if not (self._in_place and contents.mask):
            return gaps.START
        stays = contents.masked(ONE, band)[0] & ~self._channel_is_solved[band, None, None]
        old = contents.gains.read(ONE, band)[0]
        return np.where((stays & np.isfinite(old).all((-1, -2)))[..., None, None], old, gaps.START)

    def _new_mask(self, period: slice, band: slice, solved: Mask) -> AnyArray:
        """Mask the channels without any solution, and unmask what now has one.

        DDFacet looks only at a channel's very first cell, and if that is masked it ignores the
        whole channel. So such a channel loses all of its mask once it has any solution.
        """
        is_empty = ~self._channel_is_solved[band, None, None, None, None]
        old = self._contents.mask
        if not (self._in_place and old):
            return is_empty
        was_ignored = self._contents.masked(ONE, band)[:, :, :1, :1]
        stays = ~(solved | was_ignored)[..., None, None] | is_empty
        kept = np.where(stays, old.read(period, band), 0)
        return np.where(kept != 0, kept, is_empty)

    def _close_gaps(self) -> None:
        """Go through the slots in order, to make each gap a repeat and to write the mask."""
        mask = None
        if header := self._contents.mask_header:
            header = header if self._in_place else new_header(self._gains.shape, header.dtype)
            mask = Column.whole(self._stage(MASK, header), header.shape, header.dtype)
        for band in self._gains.bands():
            before = self._before_first_slot(band)
            for period in self._gains.periods():
                matrices = self._gains.read(period, band)
                solved = gaps.are_usable(matrices)
                gaps.close_gaps(matrices, solved, before)
                self._gains.write(period, band, matrices)
                before = matrices[-1]
                if mask:
                    mask.write(period, band, self._new_mask(period, band, solved))

    def _pack(self) -> None:
        """Write the members in the input's order, and compress those that were compressed."""
        archive = self._contents.archive
        with zipfile.ZipFile(self._path, "w") as output:
            for name, old in archive.members.items():
                if name in self._left_out:
                    continue
                member = zipfile.ZipInfo(old.filename, old.date_time)
                member.compress_type, member.external_attr = old.compress_type, old.external_attr
                with output.open(member, "w", force_zip64=True) as stream:
                    for piece in self._members.get(name) or archive.pieces(name):
                        stream.write(piece)

    def finish(self, command: str, notes: dict[int, list[str]]) -> None:
        """Complete the file. It has no place for the command and the notes."""
        if SOLS in self._members:
            self._close_gaps()
        self._pack()
        if self._adds_flags:
            self.warnings.append(NO_FLAGS_WARNING)
        if self._left_out:
            self.warnings.append(
                f"the fit of SmoothSols.py is for the old grid, so {some_of(self._left_out)} are "
                "left out."
            )
        elif "SolsTEC" in self._contents.archive.members:
            self.warnings.append(
                "SolsTEC and SolsCPhase are copied, so InterpSols.py would use the old fit and not "
                "these gains."
            )

    def close(self) -> None:
        """Give back the scratch file."""
        self._scratch.close()
