"""Parse the text of SAGECal's solution and cluster files, and print the header."""

import codecs
import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np

from jonesinterp.formats.sagecal import MOST_PER_INTERVAL
from jonesinterp.geometry.arrays import Coordinates, Reals
from jonesinterp.model.errors import DataError, blaming
from jonesinterp.model.limits import check_size

LONGEST_LINE = 2**24  # characters that are read at once, so that no line can fill the memory

Line = tuple[int, str]  # the line number, and the text with its line end


def _encoding(head: bytes) -> str:
    return "utf-16" if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) else "utf-8-sig"


def looks_like_solutions(head: bytes) -> bool:
    """Tell whether a file's first bytes have one of the comments that SAGECal writes."""
    text = head.decode(_encoding(head), "replace")
    return bool(
        re.search(r"^\s*#.*(SAGECal|effective_clusters)", text, re.MULTILINE | re.IGNORECASE)
    )


def read_lines(path: Path) -> Iterator[Line]:
    """Yield the lines that are not blank, whatever the encoding and the line ends."""
    with path.open("rb") as raw:
        encoding = _encoding(raw.read(2))
    with path.open(encoding=encoding, errors="replace") as file:
        for number, line in enumerate(iter(lambda: file.readline(LONGEST_LINE), ""), 1):
            if line.strip():
                yield number, line


def _is_comment(line: str) -> bool:
    return line.lstrip().startswith(("#", "//"))


@dataclass(frozen=True)
class Header:
    """The numbers on the third line of a solution file. `str` gives all three lines."""

    centre: float  # MHz
    bandwidth: float  # MHz
    channels: int | None  # of the data; only mini-band files give it
    bands: int  # mini-bands
    interval: float  # minutes
    stations: int
    clusters: int
    columns: int  # per band: SAGECal's "effective clusters"

    @classmethod
    def read(cls, lines: Iterator[Line]) -> Self:
        """Consume the lines up to and including the header's numbers, and check those."""
        for number, line in lines:
            if not _is_comment(line):
                return cls._parse(number, line.split())
            if "(Z)" in line:
                raise DataError(
                    "holds the polynomial coefficients (Z) of SAGECal's MPI master, not Jones "
                    "matrices"
                )
        raise DataError("is cut off before the header's line of numbers")

    @classmethod
    def _parse(cls, number: int, words: list[str]) -> Self:
        try:
            centre, bandwidth, *mini_bands, interval, stations, clusters, columns = words
            channels, bands = map(int, mini_bands or (0, 1))
            header = cls(
                float(centre),
                float(bandwidth),
                channels if mini_bands else None,
                bands,
                float(interval),
                int(stations),
                int(clusters),
                int(columns),
            )
        except ValueError:
            raise DataError(
                f"line {number}: expected the header's 6 numbers, or 8 for mini-bands"
            ) from None
        positive = [
            header.interval,
            header.bands,
            header.stations,
            header.clusters,
            header.columns - header.clusters + 1,
        ]
        if header.bands > 1:
            positive += [header.bandwidth, channels]
        if not all(0 < value < math.inf for value in positive) or not math.isfinite(
            1e6 * (header.centre + header.bandwidth)
        ):
            raise DataError(
                f"line {number}: the header's interval and counts must be positive and finite"
            )
        check_size(
            stations=header.stations, slots=1, channels=header.bands, directions=header.columns
        )
        if header.stations * header.bands * header.columns * 8 > MOST_PER_INTERVAL:
            raise DataError(
                f"line {number}: too large: an interval is past the limit of "
                f"{MOST_PER_INTERVAL:,} numbers"
            )
        return header

    def __str__(self) -> str:
        names = mini_bands = ""
        if self.channels is not None:
            names = "channels mini-bands "
            mini_bands = f"{self.channels} {self.bands} "
        return (
            "# solution file created by SAGECal\n"
            f"# freq(MHz) bandwidth(MHz) {names}time_interval(min) stations clusters "
            "effective_clusters\n"
            f"{_decimal(self.centre)} {_decimal(self.bandwidth)} {mini_bands}"
            f"{_decimal(self.interval)} {self.stations} {self.clusters} {self.columns}\n"
        )

    def frequencies(self) -> Coordinates:
        """Return the centres of the mini-bands in Hz. The last may have fewer channels."""
        channels = self.channels or self.bands
        edges = (
            np.minimum(np.arange(self.bands + 1) * math.ceil(channels / self.bands), channels)
            / channels
        )
        if not (np.diff(edges) > 0).all():
            edges = np.linspace(0, 1, self.bands + 1)
        return 1e6 * (self.centre + self.bandwidth * ((edges[1:] + edges[:-1]) / 2 - 0.5))


def _decimal(value: float) -> str:
    """Print six decimals, as SAGECal does, unless that would change the value."""
    return f"{value:.6f}" if float(f"{value:.6f}") == value else f"{value:.12g}"


def _parse_row(number: int, line: str, counter: int, width: int) -> list[float]:
    """Return the `width` values of a line, which must begin with this counter."""
    words = line.split()
    cut = "" if line.endswith("\n") else "the file is cut off: "
    if len(words) != width + 1:
        raise DataError(
            f"line {number}: {cut}expected a counter and {width} values, found {len(words) - 1}"
        )
    try:
        row = list(map(float, words))
    except ValueError:
        raise DataError(
            f"line {number}: {cut}expected numbers, found '{line.strip()[:60]}'"
        ) from None
    if row[0] != counter:
        raise DataError(f"line {number}: expected the counter {counter}, found {words[0][:20]}")
    return row[1:]


def _check_last_number(number: int, line: str, before: str) -> None:
    """Refuse a file that ends within a number, which would still parse, with a wrong value.

    The sign is a last number without a line end and an exponent, when the line `before` has one.
    """
    exponent = re.compile(r"e[-+]\d\d", re.IGNORECASE)
    last = line.split()[-1]
    unfinished = not line[-1].isspace() and math.isfinite(float(last)) and not exponent.search(last)
    if unfinished and exponent.search(before):
        raise DataError(f"line {number}: the file is cut off in the middle of the number '{last}'")


def read_intervals(lines: Iterator[Line], header: Header) -> Iterator[Reals]:
    """Yield each interval as (8 * station, band * column)."""
    rows: list[list[float]] = []
    number = 0
    line = ""
    before = ""
    intervals = 0
    for next_number, next_line in lines:
        if _is_comment(next_line):
            continue
        before = line
        number, line = next_number, next_line
        rows.append(_parse_row(number, line, len(rows), header.bands * header.columns))
        if len(rows) == 8 * header.stations:
            yield np.array(rows)
            rows = []
            intervals += 1
    if rows:
        raise DataError(
            f"line {number}: the file is cut off in mid-interval, after {len(rows)} of "
            f"{8 * header.stations} rows"
        )
    if not intervals:
        raise DataError("has a header but no solutions")
    _check_last_number(number, line, before)


def read_clusters(path: Path) -> dict[str, int]:
    """Return each cluster's number of chunks in time, in the order of the solutions' columns."""
    chunks = {}
    with blaming(path, "cannot be read"):
        for number, line in read_lines(path):
            if not _is_comment(line):
                match = re.match(r"\s*([-+]?\d+)\s+(\d+)(\s|$)", line)
                cluster, count = (match[1], int(match[2])) if match else ("", 0)
                if not count or cluster in chunks:
                    raise DataError(
                        f"line {number}: expected a new cluster's id and its number of chunks"
                    )
                chunks[cluster] = count
    return chunks
