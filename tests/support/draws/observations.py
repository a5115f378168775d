"""Draw an untidy observation with random visibilities, and write it as a Measurement Set."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from casacore.tables import default_ms, makearrcoldesc, maketabdesc

from tests.support.casafiles import columns, edit
from tests.support.h5files import station_names

ARRAY_CENTRE = np.array([3826577.0, 461022.0, 5064892.0])


class Window(NamedTuple):
    freqs: np.ndarray  # in the order of the file
    width: float


class Visibilities(NamedTuple):
    """The data of one window."""

    values: np.ndarray  # (time, baseline, channel, 2, 2)
    good: np.ndarray  # (time, baseline, channel)


@dataclass(frozen=True)
class Observation:
    times: np.ndarray  # multiples of `step` apart
    step: float
    scans: np.ndarray  # (time)
    fields: np.ndarray  # (time)
    windows: list[Window]
    names: list[str]
    circular: bool

    @property
    def baselines(self):
        return np.triu_indices(len(self.names), 1)

    @property
    def channels(self):
        """The channels of all windows, ascending."""
        return np.sort(np.concatenate([window.freqs for window in self.windows]))

    @property
    def labels(self):
        return ["RR", "RL", "LR", "LL"] if self.circular else ["XX", "XY", "YX", "YY"]


def draw_observation(rng, *, most_scans=4, may_descend=True):
    step = rng.choice([2.0, 8.0, 10.0139])
    lengths = rng.integers(2, 8, rng.integers(1, most_scans + 1))
    scans = np.repeat(np.arange(len(lengths)), lengths)
    slews = np.cumsum(rng.integers(0, 12, len(lengths)))
    times = 5.2e9 + rng.uniform(0, 1e6) + step * (np.arange(len(scans)) + slews[scans])
    windows = []
    bottom = rng.uniform(1.2e8, 1.4e9)
    for _ in range(rng.integers(1, 5)):
        count = rng.choice([1, 2, 4, 6, 7, 12])
        width = rng.choice([195312.5, 5e5, 1e6, 2e6])
        freqs = bottom + width * (np.arange(count) + 0.5)
        descends = may_descend and rng.random() < 0.3
        windows.append(Window(freqs[::-1] if descends else freqs, width))
        bottom += count * width + rng.choice([0, rng.uniform(0, 2e7)])
    return Observation(
        times,
        step,
        scans + 1,
        scans % rng.integers(1, 4),
        [windows[k] for k in rng.permutation(len(windows))],
        station_names(rng.integers(4, 7)),
        circular=bool(rng.integers(2)),
    )


def draw_visibilities(rng, observation):
    data = []
    for window in observation.windows:
        shape = len(observation.times), len(observation.baselines[0]), len(window.freqs)
        values = rng.normal(size=(*shape, 2, 2, 2)) @ [1, 1j]
        data.append(Visibilities(values, np.ones(shape, bool)))
    return data


def add_rows(path, count, **cells):
    """Append rows. Each column has a cell for every row, and the cells may differ in shape."""
    with edit(path) as table:
        first = table.nrows()
        table.addrows(count)
        for name, values in cells.items():
            if isinstance(values, np.ndarray):
                table.putcol(name, np.ascontiguousarray(values), first, count)
            else:
                for row, cell in enumerate(values, first):
                    table.putcell(name, row, cell.copy() if np.ndim(cell) else cell)


def _add_windows(path, windows):
    signs = [-1 if window.freqs[0] > window.freqs[-1] else 1 for window in windows]
    widths = [np.full(len(window.freqs), window.width) for window in windows]
    add_rows(
        path / "SPECTRAL_WINDOW",
        len(windows),
        NUM_CHAN=[len(window.freqs) for window in windows],
        CHAN_FREQ=[window.freqs for window in windows],
        CHAN_WIDTH=[sign * width for sign, width in zip(signs, widths, strict=True)],
        EFFECTIVE_BW=widths,
        RESOLUTION=widths,
        TOTAL_BANDWIDTH=[float(width.sum()) for width in widths],
        REF_FREQUENCY=[float(window.freqs[0]) for window in windows],
        MEAS_FREQ_REF=[5] * len(windows),
    )


def add_subtables(path, observation):
    """Fill the subtables that a Measurement Set and a calibration table share."""
    count = len(observation.names)
    add_rows(
        path / "ANTENNA",
        count,
        NAME=observation.names,
        POSITION=ARRAY_CENTRE + 100.0 * np.arange(count)[:, None] ** [1, 2, 0],
        DISH_DIAMETER=np.full(count, 25.0),
        MOUNT=["alt-az"] * count,
    )
    _add_windows(path, observation.windows)
    centres = np.array([[[2 + 0.02 * k, 0.8]] for k in range(observation.fields.max() + 1)])
    directions = dict.fromkeys(("PHASE_DIR", "DELAY_DIR", "REFERENCE_DIR"), centres)
    names = [f"F{k}" for k in range(len(centres))]
    add_rows(path / "FIELD", len(names), NAME=names, **directions)
    span = observation.times[None, [0, -1]]
    add_rows(path / "OBSERVATION", 1, TELESCOPE_NAME=["WSRT"], TIME_RANGE=span)


def _add_feeds_and_setups(path, observation):
    count = len(observation.names)
    add_rows(
        path / "FEED",
        count,
        ANTENNA_ID=np.arange(count),
        SPECTRAL_WINDOW_ID=np.full(count, -1),
        NUM_RECEPTORS=np.full(count, 2),
        POLARIZATION_TYPE=np.tile(list(observation.labels[1]), (count, 1)),
        RECEPTOR_ANGLE=np.zeros((count, 2)),
        BEAM_OFFSET=np.zeros((count, 2, 2)),
        POL_RESPONSE=np.tile(np.eye(2, dtype=complex), (count, 1, 1)),
        POSITION=np.zeros((count, 3)),
    )
    spws = np.arange(len(observation.windows))
    add_rows(path / "DATA_DESCRIPTION", len(spws), SPECTRAL_WINDOW_ID=spws)
    add_rows(
        path / "POLARIZATION",
        1,
        NUM_CORR=[4],
        CORR_TYPE=np.arange(4)[None] + (5 if observation.circular else 9),
        CORR_PRODUCT=np.array([[[0, 0], [0, 1], [1, 0], [1, 1]]]),
    )


def write_measurement_set(path, observation, data):
    default_ms(
        str(path), maketabdesc([makearrcoldesc("DATA", 0j, ndim=2, valuetype="complex")])
    ).close()
    add_subtables(path, observation)
    _add_feeds_and_setups(path, observation)
    p, q = observation.baselines
    slot = np.arange(len(observation.times)).repeat(len(p))
    rows = len(slot)
    for spw, (values, good) in enumerate(data):
        add_rows(
            path,
            rows,
            **dict.fromkeys(("TIME", "TIME_CENTROID"), observation.times[slot]),
            **dict.fromkeys(("INTERVAL", "EXPOSURE"), np.full(rows, observation.step)),
            **dict.fromkeys(("WEIGHT", "SIGMA"), np.ones((rows, 4))),
            ANTENNA1=np.resize(p, rows),
            ANTENNA2=np.resize(q, rows),
            DATA_DESC_ID=np.full(rows, spw),
            FIELD_ID=observation.fields[slot],
            SCAN_NUMBER=observation.scans[slot],
            STATE_ID=np.full(rows, -1),
            UVW=np.full((rows, 3), 100.0),
            DATA=np.where(good[..., None, None], values, 1).reshape(rows, -1, 4).astype("c8"),
            FLAG=~good.reshape(rows, -1, 1).repeat(4, 2),
        )
    return path


def read_visibilities(path, observation, spw, column):
    """Return a window's data. Rows at other times, which DP3 adds between scans, are left out."""
    where = f"DATA_DESC_ID=={spw}"
    time, p, q, values, flags = columns(
        path, "TIME", "ANTENNA1", "ANTENNA2", column, "FLAG", where=where
    )
    rows = np.lexsort([q, p, time])
    rows = rows[abs(time[rows, None] - observation.times).min(1) < 0.01]
    shape = len(observation.times), len(observation.baselines[0]), -1
    return Visibilities(values[rows].reshape(*shape, 2, 2), ~flags[rows].any(-1).reshape(shape))
