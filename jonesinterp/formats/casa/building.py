"""Write a CASA calibration table from nothing."""

import threading
from collections.abc import Sequence
from contextlib import ExitStack, suppress
from pathlib import Path

import numpy as np
from casacore import tables as casacore

from jonesinterp.formats.casa.cells import add_history, cells_of
from jonesinterp.formats.casa.new_rows import NewRows
from jonesinterp.formats.casa.tables import (
    Table,
    channel_frequencies,
    mirrored,
    open_table,
    without_variables,
)
from jonesinterp.formats.casa.windows import PLACEHOLDER_WIDTH, rewrite_window
from jonesinterp.formats.protocol import Block, Change, Like, SolutionSet
from jonesinterp.geometry.arrays import AnyArray
from jonesinterp.model.axes import Direction
from jonesinterp.model.layout import Layout

SUBTABLES = "ANTENNA", "FIELD", "SPECTRAL_WINDOW", "OBSERVATION", "HISTORY"
# By the number of elements: for one channel, and for several. CASA applies G or J with several
# channels wrongly, without an error.
SUBTYPES = {4: ("J", "Jf"), 2: ("G", "B"), 1: ("T", "B")}
SECONDS = {"QuantumUnits": ["s"]}
INTEGER_COLUMNS = "FIELD_ID SPECTRAL_WINDOW_ID ANTENNA1 ANTENNA2 SCAN_NUMBER OBSERVATION_ID"
ARRAY_COLUMNS = {
    "CPARAM": "complex",
    "PARAMERR": "float",
    "FLAG": "boolean",
    "SNR": "float",
    "WEIGHT": "float",
}


def _main_table(path: Path, subtype: str, data_name: str) -> Table:
    """Create the main table, without rows. `data_name` is that of the Measurement Set."""
    epoch = SECONDS | {"MEASINFO": {"type": "epoch", "Ref": "UTC"}}
    columns = [
        casacore.makescacoldesc("TIME", 0.0, keywords=epoch),
        casacore.makescacoldesc("INTERVAL", 0.0, keywords=SECONDS),
        *(casacore.makescacoldesc(name, 0) for name in INTEGER_COLUMNS.split()),
        *(casacore.makearrcoldesc(name, 0, valuetype=kind) for name, kind in ARRAY_COLUMNS.items()),
    ]
    main = casacore.table(str(path), casacore.maketabdesc(columns), ack=False)
    main.putinfo({"type": "Calibration", "subType": subtype, "readme": ""})
    main.putkeywords(
        {"ParType": "Complex", "MSName": data_name, "VisCal": subtype, "PolBasis": "unknown"}
    )
    return main


def _subtables(path: Path, like: Like | None) -> None:
    """Copy the subtables that the `--like` file has, but for HISTORY, and make the others empty."""
    if like and (like.path / "table.dat").is_file():
        with mirrored(like.path) as mirror:
            for name in SUBTABLES[:-1]:
                if (mirror / name).is_dir():
                    with open_table(mirror / name) as theirs:
                        theirs.copy(str(path / name), deep=True, valuecopy=True).close()
    for name in SUBTABLES:
        if not (path / name).exists():
            casacore.default_ms_subtable(name, str(path / name)).close()


def _extend(subtable: Path, count: int, **columns: Sequence[object]) -> None:
    """Give a subtable `count` rows. Each column has a cell for every row; only new rows are set."""
    with open_table(subtable, writable=True) as table:
        for row in range(table.nrows(), count):
            table.addrows(1)
            for name, cells in columns.items():
                table.putcell(name, row, cells[row])


def _add_antennas(path: Path, layout: Layout) -> None:
    count = len(layout.stations)
    positions = layout.roster.positions
    names = [name.encode("utf-8", "replace").decode() for name in layout.stations]
    _extend(path / "ANTENNA", count, NAME=names, POSITION=list(positions))


def _add_fields(path: Path, sets: Sequence[SolutionSet]) -> None:
    count = 1 + max(int(new.fields.max()) for new in sets if new.fields is not None)
    fields = [sets[0].field_table.get(field, Direction("")) for field in range(count)]
    names = [field.name for field in fields]
    centres = [np.array([field.sky or (0.0, 0.0)]) for field in fields]
    directions = dict.fromkeys(("PHASE_DIR", "DELAY_DIR", "REFERENCE_DIR"), centres)
    _extend(path / "FIELD", count, NAME=names, **directions)


def _add_observations(path: Path, sets: Sequence[SolutionSet]) -> None:
    count = 1 + max(int(new.observations.max()) for new in sets if new.observations is not None)
    _extend(path / "OBSERVATION", count, TELESCOPE_NAME=[""] * count)


