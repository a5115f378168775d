"""Model each format's consumer in plain NumPy, one sample of the data at a time.

Each model returns a window's gains (time, channel, station, 2, 2), which are NaN where the data get
flagged or have no solution. The rules are those of docs/converting.md.
"""

import h5py
import numpy as np
from astropy.io import fits

from tests.support.casafiles import cell, columns
from tests.support.draws.observations import Visibilities
from tests.support.h5files import read_axis, read_soltab
from tests.support.killmsfiles import applied
from tests.support.mwafiles import GPS_OFFSET, read_bin, read_fits
from tests.support.sagecalfiles import read_solutions
from tests.support.scenes import dagger
from tests.support.stores import groups_of

APPLYCAL_ORDER = "BKGJDXT"


def _nearest(axis, samples):
    return abs(np.subtract.outer(samples, axis)).argmin(1)


def _as_matrices(elements):
    if elements.shape[-1] == 4:
        return elements.reshape(*elements.shape[:-1], 2, 2)
    return elements[..., None] * np.eye(2)


def _with_nan(jones, good):
    return np.where(good[..., None, None], jones, np.nan)


def within_dp3s_reach(axis, freqs):
    if len(axis) == 1:
        return np.ones(len(freqs), bool)
    return (freqs >= axis[0] - (axis[1] - axis[0])) & (freqs < axis[-1] + (axis[-1] - axis[-2]))


def _dp3(path, observation, spw):
    freqs = observation.windows[spw].freqs
    nu = freqs[:, None, None]
    angles = {"phase": 1, "tec": -8.44797245e9 / nu, "clock": 2 * np.pi * nu}
    angles |= {"rotation": 1, "rotationmeasure": (299792458 / nu) ** 2}
    elements = 1
    with h5py.File(path) as file:
        for soltab in (g for g in file["sol000"].values() if isinstance(g, h5py.Group)):
            title = soltab.attrs["TITLE"].decode()
            values, weights = (array[:, :, :, 0] for array in read_soltab(soltab))
            values = np.where(weights > 0, values, np.nan)
            values = values[_nearest(soltab["time"][:], observation.times)]
            values = values[:, _nearest(soltab["freq"][:], freqs)]
            values[:, ~within_dp3s_reach(soltab["freq"][:], freqs)] = np.nan
            by_name = dict(zip(soltab["ant"].asstr()[:], np.moveaxis(values, 2, 0), strict=True))
            missing = np.full_like(values[:, :, 0], np.nan)
            values = np.stack([by_name.get(name, missing) for name in observation.names], 2)
            if title.startswith("rotation"):
                cos, sin = np.cos(values * angles[title]), np.sin(values * angles[title])
                values = np.concatenate([cos, -sin, sin, cos], -1)
            elif title != "amplitude":
                values = np.exp(1j * values * angles[title])
            elements = elements * values
    return _as_matrices(elements)


def casa_type(path):
    return (path / "table.info").read_text().split("SubType = ")[1].split()[0]


def _applycal(path, observation, spw):
    freqs = observation.windows[spw].freqs
    shape = len(observation.times), len(freqs), len(observation.names)
    jones = np.full((*shape, 2, 2), np.nan, complex)
    if spw not in columns(path, "SPECTRAL_WINDOW_ID"):
        return jones
    kind = casa_type(path)
    solved = cell(path / "SPECTRAL_WINDOW", "CHAN_FREQ", spw)
    assert len(solved) == 1 or kind == "B" or "f" in kind
    names = "TIME", "ANTENNA1", "FPARAM" if kind == "K" else "CPARAM", "FLAG"
    times, antennas, values, flags = columns(path, *names, where=f"SPECTRAL_WINDOW_ID=={spw}")
    values = np.where(flags, np.nan, values)[:, _nearest(solved, freqs)].astype(complex)
    one = np.ones_like(values[..., :1])
    if kind == "K":
        values = np.exp(2e-9j * np.pi * values * (freqs - solved[0])[:, None])
    elif kind[0] in "DX":
        values = np.concatenate([one, values, one] if kind[0] == "D" else [values, one], -1)
    for antenna in set(antennas):
        rows = np.flatnonzero(antennas == antenna)
        jones[:, :, antenna] = _as_matrices(values[rows[_nearest(times[rows], observation.times)]])
    return jones


