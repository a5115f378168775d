"""What the scorers lack: DP3's smoothness constraint, strong noise, and mostly flagged cells."""

import shutil
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.ablation.caching import BUILD, DP3_SCRIPT, digest
from benchmarks.ablation.cases.case import Case, claim_factors
from benchmarks.ablation.cases.from_score import SolvedScene, filling_figures, smoothing_figures
from tests.support.tools import ENVIRONMENTS, is_installed, solve_with_dp3

SIZE = "--slots 60 --stations 20"
CONSTRAINED = "--channels 48 --noise 4 --smoothness-hz"  # the channels are 0.96 MHz apart
CLOCK = "--seed 6 --mode diagonal --clock-ns 10"
DP3_SCENES = {
    "full matrices under a smoothness constraint of 8 MHz": f"--seed 5 {CONSTRAINED} 8e6",
    "gains with clock offsets under a smoothness constraint of 4 MHz": f"{CLOCK} {CONSTRAINED} 4e6",
    "gains with clock offsets under a smoothness constraint of 8 MHz": f"{CLOCK} {CONSTRAINED} 8e6",
    # The rms error of these solutions is 0.55 to 0.57 of the gain.
    "full matrices at low signal-to-noise": "--seed 7 --channels 16 --noise 14",
    "diagonal gains at low signal-to-noise": "--seed 8 --channels 16 --noise 20 --mode diagonal",
}
FLAGGED_SHARES = {"clock": 0.7, "diagonal": 0.8}  # of the scorers' scenes of these names
SEED = 1


def _solved_by_dp3(options):
    """Return the path of DP3's solutions, which are kept for later runs."""
    path = BUILD / "dp3" / f"{digest(options, DP3_SCRIPT)}.h5"
    if not path.exists():
        if not is_installed("dp3"):
            raise SystemExit(f"DP3 is not in {ENVIRONMENTS}; use `make ablation`, or set ENVS.")
        print(f"solving with DP3: {options}", file=sys.stderr)
        path.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=path.parent) as name:
            folder = solve_with_dp3(Path(name), options)
            shutil.move(folder / "scene.truth.npz", path.with_suffix(".truth.npz"))
            shutil.move(folder / "scene.h5", path)  # last, since it marks the scene as done
    return path


def _score(scene):
    output = scene.source.run("smooth", fill=True, errors=True)
    figures = smoothing_figures(scene, output) | claim_factors(output, scene.truth, scene.good)
    if not scene.good.all():
        figures |= filling_figures(scene, output)
    return figures


def cases(data, folder):
    for name, options in DP3_SCENES.items():
        scene = SolvedScene.read(_solved_by_dp3(f"{SIZE} {options}"))
        yield Case(f"smoothing DP3's {name}", partial(_score, scene))
    rng = np.random.default_rng(SEED)
    for name, share in FLAGGED_SHARES.items():
        scene = SolvedScene.read(data / "scenes" / f"{name}.h5")
        sparse = scene.rewritten(folder, good=scene.good & (rng.random(scene.good.shape) > share))
        yield Case(
            f"smoothing and filling DP3's `{name}` with {share:.0%} flagged at random",
            partial(_score, sparse),
        )
