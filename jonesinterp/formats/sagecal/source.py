"""Read a SAGECal solution file."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from numpy.typing import DTypeLike

from jonesinterp.errors import DataError
from jonesinterp.formats.protocol import Block, Selection, SolutionSet, Writer, choose
from jonesinterp.formats.sagecal.numbers import Numbers, covering, to_series
from jonesinterp.formats.sagecal.text import Header, read_clusters, read_intervals, read_lines
from jonesinterp.formats.sagecal.writer import SagecalWriter
from jonesinterp.geometry.kind import Array, Kind
from jonesinterp.solutions import Layout, apply_flags, check_size


def _chunks(header: Header, cluster_file: Path | None) -> dict[str, int]:
    if cluster_file is None:
        if header.columns != header.clusters:
            raise DataError(
                f"has hybrid clusters ({header.columns} columns for {header.clusters} clusters); "
                "give SAGECal's cluster file with --clusters"
            )
        return {str(index): 1 for index in range(header.clusters)}
    chunks = read_clusters(cluster_file)
    if (len(chunks), sum(chunks.values())) != (header.clusters, header.columns):
        raise DataError(
            f"has {header.clusters} clusters in {header.columns} columns, "
            f"but {cluster_file} has {len(chunks)} in {sum(chunks.values())}"
        )
    return chunks


class SagecalSource:
    """One set for each number of chunks, since those clusters share a time axis."""

    format = "SAGECal"

    def __init__(self, path: Path, selection: Selection) -> None:
        selection.allow_only("a SAGECal file", "--direction", "--clusters")
        lines = read_lines(path)
        header = Header.read(lines)
        self._numbers = Numbers(header)
        self.notices: list[str] = []
        self.sets: list[SolutionSet] = []
        self._columns: list[Array] = []  # for each set: (direction, chunk)
        try:
            for rows in read_intervals(lines, header):
                self._numbers.append_rows(rows)
            self._describe(_chunks(header, selection.clusters), selection.directions)
        except BaseException:
            self.close()
            raise

    def _describe(self, chunks: dict[str, int], directions: Sequence[str]) -> None:
        header, wanted = (
            self._numbers.header,
            choose("direction", directions, {name: name for name in chunks}),
        )
        first_column = dict(zip(chunks, np.cumsum([0, *chunks.values()])[:-1], strict=True))
        stations = tuple(map(str, range(header.stations)))
        for count in sorted(set(chunks.values())):
            names = tuple(name for name in chunks if chunks[name] == count)
            slots = self._numbers.intervals * count
            check_size(
                stations=header.stations, slots=slots, channels=header.bands, directions=len(names)
            )
            times = (np.arange(slots) + 0.5) * header.interval * 60 / count
            layout = Layout(Kind.FULL, 4, times, header.frequencies(), stations)
            selected = tuple(k for k, name in enumerate(names) if name in wanted)
            label = "cluster" if count == 1 else f"{count}-chunk cluster"
            self.sets.append(SolutionSet(label, layout, names, selected, tiled=True))
            self._columns.append(
                np.array([first_column[name] + np.arange(count) for name in names])
            )

    def read(self, index: int, directions: slice, times: slice, dtype: DTypeLike) -> Block:
        columns = self._columns[index][directions]
        start, stop, within = covering(times, columns.shape[1])
        values = to_series(self._numbers.read(start, stop), columns)[:, :, :, within].astype(dtype)
        # The format has no flags. A matrix of zeros stands for one.
        present = np.broadcast_to(values.any(0), values.shape)
        return Block(*apply_flags(values, present.astype(np.float32), Kind.FULL))

    def create(self, paths: Sequence[Path]) -> Writer:
        return SagecalWriter(self._numbers, self._columns, self.sets, paths[0])

    def close(self) -> None:
        self._numbers.close()
