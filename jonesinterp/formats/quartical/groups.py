"""Check or create one group of a term: the gains of one scan, field and spectral window."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import numpy as np

from jonesinterp.formats.quartical.arrays import (
    DASKMS,
    create_array,
    create_group,
    open_array,
    read_json,
    write_attributes,
)
from jonesinterp.geometry.arrays import Coordinates
from jonesinterp.model.errors import DataError
from jonesinterp.model.limits import ascending_axis, check_coordinates, check_size

AXES = ["gain_time", "gain_freq", "antenna", "direction", "correlation"]
MATRIX_TYPES = "complex", "diag_complex", "leakage"  # the terms that are not made from parameters
# A term whose type begins with one of these is diagonal.
DIAGONAL_TYPES = "diag_complex", "amplitude", "phase", "delay", "tec", "crosshand_phase"
# Of a chunk of the gains that we write. A choice: a chunk is held whole, and each is a file.
CHUNK_BYTES = 2**24


def group_paths(term: Path) -> list[Path]:
    """Return a term's groups in the order of their numbers."""
    matches = [(re.fullmatch(r".*_(\d+)", path.name), path) for path in term.iterdir()]
    numbered = [(int(match[1]), path) for match, path in matches if match and path.is_dir()]
    return [path for _, path in sorted(numbered)]


@dataclass(frozen=True, eq=False)
class Group:
    """A group's attributes and axes. Its arrays stay on disk, and have the axes `AXES`."""

    path: Path
    attributes: dict[str, Any]
    times: Coordinates
    freqs: Coordinates  # in the file's order
    stations: tuple[str, ...]
    directions: int
    correlations: tuple[str, ...]

    @classmethod
    def open(cls, path: Path) -> Self:
        """Check a group's structure and size, and read its axes but not its gains."""
        attributes = read_json(path / ".zattrs")
        if attributes.get("GAIN_AXES") != AXES:
            raise DataError(f"{path.name} has the axes {attributes.get('GAIN_AXES')}, not {AXES}")
        gains, flags = (open_array(path / name) for name in ("gains", "gain_flags"))
        axes = [open_array(path / name) for name in AXES]
        shape = tuple(axis.shape[0] if axis.ndim == 1 else -1 for axis in axes)
        if (gains.shape, flags.shape, gains.dtype.kind) != (shape, shape[:4], "c"):
            raise DataError(
                f"{path.name} has {gains.dtype} gains of shape {gains.shape} and flags of shape "
                f"{flags.shape}, but its axes give {shape}"
            )
        slots, channels, stations, directions, correlations = shape
        if correlations not in (1, 2, 4):
            raise DataError(f"{path.name} has {correlations} correlations; expected 1, 2 or 4")
        check_size(slots=slots, channels=channels, stations=stations, directions=directions)
        time_axis, freq_axis, station_axis, _, correlation_axis = axes
        freqs = np.asarray(freq_axis[:], float)
        check_coordinates(f"{path.name} frequency", freqs)
        station_names = tuple(map(str, station_axis[:]))
        correlation_names = tuple(map(str, correlation_axis[:]))
        times = ascending_axis(f"{path.name} time", time_axis[:])
        return cls(path, attributes, times, freqs, station_names, directions, correlation_names)

    def label(self, name: str) -> int:
        """Return an id among the attributes, such as FIELD_ID, or 0 if it is missing."""
        return int(self.attributes.get(name, 0))

    @property
    def elements(self) -> slice:
        """The correlations that hold gains. A diagonal term has four, of which two are 0."""
        diagonal = (
            str(self.attributes["TYPE"]).startswith(DIAGONAL_TYPES) and len(self.correlations) == 4
        )
        return slice(None, None, 3 if diagonal else 1)

    @property
    def shape(self) -> tuple[int, int, int, int, int]:
        """The shape of the gains: (time, frequency, station, direction, correlation)."""
        return (
            len(self.times),
            len(self.freqs),
            len(self.stations),
            self.directions,
            len(self.correlations),
        )

    def create(self) -> None:
        """Write all but the values of the gains, the flags and the weights."""
        shape = self.shape
        slot_bytes = np.dtype(complex).itemsize * np.prod(shape[1:])
        rows = int(np.clip(CHUNK_BYTES // slot_bytes, 1, shape[0]))
        # The lengths of the chunks along each axis. Only time is cut.
        spec = [
            [min(rows, shape[0] - k) for k in range(0, shape[0], rows)],
            *([n] for n in shape[1:]),
        ]
        create_group(self.path)
        layout = {"GAIN_AXES": AXES, "GAIN_SPEC": spec, DASKMS: {"chunks": {}}}
        write_attributes(self.path, self.attributes | layout)
        directions = np.arange(self.directions, dtype=np.int32)
        axes = (
            self.times,
            self.freqs,
            np.array(self.stations),
            directions,
            np.array(self.correlations),
        )
        for name, values in zip(AXES, axes, strict=True):
            axis = create_array(self.path / name, [name], values.shape, values.dtype, len(values))
            axis[:] = values
        for name, dtype, rank in (
            ("gains", complex, 5),
            ("jhj", complex, 5),
            ("gain_flags", "i1", 4),
        ):
            create_array(self.path / name, AXES[:rank], shape[:rank], dtype, rows)
