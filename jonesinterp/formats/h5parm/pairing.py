"""Decide which soltabs of a solset make up a gain, and what kind of gain that is."""

from dataclasses import dataclass, replace

import h5py
import numpy as np

from jonesinterp.formats.h5parm.soltab import Soltab, soltabs_in
from jonesinterp.geometry.arrays import AnyArray
from jonesinterp.geometry.kind import Kind
from jonesinterp.model.errors import DataError
from jonesinterp.model.layout import SECOND_ROW, Layout

ROLES = {
    "amplitude": "amplitude",
    "scalaramplitude": "amplitude",
    "phase": "phase",
    "scalarphase": "phase",
}
SOLVED_TOGETHER = ("tec", "rotation")  # their errors and the phase's cancel
OTHER_FACTORS = (*SOLVED_TOGETHER, "clock", "delay", "rotationmeasure")


@dataclass(frozen=True, eq=False)
class Gain:
    """An amplitude and a phase on one grid, or either alone."""

    solset: str
    tables: dict[str, Soltab]  # by role
    written: tuple[str, ...]  # the roles that were selected
    fixed_frame: bool

    @property
    def first(self) -> Soltab:
        return next(iter(self.tables.values()))

    @property
    def label(self) -> str:
        return f"{self.solset}/{'+'.join(self.tables[role].name for role in self.written)}"

    @property
    def by_rows(self) -> bool:
        """Half of a full matrix is no matrix. Its rows are handled like diagonal gains."""
        return self.first.polarisations == 4 and len(self.tables) == 1

    def layout(self) -> Layout:
        table = self.first
        elements = self.first.polarisations
        if elements not in (1, 2, 4):
            raise DataError(f"{self.label} has {elements} polarisations; expected 1, 2 or 4")
        stations = table.stations
        if self.by_rows:
            stations = stations + tuple(name + SECOND_ROW for name in stations)
            elements = 2
        kind = (
            {1: Kind.SCALAR, 2: Kind.DIAGONAL, 4: Kind.FULL}[elements]
            if "phase" in self.tables
            else Kind.UNALIGNED
        )
        has_axes = "time" in table.axes.names, "freq" in table.axes.names
        return Layout(
            kind,
            elements,
            table.times,
            table.freqs,
            stations,
            fixed_frame=self.fixed_frame,
            has_axes=has_axes,
            has_errors=all(own.has_errors for own in self.tables.values()),
            feeds=table.feeds,
            named="ant" in table.axes.names,
            positions=None if self.by_rows else table.positions(),
            factor=self.label,
        )

    def from_file(self, block: AnyArray) -> AnyArray:
        """Turn (pol, dir, ant, ...) into (element, direction, station, ...)."""
        return np.concatenate([block[:2], block[2:]], 2) if self.by_rows else block

    def to_file(self, block: AnyArray) -> AnyArray:
        return np.concatenate(np.split(block, 2, 2)) if self.by_rows else block


def find_gains(
    name: str, solset: h5py.Group, chosen: set[str] | None, *, read_only: bool
) -> list[Gain]:
    """Return the gains among the chosen soltabs. None chooses all, where that is unambiguous."""
    types = soltabs_in(solset)
    usable = [soltab for soltab in types if types[soltab] in ROLES]
    for soltab in sorted((chosen or set()) & (set(types) - set(usable))):
        raise DataError(
            f"{name}/{soltab} is of type {types[soltab]}; only amplitude and phase are supported"
        )
    selected = [soltab for soltab in usable if chosen is None or soltab in chosen]
    by_role = {
        role: [s for s in selected if ROLES[types[s]] == role] for role in ("amplitude", "phase")
    }
    if not selected:
        return []
    if chosen is None and not read_only:
        partners = [soltab for soltab in types if types[soltab] in SOLVED_TOGETHER]
        partners += [soltab for same in by_role.values() for soltab in same[1:]]
        if partners:
            own = " ".join(f"--soltab {same[0]}" for same in by_role.values() if same)
            raise DataError(
                f"in {name}, {selected[0]} is one factor of a product with {', '.join(partners)}; "
                f"to change it alone, name it: {own}"
            )

    tables = {soltab: Soltab.open(solset[soltab]) for soltab in selected}
    gains = []
    phases = [tables[soltab] for soltab in by_role["phase"]]
    for amplitude in (tables[soltab] for soltab in by_role["amplitude"]):
        partner = next((phase for phase in phases if phase.shares_grid_with(amplitude)), None)
        phases = [phase for phase in phases if phase is not partner]
        roles = {"amplitude": amplitude} | ({"phase": partner} if partner else {})
        gains.append(Gain(name, roles, tuple(roles), fixed_frame=False))
    gains += [Gain(name, {"phase": phase}, ("phase",), fixed_frame=False) for phase in phases]

    others = {soltab: types[soltab] for soltab in usable if soltab not in selected}
    rotated = any(kind in OTHER_FACTORS for kind in types.values())
    in_product = rotated or len(gains) > 1 or bool(others)
    return [
        _complete(gain, solset, others, in_product=in_product, rotated=rotated) for gain in gains
    ]


def _complete(
    gain: Gain, solset: h5py.Group, others: dict[str, str], *, in_product: bool, rotated: bool
) -> Gain:
    """Read the other half of a full matrix too, and note if other factors rely on the frames."""
    if gain.by_rows:
        for soltab, kind in others.items():
            if ROLES[kind] not in gain.tables and (
                half := Soltab.open(solset[soltab])
            ).shares_grid_with(gain.first):
                return replace(gain, tables=gain.tables | {ROLES[kind]: half}, fixed_frame=True)
    # A scalar phase commutes with everything, and a diagonal one with other diagonal factors.
    polarisations = gain.first.polarisations
    return replace(
        gain, fixed_frame=(polarisations == 4 and in_product) or (polarisations == 2 and rotated)
    )
