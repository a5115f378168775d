"""Combine the soltabs that make up one factor of the gain into gains, and take them apart."""

from dataclasses import dataclass

import numpy as np

from jonesinterp.formats.h5parm.soltab import Soltab
from jonesinterp.geometry.algebra import phasor, squared
from jonesinterp.geometry.arrays import AnyArray, Gains, Reals
from jonesinterp.geometry.kind import KIND_BY_ELEMENTS, Kind
from jonesinterp.model.axes import Axis, Polarisations, Roster
from jonesinterp.model.errors import DataError
from jonesinterp.model.layout import SECOND_ROW, Layout, RotatedGain
from jonesinterp.model.parameters import Parameters, rotation_matrices

LARGEST_AMPLITUDE = 1e18  # its square still fits in single precision
LARGEST_ANGLE = 1e9  # radians; a parameter that gives more is no solution
# A file does not record over which band a parameter was fitted. That of LOFAR's HBA stands in.
USUAL_CENTRE = 142.5e6  # Hz
USUAL_HALF_WIDTH = 0.165  # of the centre
# Radians. A larger phase is wrapped in double precision first. Up to here, single precision rounds
# it by less than 1e-6.
LARGEST_PLAIN_PHASE = 16


@dataclass(frozen=True, eq=False)
class Factor:
    """The soltabs, all on one grid, that make up one factor of the gain.

    They are an amplitude, a phase or both, perhaps with a rotation, or else parameters such as a
    TEC. Each soltab has a *role*: "amplitude", "phase", "tec", "delay", "rotation" or
    "rotationmeasure".
    """

    solset: str
    tables: dict[str, Soltab]  # by role
    written: tuple[str, ...]  # the roles that were selected
    fixed_frame: bool = False  # other factors rely on this one's frames

    @property
    def first(self) -> Soltab:
        """The soltab whose grid and polarisations stand for the factor's."""
        return next(iter(self.tables.values()))

    @property
    def names(self) -> tuple[str, ...]:
        """The names of the soltabs that were selected."""
        return tuple(self.tables[role].name for role in self.written)

    @property
    def label(self) -> str:
        """The factor's name in messages, such as "sol000/amplitude000+phase000"."""
        return f"{self.solset}/{'+'.join(self.names)}"

    @property
    def parameters(self) -> Parameters | None:
        """What the values are if they are parameters, or None if they are gains."""
        if next(iter(self.tables)) in ("amplitude", "phase"):
            return None
        low, high = self.first.freqs[[0, -1]].tolist()
        centre = (low + high) / 2 if low > 0 else USUAL_CENTRE
        half = max((high - low) / 2, centre * USUAL_HALF_WIDTH)
        return Parameters(tuple(self.tables), (centre - half, centre + half))

    @property
    def is_rotated(self) -> bool:
        """Whether this is a diagonal gain times a rotation, which is read as a full matrix.

        The two can trade a sign, so only their product means anything.
        """
        return "rotation" in self.tables and not self.parameters

    @property
    def by_rows(self) -> bool:
        """Whether this is only the amplitude or only the phase of a full matrix.

        That is no matrix, so each of its rows is handled like a separate station's diagonal gain.
        """
        return self.first.polarisations == 4 and len(self.tables) == 1

    def layout(self) -> Layout:
        """Return the layout of the factor's gains or parameters, and check its polarisations."""
        table = self.first
        formula = self.parameters
        elements = table.polarisations
        allowed: tuple[int, ...]
        if not formula:
            allowed, in_words = (1, 2, 4), "1, 2 or 4"
        elif formula.is_rotation:
            allowed, in_words = (1,), "1"
        else:
            allowed, in_words = (1, 2), "1 or 2"
        if elements not in allowed:
            raise DataError(f"{self.label} has {elements} polarisations; expected {in_words}")
        roster = Roster(table.stations, table.positions(), named="ant" in table.axes.names)
        stations = table.stations
        if self.by_rows:
            stations = stations + tuple(name + SECOND_ROW for name in stations)
            elements = 2
        rotated = None
        if self.is_rotated:
            rotated = RotatedGain("amplitude" in self.tables, "phase" in self.tables, elements)
            elements = 4
        kind = KIND_BY_ELEMENTS[elements]
        # A parameter that was fitted to the whole band has no axis of frequency to regrid.
        is_one_fit = bool(formula and formula.is_chromatic and len(table.freqs) == 1)
        return Layout(
            kind if set(self.tables) != {"amplitude"} else Kind.UNALIGNED,
            Polarisations(elements * len(formula.names) if formula else elements, table.feeds),
            Axis(table.times, can_be_regridded="time" in table.axes.names),
            Axis(table.freqs, can_be_regridded="freq" in table.axes.names and not is_one_fit),
            roster.with_names(stations),
            fixed_frame=self.fixed_frame,
            has_errors=all(soltab.has_errors for soltab in self.tables.values()),
            factor=self.label,
            parameters=formula,
            rotated=rotated,
        )

    def from_file(self, block: AnyArray) -> AnyArray:
        """Turn (pol, dir, ant, ...) into (element, direction, station, ...)."""
        return np.concatenate([block[:2], block[2:]], 2) if self.by_rows else block

    def to_file(self, block: AnyArray) -> AnyArray:
        """Undo `from_file`."""
        return np.concatenate(np.split(block, 2, 2)) if self.by_rows else block

    def composed(self, stored: dict[str, Reals], real: np.dtype[np.floating]) -> Gains:
        """Join the soltabs' values, each (pol, dir, ant, time, freq), along the first axis.

        A gain is diag(amplitude * exp(i phase)) R(rotation), without the factors that are absent,
        and in the precision of `real`. Parameters are only stacked, with NaN for absurd ones.
        """
        if formula := self.parameters:
            limits = LARGEST_ANGLE / np.abs(formula.angles_per_unit(formula.across_band)).max(1)
            values = [
                np.where(np.abs(parameter) < limit, parameter, np.nan)
                for parameter, limit in zip(stored.values(), limits, strict=True)
            ]
            return np.concatenate(values, dtype=complex)
        gains = _amplitudes(stored["amplitude"], real) if "amplitude" in stored else None
        if "phase" in stored:
            phasors = _phasors(stored["phase"], real)
            gains = phasors if gains is None else np.multiply(phasors, gains, out=phasors)
        assert gains is not None
        if "rotation" in stored:
            gains = gains[[0, 0, -1, -1]] * rotation_matrices(stored["rotation"].astype(real))
        return gains.astype(np.result_type(real, np.complex64), copy=False)

    def unrotated(self, gains: Gains, near: Reals | None) -> tuple[Gains, Reals]:
        """Return the diagonal D and the angle a for which D R(a) is nearest to matrices (4, ...).

        With R(a) = [[cos a, -sin a], [sin a, cos a]], least squares give

            tan 2a = 2 Re(yy yx* - xx xy*) / (|xx|^2 + |yy|^2 - |xy|^2 - |yx|^2)
            D = diag(J R(a)^T)

        Of the two angles, half a turn apart, it is the one `near` a former angle.
        """
        xx, xy, yx, yy = gains
        diagonal_excess = squared(xx) + squared(yy) - squared(xy) - squared(yx)
        angle = np.arctan2(2 * (yy * yx.conj() - xx * xy.conj()).real, diagonal_excess)[None] / 2
        if near is not None:
            angle += np.pi * np.rint(np.nan_to_num(near - angle, posinf=0, neginf=0) / np.pi)
        terms = gains * rotation_matrices(angle)
        diagonal = terms[::2] + terms[1::2]
        if self.first.polarisations == 1:
            diagonal = diagonal.mean(0, keepdims=True)
        if "phase" not in self.tables:  # only the rotation can hold the sign
            flipped = diagonal.real.sum(0) < 0
            diagonal = np.where(flipped, -diagonal, diagonal)
            angle = angle - np.copysign(np.pi, angle) * flipped
        return diagonal, angle


def _phasors(stored: Reals, real: np.dtype[np.floating]) -> Gains:
    values = stored.astype(real, order="C")
    if np.fmax.reduce(np.abs(values), axis=None) > LARGEST_PLAIN_PHASE:
        values = np.remainder(stored, 2 * np.pi, dtype=float).astype(real, order="C")
    return phasor(values)


def _amplitudes(stored: Reals, real: np.dtype[np.floating]) -> AnyArray:
    """Convert amplitudes to `real`, clipped so that neither they nor their squares overflow."""
    values = stored.astype(real, order="C")
    if np.fmax.reduce(np.abs(values), axis=None) > LARGEST_AMPLITUDE:
        bounded = values.clip(-LARGEST_AMPLITUDE, LARGEST_AMPLITUDE)
        return np.where(np.isfinite(stored), bounded, np.nan)
    return values
