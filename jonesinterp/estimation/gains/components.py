"""Split gains into the real components that `decomposition` defines.

Gains are (element, station, time, frequency), and components (station, component, time, frequency).
"""

import math
from dataclasses import replace

import numpy as np

from jonesinterp.estimation.containers import (
    AMPLITUDE,
    PHASE,
)
from jonesinterp.estimation.gains.decomposition import (
    COMPONENT_COUNTS,
    SHAPE,
    Decomposition,
    Expansion,
    mix_polarisations,
    scale_rows,
)
from jonesinterp.estimation.gains.pilots import Pilots
from jonesinterp.estimation.gains.subsets import kind_of
from jonesinterp.estimation.noise.significance import ROUNDING_VARIANCE, keep_if_significant
from jonesinterp.geometry import algebra
from jonesinterp.geometry.arrays import Coordinates, Gains, Mask, Reals
from jonesinterp.geometry.kind import Kind
from jonesinterp.series.masks import FREQUENCY, present
from jonesinterp.series.packing import Packing, sampled_lines, take_each
from jonesinterp.series.phases import track_phase
from jonesinterp.series.quantiles import QUANTILE_SAMPLE, quantiles
from jonesinterp.series.slopes import slopes_along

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


def noise_balance(log_amplitudes: Reals, valid: Mask) -> Reals:
    """Return Y's rms noise over X's, (station, 1, 1), or 1 unless the difference is significant.

    It is the ratio of the median |difference| between slots, on enough channels laid end to end.
    log_amplitudes: (2, station, time, frequency). valid: (station, time, frequency).
    """
    stations, slots, _ = valid.shape
    lines = sampled_lines(valid, FREQUENCY, math.ceil(QUANTILE_SAMPLE / slots))
    log_amplitudes, valid = (take_each(x, lines, FREQUENCY) for x in (log_amplitudes, valid))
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
    as_rows = len(phase), -1
    leftover = algebra.dot(algebra.phasor(phase).reshape(as_rows), phasors.reshape(as_rows))
    return phase + algebra.angle(leftover)[:, None, None]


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


def _phases(unit: Gains, valid: Mask, *axes: Coordinates) -> Reals:
    """Return the unwrapped phases φ of unit-norm gains, as (group, station, time, frequency)."""
    if len(unit) == 4:
        return _matrix_phase(unit, valid, *axes)[None]
    of_x = _scalar_phase(unit[0], valid, *axes)
    if len(unit) == 1:
        return of_x[None]
    # The difference can be followed even where the common phase cannot.
    return np.stack([of_x, of_x + _scalar_phase(algebra.conjugate_times(*unit), valid, *axes)])


def _diagonal_components(phases: Reals, log_amplitudes: Reals, balance: Reals) -> Reals:
    """Return the polarisations' means and differences."""
    phase, phase_difference = mix_polarisations(phases, balance)
    amplitude, amplitude_difference = mix_polarisations(log_amplitudes, balance)
    return np.stack([phase, amplitude, phase_difference, amplitude_difference], 1)


def _full_components(phase: Reals, log_amplitude: Reals, shapes: Gains) -> tuple[Reals, Gains]:
    """Return the components of full matrices, and the basis of their shapes S.

    The basis is the Pauli matrices times the unitary factor of each station's mean shape. They
    stand on the left, so that they act on the station's feeds whatever the frame is.
    """
    stations = len(phase)
    components = np.empty((stations, COMPONENT_COUNTS[4], *phase.shape[1:]), log_amplitude.dtype)
    components[:, PHASE], components[:, AMPLITUDE] = phase, log_amplitude
    total = shapes.sum((2, 3)).astype(complex)[..., None]
    basis = algebra.product(_SHAPE_BASIS.T[:, None], algebra.polar(total, Kind.FULL), Kind.FULL)
    # A dead polarisation's row must stay 0. Were it only small, its inverse would be huge.
    is_alive = total.reshape(2, 2, stations, 1).any(1)
    basis = np.moveaxis(scale_rows(basis, is_alive), 0, 2)
    real_basis = np.concatenate([basis.real, basis.imag], 2).astype(components.dtype)
    real_shapes = np.concatenate([shapes.real, shapes.imag]).reshape(8, stations, -1).swapaxes(0, 1)
    by_cell = components.reshape(stations, COMPONENT_COUNTS[4], -1)
    np.matmul(real_basis, real_shapes, out=by_cell[:, SHAPE])
    return components, basis


def _add_departures(
    gains: Gains, pilots: Pilots, phases: Reals, log_amplitudes: Reals
) -> tuple[Expansion, Gains]:
    """Add to the pilots' phases and log amplitudes what the gains add to those, in place.

    With r = tr(Pᴴ G) / ‖P‖², that is r - 1, or log r for a station that has phases only.
    Also returns what the weak stations' gains then still lack, G - r P, which changes a shape.
    """
    kind, weak, linear = kind_of(gains), pilots.weak, pilots.linear
    logs = log_amplitudes[:, linear] + 1j * phases[:, linear]
    of_pilots, gains = pilots.gains[:, weak], gains[:, weak]
    ratios = algebra.divide(algebra.inner(of_pilots, gains, kind), algebra.power(of_pilots, kind))
    departures = np.where(linear[weak, None, None], ratios - 1, np.log(ratios + (ratios == 0)))
    log_amplitudes[:, weak] += departures.real
    phases[:, weak] += departures.imag
    return Expansion(linear, pilots.gains[:, linear], logs), gains - ratios * of_pilots


def decompose(
    gains: Gains,
    valid: Mask,
    times: Coordinates,
    freqs: Coordinates,
    *,
    leakage: bool = False,
    pilots: Pilots | None = None,
) -> tuple[Reals, Decomposition]:
    """Split G = exp(a + i (φ + ω t + τ ν)) S into its components, and what else rebuilds it.

    gains: (element, station, time, frequency). valid: (station, time, frequency), which the
    elements share; each station must have a valid cell.
    pilots: about which the weak stations' gains are expanded, if any.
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

    followed = pilots.gains if pilots else gains
    norm = algebra.masked(np.sqrt(algebra.power(followed, kind_of(gains))), valid)
    unit = algebra.divide(followed, norm)
    norm += (~valid).astype(real)  # so that a flagged cell has the log amplitude 0
    log_amplitudes = np.log(norm)
    slopes = rates_and_delays(unit, valid, times, freqs)
    if pilots:
        slopes[:, pilots.weak] = pilots.slopes[:, pilots.weak]
    decomposition = replace(decomposition, slopes=slopes)
    unit = decomposition.apply_ramp(unit, times, freqs, sign=-1)
    phases = _phases(unit, valid, times, freqs)
    unturn = algebra.phasor(-phases) if len(gains) == 4 else None
    if pilots:
        expansion, remainder = _add_departures(gains, pilots, phases, log_amplitudes)
        decomposition = replace(decomposition, expansion=expansion)
        weak = slice(None), pilots.weak
        lacking = np.zeros_like(unit)
        lacking[weak] = remainder / norm[weak]
        unit += decomposition.apply_ramp(lacking, times, freqs, sign=-1)

    if unturn is not None:
        shapes = np.multiply(unit, unturn, out=unit)
        components, basis = _full_components(phases[0], log_amplitudes[0], shapes)
        return components, replace(decomposition, shape_basis=basis)
    if len(gains) == 2:
        balance = noise_balance(log_amplitudes, valid)
        components = _diagonal_components(phases, log_amplitudes, balance)
        return components, replace(decomposition, balance=balance)
    return np.stack([phases[0], log_amplitudes[0]], 1), decomposition
