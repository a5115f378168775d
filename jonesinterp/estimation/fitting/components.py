"""Split a station's gains into real components that can be fitted or interpolated separately.

A gain is ramp * exp(log amplitude + i phase) * shape. The ramp is the delay and the rate, and the
shape, which only a full matrix has, is of unit norm. Products of effects become sums, a turning
phase costs no amplitude, and circular noise leaves the result unbiased to second order.
"""

from dataclasses import dataclass

import numpy as np

from jonesinterp.geometry import algebra
from jonesinterp.geometry.arrays import AnyArray, Coordinates, Gains, Mask, Reals, Weights
from jonesinterp.geometry.kind import Kind
from jonesinterp.series.phases import slope_along, track_phase

PHASE, AMPLITUDE = 0, 1  # the components that every kind starts with
OWN_SLOPE = 2.0  # radians across the data, beyond which a polarisation gets its own ramp

# The Pauli matrices, then i times them: changes of gain and leakage, then rotations.
_PAULI = np.array([[1, 0, 0, 1], [1, 0, 0, -1], [0, 1, 1, 0], [0, -1j, 1j, 0]]) / np.sqrt(2)
_SHAPES = np.concatenate([_PAULI, 1j * _PAULI])


@dataclass(frozen=True)
class Plane:
    """Real components (component, time, frequency), with weights (time, frequency)."""

    values: Reals
    weights: Weights
    times: Coordinates
    freqs: Coordinates

    def rows(self, part: slice) -> "Plane":
        return Plane(self.values[:, part], self.weights[part], self.times[part], self.freqs)

    def transposed(self) -> "Plane":
        return Plane(self.values.swapaxes(1, 2), self.weights.T, self.freqs, self.times)


@dataclass(frozen=True)
class Chart:
    """What is needed to turn components back into gains."""

    elements: int
    slopes: Reals  # (polarisation, axis): radians per second and per Hz
    origin: tuple[float, float]
    basis: Gains | None = None  # (8, 4): a full matrix's shape, from its components
    leakage: bool = False

    @property
    def quiet(self) -> list[int]:
        """The components that hold no phase, so the least real structure: they show the noise."""
        if self.leakage:
            return [0, 1]
        return {1: [1], 2: [1, 3], 4: [1, 3, 4, 5]}[self.elements]

    def ramp(self, times: Coordinates, freqs: Coordinates, like: AnyArray) -> Gains:
        """Return the delay and the rate as phasors, (polarisation, time, frequency)."""
        by_time = algebra.phasor(np.outer(self.slopes[:, 0], times - self.origin[0]))
        by_freq = algebra.phasor(np.outer(self.slopes[:, 1], freqs - self.origin[1]))
        dtype = np.result_type(like, np.complex64)
        return np.asarray(by_time.astype(dtype)[:, :, None] * by_freq.astype(dtype)[:, None])

    def gains(self, components: Reals, times: Coordinates, freqs: Coordinates) -> Gains:
        """Rebuild (element, time, frequency)."""
        if self.leakage:
            return np.asarray(components[0] + 1j * components[1])[None]
        phase, level = components[PHASE][None], components[AMPLITUDE][None]
        if self.elements == 2:
            phase, level = _pair(phase[0], components[2]), _pair(level[0], components[3])
        gains = algebra.phasor(phase) * np.exp(level) * self.ramp(times, freqs, phase)
        if self.basis is None:
            return np.asarray(gains)
        # Each element's real and imaginary part come out side by side, as a complex array's are.
        parts = np.stack([self.basis.real.T, self.basis.imag.T], 2).astype(phase.dtype)
        shape = (components[2:].reshape(8, -1).T @ parts).view(gains.dtype)
        return _scale_rows(shape.reshape(4, *phase.shape[1:]), gains)


def _scale_rows(gains: Gains, factors: Gains) -> Gains:
    rows = gains.reshape(len(factors), -1, *gains.shape[1:])
    return np.asarray(rows * factors[:, None]).reshape(gains.shape)


