"""Split a station's gains into real components that can be fitted or interpolated separately.

A gain is ramp * exp(log amplitude + i phase) * shape. The ramp is the delay and the rate, and the
shape, which only a full matrix has, is of unit norm. Products of effects become sums, a turning
phase costs no amplitude, and circular noise leaves the result unbiased to second order.
"""

from dataclasses import dataclass, replace

import numpy as np

from jonesinterp.estimation.noise import ROUNDING, beyond_doubt
from jonesinterp.geometry import algebra
from jonesinterp.geometry.arrays import AnyArray, Coordinates, Gains, Mask, Reals
from jonesinterp.geometry.kind import Kind
from jonesinterp.series.masks import median, quantile
from jonesinterp.series.phases import slope_along, track_phase

PHASE, AMPLITUDE = 0, 1  # the components that every kind starts with
FRAME_COMPONENTS = {2: (0,), 4: (0, 2), 10: (0, 7, 8, 9)}  # by the number of components
OWN_SLOPE = 2.0  # radians across the data, beyond which a polarisation gets its own ramp

STRAYED = 0.7  # the cosine between a matrix's shape and the usual one

# The Pauli matrices, then i times them: changes of gain and leakage, then rotations.
_PAULI = np.array([[1, 0, 0, 1], [1, 0, 0, -1], [0, 1, 1, 0], [0, -1j, 1j, 0]]) / np.sqrt(2)
_SHAPES = np.concatenate([_PAULI, 1j * _PAULI])


@dataclass(frozen=True)
class Chart:
    """What is needed to turn components back into gains."""

    elements: int
    slopes: Reals  # (polarisation, axis): radians per second and per Hz
    origin: tuple[float, float]
    basis: Gains | None = None  # (8, 4): a full matrix's shape, from its components
    leakage: bool = False
    period: tuple[float, float] = (-np.inf, np.inf)  # of the data; outside it, a rate stops
    stretch: float = 1  # of the components that a frame can change, to give all the same noise
    balance: float = 1  # of a diagonal gain: the second polarisation's rms noise over the first's

    @property
    def noisy(self) -> Mask:
        """Mark the components that have the full noise. A shape has none along itself."""
        count = {1: 2, 2: 4, 4: 10}[self.elements]
        return np.array([count < 10 or k not in (2, 6) for k in range(count)])

    @property
    def scales(self) -> Reals:
        """What each component is multiplied by, (component, 1, 1)."""
        scales = np.ones((len(self.noisy), 1, 1), np.float32)
        scales[list(FRAME_COMPONENTS[len(scales)])] = self.stretch
        return scales

    def delays(self) -> Reals:
        """Return each component's slope in frequency, had the ramp not been taken out."""
        delays = np.zeros(len(self.noisy))
        delays[PHASE] = self.slopes[:, 1].mean()
        if self.elements == 2:
            delays[PHASE], delays[2] = _mix(self.slopes[:, 1], self.balance)
        return delays * self.stretch

    def variances(self, components: Reals, gains: Gains) -> Reals:
        """Turn the components' variances into E|error|^2 of gains (element, time, frequency)."""
        components = components / self.scales.astype(components.dtype) ** 2
        common = components[PHASE] + components[AMPLITUDE]
        if self.leakage:
            return np.asarray(common[None])
        power = algebra.squared(gains)
        if self.elements == 4:
            return np.asarray(power * common + power.sum(0) * components[2:].sum(0) / 4)
        apart = components[2:].sum(0)
        shares = [self.balance**-2, self.balance**2][: self.elements]
        return np.asarray(power * np.stack([common + share * apart for share in shares]))

    def ramp(self, times: Coordinates, freqs: Coordinates, like: AnyArray) -> Gains:
        """Return the delay and the rate as phasors, (polarisation, time, frequency)."""
        elapsed = times.clip(*self.period) - self.origin[0]
        by_time = algebra.phasor(np.outer(self.slopes[:, 0], elapsed))
        by_freq = algebra.phasor(np.outer(self.slopes[:, 1], freqs - self.origin[1]))
        dtype = np.result_type(like, np.complex64)
        return np.asarray(by_time.astype(dtype)[:, :, None] * by_freq.astype(dtype)[:, None])

    def gains(self, components: Reals, times: Coordinates, freqs: Coordinates) -> Gains:
        """Rebuild (element, time, frequency)."""
        if self.leakage:
            return np.asarray(components[0] + 1j * components[1])[None]
        components = components / self.scales
        phase = components[PHASE][None]
        level = components[AMPLITUDE][None]
        if self.elements == 2:
            phase = _unmix(phase[0], components[2], self.balance)
            level = _unmix(level[0], components[3], self.balance)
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


