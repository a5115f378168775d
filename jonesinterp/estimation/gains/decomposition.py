"""Define the real components of a gain, and rebuild gains and their variances from them.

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

from dataclasses import dataclass

import numpy as np

from jonesinterp.estimation.containers import (
    AMPLITUDE,
    AMPLITUDE_DIFFERENCE,
    FRAME_COMPONENTS,
    PHASE,
    PHASE_DIFFERENCE,
)
from jonesinterp.geometry import algebra
from jonesinterp.geometry.arrays import Coordinates, Gains, Mask, Reals
from jonesinterp.model.layout import RotatedGain
from jonesinterp.series.slopes import turned

COMPONENT_COUNTS = {1: 2, 2: 4, 4: 10}  # by the number of elements
SHAPE = slice(2, None)  # the components of a full matrix's shape
# Two of those lie along the shape itself, times 1 and times i. a and φ have taken their noise.
ALONG_THE_SHAPE = 2, 6
# Two others are the difference of the diagonal's phases, and a rotation such as Faraday's. The
# difference of the diagonal's amplitudes has the same place as in a diagonal gain.
MATRIX_PHASE_DIFFERENCE, ROTATION = 7, 9


def mix_polarisations(pair: Reals, balance: Reals) -> tuple[Reals, Reals]:
    """Return (b X + Y / b) / (b + 1/b) and (X - Y) / (b + 1/b), for a pair X, Y.

    If Y's rms noise is b times X's, that mean and difference have equal and independent noise.
    """
    scale = 1 / (balance + 1 / balance)
    return scale * (balance * pair[0] + pair[1] / balance), scale * (pair[0] - pair[1])


def _unmix(mean: Reals, difference: Reals, balance: Reals) -> Reals:
    """Undo `mix_polarisations`."""
    pair = difference * np.stack([1 / balance, -balance])
    pair += mean
    return pair


def scale_rows(gains: Gains, factors: Gains) -> Gains:
    """Multiply gains by one factor for all elements, or by one for each row of the matrix."""
    rows = gains.reshape(len(factors), -1, *gains.shape[1:])
    return (rows * factors[:, None]).reshape(gains.shape)


@dataclass(frozen=True)
class Expansion:
    """The pilots P about which weak stations' gains are taken to first order; see `pilots`.

    With L = a + i φ, such a gain is exp(L_P + i (ω t + τ ν)) S + (L - L_P) P.
    """

    stations: Mask  # (station): those that have one. The other arrays hold only those.
    pilots: Gains  # P, (element, station, time, frequency); 0 in flagged cells, which have none
    logs: Gains  # L_P, (group, station, time, frequency)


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
    expansion: Expansion | None = None  # with one, gains can be rebuilt only on the same grid
    rotated: RotatedGain | None = None  # what the solver fitted, if not all of a full matrix

    @property
    def has_noise(self) -> Mask:
        """Mark the components, (component), that carry the noise σ²: one for each fitted number."""
        components = np.arange(COMPONENT_COUNTS[self.elements])
        if self.elements < 4:
            return np.ones(len(components), bool)
        if not self.rotated:
            return ~np.isin(components, ALONG_THE_SHAPE)
        fitted = [ROTATION]
        if self.rotated.has_amplitude:
            fitted += (AMPLITUDE, AMPLITUDE_DIFFERENCE)[: self.rotated.polarisations]
        if self.rotated.has_phase:
            fitted += (PHASE, MATRIX_PHASE_DIFFERENCE)[: self.rotated.polarisations]
        return np.isin(components, fitted)

    @property
    def has_full_noise(self) -> Mask:
        """Mark the components, (component), on which σ² can be measured.

        Unequal X and Y gains spread the noise of a rotation behind them over several components.
        """
        has_noise = self.has_noise
        if self.elements == 4 and self.rotated and self.rotated.polarisations == 2:
            has_noise[ROTATION] = False
        return has_noise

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
            delays[:, PHASE], delays[:, PHASE_DIFFERENCE] = mix_polarisations(
                by_row, self.balance[:, 0, 0]
            )
        else:
            delays[:, PHASE] = by_row.mean(0)
        return delays * self.frame_scale

    def apply_ramp(
        self, gains: Gains, times: Coordinates, freqs: Coordinates, sign: int = 1
    ) -> Gains:
        """Multiply each row of (element, station, time, frequency) by exp(sign i (ω t + τ ν)).

        A single element becomes two, if the rows of a matrix have separate slopes.
        """
        real = gains.real.dtype
        elapsed = times.clip(self.period[:, :1], self.period[:, 1:]) - self.origin[0]
        slopes = sign * (self.slopes[:1] if (self.slopes == self.slopes[0]).all() else self.slopes)
        by_time = algebra.phasor(slopes[:, None, :, :1] * elapsed, real)
        by_freq = algebra.phasor(slopes[:, None, :, 1:] * (freqs - self.origin[1]), real)
        rows = gains.reshape(min(len(gains), 2), -1, *gains.shape[1:])
        return turned(rows, by_time, by_freq).reshape(-1, *gains.shape[1:])

    def gains(self, components: Reals, times: Coordinates, freqs: Coordinates) -> Gains:
        """Return G = exp(a + i (φ + ω t + τ ν)) S, from components on any grid."""
        if self.leakage:
            return (components[:, 0] + 1j * components[:, 1])[None]
        scales = self.scales
        phase = components[None, :, PHASE] / scales[PHASE]
        log_amplitude = components[None, :, AMPLITUDE]
        if self.elements == 2:
            difference = components[:, PHASE_DIFFERENCE] / scales[PHASE_DIFFERENCE]
            phase = _unmix(phase[0], difference, self.balance)
            difference = components[:, AMPLITUDE_DIFFERENCE]
            log_amplitude = _unmix(log_amplitude[0], difference, self.balance)
        if self.expansion is None:
            scalars = algebra.scaled(algebra.phasor(phase), np.exp(log_amplitude))
            return self._times_shapes(self.apply_ramp(scalars, times, freqs), components)
        weak, pilots = self.expansion.stations, self.expansion.pilots
        logs = log_amplitude + 1j * phase
        departure = (logs[:, weak] - self.expansion.logs) * pilots.any(0)
        logs[:, weak] -= departure
        gains = self._times_shapes(self.apply_ramp(np.exp(logs), times, freqs), components)
        gains[:, weak] += departure * pilots
        return gains

    def _times_shapes(self, scalars: Gains, components: Reals) -> Gains:
        """Multiply scalars, (row or 1, station, time, frequency), by a full matrix's shapes S."""
        if self.shape_basis is None:
            return scalars
        # One real product gives each element's real and imaginary part side by side, which is how a
        # complex array lies in memory.
        basis = np.moveaxis(self.shape_basis / self.scales[SHAPE, None], 2, 0)
        real_basis = np.stack([basis.real, basis.imag], 3).astype(components.dtype)
        coordinates = components[:, SHAPE].reshape(len(components), 8, -1).swapaxes(1, 2)
        shapes = (coordinates @ real_basis).view(scalars.dtype).reshape(4, *scalars.shape[1:])
        return scale_rows(shapes, scalars)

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
        if self.expansion:  # a component's error is then relative to the pilot
            weak, pilots = self.expansion.stations, self.expansion.pilots
            power[:, weak] = np.where(pilots.any(0), algebra.squared(pilots), power[:, weak])
        if self.elements == 4:
            return power * common + power.sum(0) * polarised / 4
        by_polarisation = np.stack([self.balance**-2, self.balance**2][: self.elements])
        return power * (common + by_polarisation * polarised)

    def noise_ratios(self, has_noise: Mask, powers: Reals) -> Reals:
        """Return each element's relative noise variance over the whole gain's, (station, element).

        These follow from the formulas of `variances`, with equal noise in the components that have
        any. A weak polarisation has as much noise as the strong one, and so a far larger share.

        has_noise: (station, component). powers: each element's usual |G|², (station, element).
        """
        noise = has_noise * self.scales.astype(float) ** -2
        polarised = algebra.divide(noise[:, 2:].sum(1), noise.sum(1))[:, None]  # v / (u + v)
        if self.elements == 4:
            row_powers = powers.reshape(-1, 2, 2).sum(2).repeat(2, 1)
            spread = algebra.divide(powers.sum(1, keepdims=True) / 2, row_powers)
        else:
            spread = self.balance[:, 0].astype(float) ** np.array([-2, 2])[: self.elements]
        return 1 - polarised + polarised * spread
