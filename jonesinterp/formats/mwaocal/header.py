"""Parse and make the 48 bytes before the solutions."""

import struct
from dataclasses import replace

import numpy as np

from jonesinterp.formats.corrections import from_gps, layout_of, to_gps
from jonesinterp.formats.mwaocal import SIGNATURE
from jonesinterp.model.errors import DataError
from jonesinterp.model.layout import Layout

# The signature; the file's type and the structure's; the numbers of slots, stations, channels and
# polarisations; and the times of the start and the end.
HEADER = struct.Struct("<8s6I2d")
DTYPE = "<c16"
LATEST_GPS = 3e9  # in 2075. A larger time is in MJD seconds, as in the data.


def parse(header: bytes) -> Layout:
    """Return the layout that a header describes.

    The slots share the time from its start to its end equally. If those are no dates, as in ASKAP's
    files, the times are mere indices.
    """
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
    """Return the header for a layout, whose slots must be evenly spaced.

    If `old` is given, it is a header of the same slots, and its start and end are kept.
    """
    times = layout.times
    step = np.ptp(times) / max(len(times) - 1, 1)
    if np.abs(times - times[0] - step * np.arange(len(times))).max() > step / 2:
        raise DataError("MWAOCAL holds only evenly spaced slots; 'regrid' or 'average' makes such")
    ends = to_gps(times[[0, -1]]) + step * np.array([-0.5, 0.5]) if layout.has_dates else (0, 0)
    shape = len(times), len(layout.stations), len(layout.freqs), 4
    start, end = HEADER.unpack(old)[-2:] if old else ends
    return HEADER.pack(SIGNATURE, 0, 0, *shape, start, end)