def linearise(
    chart: Chart, model: Reals, gains: Gains, times: Coordinates, freqs: Coordinates
) -> Reals:
    """Express gains as the model's components plus a term that is linear in the residual.

    In strong noise this is unbiased and has Gaussian tails, which logarithms and angles lack.
    """
    fitted = chart.gains(model, times, freqs)
    kind = Kind.DIAGONAL if chart.basis is None else Kind.FULL
    change = algebra.divide(
        algebra.inner(fitted, gains - fitted, kind), algebra.power(fitted, kind)
    )
    if chart.basis is None:
        change = _pair(*change) / 2 if len(change) == 2 else change
        return np.asarray(model + np.stack([change.imag, change.real], 1).reshape(model.shape))
    rest = _scale_rows(gains - fitted * (1 + change), chart.ramp(times, freqs, gains).conj())
    shape = rest * (algebra.phasor(-model[PHASE]) * np.exp(-model[AMPLITUDE]))
    parts = np.concatenate([change.imag, change.real, _coordinates(shape, chart.basis)])
    return np.asarray(model + parts)


def _coordinates(shape: Gains, basis: Gains) -> Reals:
    parts = np.concatenate([shape.real, shape.imag]).reshape(8, -1)
    projection = np.concatenate([basis.real, basis.imag], 1).astype(parts.dtype)
    return np.asarray(projection @ parts).reshape(8, *shape.shape[1:])


def _pair(first: AnyArray, second: AnyArray) -> AnyArray:
    return np.stack([first + second, first - second])


def _slopes(unit: Gains, valid: Mask, times: Coordinates, freqs: Coordinates) -> Reals:
    rows = unit.reshape(min(len(unit), 2), -1, *unit.shape[1:])
    slopes = np.zeros((len(rows), 2))
    for axis, x in enumerate((times, freqs)):
        own = [slope_along(row, valid, x, axis) for row in rows]
        slopes[:, axis] = own if np.ptp(own) * np.ptp(x) > OWN_SLOPE else np.mean(own)
    return slopes


def decompose(
    gains: Gains, valid: Mask, times: Coordinates, freqs: Coordinates, *, leakage: bool = False
) -> tuple[Reals, Chart]:
    """Split (element, time, frequency), whose elements share the mask `valid`.

    The components are: phase and log amplitude; then half their differences between the two
    polarisations of a diagonal gain, or the eight coordinates of a full matrix's shape.
    """
    origin = float(times.mean()), float(freqs.mean())
    if leakage:
        parts = np.stack([gains[0].real, gains[0].imag]) * valid
        return parts, Chart(1, np.zeros((1, 2)), origin, leakage=True)
    kind = Kind.FULL if len(gains) == 4 else Kind.DIAGONAL
    size = np.where(valid, np.sqrt(algebra.power(gains, kind)), 1)
    unit = algebra.divide(gains, size * valid)
    chart = Chart(len(gains), _slopes(unit, valid, times, freqs), origin)
    unit, level = _scale_rows(unit, chart.ramp(times, freqs, unit).conj()), np.log(size)
    if kind is not Kind.FULL:
        phase = np.stack([track_phase(element[None], valid, times, freqs) for element in unit])
        # Tracking leaves each element's constant phase open.
        phase += np.angle((unit * algebra.phasor(-phase)).sum((1, 2), keepdims=True))
        if len(gains) == 2:
            phase, level = _pair(*phase) / 2, _pair(*level) / 2
        return np.stack([phase, level], 1).reshape(-1, *valid.shape), chart

    phase = track_phase(unit, valid, times, freqs)
    shape = unit * algebra.phasor(-phase)
    # Coordinates about the station's mean frame, on the side of its feeds.
    frame = algebra.polar(shape.sum((1, 2))[:, None].astype(complex), kind)
    basis = algebra.product(_SHAPES.T, frame, kind).T
    parts = np.concatenate([phase[None], level, _coordinates(shape, basis)])
    return parts, Chart(4, chart.slopes, origin, basis)
