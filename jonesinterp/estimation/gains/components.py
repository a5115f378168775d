"""Split stations' gains into real components that can be fitted or interpolated separately.

A gain is ramp * exp(log amplitude + i phase) * shape. The ramp is the delay and the rate, and the
shape, which only a full matrix has, is of unit norm. Products of effects become sums, a turning
phase costs no amplitude, and circular noise leaves the result unbiased to second order.
Gains are (element, station, time, frequency). Components put the station first, as the model does.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import DTypeLike

from jonesinterp.estimation.noise.level import ROUNDING, beyond_doubt
from jonesinterp.geometry import algebra
from jonesinterp.geometry.arrays import Coordinates, Gains, Mask, Reals
from jonesinterp.geometry.kind import Kind
from jonesinterp.series.masks import present, quantiles
from jonesinterp.series.packing import Packing
from jonesinterp.series.phases import track_phase
from jonesinterp.series.slopes import slopes_along

PHASE, AMPLITUDE = 0, 1  # the components that every kind starts with
FRAME_COMPONENTS = {2: (0,), 4: (0, 2), 10: (0, 7, 8, 9)}  # by the number of components
OWN_SLOPE = 2.0  # radians across the data, beyond which a polarisation gets its own ramp

STRAYED = 0.7  # the cosine between a matrix's shape and the usual one

# The Pauli matrices, then i times them: changes of gain and leakage, then rotations.
_PAULI = np.array([[1, 0, 0, 1], [1, 0, 0, -1], [0, 1, 1, 0], [0, -1j, 1j, 0]]) / np.sqrt(2)
_SHAPES = np.concatenate([_PAULI, 1j * _PAULI])


@dataclass(frozen=True)
class Decomposition:
    """What is needed to turn components back into gains."""

    elements: int
    slopes: Reals  # (polarisation, station, axis): radians per second and per Hz
    origin: tuple[float, float]
    period: Reals  # (station, 2): of the data; outside it, a rate stops
    # (station, 1, 1), of a diagonal gain: the second polarisation's rms noise over the first's
    balance: Reals
    basis: Gains | None = None  # (station, 8, 4): a full matrix's shape, from its components
    leakage: bool = False
    stretch: float = 1  # of the components that a frame can change, to give all the same noise

    @property
    def noisy(self) -> Mask:
        """Mark the components that have the full noise. A shape has none along itself."""
        count = {1: 2, 2: 4, 4: 10}[self.elements]
        return np.array([count < 10 or k not in (2, 6) for k in range(count)])

    @property
    def scales(self) -> Reals:
        """What each component is multiplied by."""
        scales = np.ones(len(self.noisy), np.float32)
        scales[list(FRAME_COMPONENTS[len(scales)])] = self.stretch
        return scales

    def delays(self) -> Reals:
        """Return (station, component): the slopes in frequency, had the ramp not been taken out."""
        delays = np.zeros((len(self.period), len(self.noisy)))
        delays[:, PHASE] = self.slopes[:, :, 1].mean(0)
        if self.elements == 2:
            delays[:, PHASE], delays[:, 2] = _mix(self.slopes[:, :, 1], self.balance[:, 0, 0])
        return delays * self.stretch

    def variances(self, components: Reals, gains: Gains) -> Reals:
        """Turn the components' variances into E|error|^2 of the gains."""
        factors = np.diag(self.scales.astype(components.dtype) ** -2)
        sums = np.stack([factors[:2].sum(0), factors[2:].sum(0)])
        both = sums @ components.reshape(*components.shape[:2], -1)
        common, apart = both.swapaxes(0, 1).reshape(2, *gains.shape[1:])
        if self.leakage:
            return common[None]
        power = algebra.squared(gains)
        if self.elements == 4:
            return power * common + power.sum(0) * apart / 4
        shares = np.stack([self.balance**-2, self.balance**2][: self.elements])
        return power * (common + shares * apart)

    def ramp(self, times: Coordinates, freqs: Coordinates, real: DTypeLike) -> Gains:
        """Return the delay and the rate as phasors, (polarisation, station, time, frequency)."""
        elapsed = times.clip(self.period[:, :1], self.period[:, 1:]) - self.origin[0]
        slopes = self.slopes[:1] if (self.slopes == self.slopes[0]).all() else self.slopes
        by_time = algebra.phasor(slopes[:, :, :1] * elapsed, real)
        by_freq = algebra.phasor(slopes[:, :, 1:] * (freqs - self.origin[1]), real)
        return by_time[..., None] * by_freq[:, :, None]

    def gains(self, components: Reals, times: Coordinates, freqs: Coordinates) -> Gains:
        """Rebuild the gains."""
        if self.leakage:
            return np.asarray(components[:, 0] + 1j * components[:, 1])[None]
        real = components.dtype
        scales = self.scales
        phase = components[None, :, PHASE] / scales[PHASE]
        level = components[None, :, AMPLITUDE]
        if self.elements == 2:
            phase = _unmix(phase[0], components[:, 2] / scales[2], self.balance)
            level = _unmix(level[0], components[:, 3], self.balance)
        gains = algebra.phasor(phase) * np.exp(level) * self.ramp(times, freqs, real)
        if self.basis is None:
            return gains
        # Each element's real and imaginary part come out side by side, as a complex array's are.
        basis = np.moveaxis(self.basis / scales[2:, None], 2, 0)
        parts = np.stack([basis.real, basis.imag], 3).astype(real)
        cells = components[:, 2:].reshape(len(components), 8, -1).swapaxes(1, 2)
        return _scale_rows((cells @ parts).view(gains.dtype).reshape(4, *phase.shape[1:]), gains)


