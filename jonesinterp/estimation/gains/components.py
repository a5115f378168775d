"""Split gains into real components, which can be fitted or interpolated one by one.

A station's gain is written as

    G(t, ν) = exp(a + i (φ + ω t + τ ν)) S,

with a log amplitude a, an unwrapped phase φ, a rate ω, a delay τ, and for a full matrix a shape S
of unit norm. Products of effects then become sums, a turning phase costs no amplitude, and circular
noise leaves the result unbiased to second order. The components are:

    scalar gain      φ, a
    diagonal gain    the polarisations' mean φ and a, and then their differences in φ and a
    full matrix      φ, a, and the eight real coordinates of S
    leakage term     its real and imaginary parts, since it lies around 0 and has no phase to follow

Gains are (element, station, time, frequency), and components (station, component, time, frequency).
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import DTypeLike

from jonesinterp.estimation.containers import (
    AMPLITUDE,
    AMPLITUDE_DIFFERENCE,
    FRAME_COMPONENTS,
    PHASE,
    PHASE_DIFFERENCE,
)
from jonesinterp.estimation.gains.subsets import kind_of
from jonesinterp.estimation.noise.significance import ROUNDING_VARIANCE, keep_if_significant
from jonesinterp.geometry import algebra
from jonesinterp.geometry.arrays import Coordinates, Gains, Mask, Reals
from jonesinterp.geometry.kind import Kind
from jonesinterp.series.masks import present
from jonesinterp.series.packing import Packing
from jonesinterp.series.phases import track_phase
from jonesinterp.series.quantiles import quantiles
from jonesinterp.series.slopes import slopes_along

COMPONENT_COUNTS = {1: 2, 2: 4, 4: 10}  # by the number of elements
SHAPE = slice(2, None)  # the components of a full matrix's shape
# Two of those lie along the shape itself, times 1 and times i. a and φ have taken their noise.
ALONG_THE_SHAPE = 2, 6
# Polarisations whose slopes part by more radians than this across the data get one each (tuned).
SEPARATE_SLOPES = 2.0
# A matrix has strayed from its station's usual shape if their cosine is below this: 45 degrees.
STRAYED = 0.7

# The Pauli matrices and then i times them, row by row: changes of gain and leakage, then rotations.
_PAULI = np.array([[1, 0, 0, 1], [1, 0, 0, -1], [0, 1, 1, 0], [0, -1j, 1j, 0]]) / np.sqrt(2)
_SHAPE_BASIS = np.concatenate([_PAULI, 1j * _PAULI])


def frame_noise_ratio(stations: int) -> float:
    """Return the noise variance of a component that the frame can change, over the others'.

    On N stations, alignment leaves the share 1 - 1/N of noise that was added to the gains. A
    least-squares solver also fixes amplitudes less well than phases, and leaves the share
    2 (N - 1)² (N - 2) / (N² (2N - 3)). A file does not say which it has, so this is their geometric
    mean.
    """
    n = max(stations, 4)
    return math.sqrt((1 - 1 / n) * 2 * (n - 1) ** 2 * (n - 2) / (n**2 * (2 * n - 3)))


def _mix(pair: Reals, balance: Reals) -> tuple[Reals, Reals]:
    """Return (b X + Y / b) / (b + 1/b) and (X - Y) / (b + 1/b), for a pair X, Y.

    If Y's rms noise is b times X's, that mean and difference have equal and independent noise.
    """
    scale = 1 / (balance + 1 / balance)
    return scale * (balance * pair[0] + pair[1] / balance), scale * (pair[0] - pair[1])


def _unmix(mean: Reals, difference: Reals, balance: Reals) -> Reals:
    """Undo `_mix`."""
    return np.stack([mean + difference / balance, mean - difference * balance])


def _scale_rows(gains: Gains, factors: Gains) -> Gains:
    """Multiply gains by one factor for all elements, or by one for each row of the matrix."""
    rows = gains.reshape(len(factors), -1, *gains.shape[1:])
    return (rows * factors[:, None]).reshape(gains.shape)


@dataclass(frozen=True)
class Decomposition:
    """All but the components that is needed to rebuild the gains."""

    elements: int
    # (row, station, axis): the rate ω and the delay τ, in radians per second and per Hz. Each row
    # of a matrix, which is one polarisation, may have separate ones.
    slopes: Reals
    origin: tuple[float, float]  # the time and the frequency from which the slopes count
    period: Reals  # (station, 2): the first and the last time with data; beyond them the rate stops
    balance: Reals  # (station, 1, 1), of a diagonal gain: Y's rms noise over X's
    shape_basis: Gains | None = None  # (station, 8, element): S is this times its coordinates
    leakage: bool = False
    # The components that a frame can change were multiplied by this, to give all the same noise.
    frame_scale: float = 1

    @property
    def has_full_noise(self) -> Mask:
        """Mark the components, (component), whose noise is σ²."""
        components = np.arange(COMPONENT_COUNTS[self.elements])
        return ~np.isin(components, ALONG_THE_SHAPE if self.elements == 4 else ())

    @property
    def scales(self) -> Reals:
        """What each component, (component), has been multiplied by."""
        scales = np.ones(COMPONENT_COUNTS[self.elements], np.float32)
        scales[list(FRAME_COMPONENTS[len(scales)])] = self.frame_scale
        return scales

    def delays(self) -> Reals:
        """Return the slopes per Hz, (station, component), that went out with the delay τ."""
        by_row = self.slopes[:, :, 1]
        delays = np.zeros((len(self.period), COMPONENT_COUNTS[self.elements]))
        if self.elements == 2:
            delays[:, PHASE], delays[:, PHASE_DIFFERENCE] = _mix(by_row, self.balance[:, 0, 0])
        else:
            delays[:, PHASE] = by_row.mean(0)
        return delays * self.frame_scale

    def ramp(self, times: Coordinates, freqs: Coordinates, real: DTypeLike) -> Gains:
        """Return exp(i (ω t + τ ν)), as (row or 1, station, time, frequency)."""
        elapsed = times.clip(self.period[:, :1], self.period[:, 1:]) - self.origin[0]
        slopes = self.slopes[:1] if (self.slopes == self.slopes[0]).all() else self.slopes
        by_time = algebra.phasor(slopes[:, :, :1] * elapsed, real)
        by_freq = algebra.phasor(slopes[:, :, 1:] * (freqs - self.origin[1]), real)
        return by_time[..., None] * by_freq[:, :, None]

    def gains(self, components: Reals, times: Coordinates, freqs: Coordinates) -> Gains:
        """Return G = exp(a + i (φ + ω t + τ ν)) S, from components on any grid."""
        if self.leakage:
            return (components[:, 0] + 1j * components[:, 1])[None]
        real = components.dtype
        scales = self.scales
        phase = components[None, :, PHASE] / scales[PHASE]
        log_amplitude = components[None, :, AMPLITUDE]
        if self.elements == 2:
            difference = components[:, PHASE_DIFFERENCE] / scales[PHASE_DIFFERENCE]
            phase = _unmix(phase[0], difference, self.balance)
            difference = components[:, AMPLITUDE_DIFFERENCE]
            log_amplitude = _unmix(log_amplitude[0], difference, self.balance)
        scalars = algebra.phasor(phase) * np.exp(log_amplitude) * self.ramp(times, freqs, real)
        if self.shape_basis is None:
            return scalars
        # One real product gives each element's real and imaginary part side by side, which is how a
        # complex array lies in memory.
        basis = np.moveaxis(self.shape_basis / scales[SHAPE, None], 2, 0)
        real_basis = np.stack([basis.real, basis.imag], 3).astype(real)
        coordinates = components[:, SHAPE].reshape(len(components), 8, -1).swapaxes(1, 2)
        shapes = (coordinates @ real_basis).view(scalars.dtype).reshape(4, *phase.shape[1:])
        return _scale_rows(shapes, scalars)

    def variances(self, component_variances: Reals, gains: Gains) -> Reals:
        """Return E|error|² of each element of the gains, from the variances of their components.

        Let u = Var φ + Var a, and let v be the sum over the other components. Then an element has

            |G|² u                         in a scalar gain,
            |G|² (u + v / b²), or v b²     in X, or Y, of a diagonal gain with the balance b,
            |G|² u + ‖G‖² v / 4            in a full matrix.
        """
        unscaling = np.diag(self.scales.astype(component_variances.dtype) ** -2)
        adding_up = np.stack([unscaling[:2].sum(0), unscaling[2:].sum(0)])
        sums = adding_up @ component_variances.reshape(*component_variances.shape[:2], -1)
        common, polarised = sums.swapaxes(0, 1).reshape(2, *gains.shape[1:])
        if self.leakage:
            return common[None]
        power = algebra.squared(gains)
        if self.elements == 4:
            return power * common + power.sum(0) * polarised / 4
        by_polarisation = np.stack([self.balance**-2, self.balance**2][: self.elements])
        return power * (common + by_polarisation * polarised)


def noise_balance(log_amplitudes: Reals, valid: Mask) -> Reals:
    """Return Y's rms noise over X's, (station, 1, 1), or 1 unless the difference is significant.

    It is the ratio of the median |difference| between slots, with the channels laid end to end.
    log_amplitudes: (2, station, time, frequency). valid: (station, time, frequency).
    """
    stations = len(valid)
    cells = Packing(valid.swapaxes(1, 2).reshape(stations, -1), 0)
    series = cells.packed(log_amplitudes.swapaxes(2, 3).reshape(2, stations, -1, 1))[..., 0]
    known = cells.used[:, 1:]
    of_x, of_y = (quantiles(np.abs(changes), known, 0.5)[0] for changes in np.diff(series))
    log_ratio = keep_if_significant(np.log(of_y / of_x), 2 / np.sqrt(known.sum(1)))
    balance = np.where(np.minimum(of_x, of_y) ** 2 < ROUNDING_VARIANCE, 1, np.exp(log_ratio))
    return balance.astype(log_amplitudes.dtype)[:, None, None]


def rates_and_delays(unit: Gains, valid: Mask, times: Coordinates, freqs: Coordinates) -> Reals:
    """Return the significant slopes ω and τ of unit-norm gains, as (row, station, axis)."""
    rows = unit.reshape(min(len(unit), 2), -1, *unit.shape[1:])
    slopes = np.zeros((len(rows), len(valid), 2))
    for axis, x in enumerate((times, freqs)):
        by_row = slopes_along(rows, valid, x, axis)
        rows_differ = np.ptp(by_row, 0) * np.ptp(x) > SEPARATE_SLOPES
        slopes[..., axis] = np.where(rows_differ, by_row, by_row.mean(0))
    return slopes


def _scalar_phase(phasors: Gains, valid: Mask, times: Coordinates, freqs: Coordinates) -> Reals:
    """Return the unwrapped phase of phasors (station, time, frequency)."""
    phase = track_phase(phasors[None], valid, times, freqs)
    # Tracking leaves a constant open.
    return phase + np.angle((phasors * algebra.phasor(-phase)).sum((1, 2), keepdims=True))


def _matrix_phase(unit: Gains, valid: Mask, times: Coordinates, freqs: Coordinates) -> Reals:
    """Return the unwrapped phase φ of full matrices of unit norm.

    It is arg tr(Sᴴ G), with the station's usual shape S. That is known in every cell, however fast
    it turns. A station that strays from its shape has only half of the determinant's phase, whose
    sign must be followed from cell to cell.
    """
    cells = unit.reshape(4, len(valid), -1).swapaxes(0, 1)
    moments = np.vecdot(cells[:, None], cells[:, :, None]).astype(complex)
    usual_shape = algebra.principal_vector(moments)
    overlap = (usual_shape.conj().astype(unit.dtype)[:, None] @ cells).reshape(valid.shape)
    cosine = np.abs(overlap)
    phase = _scalar_phase(algebra.divide(overlap, cosine), valid, times, freqs)
    strayed = quantiles(cosine, valid, 0.02)[0] < STRAYED
    if strayed.any():
        phase[strayed] = track_phase(unit[:, strayed], valid[strayed], times, freqs)
    return phase


def _diagonal_components(
    unit: Gains, log_amplitudes: Reals, balance: Reals, valid: Mask, *axes: Coordinates
) -> Reals:
    """Return the polarisations' means and differences."""
    of_x = _scalar_phase(unit[0], valid, *axes)
    # The difference can be followed even where the common phase cannot.
    y_less_x = _scalar_phase(unit[1] * unit[0].conj(), valid, *axes)
    phase, phase_difference = _mix(np.stack([of_x, of_x + y_less_x]), balance)
    amplitude, amplitude_difference = _mix(log_amplitudes, balance)
    return np.stack([phase, amplitude, phase_difference, amplitude_difference], 1)


