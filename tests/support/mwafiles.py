"""Write and read MWAOCAL and hyperdrive files with plain NumPy and Astropy."""

import struct

import numpy as np
from astropy.io import fits

from tests.support.h5files import station_names

GPS_OFFSET = 44244 * 86400 - 18  # since 2017


def _corrections(scene):
    safe = np.where(scene.good[..., None, None], scene.jones, np.eye(2))
    inverses = np.where(scene.good[..., None, None], np.linalg.inv(safe), complex(np.nan, np.nan))
    return np.ascontiguousarray(inverses.reshape(*scene.good.shape, 4).swapaxes(1, 2))


def _gains(corrections):
    matrices = corrections.swapaxes(1, 2).reshape(len(corrections), -1, corrections.shape[1], 2, 2)
    good = np.isfinite(matrices).all((-1, -2))
    inverses = np.linalg.inv(np.where(good[..., None, None], matrices, np.eye(2)))
    return inverses * good[..., None, None], good


def write_bin(path, scene, timed=True):
    corrections = _corrections(scene)
    half = np.diff(scene.times)[0] / 2 if len(scene.times) > 1 else 0
    ends = (scene.times[[0, -1]] + [-half, half] - GPS_OFFSET) * timed
    header = b"MWAOCAL\0" + struct.pack("<6I2d", 0, 0, *corrections.shape, *ends)
    path.write_bytes(header + corrections.astype("<c16").tobytes())
    return path


def read_bin(path):
    content = path.read_bytes()
    return _gains(np.frombuffer(content[48:], "<c16").reshape(struct.unpack("<4I", content[16:32])))


def write_fits(path, scene, bare=False, edges=None):
    slots, channels, tiles = scene.good.shape
    gps = scene.times - GPS_OFFSET
    starts, ends = (gps - 4, gps + 4) if edges is None else edges.T - GPS_OFFSET

    def table(name, **columns):
        return fits.BinTableHDU(
            np.rec.fromarrays(list(columns.values()), names=list(columns)), name=name
        )

    hdus = [
        fits.PrimaryHDU(header=fits.Header({"OBSID": "1234567890", "PFB": "jake"})),
        fits.ImageHDU(_corrections(scene).view(float), name="SOLUTIONS"),
        table("TIMEBLOCKS", Start=starts, End=ends, Average=gps),
        table(
            "TILES",
            Antenna=np.arange(tiles),
            TileName=np.array(station_names(tiles), "S8"),
            Dipoles=np.arange(tiles) + 0.5,
        ),
        table("CHANBLOCKS", Index=np.arange(channels), Freq=scene.freqs),
        fits.ImageHDU(np.zeros((slots, channels)), name="RESULTS"),
        fits.ImageHDU(np.ones(tiles * (tiles - 1) // 2), name="BASELINES"),
    ]
    fits.HDUList(hdus[:2] if bare else hdus).writeto(path)
    return path


def read_fits(path):
    with fits.open(path) as hdus:
        hdus.verify("exception")
        return _gains(hdus["SOLUTIONS"].data.astype(float).view(complex))


def other_hdus(path):
    """Return the bytes of each HDU but the solutions."""
    content = path.read_bytes()
    with fits.open(path) as hdus:
        places = {hdu.name: hdu.fileinfo() for hdu in hdus if hdu.name != "SOLUTIONS"}
    return {
        name: content[at["hdrLoc"] : at["datLoc"] + at["datSpan"]] for name, at in places.items()
    }