def _line(axis, values, samples):
    """Interpolate complex values along their first axis, through those that are not NaN."""
    lines = np.full((len(samples), *values.shape[1:]), np.nan, complex)
    for index in np.ndindex(values.shape[1:]):
        series = values[(slice(None), *index)]
        if (known := np.isfinite(series)).any():
            x, y = axis[known], series[known]
            phasors = np.interp(samples, x, np.exp(1j * np.angle(y)))
            lines[(slice(None), *index)] = np.interp(samples, x, abs(y)) * np.exp(
                1j * np.angle(phasors)
            )
    return lines


def _quartical(path, observation, spw):
    groups = groups_of(path)
    times, freqs = (
        np.unique(np.concatenate([group[axis][:] for group in groups]))
        for axis in ("gain_time", "gain_freq")
    )
    gains = np.full((len(times), len(freqs), len(observation.names), 4), np.nan, complex)
    assert sum(np.prod(group["gains"].shape[:2]) for group in groups) == len(times) * len(freqs)
    for group in groups:
        where = np.ix_(
            times.searchsorted(group["gain_time"][:]), freqs.searchsorted(group["gain_freq"][:])
        )
        gains[where] = np.where(group["gain_flags"][:], np.nan, group["gains"][:, :, :, 0])
    channels = np.sort(observation.windows[spw].freqs)  # even if the data descend
    gains = _line(freqs, gains.swapaxes(0, 1), channels).swapaxes(0, 1)
    gains = np.nan_to_num(_line(times, gains, observation.times))
    if groups[0].attrs["TYPE"] == "diag_complex":
        gains = gains * np.exp(-1j * np.angle(gains[:, :, :1]))
    return _as_matrices(gains)


def _applysolutions(path, observation, spw):
    jones = _with_nan(*read_bin(path))
    slots, channels = jones.shape[:2]
    shares = np.diff(np.arange(slots + 1) * len(observation.times) // slots)
    each, remainder = divmod(len(observation.channels), channels)
    assert not remainder
    places = observation.channels.searchsorted(observation.windows[spw].freqs)
    return jones.repeat(shares, 0)[:, places // each]


def _hyperdrive(path, observation, spw):
    with fits.open(path) as hdus:
        blocks, freqs = hdus["TIMEBLOCKS"].data, hdus["CHANBLOCKS"].data["Freq"]
        gps = observation.times[:, None] - GPS_OFFSET
        slots = ((blocks["Start"] - 1e-3 <= gps) & (gps <= blocks["End"] + 1e-3)).argmax(1)
        channels = _nearest(freqs, observation.windows[spw].freqs)
    return _with_nan(*read_fits(path))[slots][:, channels]


def _sagecal(path, observation, spw):
    (jones,) = read_solutions(path)[1]
    elapsed = observation.times - observation.times[0] + observation.step / 2
    jones = _with_nan(jones, jones.any((-1, -2)))[np.ceil(elapsed / 30 - 1e-9).astype(int) - 1]
    return jones[:, None].repeat(len(observation.windows[spw].freqs), 1)


def _ddfacet(path, observation, spw):
    """It knows no flags, so a gap is applied like any other solution."""
    gains = applied(path, observation.times, observation.windows[spw].freqs)
    return gains[:, :, :, 0].astype(complex)


MODELS = {
    ".h5": _dp3,
    ".cal": _applycal,
    ".qc": _quartical,
    ".bin": _applysolutions,
    ".fits": _hyperdrive,
    ".solutions": _sagecal,
    ".npz": _ddfacet,
}


def _corrected(data, jones, observation):
    good = np.isfinite(jones).all((-1, -2))
    inverse = np.linalg.pinv(np.where(good[..., None, None], jones, 0)).swapaxes(1, 2)
    good = good.swapaxes(1, 2)
    p, q = observation.baselines
    values = inverse[:, p] @ data.values @ dagger(inverse[:, q])
    return Visibilities(values, data.good & good[:, p] & good[:, q])


def correct(paths, observation, data, *, is_output=False):
    """Return the data of each window, corrected with some files of one format.

    DP3 stops at a channel outside its band. For an input that counts as a flag.
    """
    if is_output and paths[0].suffix == ".h5":
        assert within_dp3s_reach(read_axis(paths[0], "freq"), observation.channels).all()
    if paths[0].suffix == ".cal":
        paths = sorted(paths, key=lambda path: APPLYCAL_ORDER.index(casa_type(path)[0]))
    for path in paths:
        model = MODELS[path.suffix]
        data = [
            _corrected(window, model(path, observation, spw), observation)
            for spw, window in enumerate(data)
        ]
    return data
