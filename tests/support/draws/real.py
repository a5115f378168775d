"""Correct an observation's data with DP3, CASA's applycal and QuartiCal themselves."""

import json
import subprocess
import tempfile
from contextlib import AbstractContextManager
from dataclasses import replace
from pathlib import Path

import h5py
import numpy as np

from tests.support.appliers import applycal_keys, corrections_in
from tests.support.draws.observations import (
    Visibilities,
    Window,
    read_visibilities,
    write_measurement_set,
)
from tests.support.draws.plain import within_dp3s_reach
from tests.support.stores import groups_of
from tests.support.tools import ENVIRONMENTS, environment_of, run_tool

# CASA takes seconds to start, so one process serves all draws. It reads a call from each line.
APPLYCAL_SERVER = """
import json, sys, casatasks
for line in sys.stdin:
    casatasks.applycal(**json.loads(line))
    print("finished", flush=True)
"""


def _dp3_on_channels(paths, observation, window, data, folder):
    """DP3 takes one field and one ascending window at a time."""
    alone = replace(observation, windows=[window], fields=0 * observation.fields)
    write_measurement_set(folder / "in.ms", alone, [data])
    corrections = []
    directions = {}  # by file: its first
    for path in paths:
        with h5py.File(path) as file:
            corrections += corrections_in(path, list(set(file["sol000"]) - {"antenna", "source"}))
            directions[path] = file["sol000/source"]["name"][0].decode()
    keys = applycal_keys(corrections)
    keys += [f"step{k}.direction={directions[path]}" for k, (path, _) in enumerate(corrections)]
    keys += [f"step{k}.missingantennabehavior=flag" for k in range(len(corrections))]
    run_tool("dp3", "DP3.py", "msin=in.ms", "msout=out.ms", "numthreads=1", *keys, cwd=folder)
    return read_visibilities(folder / "out.ms", alone, 0, "DATA")


def _dp3(paths, observation, data, folder, *, may_stop):
    """With `may_stop`, channels that DP3 refuses count as flagged. It must then refuse them."""
    corrected = []
    for (freqs, width), (values, good) in zip(observation.windows, data, strict=True):

        def apply(chosen, freqs=freqs, width=width, values=values, good=good):
            part = Visibilities(values[:, :, chosen], good[:, :, chosen])
            scratch = Path(tempfile.mkdtemp(dir=folder))
            return _dp3_on_channels(paths, observation, Window(freqs[chosen], width), part, scratch)

        result = Visibilities(values.astype(complex), np.zeros_like(good))
        channels = np.argsort(freqs)
        try:
            found = apply(channels)
        except RuntimeError as error:
            if not may_stop or "Frequency" not in str(error):
                raise
            for path in paths:
                with h5py.File(path) as file:
                    soltab = next(g for g in file["sol000"].values() if isinstance(g, h5py.Group))
                    channels = channels[within_dp3s_reach(soltab["freq"][:], freqs[channels])]
            found = apply(channels) if len(channels) else None
        if found:
            result.values[:, :, channels], result.good[:, :, channels] = found
        corrected.append(result)
    return corrected


def _quartical(paths, observation, data, folder):
    """QuartiCal ignores the windows' numbers, and fails unless the first has the most channels."""
    order = sorted(range(len(data)), key=lambda spw: -len(observation.windows[spw].freqs))
    observation = replace(observation, windows=[observation.windows[spw] for spw in order])
    ms = write_measurement_set(folder / "data.ms", observation, [data[spw] for spw in order])
    terms = [f"T{k}" for k in range(len(paths))]
    settings = {
        "input_ms.path": ms,
        "solver.terms": f"[{','.join(terms)}]",
        "solver.iter_recipe": f"[{','.join('0' for _ in terms)}]",
        "output.products": "[corrected_data]",
        "output.columns": "[CORRECTED_DATA]",
        "output.flags": "false",
        "dask.threads": 1,
    }
    for term, path in zip(terms, paths, strict=True):
        settings[f"{term}.type"] = groups_of(path)[0].attrs["TYPE"]
        settings[f"{term}.load_from"] = path / "G"
    run_tool("quartical", "goquartical", *(f"{k}={v}" for k, v in settings.items()), cwd=folder)
    return [read_visibilities(ms, observation, k, "CORRECTED_DATA") for k in np.argsort(order)]


class RealConsumers(AbstractContextManager):
    """Has the `correct` that a trial needs."""

    def __init__(self, folder):
        self._folder = folder
        self._casa = None

    def __exit__(self, *_):
        if self._casa:
            self._casa.communicate()

    def _applycal(self, paths, observation, data, folder):
        log = self._folder / "casa.txt"
        if not self._casa:
            with log.open("w") as errors:
                self._casa = subprocess.Popen(
                    [ENVIRONMENTS / "casa/bin/python", "-c", APPLYCAL_SERVER],
                    cwd=self._folder,
                    env=environment_of("casa", self._folder),
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    stderr=errors,
                    text=True,
                )
        ms = write_measurement_set(folder / "data.ms", observation, data)
        call = {
            "vis": str(ms),
            "gaintable": list(map(str, paths)),
            "interp": ["nearest,nearestflag"] * len(paths),
            "applymode": "calflagstrict",  # or a window without solutions passes uncalibrated
            "calwt": False,
            "flagbackup": False,
        }
        print(json.dumps(call), file=self._casa.stdin, flush=True)
        if not any("finished" in line for line in self._casa.stdout):
            self._casa = None
            raise RuntimeError(f"applycal failed:\n{log.read_text()[-2000:]}")
        return [read_visibilities(ms, observation, k, "CORRECTED_DATA") for k in range(len(data))]

    def correct(self, paths, observation, data, *, is_output=False):
        """Return the data of each window, corrected with some files of one format."""
        folder = Path(tempfile.mkdtemp(dir=paths[0].parent))
        if paths[0].suffix == ".h5":
            return _dp3(paths, observation, data, folder, may_stop=not is_output)
        apply = self._applycal if paths[0].suffix == ".cal" else _quartical
        return apply(paths, observation, data, folder)
