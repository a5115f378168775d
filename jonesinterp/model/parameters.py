"""Evaluate the gains that a file gives by a formula: of a TEC, a delay or a rotation.

Each parameter x_k gives an angle that is linear in it, angle = x_k a_k(f), at the frequency f:

    tec              a = PHASE_PER_TEC / f
    delay            a = 2 pi (f - pivot)
    rotationmeasure  a = (c / f)^2
    rotation, phase  a = 1

The gain is exp(i angle), or for the two rotations the matrix that turns by that angle.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from jonesinterp.geometry.algebra import phasor
from jonesinterp.geometry.arrays import AnyArray, Coordinates, Gains, Reals

PHASE_PER_TEC = -8.44797245e9  # radians Hz / TECU
LIGHT_SPEED = 299792458.0  # m / s
# The frequencies at which a mean across the band is taken. It is a choice: the formulae are smooth,
# so a few are enough.
BAND_SAMPLES = 8


class DisplayUnit(NamedTuple):
    """How pictures show a parameter."""

    label: str
    per_stored: float  # the number that is shown for a stored value of 1


UNITS = {
    "tec": DisplayUnit("TEC [TECU]", 1.0),
    "delay": DisplayUnit("delay [ns]", 1e9),
    "rotationmeasure": DisplayUnit("rotation measure [rad/m2]", 1.0),
    "rotation": DisplayUnit("rotation [deg]", 180 / np.pi),
}


def rotation_matrices(angles: Reals) -> Gains:
    """Return [[cos, -sin], [sin, cos]] as elements (4, ...), for angles (1, ...) in radians."""
    cos, sin = np.cos(angles), np.sin(angles)
    return np.concatenate([cos, -sin, sin, cos], dtype=np.result_type(cos, np.complex64))


@dataclass(frozen=True)
class Parameters:
    """What the values of solutions are, if they are not gains. Delays are in seconds.

    With one name, the elements are that parameter's polarisations. With several, each element is
    one of the parameters, which were solved together.
    """

    names: tuple[str, ...]  # keys of `UNITS`; any but the first may also be "phase"
    band: tuple[float, float]  # Hz; changes and errors are those of the gain across it
    pivot: float = 0  # Hz, at which a delay gives no phase

    @property
    def is_rotation(self) -> bool:
        """Whether the gain is a rotation matrix, and not a phase factor."""
        return self.names[0].startswith("rotation")

    @property
    def is_chromatic(self) -> bool:
        """Whether one value gives a different gain at every frequency."""
        return self.names != ("rotation",)

    @property
    def is_joint(self) -> bool:
        """Whether several parameters were solved together, so that their angles add up."""
        return len(self.names) > 1

    @property
    def centre(self) -> float:
        """The middle of the band, in Hz."""
        low, high = self.band
        return (low + high) / 2

    @property
    def across_band(self) -> Coordinates:
        """The centres of `BAND_SAMPLES` equal channels that fill the band, in Hz."""
        low, high = self.band
        return low + (high - low) * (np.arange(BAND_SAMPLES) + 0.5) / BAND_SAMPLES

    def angles_per_unit(self, freqs: Coordinates) -> Reals:
        """Return a_k(f), the radians that a value of 1 gives, as (parameter, frequency)."""
        positive = np.maximum(freqs, 1)  # an unknown frequency is 0, which must not be divided by
        formulas = {
            "tec": PHASE_PER_TEC / positive,
            "delay": 2 * np.pi * (freqs - self.pivot),
            "rotationmeasure": (LIGHT_SPEED / positive) ** 2,
        }
        return np.array([formulas.get(name, np.ones_like(freqs)) for name in self.names])

    def angles_at(self, freq: float) -> Reals:
        """Return a_k(f) at one frequency, as (parameter)."""
        return self.angles_per_unit(np.array([freq]))[:, 0]

    @property
    def radians_per_unit(self) -> float:
        """The size of the first parameter's effect: the rms of its a(f) across the band."""
        return float(np.sqrt(np.mean(self.angles_per_unit(self.across_band)[0] ** 2)))

    def gains(self, values: Gains, freqs: Coordinates) -> Gains:
        """Return the gains (element, station, time, frequency) that the parameters give at `freqs`.

        values: (element, station, time, 1 or frequency), in the real part. Joint parameters give
        one element, a rotation gives four, and otherwise each polarisation gives one.
        """
        angles = values.real * self.angles_per_unit(freqs)[:, None, None]
        if self.is_joint:
            angles = angles.sum(0, keepdims=True)
        return rotation_matrices(angles) if self.is_rotation else phasor(angles)

    def per_gain(self, weights: AnyArray) -> AnyArray:
        """Turn the parameters' weights (element, ...) into those of the gain, (group, ...).

        Joint parameters make one gain, which gets the least of their weights.
        """
        return weights.min(0, keepdims=True) if self.is_joint else weights
