"""Read a CASA calibration table."""

import threading
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from jonesinterp.formats.casa import FORMAT, tables
from jonesinterp.formats.casa.antennas import read_roster
from jonesinterp.formats.casa.cells import NANOSECOND
from jonesinterp.formats.casa.subsets import RowSubset, find_subsets, present_fields, read_cells
from jonesinterp.formats.casa.subtypes import subtype_of
from jonesinterp.formats.casa.windows import channel_edges, delay_formula, window_bands
from jonesinterp.formats.casa.writer import CasaWriter
from jonesinterp.formats.protocol import Block, SolutionSet, Writer
from jonesinterp.formats.selection import Selection
from jonesinterp.geometry.algebra import divide, squared
from jonesinterp.geometry.arrays import AnyArray, Gains, Indices, Mask, Reals, Weights
from jonesinterp.geometry.flags import apply_flags
from jonesinterp.geometry.kind import Kind
from jonesinterp.model.axes import Axis, Polarisations, Roster
from jonesinterp.model.coordinates import interruptions
from jonesinterp.model.errors import DataError, blaming
from jonesinterp.model.layout import Layout, Window
from jonesinterp.model.limits import check_size
from jonesinterp.user_input.names import choose, chosen_fields

# A set's median weight is taken from about so many rows. A choice: more would slow the opening.
SAMPLED_ROWS = 512
NO_ERROR_SNR = 9999999  # what CASA writes where its error came out as 0


class _Cells(NamedTuple):
    """The array columns of some rows, each (row, channel, parameter)."""

    gains: Gains
    flags: Mask
    snr: Reals  # 0 if the table has none, or it was not asked for


def _label(subset: RowSubset, scan: int | None, *, with_observation: bool) -> str:
    words = [f"observation {subset.observation}"] if with_observation else []
    words.append("joined fields" if subset.field is None else f"field {subset.field}")
    words.append(f"spw {subset.spw}")
    if scan is not None:
        words.append(f"scan {scan}")
    return " ".join(words)


