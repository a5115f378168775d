"""Write and read SAGECal solution files, one number at a time."""

import numpy as np


def write_solutions(path, columns, freq_mhz=140.0, clusters=None, bands=None):
    """`columns` is (column, interval, station, 2, 2). With `bands`, all columns repeat per band."""
    count, intervals, stations = columns.shape[:3]
    count //= bands or 1
    names, split = ("channels mini-bands ", f"{4 * bands} {bands} ") if bands else ("", "")
    lines = [
        "# solution file created by SAGECal",
        f"# freq(MHz) bandwidth(MHz) {names}time_interval(min) stations clusters "
        "effective_clusters",
        f"{freq_mhz:f} 0.195312 {split}0.500000 {stations} {clusters or count} {count}",
    ]
    for interval in range(intervals):
        for row in range(8 * stations):
            elements = columns[:, interval, row // 8, row % 8 // 4, row % 4 // 2]
            lines.append(
                f"{row} "
                + "".join(f" {x:e}" for x in (elements.imag if row % 2 else elements.real))
            )
    path.write_text("\n".join(lines) + "\n")
    return path


def read_solutions(path):
    """Return the header's numbers, and (column, interval, station, 2, 2)."""
    lines = path.read_text().splitlines()
    header = [float(word) for word in lines[2].split()]
    numbers = np.array([line.split()[1:] for line in lines[3:]], float).T
    values = numbers[:, ::2] + 1j * numbers[:, 1::2]
    return header, values.reshape(len(values), -1, int(header[-3]), 2, 2)
