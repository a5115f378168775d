"""The check of tec.py: DP3's TEC solutions through a turbulent screen."""

from functools import partial

import numpy as np
import tec

import jonesinterp
from benchmarks.ablation.cases.case import Case, Input
from benchmarks.ablation.figures import Figure


def _score(source, truth):
    """Score the gain across the band, which is (time, frequency, station)."""
    result = jonesinterp.smooth(source.solutions[0])
    parameters = {name: values[..., 0] for name, values in result.parameters.items()}
    phase = parameters.get("phase", 0) + tec.TEC_TO_PHASE * parameters["tec"] / tec.FREQS[:, None]
    return {Figure.ERROR: tec.error(np.where(result.flags, np.nan, np.exp(1j * phase)), truth)}


def cases(data, folder):
    for path in sorted(data.glob("tec/*.h5")):
        mode, noise = path.stem.split("_")
        score = partial(_score, Input(path), np.load(path.with_suffix(".npy")))
        yield Case(f"smoothing DP3's `{mode}` solutions with {noise} Jy of noise", score)
