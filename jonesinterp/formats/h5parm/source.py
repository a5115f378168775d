"""Read an H5parm."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

import h5py
import numpy as np
from numpy.typing import DTypeLike

from jonesinterp.formats.h5parm import FORMAT, hdf5
from jonesinterp.formats.h5parm.factor import Factor
from jonesinterp.formats.h5parm.pairing import (
    GAIN_ROLES,
    ROLES,
    find_factors,
    is_plain_gain,
    partner_notices,
)
from jonesinterp.formats.h5parm.soltab import soltabs_in
from jonesinterp.formats.h5parm.writer import H5parmWriter
from jonesinterp.formats.protocol import Block, SolutionSet, Writer
from jonesinterp.formats.selection import Selection, SharedSelection
from jonesinterp.geometry.flags import apply_flags
from jonesinterp.model.errors import DataError, blaming
from jonesinterp.model.layout import ALL, Region
from jonesinterp.user_input.names import choose, matching

SoltabTypes = Mapping[str, Mapping[str, str]]  # the type of each soltab, by solset and name


def _why_no_soltabs(groups: Sequence[h5py.Group]) -> str:
    if any(not hdf5.is_hard_link(group, name) for group in groups for name in group):
        return "its solution tables are links, which are not followed"
    return "it has no solution tables"


def _named_soltabs(selection: Selection, types: SoltabTypes) -> set[str]:
    """Return the soltabs that the selection names. A shared one may also name other files'."""
    soltabs = {soltab: soltab for tables in types.values() for soltab in tables}
    names = [selection.soltabs] if isinstance(selection.soltabs, str) else selection.soltabs
    if isinstance(selection, SharedSelection):
        names = [
            name
            for listed in names
            for name in listed.split(",")
            if matching(name.strip(), soltabs)
        ]
    return choose("soltab", names, soltabs) if names else set()


def _unused(factors: Sequence[Factor], types: SoltabTypes) -> dict[str, str]:
    """Return the type of each soltab that is in no factor, by its path."""
    used = {(factor.solset, name) for factor in factors for name in factor.names}
    return {
        f"{solset}/{soltab}": kind
        for solset, soltabs in types.items()
        for soltab, kind in soltabs.items()
        if (solset, soltab) not in used
    }


def _cautions(factor: Factor) -> Iterator[str]:
    for table in factor.tables.values():
        if list(table.axes.pol_order) != sorted(table.axes.pol_order):
            yield (
                f"the polarisations of {table.name} are not in the usual order. DP3 would go by "
                "their places, but the output goes by their labels."
            )


class H5parmSource:
    """The `Source` of an H5parm. Each `Factor` of each chosen solset is a set."""

    format = FORMAT

    def __init__(self, path: Path, selection: Selection, *, every_factor: bool) -> None:
        self._path = path
        self._file = hdf5.open_input(path)
        try:
            self._factors = self._find_factors(selection, every_factor=every_factor)
            self.sets = self._describe(selection.directions)
        except BaseException:
            self.close()
            raise

    def _find_factors(self, selection: Selection, *, every_factor: bool) -> list[Factor]:
        """Return the factors to work on, and set the notices about all else in the file."""
        solsets = dict(hdf5.groups_in(self._file))
        types = {name: soltabs_in(solset) for name, solset in solsets.items()}
        if not any(types.values()):
            cause = _why_no_soltabs([self._file, *solsets.values()])
            raise DataError(f"is an HDF5 file but not an H5parm: {cause}")
        wanted = choose("solset", selection.solsets, {name: name for name in solsets})
        types = {name: soltabs for name, soltabs in types.items() if name in wanted}
        usable = ROLES if every_factor or not is_plain_gain(types) else GAIN_ROLES
        is_shared = isinstance(selection, SharedSelection)
        named = _named_soltabs(selection, types)
        factors: list[Factor] = []
        for name, soltabs in types.items():
            chosen = named or {soltab for soltab, kind in soltabs.items() if kind in usable}
            factors += find_factors(name, solsets[name], chosen, apart=is_shared and bool(named))
        rest = _unused(factors, types)
        if not factors:
            held = ", ".join(f"{name} ({kind})" for name, kind in rest.items()) or "empty solsets"
            raise DataError(f"has no soltab of gains or parameters, only {held}")
        self.notices = [f"the other soltabs are left alone: {', '.join(rest)}"] if rest else []
        if not is_shared:
            for factor in factors:
                self.notices += partner_notices(factor, solsets[factor.solset])
        self.notices += [
            f"{name}/{link} is a link, and was not followed"
            for name in types
            for link in solsets[name]
            if not hdf5.is_hard_link(solsets[name], link)
        ]
        return factors

    def _describe(self, directions: Sequence[str]) -> list[SolutionSet]:
        names = [name for factor in self._factors for name in factor.first.directions]
        # DP3 puts brackets around the name of a patch.
        spellings = {name.strip("[]"): name for name in names} | {name: name for name in names}
        wanted = choose("direction", directions, spellings)
        return [
            SolutionSet(
                factor.label,
                factor.layout(),
                factor.first.directions,
                tuple(k for k, name in enumerate(factor.first.directions) if name in wanted),
                table_names=factor.names,
                sky=factor.first.sky(),
                has_amplitude_table="amplitude" in factor.tables,
                cautions=tuple(_cautions(factor)),
                time_major=all(
                    table.axes.names[0] == "time" and not table.val.chunks
                    for table in factor.tables.values()
                ),
            )
            for factor in self._factors
        ]

    def read(self, index: int, directions: slice, times: slice, dtype: DTypeLike) -> Block:
        """Return a block of the whole band."""
        return self.read_band(index, directions, (times, ALL), dtype)

    def read_band(self, index: int, directions: slice, region: Region, dtype: DTypeLike) -> Block:
        """Return a block. Two soltabs' weights are combined by their geometric mean."""
        factor = self._factors[index]
        layout = self.sets[index].layout
        with blaming(self._path, "cannot be read"):
            stored = {
                role: table.axes.read(table.val, directions, region)
                for role, table in factor.tables.items()
            }
            first, *others = (
                table.axes.read(table.weight, directions, region)
                for table in factor.tables.values()
            )
        gains = factor.composed(stored, np.zeros((), dtype).real.dtype)
        weight = first.astype(np.float32, order="C")
        if not all(np.array_equal(first, other) for other in others):
            for other in others:  # only ratios count, so the scales may differ
                weight = np.sqrt(weight) * np.sqrt(other, dtype=np.float32)
        if factor.is_rotated or (layout.parameters and layout.parameters.is_joint):
            # The elements come from one joint solution, so a flag on any is a flag on all.
            weight = np.where(np.isfinite(gains), weight.min(0), 0).min(0)
            weight = np.broadcast_to(weight, gains.shape)
        return Block(*apply_flags(factor.from_file(gains), factor.from_file(weight), layout.kind))

    def create(self, paths: Sequence[Path]) -> Writer:
        """Start an output that copies whatever does not change of this file."""
        return H5parmWriter(self._file, self._factors, paths[0])

    def close(self) -> None:
        """Close the file."""
        self._file.close()