def _scale_rows(gains: Gains, factors: Gains) -> Gains:
    rows = gains.reshape(len(factors), -1, *gains.shape[1:])
    return np.asarray(rows * factors[:, None]).reshape(gains.shape)


def _mix(pair: Reals, balance: Reals) -> tuple[Reals, Reals]:
    """Return the mean and the difference of two polarisations, with equal, independent noise."""
    scale = 1 / (balance + 1 / balance)
    return scale * (balance * pair[0] + pair[1] / balance), scale * (pair[0] - pair[1])


def _unmix(mean: Reals, difference: Reals, balance: Reals) -> Reals:
    return np.stack([mean + difference / balance, mean - difference * balance])


def _balance(levels: Reals, valid: Mask) -> Reals:
    """Compare the polarisations' noise, by their log amplitudes, with the lines laid end to end."""
    cells = Packing(valid.swapaxes(1, 2).reshape(len(valid), -1), 0)
    steps = np.diff(cells.packed(levels.swapaxes(2, 3).reshape(2, len(valid), -1, 1))[..., 0])
    known = cells.used[:, 1:]
    first, second = (quantiles(np.abs(own), known, 0.5)[0] for own in steps)
    excess = beyond_doubt(np.log(second / first), 2 / np.sqrt(known.sum(1)))
    balance = np.where(np.minimum(first, second) ** 2 < ROUNDING, 1, np.exp(excess))
    return balance.astype(levels.dtype)[:, None, None]


def _scalar_phase(unit: Gains, valid: Mask, times: Coordinates, freqs: Coordinates) -> Reals:
    phase = track_phase(unit[None], valid, times, freqs)
    # Tracking leaves the constant open.
    return phase + np.angle((unit * algebra.phasor(-phase)).sum((1, 2), keepdims=True))


def _matrix_phase(unit: Gains, valid: Mask, times: Coordinates, freqs: Coordinates) -> Reals:
    """Return the scalar phase of full matrices, unwrapped.

    Against the station's usual shape it is known in every cell, however fast it turns. A shape that
    strays from that has only its determinant's phase, whose sign must be followed.
    """
    cells = unit.reshape(4, len(valid), -1).swapaxes(0, 1)
    usual = algebra.principal_vector(np.vecdot(cells[:, None], cells[:, :, None]).astype(complex))
    overlap = (usual.conj().astype(unit.dtype)[:, None] @ cells).reshape(valid.shape)
    size = np.abs(overlap)
    phase = _scalar_phase(algebra.divide(overlap, size), valid, times, freqs)
    if (strayed := quantiles(size, valid, 0.02)[0] < STRAYED).any():
        phase[strayed] = track_phase(unit[:, strayed], valid[strayed], times, freqs)
    return phase


