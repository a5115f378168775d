"""Parse and make the 48 bytes before the solutions."""

import struct
from dataclasses import replace

import numpy as np

from jonesinterp.formats.corrections import from_gps, layout_of, to_gps
from jonesinterp.formats.mwaocal import SIGNATURE
from jonesinterp.model.axes import Axis
from jonesinterp.model.coordinates import is_evenly_spaced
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
    return replace(layout, time_axis=Axis(times)) if is_distinct else layout


def header_of(layout: Layout, old: bytes | None, *, may_omit_times: bool) -> bytes:
    """Return the header for a layout. It can give the times only of evenly spaced slots.

    If `old` is given, it is a header of the same slots, and its start and end are kept.
    """
    times = layout.times
    is_even = is_evenly_spaced(times)
    if not (is_even or may_omit_times):
        raise DataError("MWAOCAL holds only evenly spaced slots; use 'regrid' or 'average' first")
    start = end = 0.0
    if old:
        start, end = HEADER.unpack(old)[-2:]
    elif is_even and layout.has_dates:
        step = np.ptp(times) / max(len(times) - 1, 1)
        start, end = to_gps(times[[0, -1]]) + step * np.array([-0.5, 0.5])
    shape = len(times), len(layout.stations), len(layout.freqs), 4
    return HEADER.pack(SIGNATURE, 0, 0, *shape, start, end)