def _add_windows(path: Path, sets: Sequence[SolutionSet]) -> None:
    """Add each missing window with one channel, and then give the sets' windows all of theirs."""
    windows = {new.layout.window.spw: new.layout.freq_axis for new in sets if new.layout.window}
    count = 1 + max(windows)
    axes = [windows.get(spw, sets[0].layout.freq_axis) for spw in range(count)]
    grids = [axis.centres for axis in axes]
    # A window that only keeps the place of a number gets no band.
    widths = [
        np.array([max(np.ptp(axis.span) * (spw in windows), PLACEHOLDER_WIDTH)])
        for spw, axis in enumerate(axes)
    ]
    _extend(
        path / "SPECTRAL_WINDOW",
        count,
        NUM_CHAN=[1] * count,
        REF_FREQUENCY=[float(freqs[0]) for freqs in grids],
        MEAS_FREQ_REF=[5] * count,  # topocentric
        CHAN_FREQ=[freqs[:1] for freqs in grids],
        **dict.fromkeys(("CHAN_WIDTH", "EFFECTIVE_BW", "RESOLUTION"), widths),
    )
    for spw, axis in windows.items():
        rewrite_window(path, spw, axis.centres)


class NewTable:
    """The `Writer` of a new table. Each set must have a window, and the labels of its slots."""

    def __init__(self, path: Path, sets: Sequence[SolutionSet], like: Like | None) -> None:
        self.warnings: list[str] = []
        self._links = ExitStack()
        self._path = path = self._links.enter_context(without_variables(path))
        self._rows = NewRows(path.parent)
        self._sets = sets
        self._lock = threading.Lock()
        elements = sets[0].layout.elements
        for_one_channel, for_several = SUBTYPES[elements]
        has_channels = any(len(new.layout.freqs) > 1 for new in sets)
        subtype = for_several if has_channels else for_one_channel
        self._parameters = 2 if subtype == "B" else elements  # B holds a scalar gain twice
        data_name = like.path.absolute().name if like else ""
        self._table = _main_table(self._path, f"{subtype} Jones", data_name)
        _subtables(self._path, like)
        for name in SUBTABLES:
            self._table.putkeyword(name, f"Table: {self._path / name}")
        _add_antennas(path, sets[0].layout)
        _add_fields(path, sets)
        _add_observations(path, sets)
        _add_windows(path, sets)

    def begin(self, index: int, change: Change) -> None:
        """Find the order of the channels in the set's window, which may descend."""
        layout = self._sets[index].layout
        assert layout.window
        spw = layout.window.spw
        self._channels = np.argsort(
            np.argsort(channel_frequencies(self._path, np.array([spw]))[spw])
        )

    def write(self, index: int, directions: slice, times: slice, block: Block) -> None:
        """Collect a row for each slot and antenna of a block."""
        new = self._sets[index]
        assert new.layout.window
        count = len(new.layout.stations)
        cells: dict[str, AnyArray] = {}
        for name, array in cells_of(block, new.layout, self._channels).items():
            slots, antennas, channels, _ = array.shape
            with_all = np.broadcast_to(array, (slots, antennas, channels, self._parameters))
            cells[name] = with_all.reshape(-1, channels, self._parameters)
        by_slot = {
            "FIELD_ID": new.fields,
            "SCAN_NUMBER": new.scans,
            "OBSERVATION_ID": new.observations,
        }
        labels = {
            name: ids[times].repeat(count) for name, ids in by_slot.items() if ids is not None
        }
        rows = np.arange(len(cells["FLAG"]))
        labels["ANTENNA1"] = rows % count
        labels["ANTENNA2"] = np.full_like(rows, -1)
        labels["SPECTRAL_WINDOW_ID"] = np.full_like(rows, new.layout.window.spw)
        cells |= {name: ids.astype(np.int32) for name, ids in labels.items()}
        cells |= {"TIME": new.layout.times[times].repeat(count), "INTERVAL": np.zeros(len(rows))}
        with self._lock:
            self._rows.add(cells)

    def finish(self, command: str, notes: dict[int, list[str]]) -> None:
        """Write the history, and all rows in order."""
        add_history(self._path, command, notes)
        self._rows.write(self._table)
        self._table.close()

    def close(self) -> None:
        """Close the table, and give back the scratch file of its rows."""
        self._rows.close()
        with suppress(RuntimeError):  # it is closed already, or the disk is full
            self._table.close()
        self._links.close()