class CasaSource:
    """The `Source` of a calibration table. Each `RowSubset` of its rows is a set."""

    format = FORMAT

    def __init__(self, path: Path, selection: Selection) -> None:
        self._path = path
        self._lock = threading.Lock()  # casacore is not thread-safe
        self.notices: list[str] = []
        with ExitStack() as opened:
            mirror = opened.enter_context(tables.mirrored(path))
            self._subtype = subtype_of(path)
            self._table = opened.enter_context(tables.open_table(mirror))
            self._column = "FPARAM" if self._subtype.delays else "CPARAM"
            for name in self._column, "FLAG":
                if name not in self._table.colnames():
                    raise DataError(f"has no {name} column")
            self._roster = read_roster(mirror) or Roster.of(())
            self._edges = channel_edges(mirror)
            self._centres = tables.field_centres(mirror)
            field_names = dict(enumerate(tables.subtable_names(mirror, "FIELD")))
            fields = chosen_fields(selection.fields, present_fields(self._table), field_names)
            self._subsets = find_subsets(
                self._table,
                len(self._roster.names),
                per_scan=selection.per_scan,
                joined=sorted(fields) if selection.join_fields and len(fields) > 1 else [],
            )
            self._freqs = tables.channel_frequencies(
                mirror, np.unique([subset.spw for subset in self._subsets])
            )
            self._formulas = {
                spw: delay_formula(mirror, spw, self._table.getkeywords())
                for spw in self._freqs
                if self._subtype.delays
            }
            self.sets = self._describe(selection, fields, field_names)
            self._median_weights = [self._median_weight(subset) for subset in self._subsets]
            self.sets = [
                replace(
                    solution_set,
                    layout=replace(solution_set.layout, has_errors=median_weight is not None),
                )
                for solution_set, median_weight in zip(self.sets, self._median_weights, strict=True)
            ]
            self._opened = opened.pop_all()

    def _describe(
        self, selection: Selection, fields: set[int], field_names: dict[int, str]
    ) -> list[SolutionSet]:
        """Return a set for each subset of rows, and mark those that are selected."""
        subsets = self._subsets
        spws = choose(
            "spw", selection.spws, {str(subset.spw): str(subset.spw) for subset in subsets}
        )
        several_observations = len({subset.observation for subset in subsets}) > 1
        scans = tables.column(self._table, "SCAN_NUMBER")
        row_fields = tables.column(self._table, "FIELD_ID")
        bands = window_bands(self._edges)
        empty = frozenset(bands) - {subset.spw for subset in subsets}
        sets = []
        interrupting = interruptions([(subset.spw, subset.times) for subset in subsets])
        for subset, other_times in zip(subsets, interrupting, strict=True):
            rows = subset.first_rows
            scan = scans[rows[0]] if selection.per_scan else None
            label = _label(subset, scan, with_observation=several_observations)
            name = "" if subset.field is None else field_names.get(subset.field, "")
            in_spws = str(subset.spw) in spws
            in_fields = subset.field is None or subset.field in fields
            sets.append(
                SolutionSet(
                    label,
                    self._layout(
                        subset, Window(subset.spw, subset.field, name, other_times, bands, empty)
                    ),
                    selected=(0,) if in_spws and in_fields else (),
                    fields=row_fields[rows],
                    scans=scans[rows],
                    in_unselected_field=in_spws and not in_fields,
                    sky=np.array([self._centres.get(int(row_fields[rows[0]]), (np.nan, np.nan))]),
                    rank=self._subtype.rank,
                    cautions=tuple(self._cautions(subset)),
                )
            )
        if not any(solution_set.selected for solution_set in sets):
            raise DataError("has no rows in both the chosen fields and the chosen spws")
        return sets

    def _cautions(self, subset: RowSubset) -> Iterator[str]:
        if self._subtype.is_approximated:
            yield (
                "applycal applies this type of leakage table only to first order, but the output "
                "has the exact matrices."
            )
        has_row = subset.rows >= 0
        if (has_row.any(0) != has_row.all(0)).any():
            yield (
                "some antennas lack rows at some times. applycal would give them another time's "
                "solution, but the output flags them; 'fill' first keeps them."
            )

    def _layout(self, subset: RowSubset, window: Window) -> Layout:
        """Return a subset's layout, and refuse cells whose shape does not fit the table's type."""
        kind = self._subtype.kind
        parameters = self._subtype.parameters
        freqs = self._freqs[subset.spw]
        edges = self._edges.get(subset.spw)
        shape = self._table.getcell(self._column, int(subset.first_rows[0])).shape
        if not self._subtype.per_channel and shape[0] == 1:
            freqs = freqs.mean(keepdims=True)
            edges = None if edges is None else np.array([[edges[0, 0], edges[-1, 1]]])
        if parameters == 2 and shape[1:] == (1,) and not self._subtype.leakage:  # one polarisation
            kind = Kind.SCALAR if kind is Kind.DIAGONAL else kind
            parameters = 1
        expected = len(freqs), parameters
        if shape != expected:
            raise DataError(
                f"{self._column} of spw {subset.spw} has shape {shape}, but its channels and type "
                f"give {expected}"
            )
        check_size(stations=len(self._roster.names), slots=len(subset.times), channels=len(freqs))
        return Layout(
            kind,
            Polarisations(parameters, part=self._subtype.part),
            Axis(subset.times),
            Axis(np.sort(freqs), can_be_regridded=self._subtype.per_channel, stated_edges=edges),
            self._roster,
            window=window,
            parameters=self._formulas.get(subset.spw),
        )

    def _cells(self, rows: Indices, *, with_snr: bool = True) -> _Cells:
        with self._lock, blaming(self._path, "cannot be read"):
            gains, flags = (read_cells(self._table, name, rows) for name in (self._column, "FLAG"))
            defined = with_snr and "SNR" in self._table.colnames()
            defined = defined and self._table.iscelldefined("SNR", int(rows[0]))
            snr = (
                read_cells(self._table, "SNR", rows)
                if defined
                else np.zeros(gains.shape, np.float32)
            )
            if not gains.shape == flags.shape == snr.shape:
                raise DataError(
                    f"{self._column}, FLAG and SNR have the shapes {gains.shape[1:]}, "
                    f"{flags.shape[1:]} and {snr.shape[1:]}"
                )
        return _Cells(gains, flags, snr)

    def _precision(self, gains: Gains, snr: Reals) -> Weights:
        """Return 1 / E|error|^2 = (SNR / |gain|)^2, or 0 where the SNR gives no information.

        SNR is |gain| / PARAMERR, or 1 / PARAMERR for leakage, and PARAMERR is the rms of the
        complex error. Only the SNR still holds after the gains have been normalised. For a
        full matrix, the numerator and the denominator are each summed over the four elements.
        """
        signal = np.ones_like(snr) if self._subtype.leakage else squared(gains)
        ratio = np.square(np.where(snr == NO_ERROR_SNR, 0, np.maximum(snr, 0)))
        if gains.shape[-1] == 4:
            signal = signal.sum(-1, keepdims=True)
            ratio = ratio.sum(-1, keepdims=True)
        return np.nan_to_num(divide(ratio, signal), posinf=0)

    def _median_weight(self, subset: RowSubset) -> float | None:
        """Return the median precision of a sample of rows, or None if the weights must be equal.

        They must be if the SNR is a constant, or gives a precision to at most half of the unflagged
        cells.
        """
        if self._subtype.delays:  # CASA measures no errors for them
            return None
        rows = subset.rows[:: max(1, subset.rows.size // SAMPLED_ROWS)]
        rows = rows[rows >= 0][: max(16, 2**18 // len(self._freqs[subset.spw]))]
        gains, flags, snr = self._cells(rows)
        with np.errstate(all="ignore"):
            precision = np.broadcast_to(self._precision(gains, snr), gains.shape)
        informative = ~flags & (precision > 0)
        if 2 * informative.sum() <= (~flags).sum() or not np.ptp(snr[informative]):
            return None
        return float(np.median(precision[informative]))

    def read(self, index: int, directions: slice, times: slice, dtype: DTypeLike) -> Block:
        """Return a block with ascending channels. Missing rows are flagged.

        A cell whose SNR gives no information gets the set's median weight.
        """
        subset = self._subsets[index]
        layout = self.sets[index].layout
        median_weight = self._median_weights[index]
        rows = subset.rows[times]
        gains, flags, snr = self._cells(rows[rows >= 0], with_snr=bool(median_weight))
        if gains.shape[1:] != (len(layout.freqs), layout.elements):
            raise DataError(f"{self._column} changes shape within spw {subset.spw}", self._path)
        precision = np.ones((), np.float32)
        if median_weight:
            precision = self._precision(gains, snr)
            precision = np.where(precision > 0, precision, median_weight)
        values = np.zeros((*rows.shape, *gains.shape[1:]), dtype)
        weights = np.zeros(values.shape, np.float32)
        values[rows >= 0] = NANOSECOND * gains.astype(float) if layout.parameters else gains
        weights[rows >= 0] = precision * ~flags
        order = np.argsort(self._freqs[subset.spw]) if len(layout.freqs) > 1 else slice(None)

        def from_file_order(cells: AnyArray) -> AnyArray:
            """Take (time, antenna, channel, parameter)."""
            return cells[:, :, order].transpose(3, 1, 0, 2)[:, None]

        return Block(*apply_flags(from_file_order(values), from_file_order(weights), layout.kind))

    def create(self, paths: Sequence[Path]) -> Writer:
        """Start an output as a copy of this table."""
        return CasaWriter(self._path, self._subsets, self.sets, self._lock, paths[0])

    def close(self) -> None:
        """Close the table, and remove its mirror."""
        self._opened.close()
