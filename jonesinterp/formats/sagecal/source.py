"""Read a SAGECal solution file."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from numpy.typing import DTypeLike

from jonesinterp.formats.protocol import Block, SolutionSet, Writer
from jonesinterp.formats.sagecal import FORMAT
from jonesinterp.formats.sagecal.numbers import Numbers, covering, to_series
from jonesinterp.formats.sagecal.text import Header, read_clusters, read_intervals, read_lines
from jonesinterp.formats.sagecal.writer import SagecalWriter
from jonesinterp.formats.selection import PathLike, Selection
from jonesinterp.geometry.arrays import Indices
from jonesinterp.geometry.flags import apply_flags
from jonesinterp.geometry.kind import Kind
from jonesinterp.model.axes import Axis, Polarisations, Roster, Unit
from jonesinterp.model.errors import DataError
from jonesinterp.model.layout import Layout
from jonesinterp.model.limits import check_size
from jonesinterp.user_input.names import choose


def _chunks(header: Header, cluster_file: PathLike | None) -> dict[str, int]:
    """Return each cluster's number of chunks, by its name and in the order of the columns."""
    if cluster_file is None:
        if header.columns != header.clusters:
            raise DataError(
                f"has hybrid clusters ({header.columns} columns for {header.clusters} clusters); "
                "give SAGECal's cluster file with --clusters"
            )
        return {str(index): 1 for index in range(header.clusters)}
    chunks = read_clusters(Path(cluster_file))
    if (len(chunks), sum(chunks.values())) != (header.clusters, header.columns):
        raise DataError(
            f"has {header.clusters} clusters in {header.columns} columns, "
            f"but {cluster_file} has {len(chunks)} in {sum(chunks.values())}"
        )
    return chunks


class SagecalSource:
    """The `Source` of a SAGECal file.

    Clusters with the same number of chunks share a time axis, and so make up one set.
    """

    format = FORMAT

    def __init__(self, path: Path, selection: Selection) -> None:
        lines = read_lines(path)
        header = Header.read(lines)
        self._numbers = Numbers(header)
        self.notices: list[str] = []
        self.sets: list[SolutionSet] = []
        self._columns: list[Indices] = []  # for each set: (direction, chunk)
        try:
            for rows in read_intervals(lines, header):
                self._numbers.append_rows(rows)
            self._describe(_chunks(header, selection.clusters), selection.directions)
        except BaseException:
            self.close()
            raise

    def _describe(self, chunks: dict[str, int], directions: Sequence[str]) -> None:
        header = self._numbers.header
        wanted = choose("direction", directions, {name: name for name in chunks})
        first_column = dict(zip(chunks, np.cumsum([0, *chunks.values()])[:-1], strict=True))
        roster = Roster.of([str(k) for k in range(header.stations)], numbered=True, named=False)
        for count in sorted(set(chunks.values())):
            names = tuple(name for name in chunks if chunks[name] == count)
            slots = self._numbers.intervals * count
            check_size(
                stations=header.stations, slots=slots, channels=header.bands, directions=len(names)
            )
            times = (np.arange(slots) + 0.5) * header.interval * 60 / count
            axes = Axis(times, Unit.ELAPSED), Axis(header.frequencies())
            layout = Layout(Kind.FULL, Polarisations(4), *axes, roster)
            selected = tuple(k for k, name in enumerate(names) if name in wanted)
            label = "cluster" if count == 1 else f"{count}-chunk cluster"
            self.sets.append(SolutionSet(label, layout, names, selected))
            self._columns.append(
                np.array([first_column[name] + np.arange(count) for name in names])
            )

    def read(self, index: int, directions: slice, times: slice, dtype: DTypeLike) -> Block:
        """Return a block, with a weight of 1 for each matrix that is finite and not all zeros."""
        columns = self._columns[index][directions]
        start, stop, within = covering(times, columns.shape[1])
        values = to_series(self._numbers.read(start, stop), columns)[:, :, :, within].astype(dtype)
        # The format has no flags. A matrix of zeros stands for one.
        present = np.broadcast_to(values.any(0), values.shape)
        return Block(*apply_flags(values, present.astype(np.float32), Kind.FULL))

    def create(self, paths: Sequence[Path]) -> Writer:
        """Start an output that keeps whatever does not change of this file."""
        return SagecalWriter(self._numbers, self._columns, self.sets, paths[0])

    def close(self) -> None:
        """Give back the scratch file of the parsed numbers."""
        self._numbers.close()
