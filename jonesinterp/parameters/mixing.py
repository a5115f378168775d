"""Map parameters to small phases whose noise is independent, and back.

Parameters that were fitted together, such as a TEC and a delay, have strongly correlated errors. So
the parameters x are mixed into *effects* e, in rms radians across the band, and then scaled down:

    e = A (x - offset),        phase = e / scale

The first effect is the gain's phase in the middle of the band, and the others are what is left
across it. A lone parameter has one effect, in each polarisation.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from jonesinterp.geometry.arrays import Reals
from jonesinterp.model.layout import ALL
from jonesinterp.model.parameters import Parameters
from jonesinterp.model.solutions import Solutions
from jonesinterp.series.quantiles import medians, quantile

# In radians. So small a phase does not wrap, and means of its phasors are nearly linear in it. The
# size is a choice, which leaves even the difference of two phases far below π.
LARGEST_PHASE = 0.5
# An effect is wild, and does not set the scale, if it is WILD_FACTOR times what nearly all others
# (the quantile NEARLY_ALL) stay within. That bound counts as LEAST_BOUND radians at least. All
# three are choices: one failed solution must not scale the others down to rounding.
WILD_FACTOR = 100
NEARLY_ALL = 0.99
LEAST_BOUND = 10


def mixing_matrix(formula: Parameters, fast: int) -> Reals:
    """Return the matrix A (effect, parameter) that turns parameters into independent effects.

    fast: the place of the parameter that carries the fast changes.

    Let a_j(f) be parameter j's radians per unit, c_j its value in the middle of the band, and
    s_j(f) = a_j(f) / c_j its shape. The gain's phase is then

        Σ_j a_j x_j = s_fast Σ_j c_j x_j + Σ_j (s_j - s_fast) c_j x_j.

    The first effect is Σ_j c_j x_j. The others are the coordinates of the second sum in an
    orthonormal basis across the band, and so are free of the fast parameter.
    """
    if not formula.is_joint:
        return np.array([[formula.radians_per_unit]])
    central = formula.angles_at(formula.centre)
    shapes = formula.angles_per_unit(formula.across_band) / central[:, None]
    slow = np.delete(np.arange(len(central)), fast)
    remainders = (shapes[slow] - shapes[fast]).T / math.sqrt(shapes.shape[1])  # norms are then rms
    basis, coordinates = np.linalg.qr(remainders)
    # QR leaves each basis vector's sign free. Ours are negative at the band's lower edge.
    coordinates *= np.copysign(1, -basis[0])[:, None]
    return np.vstack([central, coordinates @ np.diag(central)[slow]])


@dataclass(frozen=True)
class PhaseMapping:
    """The map of the module's equation, which all directions of a set share."""

    formula: Parameters
    matrix: Reals  # A: (effect, parameter)
    offsets: Reals  # (element, station, 1, 1)
    scales: Reals  # (effect): at least 1

    @classmethod
    def fit(cls, directions: Sequence[Solutions], fast: int) -> Self:
        """Choose the map for these parameters. `fast` is as in `mixing_matrix`.

        The offset is each station's median in the first direction, and each effect's scale is
        max(1, largest |e| / LARGEST_PHASE). A plain rotation needs neither: it is a phase as it is.
        """
        layout = directions[0].layout
        formula = layout.parameters
        assert formula
        matrix = mixing_matrix(formula, fast)
        offsets = np.zeros((layout.elements, len(layout.stations), 1, 1))
        scales = np.ones(len(matrix))
        if not formula.is_chromatic:
            return cls(formula, matrix, offsets, scales)
        # A clock's offset can be a million times its noise, which would then pass for rounding.
        values, weights = directions[0].read(ALL)
        rows = layout.elements * len(layout.stations), -1
        station_medians = medians(values.real.reshape(rows), weights.reshape(rows) > 0)
        unscaled = cls(formula, matrix, station_medians.reshape(offsets.shape), scales)
        largest = np.max([unscaled._largest_effects(direction) for direction in directions], 0)
        return replace(unscaled, scales=np.maximum(largest / LARGEST_PHASE, 1))

    def phases(self, values: Reals, effect: int) -> Reals:
        """Return e / scale of one effect, (polarisation, station, time, frequency).

        values: (element, station, time, frequency). Wild ones are clipped, lest they wrap.
        """
        phases = self._effects(values)[effect] / self.scales[effect]
        if self.formula.is_chromatic:
            return phases.clip(-2 * LARGEST_PHASE, 2 * LARGEST_PHASE)
        return phases

    def parameters(self, phases: Reals, offsets: Reals) -> Reals:
        """Return x = A⁻¹ (scale · phase) + offset, as (element, station, time, frequency).

        phases: (effect, polarisation, station, time, frequency).
        offsets: in the place of the map's, since a new reference station changes them.
        """
        inverse = np.linalg.inv(self.matrix) * self.scales
        values = np.tensordot(inverse, phases, 1).reshape(-1, *phases.shape[2:])
        values += offsets
        return values

    def _effects(self, values: Reals) -> Reals:
        """Turn parameters (element, station, ...) into e (effect, polarisation, station, ...)."""
        by_parameter = (values - self.offsets).reshape(len(self.matrix), -1, *values.shape[1:])
        return np.tensordot(self.matrix, by_parameter, 1)

    def _largest_effects(self, solutions: Solutions) -> Reals:
        """Return (effect) the largest |e| of the valid solutions that are not wild."""
        values, weights = solutions.read(ALL)
        valid = self.formula.per_gain(weights) > 0
        largest = []
        for sizes in np.abs(self._effects(values.real)) * valid:
            bound = max(quantile(sizes[sizes > 0], NEARLY_ALL), LEAST_BOUND)
            largest.append(sizes.max(where=sizes < WILD_FACTOR * bound, initial=0))
        return np.array(largest)
