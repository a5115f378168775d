"""Read an H5parm."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from numpy.typing import DTypeLike

from jonesinterp.formats.h5parm import FORMAT, hdf5
from jonesinterp.formats.h5parm.pairing import Gain, find_gains
from jonesinterp.formats.h5parm.soltab import soltabs_in
from jonesinterp.formats.h5parm.writer import H5parmWriter
from jonesinterp.formats.protocol import Block, SolutionSet, Writer
from jonesinterp.formats.selection import Selection
from jonesinterp.geometry.algebra import phasor
from jonesinterp.model.errors import DataError, blaming
from jonesinterp.model.names import choose
from jonesinterp.model.solutions import apply_flags

LARGEST_AMPLITUDE = 1e18  # its square still fits in single precision


class H5parmSource:
    format = FORMAT

    def __init__(self, path: Path, selection: Selection, *, read_only: bool) -> None:
        self._path = path
        self._file = hdf5.open_input(path)
        try:
            self._gains = self._find_gains(selection, read_only=read_only)
            self.sets = self._describe(selection.directions)
        except BaseException:
            self.close()
            raise

    def _find_gains(self, selection: Selection, *, read_only: bool) -> list[Gain]:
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
        chosen = choose("soltab", selection.soltabs, soltabs) if selection.soltabs else None
        gains = [
            g
            for name in types
            for g in find_gains(name, solsets[name], chosen, read_only=read_only)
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
                f"has no amplitude or phase soltab, only {', '.join(rest) or 'empty solsets'}"
            )
        self.notices = [f"left alone: {', '.join(rest)}"] if rest else []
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
                sky=gain.first.sky(),
                time_major=all(
                    table.axes.names[0] == "time" and not table.val.chunks
                    for table in gain.tables.values()
                ),
            )
            for gain in self._gains
        ]

    def read(self, index: int, directions: slice, times: slice, dtype: DTypeLike) -> Block:
        gain = self._gains[index]
        real = np.zeros((), dtype).real.dtype
        factors = []
        weights = []
        for role, table in gain.tables.items():
            with blaming(self._path, "cannot be read"):
                raw, weight = (
                    table.axes.read(d, directions, times) for d in (table.val, table.weight)
                )
            values = raw.astype(real, order="C")
            if role == "phase":
                if np.fmax.reduce(np.abs(values), axis=None) > 16:  # keep the precision
                    values = np.remainder(raw, 2 * np.pi, dtype=float).astype(real, order="C")
                factors.append(phasor(values))
            else:
                if np.fmax.reduce(np.abs(values), axis=None) > LARGEST_AMPLITUDE:
                    values = np.where(
                        np.isfinite(raw), values.clip(-LARGEST_AMPLITUDE, LARGEST_AMPLITUDE), np.nan
                    )
                factors.append(values)
            weights.append(weight.astype(np.float32, order="C"))
        gains = (
            factors[0] * factors[1] if len(factors) == 2 else factors[0].astype(dtype, copy=False)
        )
        weight = weights[0]
        if not np.array_equal(
            weights[0], weights[-1]
        ):  # only ratios count, so the scales may differ
            weight = np.sqrt(weights[0]) * np.sqrt(weights[-1])
        return Block(
            *apply_flags(
                gain.from_file(gains), gain.from_file(weight), self.sets[index].layout.kind
            )
        )

    def create(self, paths: Sequence[Path]) -> Writer:
        return H5parmWriter(self._file, self._gains, paths[0])

    def close(self) -> None:
        self._file.close()
