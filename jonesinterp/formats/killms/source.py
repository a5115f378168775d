"""Read a killMS solution file."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from numpy.typing import DTypeLike

from jonesinterp.formats.killms import FORMAT
from jonesinterp.formats.killms.archive import Archive
from jonesinterp.formats.killms.contents import Contents
from jonesinterp.formats.killms.intervals import SAME_PLACE, time_axis
from jonesinterp.formats.killms.labels import direction_names, positions
from jonesinterp.formats.killms.writer import SolsWriter
from jonesinterp.formats.protocol import Block, SolutionSet, Writer
from jonesinterp.formats.selection import Selection
from jonesinterp.geometry.flags import apply_flags
from jonesinterp.geometry.kind import KIND_BY_ELEMENTS
from jonesinterp.model.axes import Axis, Polarisations, Roster
from jonesinterp.model.errors import blaming
from jonesinterp.model.layout import Layout
from jonesinterp.user_input.names import choose

# By the number of elements: their rows and their columns in a matrix.
PLACES = {1: ([0], [0]), 2: ([0, 1], [0, 1]), 4: ([0, 0, 1, 1], [0, 1, 0, 1])}
GAPS_CAUTION = (
    "it has gaps, in which DDFacet would apply the last solution or the identity, but "
    "the output flags them; to keep those data, use 'fill' first."
)
WIDTHS_CAUTION = (
    "its channels differ in width. DDFacet would give a frequency the one with the "
    "nearest centre, but the output gives it the one that holds it."
)


def _survey(contents: Contents) -> tuple[int, bool]:
    """Return how many elements the solutions need, and whether there is any gap.

    killMS stores 2 x 2 matrices in every mode, and does not record the mode.
    """
    elements, has_gaps = 1, False
    for region in contents.gains.regions():
        matrices, solved = contents.read(*region)
        has_gaps |= not solved.all()
        if matrices[..., 0, 1].any(where=solved) or matrices[..., 1, 0].any(where=solved):
            elements = 4
        elif (matrices[..., 0, 0] != matrices[..., 1, 1]).any(where=solved):
            elements = max(elements, 2)
        if has_gaps and elements == 4:
            break
    return elements, has_gaps


def _describe(contents: Contents, selection: Selection) -> SolutionSet:
    catalogue = next(iter(contents.catalogues.values()))
    names = direction_names(catalogue)
    wanted = choose("direction", selection.directions, {name: name for name in names})
    elements, has_gaps = _survey(contents)
    widths = np.diff(contents.channel_edges)
    cautions = {GAPS_CAUTION: has_gaps, WIDTHS_CAUTION: np.ptp(widths) > SAME_PLACE * widths.max()}
    layout = Layout(
        KIND_BY_ELEMENTS[elements],
        Polarisations(elements),
        time_axis(contents.slot_edges),
        Axis(contents.channel_edges.mean(1), stated_edges=contents.channel_edges),
        Roster.of(contents.stations, numbered=True),
    )
    return SolutionSet(
        "direction",
        layout,
        names,
        tuple(k for k, name in enumerate(names) if name in wanted),
        sky=positions(catalogue),
        cautions=tuple(caution for caution, applies in cautions.items() if applies),
    )


class SolsSource:
    """The `Source` of a killMS file. It has one set, with all directions."""

    format = FORMAT

    def __init__(self, path: Path, selection: Selection) -> None:
        self.notices: list[str] = []
        self._archive = Archive(path)
        try:
            self._contents = Contents(self._archive)
            self.sets = [_describe(self._contents, selection)]
        except BaseException:
            self.close()
            raise

    def read(self, index: int, directions: slice, times: slice, dtype: DTypeLike) -> Block:
        """Return a block, with a weight of 1 for each matrix that is no gap."""
        layout = self.sets[0].layout
        slots = range(len(layout.times))[times]
        count = len(self.sets[0].directions[directions])
        shape = layout.elements, count, len(layout.stations), len(slots), len(layout.freqs)
        values = np.empty(shape, dtype)
        weights = np.empty(shape, np.float32)
        with blaming(self._archive.path, "cannot be read"), np.errstate(all="ignore"):
            for period, band in self._contents.gains.regions(times):
                matrices, solved = self._contents.read(period, band, directions)
                within = slice(period.start - slots.start, period.stop - slots.start)
                elements = matrices[(..., *PLACES[layout.elements])]
                values[..., within, band] = elements.transpose(4, 3, 2, 0, 1)
                weights[..., within, band] = solved.transpose(3, 2, 0, 1)
        return Block(*apply_flags(values, weights, layout.kind))

    def create(self, paths: Sequence[Path]) -> Writer:
        """Start an output that keeps whatever does not change of this file."""
        return SolsWriter(self._contents, self.sets[0].layout, paths[0])

    def close(self) -> None:
        """Close the file, and give back any scratch space."""
        self._archive.close()