def _coordinates(shape: Gains, basis: Gains) -> Reals:
    parts = np.concatenate([shape.real, shape.imag]).reshape(8, -1)
    projection = np.concatenate([basis.real, basis.imag], 1).astype(parts.dtype)
    return np.asarray(projection @ parts).reshape(8, *shape.shape[1:])


def _mix(pair: Reals, balance: float) -> tuple[Reals, Reals]:
    """Return the mean and the difference of two polarisations, with equal, independent noise."""
    scale = 1 / (balance + 1 / balance)
    return scale * (balance * pair[0] + pair[1] / balance), scale * (pair[0] - pair[1])


def _unmix(mean: Reals, difference: Reals, balance: float) -> Reals:
    return np.stack([mean + difference / balance, mean - difference * balance])


def _balance(levels: Reals, valid: Mask) -> float:
    """Compare the polarisations' noise, by their log amplitudes (2, time, frequency)."""
    steps = np.diff(levels[:, valid] if len(valid) == 1 else levels.swapaxes(1, 2)[:, valid.T])
    first, second = (median(np.abs(own)) for own in steps)
    if min(first, second) ** 2 < ROUNDING:
        return 1
    return float(np.exp(beyond_doubt(np.log(second / first), 2 / np.sqrt(steps.shape[1]))))


def _matrix_phase(unit: Gains, valid: Mask, times: Coordinates, freqs: Coordinates) -> Reals:
    """Return the scalar phase of full matrices, unwrapped.

    Against the station's usual shape it is known in every cell, however fast it turns. A shape that
    strays from that has only its determinant's phase, whose sign must be followed.
    """
    cells = unit.reshape(4, -1)
    usual = np.linalg.eigh((cells @ cells.conj().T).astype(complex))[1][:, -1]
    overlap = np.tensordot(usual.conj().astype(unit.dtype), unit, 1)
    if quantile(np.abs(overlap[valid]), 0.02) < STRAYED:
        return track_phase(unit, valid, times, freqs)
    return _scalar_phase(algebra.divide(overlap, np.abs(overlap)), valid, times, freqs)


def _scalar_phase(unit: Gains, valid: Mask, times: Coordinates, freqs: Coordinates) -> Reals:
    phase = track_phase(unit[None], valid, times, freqs)
    # Tracking leaves the constant open.
    return np.asarray(phase + np.angle((unit * algebra.phasor(-phase)).sum()))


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

    The components are: phase and log amplitude; then their differences between the two
    polarisations of a diagonal gain, or the eight coordinates of a full matrix's shape.
    """
    origin = float(times.mean()), float(freqs.mean())
    if leakage:
        parts = np.stack([gains[0].real, gains[0].imag]) * valid
        return parts, Chart(1, np.zeros((1, 2)), origin, leakage=True)
    kind = Kind.FULL if len(gains) == 4 else Kind.DIAGONAL
    size = np.where(valid, np.sqrt(algebra.power(gains, kind)), 1)
    unit = algebra.divide(gains, size * valid)
    period = times[valid.any(1)][[0, -1]]
    chart = Chart(len(gains), _slopes(unit, valid, times, freqs), origin, period=tuple(period))
    unit = _scale_rows(unit, chart.ramp(times, freqs, unit).conj())
    level = np.log(size)
    if len(gains) == 1:
        return np.stack([_scalar_phase(unit[0], valid, times, freqs), level[0]]), chart
    if len(gains) == 2:
        # The difference can be followed even where the common phase cannot.
        balance = _balance(level, valid)
        first = _scalar_phase(unit[0], valid, times, freqs)
        apart = _scalar_phase(unit[1] * unit[0].conj(), valid, times, freqs)
        phase, phase_apart = _mix(np.stack([first, first + apart]), balance)
        mean, level_apart = _mix(level, balance)
        return np.stack([phase, mean, phase_apart, level_apart]), replace(chart, balance=balance)

    phase = _matrix_phase(unit, valid, times, freqs)
    shape = unit * algebra.phasor(-phase)
    # Coordinates about the station's mean frame, on the side of its feeds.
    frame = algebra.polar(shape.sum((1, 2))[:, None].astype(complex), kind)
    basis = algebra.product(_SHAPES.T, frame, kind).T
    parts = np.concatenate([phase[None], level, _coordinates(shape, basis)])
    return parts, replace(chart, basis=basis)
