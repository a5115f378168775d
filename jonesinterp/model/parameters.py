"""Gains that a file gives by a formula: TEC, delays and rotations."""

from dataclasses import dataclass

import numpy as np

from jonesinterp.geometry.algebra import phasor
from jonesinterp.geometry.arrays import AnyArray, Coordinates, Gains, Reals

PHASE_PER_TEC = -8.44797245e9  # radians Hz / TECU
LIGHT_SPEED = 299792458.0
# By name: the unit in pictures, and how many of that a stored 1 is.
UNITS = {
    "tec": ("TEC [TECU]", 1.0),
    "delay": ("delay [ns]", 1e9),
    "rotationmeasure": ("rotation measure [rad/m2]", 1.0),
    "rotation": ("rotation [deg]", 180 / np.pi),
}
BAND_SAMPLES = 8


def rotation_matrices(angles: Reals) -> Gains:
    """Turn (1, ...) into (4, ...)."""
    cos, sin = np.cos(angles), np.sin(angles)
    return np.concatenate([cos, -sin, sin, cos], dtype=np.result_type(cos, np.complex64))


@dataclass(frozen=True)
class Parameters:
    """What the values are, if they are not gains. Delays are in seconds.

    The elements are the polarisations of one parameter, or else several that were solved together.
    """

    names: tuple[str, ...]  # those of `UNITS`, and after the first also "phase"
    band: tuple[float, float]  # Hz; changes and errors are those of the gain across it
    pivot: float = 0  # Hz, at which a delay gives no phase

    @property
    def is_rotation(self) -> bool:
        return self.names[0].startswith("rotation")

    @property
    def is_chromatic(self) -> bool:
        return self.names != ("rotation",)

    @property
    def is_joint(self) -> bool:
        return len(self.names) > 1

    @property
    def centre(self) -> float:
        return (self.band[0] + self.band[1]) / 2

    def angles_at(self, freq: float) -> Reals:
        """Return each parameter's radians per unit."""
        return self.angles_per_unit(np.array([freq]))[:, 0]

    @property
    def across_band(self) -> Coordinates:
        low, high = self.band
        return low + (high - low) * (np.arange(BAND_SAMPLES) + 0.5) / BAND_SAMPLES

    def angles_per_unit(self, freqs: Coordinates) -> Reals:
        """Return (parameter, frequency), in radians."""
        known = np.maximum(freqs, 1)
        formulas = {
            "tec": PHASE_PER_TEC / known,
            "delay": 2 * np.pi * (freqs - self.pivot),
            "rotationmeasure": (LIGHT_SPEED / known) ** 2,
        }
        return np.array([formulas.get(name, np.ones_like(freqs)) for name in self.names])

    @property
    def radians_per_unit(self) -> float:
        """The size of the first parameter's effect: an rms across the band."""
        return float(np.sqrt(np.mean(self.angles_per_unit(self.across_band)[0] ** 2)))

    def gains(self, values: Gains, freqs: Coordinates) -> Gains:
        """Evaluate (element, station, time, 1 or frequency)."""
        angles = values.real * self.angles_per_unit(freqs)[:, None, None]
        angles = angles.sum(0, keepdims=True) if self.is_joint else angles
        return rotation_matrices(angles) if self.is_rotation else phasor(angles)

    def per_gain(self, weights: AnyArray) -> AnyArray:
        """Reduce (element, ...) to the gain's independent parts. The least decides."""
        return np.asarray(weights.min(0, keepdims=True)) if self.is_joint else weights
