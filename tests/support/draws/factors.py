"""Draw one factor of a gain for an observation, as untidy as its format allows, and write it."""

import numpy as np

from tests.support.draws.files import write_casa_table, write_gain_store, write_soltabs
from tests.support.draws.observations import Window
from tests.support.killmsfiles import held, write_sols
from tests.support.mwafiles import write_bin, write_fits
from tests.support.sagecalfiles import write_solutions
from tests.support.scenes import Scene

FULL, DIAGONAL, SCALAR = [0, 1, 2, 3], [0, 3], [0]
# The elements of a matrix that each type of CASA table holds.
CASA_TYPES = {"T": SCALAR, "G": DIAGONAL, "B": DIAGONAL, "K": DIAGONAL, "J": FULL, "Jf": FULL}
CASA_TYPES |= {"Dfgen": [1, 2], "Xf": SCALAR}
# The typical size of each parameter that an H5parm can hold, for a few radians at 140 MHz.
PARAMETERS = {"tec": 0.05, "clock": 3e-9, "rotationmeasure": 0.3, "rotation": 1}


def _matrices(rng, *shape):
    """Return well-conditioned matrices (..., 4), with any phases on the diagonal."""
    phases = np.exp(2j * np.pi * rng.random((*shape, 4)))
    return phases * rng.uniform([0.9, 0, 0, 0.9], [1.1, 0.3, 0.3, 1.1], (*shape, 4))


def _unflagged(rng, *shape, chance=0.4):
    return rng.random(shape) >= (0.08 if rng.random() < chance else 0)


def _means(samples, length):
    """Return the centres of intervals of so many samples. The last may be shorter."""
    return np.array(
        [part.mean() for part in np.split(samples, range(length, len(samples), length))]
    )


def _slots(rng, observation):
    """Intervals start anew in each scan. Some scans may have none."""
    if rng.random() < 0.2:
        return observation.times.mean(keepdims=True)
    length = rng.integers(1, 6)
    scans = np.unique(observation.scans)
    solved = scans[(rng.random(len(scans)) < 0.8) | (scans == rng.choice(scans))]
    return np.concatenate(
        [_means(observation.times[observation.scans == k], length) for k in solved]
    )