def _slopes(unit: Gains, valid: Mask, times: Coordinates, freqs: Coordinates) -> Reals:
    rows = unit.reshape(min(len(unit), 2), -1, *unit.shape[1:])
    slopes = np.zeros((len(rows), len(valid), 2))
    for axis, x in enumerate((times, freqs)):
        own = slopes_along(rows, valid, x, axis)
        slopes[..., axis] = np.where(np.ptp(own, 0) * np.ptp(x) > OWN_SLOPE, own, own.mean(0))
    return slopes


def _shape_coordinates(shape: Gains, out: Reals) -> Gains:
    """Write the coordinates about each station's mean frame, on the side of its feeds.

    out: (station, 8, cell). Returns the basis.
    """
    frames = algebra.polar(shape.sum((2, 3)).astype(complex)[..., None], Kind.FULL)
    basis = np.moveaxis(algebra.product(_SHAPES.T[:, None], frames, Kind.FULL), 0, 2)
    parts = np.concatenate([shape.real, shape.imag]).reshape(8, len(out), -1).swapaxes(0, 1)
    np.matmul(np.concatenate([basis.real, basis.imag], 2).astype(out.dtype), parts, out=out)
    return basis


def decompose(
    gains: Gains, valid: Mask, times: Coordinates, freqs: Coordinates, *, leakage: bool = False
) -> tuple[Reals, Decomposition]:
    """Split gains whose elements share the mask `valid`. Each station must have a valid cell.

    The components are: phase and log amplitude; then their differences between the two
    polarisations of a diagonal gain, or the eight coordinates of a full matrix's shape.
    """
    real = gains.real.dtype
    slots = present(valid, 0)
    chart = Decomposition(
        len(gains),
        np.zeros((1, len(valid), 2)),
        origin=(float(times.mean()), float(freqs.mean())),
        period=np.stack([times[slots.argmax(1)], times[::-1][slots[:, ::-1].argmax(1)]], 1),
        balance=np.ones((len(valid), 1, 1), real),
        leakage=leakage,
    )
    if leakage:
        return np.stack([gains[0].real * valid, gains[0].imag * valid], 1), chart
    kind = Kind.FULL if len(gains) == 4 else Kind.DIAGONAL
    size = np.where(valid, np.sqrt(algebra.power(gains, kind)), 1)
    unit = algebra.divide(gains, size * valid)
    chart = replace(chart, slopes=_slopes(unit, valid, times, freqs))
    unit = _scale_rows(unit, chart.ramp(times, freqs, real).conj())
    level = np.log(size)
    if len(gains) == 1:
        return np.stack([_scalar_phase(unit[0], valid, times, freqs), level[0]], 1), chart
    if len(gains) == 2:
        # The difference can be followed even where the common phase cannot.
        balance = _balance(level, valid)
        first = _scalar_phase(unit[0], valid, times, freqs)
        apart = _scalar_phase(unit[1] * unit[0].conj(), valid, times, freqs)
        phase, phase_apart = _mix(np.stack([first, first + apart]), balance)
        mean, level_apart = _mix(level, balance)
        parts = np.stack([phase, mean, phase_apart, level_apart], 1)
        return parts, replace(chart, balance=balance)
    parts = np.empty((len(valid), 10, *valid.shape[1:]), real)
    parts[:, PHASE] = phase = _matrix_phase(unit, valid, times, freqs)
    parts[:, AMPLITUDE] = level[0]
    unit *= algebra.phasor(-phase)
    basis = _shape_coordinates(unit, parts.reshape(len(valid), 10, -1)[:, 2:])
    return parts, replace(chart, basis=basis)