def _full_components(
    unit: Gains, log_amplitude: Reals, valid: Mask, *axes: Coordinates
) -> tuple[Reals, Gains]:
    """Return the components of full matrices, and the basis of their shapes. `unit` is overwritten.

    The basis is the Pauli matrices times the unitary factor of each station's mean shape. They
    stand on the left, so that they act on the station's feeds whatever the frame is.
    """
    stations = len(valid)
    components = np.empty((stations, COMPONENT_COUNTS[4], *valid.shape[1:]), log_amplitude.dtype)
    components[:, PHASE] = phase = _matrix_phase(unit, valid, *axes)
    components[:, AMPLITUDE] = log_amplitude
    shapes = np.multiply(unit, algebra.phasor(-phase), out=unit)
    unitary = algebra.polar(shapes.sum((2, 3)).astype(complex)[..., None], Kind.FULL)
    basis = np.moveaxis(algebra.product(_SHAPE_BASIS.T[:, None], unitary, Kind.FULL), 0, 2)
    real_basis = np.concatenate([basis.real, basis.imag], 2).astype(components.dtype)
    real_shapes = np.concatenate([shapes.real, shapes.imag]).reshape(8, stations, -1).swapaxes(0, 1)
    by_cell = components.reshape(stations, COMPONENT_COUNTS[4], -1)
    np.matmul(real_basis, real_shapes, out=by_cell[:, SHAPE])
    return components, basis


