"""The 48 bytes before the solutions."""

import struct
from dataclasses import replace

import numpy as np

from jonesinterp.formats.corrections import from_gps, layout_of, to_gps
from jonesinterp.formats.mwaocal import SIGNATURE
from jonesinterp.model.errors import DataError
from jonesinterp.model.layout import Layout

HEADER = struct.Struct("<8s6I2d")  # signature; file and structure type, 4 sizes; start and end
DTYPE = "<c16"
LATEST_GPS = 3e9  # a later time is in MJD seconds, as in the data


def parse(header: bytes) -> Layout:
    if len(header) < HEADER.size:
        raise DataError(f"is truncated: it ends within its header of {HEADER.size} bytes")
    _, file_type, structure, *shape, start, end = HEADER.unpack(header)
    if (file_type, structure, shape[3]) != (0, 0, 4):
        raise DataError(
            f"has the file type {file_type}, the structure {structure} and {shape[3]} "
            "polarisations; expected 0, 0 and 4"
        )
    layout = layout_of(tuple(shape))
    if not 0 < start <= end < 1e11:
        return layout
    times = start + (np.arange(shape[0]) + 0.5) * (end - start) / shape[0]
    times = from_gps(times) if end < LATEST_GPS else times
    is_distinct = (np.diff(times) > 0).all()
    return replace(layout, times=times, indexed=(False, True)) if is_distinct else layout


def header_of(layout: Layout, old: bytes | None) -> bytes:
    """Keep the start and the end of an `old` header, which is that of the same slots."""
    times = layout.times
    step = np.ptp(times) / max(len(times) - 1, 1)
    if np.abs(times - times[0] - step * np.arange(len(times))).max() > step / 2:
        raise DataError("MWAOCAL holds only evenly spaced slots; 'regrid' or 'average' makes such")
    ends = to_gps(times[[0, -1]]) + step * np.array([-0.5, 0.5]) if layout.has_dates else (0, 0)
    shape = len(times), len(layout.stations), len(layout.freqs), 4
    return HEADER.pack(SIGNATURE, 0, 0, *shape, *(HEADER.unpack(old)[-2:] if old else ends))
