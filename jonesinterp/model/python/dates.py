"""Give the times of solutions as NumPy's dates."""

import numpy as np

from jonesinterp.geometry.arrays import AnyArray
from jonesinterp.model.layout import Layout

MJD_ZERO = np.datetime64("1858-11-17", "ms")
# Older releases of xarray hold dates in nanoseconds, which reach no further than the year 2262.
LAST_DATE = np.datetime64("2262-01-01", "ms")


def dates_of(layout: Layout) -> AnyArray | None:
    """Return each slot's time in UTC, to a millisecond, or None if the times are no dates."""
    if not layout.has_dates:
        return None
    dates = MJD_ZERO + np.round(1000 * layout.times).astype("timedelta64[ms]")
    return dates.astype("datetime64[ns]") if dates[-1] < LAST_DATE else None
