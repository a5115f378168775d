"""The soltabs that make up one factor of the gain, and how their values combine."""

from dataclasses import dataclass

import numpy as np

from jonesinterp.formats.h5parm.soltab import Soltab
from jonesinterp.geometry.algebra import phasor, squared
from jonesinterp.geometry.arrays import AnyArray, Gains, Reals
from jonesinterp.geometry.kind import KIND_BY_ELEMENTS, Kind
from jonesinterp.model.errors import DataError
from jonesinterp.model.layout import SECOND_ROW, Layout
from jonesinterp.model.parameters import Parameters, rotation_matrices

LARGEST_AMPLITUDE = 1e18  # its square still fits in single precision
LARGEST_ANGLE = 1e9  # radians; a parameter that gives more is no solution
# A file does not say over which band a parameter was fitted. That of LOFAR's HBA stands in.
USUAL_CENTRE, USUAL_HALF_WIDTH = 142.5e6, 0.165


@dataclass(frozen=True, eq=False)
class Factor:
    """An amplitude and a phase on one grid, perhaps before a rotation, or else parameters."""

    solset: str
    tables: dict[str, Soltab]  # by role
    written: tuple[str, ...]  # the roles that were selected
    fixed_frame: bool = False

    @property
    def first(self) -> Soltab:
        return next(iter(self.tables.values()))

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(self.tables[role].name for role in self.written)

    @property
    def label(self) -> str:
        return f"{self.solset}/{'+'.join(self.names)}"

    @property
    def parameters(self) -> Parameters | None:
        if next(iter(self.tables)) in ("amplitude", "phase"):
            return None
        low, high = self.first.freqs[[0, -1]].tolist()
        centre = (low + high) / 2 if low > 0 else USUAL_CENTRE
        half = max((high - low) / 2, centre * USUAL_HALF_WIDTH)
        return Parameters(tuple(self.tables), (centre - half, centre + half))

    @property
    def is_rotated(self) -> bool:
        """A diagonal and a rotation can trade a sign, so only their product means anything."""
        return "rotation" in self.tables and not self.parameters

    @property
    def by_rows(self) -> bool:
        """Half of a full matrix is no matrix. Its rows are handled like diagonal gains."""
        return self.first.polarisations == 4 and len(self.tables) == 1

    def layout(self) -> Layout:
        table = self.first
        formula = self.parameters
        elements = table.polarisations
        allowed = (1,) if formula and formula.is_rotation else (1, 2) if formula else (1, 2, 4)
        if elements not in allowed:
            raise DataError(
                f"{self.label} has {elements} polarisations; expected "
                + {1: "1", 2: "1 or 2", 3: "1, 2 or 4"}[len(allowed)]
            )
        stations = table.stations
        if self.by_rows:
            stations = stations + tuple(name + SECOND_ROW for name in stations)
            elements = 2
        elements = 4 if self.is_rotated else elements
        kind = KIND_BY_ELEMENTS[elements]
        is_one_fit = bool(formula and formula.is_chromatic and len(table.freqs) == 1)
        return Layout(
            kind if set(self.tables) != {"amplitude"} else Kind.UNALIGNED,
            elements * len(formula.names) if formula else elements,
            table.times,
            table.freqs,
            stations,
            fixed_frame=self.fixed_frame,
            has_axes=("time" in table.axes.names, "freq" in table.axes.names and not is_one_fit),
            has_errors=all(own.has_errors for own in self.tables.values()),
            feeds=table.feeds,
            named="ant" in table.axes.names,
            positions=None if self.by_rows else table.positions(),
            factor=self.label,
            parameters=formula,
        )

    def from_file(self, block: AnyArray) -> AnyArray:
        """Turn (pol, dir, ant, ...) into (element, direction, station, ...)."""
        return np.concatenate([block[:2], block[2:]], 2) if self.by_rows else block

    def to_file(self, block: AnyArray) -> AnyArray:
        return np.concatenate(np.split(block, 2, 2)) if self.by_rows else block

    def composed(self, stored: dict[str, Reals], real: np.dtype[np.floating]) -> Gains:
        """Join the values of the soltabs, each (pol, dir, ant, time, freq)."""
        if formula := self.parameters:
            limits = LARGEST_ANGLE / np.abs(formula.angles_per_unit(formula.across_band)).max(1)
            values = [
                np.where(np.abs(own) < limit, own, np.nan)
                for own, limit in zip(stored.values(), limits, strict=True)
            ]
            return np.concatenate(values, dtype=complex)
        gains = _amplitudes(stored["amplitude"], real) if "amplitude" in stored else None
        if "phase" in stored:
            turned = _phasors(stored["phase"], real)
            gains = turned if gains is None else np.multiply(turned, gains, out=turned)
        assert gains is not None
        if "rotation" in stored:
            gains = gains[[0, 0, -1, -1]] * rotation_matrices(stored["rotation"].astype(real))
        return gains.astype(np.result_type(real, np.complex64), copy=False)

    def unrotated(self, gains: Gains, near: Reals | None) -> tuple[Gains, Reals]:
        """Return the diagonal and the angle whose product is nearest to matrices (4, ...).

        Of the two angles, half a turn apart, it is the one `near` a former angle.
        """
        xx, xy, yx, yy = gains
        along = squared(xx) + squared(yy) - squared(xy) - squared(yx)
        angle = np.arctan2(2 * (yy * yx.conj() - xx * xy.conj()).real, along)[None] / 2
        if near is not None:
            angle += np.pi * np.rint(np.nan_to_num(near - angle, posinf=0, neginf=0) / np.pi)
        rows = gains * rotation_matrices(angle)
        diagonal = rows[::2] + rows[1::2]
        if self.first.polarisations == 1:
            diagonal = diagonal.mean(0, keepdims=True)
        if "phase" not in self.tables:  # only the rotation can hold the sign
            flipped = diagonal.real.sum(0) < 0
            return np.where(flipped, -diagonal, diagonal), angle - np.copysign(
                np.pi, angle
            ) * flipped
        return diagonal, angle


def _phasors(stored: Reals, real: np.dtype[np.floating]) -> Gains:
    values = stored.astype(real, order="C")
    if np.fmax.reduce(np.abs(values), axis=None) > 16:  # keep the precision
        values = np.remainder(stored, 2 * np.pi, dtype=float).astype(real, order="C")
    return phasor(values)


def _amplitudes(stored: Reals, real: np.dtype[np.floating]) -> AnyArray:
    values = stored.astype(real, order="C")
    if np.fmax.reduce(np.abs(values), axis=None) > LARGEST_AMPLITUDE:
        bounded = values.clip(-LARGEST_AMPLITUDE, LARGEST_AMPLITUDE)
        return np.where(np.isfinite(stored), bounded, np.nan)
    return values