def decompose(
    gains: Gains, valid: Mask, times: Coordinates, freqs: Coordinates, *, leakage: bool = False
) -> tuple[Reals, Decomposition]:
    """Split G = exp(a + i (φ + ω t + τ ν)) S into its components, and what else rebuilds it.

    gains: (element, station, time, frequency). valid: (station, time, frequency), which the
    elements share; each station must have a valid cell.
    Returns the components as (station, component, time, frequency).
    """
    real = gains.real.dtype
    has_slot = present(valid, 0)
    first, last = times[has_slot.argmax(1)], times[::-1][has_slot[:, ::-1].argmax(1)]
    decomposition = Decomposition(
        elements=len(gains),
        slopes=np.zeros((1, len(valid), 2)),
        origin=(float(times.mean()), float(freqs.mean())),
        period=np.stack([first, last], 1),
        balance=np.ones((len(valid), 1, 1), real),
        leakage=leakage,
    )
    if leakage:
        return np.stack([gains[0].real * valid, gains[0].imag * valid], 1), decomposition

    norm = np.where(valid, np.sqrt(algebra.power(gains, kind_of(gains))), 1)
    log_amplitudes = np.log(norm)
    unit = algebra.divide(gains, norm * valid)
    decomposition = replace(decomposition, slopes=rates_and_delays(unit, valid, times, freqs))
    unit = _scale_rows(unit, decomposition.ramp(times, freqs, real).conj())
    if len(gains) == 1:
        phase = _scalar_phase(unit[0], valid, times, freqs)
        return np.stack([phase, log_amplitudes[0]], 1), decomposition
    if len(gains) == 2:
        balance = noise_balance(log_amplitudes, valid)
        components = _diagonal_components(unit, log_amplitudes, balance, valid, times, freqs)
        return components, replace(decomposition, balance=balance)
    components, basis = _full_components(unit, log_amplitudes[0], valid, times, freqs)
    return components, replace(decomposition, shape_basis=basis)
