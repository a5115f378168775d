"""Read an H5parm."""

from collections.abc import Sequence
from pathlib import Path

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
from jonesinterp.model.errors import DataError, blaming
from jonesinterp.model.layout import ALL, Region
from jonesinterp.model.solutions import apply_flags
from jonesinterp.user_input.names import choose


class H5parmSource:
    format = FORMAT

    def __init__(self, path: Path, selection: Selection, *, every_factor: bool) -> None:
        self._path = path
        self._file = hdf5.open_input(path)
        try:
            self._gains = self._find_gains(selection, every_factor=every_factor)
            self.sets = self._describe(selection.directions)
        except BaseException:
            self.close()
            raise

    def _find_gains(self, selection: Selection, *, every_factor: bool) -> list[Factor]:
        solsets = dict(hdf5.groups_in(self._file))
        types = {name: soltabs_in(solset) for name, solset in solsets.items()}
        if not any(types.values()):
            linked = any(
                not hdf5.is_hard_link(g, name)
                for g in (self._file, *solsets.values())
                for name in g
            )
            cause = (
                "its solution tables are links, which are not followed"
                if linked
                else "it has no solution tables"
            )
            raise DataError(f"is an HDF5 file but not an H5parm: {cause}")
        wanted = choose("solset", selection.solsets, {name: name for name in solsets})
        types = {name: tables for name, tables in types.items() if name in wanted}
        soltabs = {soltab: soltab for tables in types.values() for soltab in tables}
        usable = ROLES if every_factor or not is_plain_gain(types) else GAIN_ROLES
        names = [selection.soltabs] if isinstance(selection.soltabs, str) else selection.soltabs
        if is_shared := isinstance(selection, SharedSelection):
            names = [name for own in names for name in own.split(",") if name.strip() in soltabs]
        named = choose("soltab", names, soltabs) if names else set()
        gains = [
            factor
            for name, own in types.items()
            for factor in find_factors(
                name,
                solsets[name],
                named or {s for s, kind in own.items() if kind in usable},
                apart=is_shared and bool(named),
            )
        ]
        used = {(gain.solset, gain.tables[role].name) for gain in gains for role in gain.written}
        rest = [
            f"{name}/{s} ({kind})"
            for name in types
            for s, kind in types[name].items()
            if (name, s) not in used
        ]
        if not gains:
            raise DataError(
                f"has no soltab of gains or parameters, only {', '.join(rest) or 'empty solsets'}"
            )
        self.notices = [f"left alone: {', '.join(rest)}"] if rest else []
        self.notices += [
            own
            for gain in gains
            if not is_shared
            for own in partner_notices(gain, solsets[gain.solset])
        ]
        self.notices += [
            f"{name}/{link} is a link, and was not followed"
            for name in types
            for link in solsets[name]
            if not hdf5.is_hard_link(solsets[name], link)
        ]
        return gains

    def _describe(self, directions: Sequence[str]) -> list[SolutionSet]:
        names = [name for gain in self._gains for name in gain.first.directions]
        # DP3 puts brackets around the name of a patch.
        spellings = {name.strip("[]"): name for name in names} | {name: name for name in names}
        wanted = choose("direction", directions, spellings)
        return [
            SolutionSet(
                gain.label,
                gain.layout(),
                gain.first.directions,
                tuple(k for k, name in enumerate(gain.first.directions) if name in wanted),
                members=gain.names,
                sky=gain.first.sky(),
                time_major=all(
                    table.axes.names[0] == "time" and not table.val.chunks
                    for table in gain.tables.values()
                ),
            )
            for gain in self._gains
        ]

    def read(self, index: int, directions: slice, times: slice, dtype: DTypeLike) -> Block:
        return self.read_band(index, directions, (times, ALL), dtype)

    def read_band(self, index: int, directions: slice, region: Region, dtype: DTypeLike) -> Block:
        gain = self._gains[index]
        layout = self.sets[index].layout
        with blaming(self._path, "cannot be read"):
            stored = {r: t.axes.read(t.val, directions, region) for r, t in gain.tables.items()}
            weights = [
                table.axes.read(table.weight, directions, region).astype(np.float32, order="C")
                for table in gain.tables.values()
            ]
        gains = gain.composed(stored, np.zeros((), dtype).real.dtype)
        weight = weights[0]
        for other in weights[1:]:
            if not np.array_equal(weight, other):  # only ratios count, so the scales may differ
                weight = np.sqrt(weight) * np.sqrt(other)
        if gain.is_rotated or (layout.parameters and layout.parameters.is_joint):
            weight = np.where(np.isfinite(gains), weight.min(0), 0).min(0)
            weight = np.broadcast_to(weight, gains.shape)
        return Block(*apply_flags(gain.from_file(gains), gain.from_file(weight), layout.kind))

    def create(self, paths: Sequence[Path]) -> Writer:
        return H5parmWriter(self._file, self._gains, paths[0])

    def close(self) -> None:
        self._file.close()
