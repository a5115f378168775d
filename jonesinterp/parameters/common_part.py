"""Measure how much a new frame has taken from what all stations share of a parameter.

That *common part* is arbitrary in a solver's output, but real in a table from GPS or from a model.
"""

import numpy as np

from jonesinterp.geometry import algebra
from jonesinterp.model.solutions import Solutions

# Radians. It is a choice: a common rotation by so much turns a fifth of Q into U.
LARGE_CHANGE = 0.1


def _variance(stand_in: Solutions) -> float:
    """Return the variance over all slots and channels of the stations' mean phase, in radians².

    For the unit phasors U of that phase it is 1 - |mean U|², at the parameter's true scale.
    """
    total, count = np.zeros(stand_in.layout.elements, complex), np.zeros(stand_in.layout.elements)
    for block in stand_in.layout.blocks():
        sums = stand_in.read(*block)[0].sum(1, complex)
        total += algebra.divide(sums, np.abs(sums)).sum((1, 2))
        count += np.count_nonzero(sums, (1, 2))
    variances = (1 - algebra.squared(algebra.divide(total, count))) * (count > 0)
    return float(variances.max() * stand_in.layout.magnification**2)


def common_part_warnings(before: Solutions, after: Solutions) -> tuple[str, ...]:
    """Warn if a parameter's common part now varies much less. The two may have different grids."""
    removed = max(_variance(before) - _variance(after), 0) ** 0.5
    if removed < LARGE_CHANGE:
        return ()
    return (
        f"a continuous frame took {removed:.2g} rad rms from what all stations share. If that is "
        "real, as in a table from GPS or from a model, use --frame input.",
    )
