"""Find the samples at which the two polarisations of most stations step apart at once.

They occur where one solve of a merged file ends, or one block of a correlator. Each station's step
may be too small to find alone.
"""

import numpy as np

from jonesinterp.estimation.containers import Planes
from jonesinterp.estimation.noise.scatter import (
    LOG_SCATTER,
    log_scatter,
    mean_and_difference,
    squared_differences,
)
from jonesinterp.estimation.noise.significance import ANISOTROPY
from jonesinterp.geometry.algebra import divide
from jonesinterp.geometry.arrays import Mask
from jonesinterp.model.coordinates import typical_step
from jonesinterp.series.phases import LONG_STEP
from jonesinterp.series.quantiles import median

FEWEST_SAMPLES = 8  # to take the median scatter on
STEP_SIGMAS = 4  # noise alone then gives a false step in one of 30,000 samples


def shared_steps(planes: Planes) -> Mask:
    """Mark the samples, (sample), before which most stations' polarisations step apart.

    The statistic is the mean of log (v[k] - v[k - 1])² over the stations and lines, where v is the
    difference of the polarisations. Turbulence and filters, which both share, cancel in v. A step
    stands 4σ above the median of the statistic, and twice as high as its neighbours.
    """
    pair = mean_and_difference(planes)
    if not pair or len(planes.x) < FEWEST_SAMPLES:
        return np.zeros(len(planes.x), bool)
    scatter = log_scatter(squared_differences(planes, pair[1:]))
    count = scatter.known.sum((0, 1, 3))
    excess = divide(scatter.logs.sum((0, 1, 3)), 1.0 * count)
    excess -= median(excess[count > 0])
    limit = 2 * ANISOTROPY + STEP_SIGMAS * LOG_SCATTER / np.sqrt(np.maximum(count, 1e-9))
    # Across a gap the gains drift anyway, and a run of large differences is a slope or noise.
    is_adjacent = np.diff(planes.x) <= LONG_STEP * typical_step(planes.x)
    neighbours = np.pad(np.maximum(excess, 0), 1)
    is_isolated = excess > 2 * np.maximum(neighbours[:-2], neighbours[2:])
    return np.pad((excess > limit) & is_adjacent & is_isolated, (1, 0))
