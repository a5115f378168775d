"""Compute the amplitudes of gains: the norm of each row of a matrix."""

import numpy as np

from jonesinterp.geometry.algebra import squared
from jonesinterp.geometry.arrays import Gains, Mask, Reals
from jonesinterp.model.axes import Part
from jonesinterp.model.layout import Layout
from jonesinterp.model.stations import distinct_stations


def has_amplitudes(layout: Layout) -> bool:
    """Tell whether the values are whole gains, and not parameters or a part of a matrix."""
    is_split = len(distinct_stations(layout)) < len(layout.stations)
    return not (layout.parameters or is_split) and layout.matrix.part is Part.WHOLE


def row_norms(values: Gains) -> Reals:
    """Turn gains (element, ...) into amplitudes (polarisation, ...). A scalar gain has one."""
    if len(values) < 4:
        return np.abs(values)
    power = squared(values)
    return np.sqrt(power[::2] + power[1::2])


def by_group(of_rows: Mask, layout: Layout) -> Mask:
    """Turn a mask (polarisation, ...) into one (group, ...). A full matrix has one flag."""
    return of_rows.any(0, keepdims=True) if layout.groups == 1 else of_rows