def _channels(rng, freqs, partial=0.2):
    """Average the channels, and perhaps leave some out at either end."""
    if rng.random() < partial:
        freqs = freqs[
            rng.integers(len(freqs) // 3 + 1) : len(freqs) - rng.integers(len(freqs) // 3 + 1)
        ]
    return _means(freqs, rng.choice([1, 1, 2, 3, 5, len(freqs)]))


def _solved_windows(rng, observation, chance):
    spws = rng.permutation(len(observation.windows))
    return sorted(spws[: rng.integers(1, len(spws) + 1)] if rng.random() < chance else spws)


def _h5parm(rng, path, observation):
    times, freqs = _slots(rng, observation), _channels(rng, observation.channels)
    if observation.step % 1:
        # DP3 works out such times anew, so its rounding would decide between two equal distances.
        times = times + 1e-3
    names = list(rng.permutation(observation.names))
    if rng.random() < 0.03:
        names.pop()
    kind = rng.choice(["scalar", "diagonal", "full", "phase", "parameter"])
    if kind == "parameter":
        title = rng.choice(list(PARAMETERS))
        freqs = freqs if title == "rotation" else freqs.mean(keepdims=True)
        soltabs = {title: rng.normal(0, PARAMETERS[title], (len(times), len(freqs), len(names), 1))}
    else:
        elements = {"scalar": SCALAR, "full": FULL}.get(kind, DIAGONAL)
        gains = _matrices(rng, len(times), len(freqs), len(names))[..., elements]
        soltabs = {"amplitude": abs(gains)} if kind != "phase" else {}
        soltabs["phase"] = np.angle(gains)
    good = _unflagged(rng, len(times), len(freqs), len(names))
    # DP3 labels the polarisations XX and YY, whatever the feeds are.
    return write_soltabs(path, times, freqs, names, soltabs, good, ["XX", "XY", "YX", "YY"])


def _casa(rng, path, observation):
    subtype = rng.choice(list(CASA_TYPES))
    per_channel = subtype == "B" or "f" in subtype
    windows = []
    for freqs, width in observation.windows:
        if not per_channel:
            windows.append(Window(freqs.mean(keepdims=True), width * len(freqs)))
            continue
        length = rng.choice([n for n in (1, 1, 2, 3) if not len(freqs) % n])
        is_partial = len(freqs) > 2 * length and rng.random() < 0.02
        windows.append(Window(_means(freqs, length)[is_partial * 1 :], width * length))
    times = _slots(rng, observation)
    stations = len(observation.names)
    alive = np.arange(stations) != (rng.integers(stations) if rng.random() < 0.2 else -1)
    solved = {}
    for spw in _solved_windows(rng, observation, 0.25):
        shape = len(times), len(windows[spw].freqs), stations
        values = _matrices(rng, *shape)[..., CASA_TYPES[subtype]]
        if subtype == "K":
            values = rng.normal(0, 20, values.shape)  # nanoseconds
        if subtype == "Xf":
            values = values / abs(values)
        # A solution's time is the centroid of its data, which differs between windows.
        centroids = times + observation.step * rng.uniform(-0.2, 0.2, len(times))
        solved[spw] = centroids, values, (_unflagged(rng, *shape, chance=0.2) & alive)[..., None]
    return write_casa_table(path, subtype, observation, windows, solved)


def _quartical(rng, path, observation):
    """Most stores have a solution for every sample, or one for all."""
    times = observation.times if rng.random() < 0.7 else observation.times.mean(keepdims=True)
    is_coarse = rng.random() < 0.05
    times = _slots(rng, observation) if is_coarse else times
    is_full = rng.random() < 0.6
    windows = {}
    for spw in _solved_windows(rng, observation, 0.03):
        freqs = np.sort(observation.windows[spw].freqs)
        freqs = _means(freqs, 2) if is_coarse else freqs
        shape = len(times), len(freqs), len(observation.names)
        jones = _matrices(rng, *shape).reshape(*shape, 2, 2)
        if not is_full:  # QuartiCal solves these with the first station as the reference
            jones = jones * np.eye(2) * np.exp(-1j * np.angle(jones[:, :, :1]))
        windows[spw] = freqs, jones, _unflagged(rng, *shape, chance=0.01)
    kind = "complex" if is_full else "diag_complex"
    return write_gain_store(path, observation, times, windows, kind)


def _scene(rng, observation, times, freqs):
    shape = len(times), len(freqs), len(observation.names)
    jones = _matrices(rng, *shape).reshape(*shape, 2, 2)
    return Scene(jones, jones, _unflagged(rng, *shape), times, freqs, "full")


def _mwaocal(rng, path, observation):
    channels = observation.channels
    length = rng.choice([n for n in range(1, 7) if not len(channels) % n])
    times = np.linspace(*observation.times[[0, -1]], rng.integers(1, len(observation.times) + 1))
    scene = _scene(rng, observation, times, _means(channels, length))
    return write_bin(path, scene, timed=rng.random() < 0.5)


def _hyperdrive(rng, path, observation):
    """Each block states the times of its first and its last data."""
    times = observation.times[: -1 if rng.random() < 0.03 else None]
    blocks = np.split(times, range(length := rng.integers(1, 9), len(times), length))
    centres = np.array([block.mean() for block in blocks])
    freqs = _channels(rng, observation.channels, partial=0.03)
    edges = np.array([block[[0, -1]] for block in blocks])
    return write_fits(path, _scene(rng, observation, centres, freqs), edges=edges)


def _sagecal(rng, path, observation):
    """Intervals of 30 s, from the start of the data."""
    count = int((np.ptp(observation.times) + observation.step) // 30) + 1
    scene = _scene(rng, observation, np.arange(count), np.ones(1))
    columns = (scene.jones * scene.good[..., None, None])[None, :, 0]
    return write_solutions(path, columns, observation.channels.mean() / 1e6)


def _killms(rng, path, observation):
    """Slots start with the first time of the data, so later times may lie exactly on a border."""
    times, channels = observation.times, observation.channels
    length = observation.step * rng.choice([1, 2, 3, 1.98, 4.5, 100])
    starts = times[0] + length * np.arange(np.ptp(times) // length + 1)
    borders = np.append(starts, times[-1] + 1)
    edges = np.linspace(channels[0] - 9e4, channels[-1] + 1e5, rng.integers(2, 7))
    shape = len(starts), len(edges) - 1, len(observation.names), 1
    full = _matrices(rng, *shape).reshape(*shape, 2, 2)
    gains = [full, full * np.eye(2), full[..., :1, :1] * np.eye(2)][rng.integers(3)]
    gains = held(gains, _unflagged(rng, *shape, chance=0.03))
    domains = np.column_stack([edges[:-1], edges[1:]])
    return write_sols(path, gains, borders, domains, StationNames=np.array(observation.names))


DRAWERS = {
    ".h5": _h5parm,
    ".cal": _casa,
    ".qc": _quartical,
    ".bin": _mwaocal,
    ".fits": _hyperdrive,
    ".solutions": _sagecal,
    ".npz": _killms,
}


def draw_factor(rng, path, observation):
    """Write random solutions in the format that the path's suffix names."""
    return DRAWERS[path.suffix](rng, path, observation)
