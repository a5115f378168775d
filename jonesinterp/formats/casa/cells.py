"""Make what both writers put into a table: the columns of a block, and the history."""

import time
from pathlib import Path

import numpy as np

from jonesinterp.formats.casa.tables import open_table
from jonesinterp.formats.protocol import Block
from jonesinterp.geometry.arrays import AnyArray, Indices
from jonesinterp.model.layout import Layout

NANOSECOND = 1e-9
UNIX_EPOCH = 40587 * 86400.0  # in MJD seconds


def in_file_order(array: AnyArray, block: Block, channels: Indices) -> AnyArray:
    """Turn one of a block's arrays into (time, antenna, channel, parameter).

    `channels` has the block's channel for each of the file's.
    """
    cells = np.broadcast_to(array, block.values.shape)[:, 0].transpose(2, 1, 3, 0)
    return cells[:, :, channels]


def cells_of(block: Block, layout: Layout, channels: Indices) -> dict[str, AnyArray]:
    """Return a block as the table's array columns, each (time, antenna, channel, parameter).

    PARAMERR is 1 / sqrt(weight) if the weights are errors, and else 0. SNR is |gain| / PARAMERR, or
    1 / PARAMERR for leakage, or 1 without errors. Flagged cells hold the gain that does nothing.
    """
    gains = in_file_order(block.values, block, channels)
    weights = in_file_order(block.recorded_weights, block, channels)
    valid = weights > 0
    error = np.where(valid, 1 / np.sqrt(weights), 0)
    error *= layout.has_errors or block.variances is not None
    if formula := layout.parameters:
        return {
            "FPARAM": (np.where(valid, gains.real, 0) / NANOSECOND).astype(np.float32),
            "FLAG": ~valid,
            "SNR": np.zeros(valid.shape, np.float32),
            "PARAMERR": (error / formula.radians_per_unit / NANOSECOND).astype(np.float32),
        }
    signal = 1 if layout.leakage else np.abs(gains)
    neutral_element = 0 if layout.leakage else 1
    neutral = np.eye(2).ravel() if gains.shape[-1] == 4 else neutral_element
    return {
        "CPARAM": np.where(valid, gains, neutral).astype(np.complex64),
        "FLAG": ~valid,
        "SNR": np.where(error > 0, signal / error, valid).astype(np.float32),
        "PARAMERR": error.astype(np.float32),
    }


def add_history(table: Path, command: str, notes: dict[int, list[str]]) -> None:
    """Append the command and the notes to the HISTORY subtable, if the table has one."""
    if not (table / "HISTORY").is_dir():
        return
    lines = [command, *(line for set_notes in notes.values() for line in set_notes)]
    with open_table(table / "HISTORY", writable=True) as history:
        first = history.nrows()
        count = len(lines)
        history.addrows(count)
        history.putcol(
            "MESSAGE",
            [line.encode("utf-8", "replace").decode() for line in lines],
            first,
            count,
        )
        in_all_rows = {
            "TIME": time.time() + UNIX_EPOCH,
            "OBSERVATION_ID": -1,
            "PRIORITY": "NORMAL",
            "ORIGIN": "jonesinterp",
            "APPLICATION": "jonesinterp",
        }
        for name, value in in_all_rows.items():
            history.putcol(name, [value] * count, first, count)
        for name in "CLI_COMMAND", "APP_PARAMS":
            history.putcell(name, range(first, first + count), [""])
