"""Smooth and fill the samples, and show the error before and after."""

import subprocess
import sys
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from tests.support.h5files import read_h5parm
from tests.support.paths import COMMAND, SAMPLES
from tests.support.scenes import error, svd_align


def run(verb, source, output, *options):
    arguments = [verb, str(source), "-o", str(output), "--overwrite", *options]
    print("\n$ jonesinterp", *arguments, flush=True)
    subprocess.run([COMMAND, *arguments], check=True)
    return output


def picture(path, raw, smooth, truth, station=9):
    """Show one station's cross-hand amplitude: as solved, and then in the truth's frame."""
    panels = {
        "as DP3 solved it": raw[0],
        "the same, in one frame": svd_align(raw[0], truth, raw[1]),
        "after smooth --fill": svd_align(smooth[0], truth, smooth[1]),
        "the truth": truth,
    }
    page = Figure((10, 2.3), layout="constrained")
    for axes, (title, jones) in zip(page.subplots(1, 4, sharey=True), panels.items(), strict=True):
        gains = jones[:, :, station, 0, 1]
        image = axes.imshow(
            np.where(gains != 0, abs(gains), np.nan).T,
            origin="lower",
            aspect="auto",
            vmin=0,
            vmax=0.5,
        )
        axes.set(title=title, xlabel="slot")
    page.axes[0].set_ylabel("channel")
    page.colorbar(image, label="XY amplitude")
    page.savefig(path, dpi=90)


def main(folder):
    folder.mkdir(parents=True, exist_ok=True)
    source, table = (
        SAMPLES.relative_to(Path.cwd()) / name for name in ("fulljones.h5", "gains.cal")
    )
    smooth, filled = (
        run("smooth", source, folder / "smooth.h5", "--fill"),
        run("fill", source, folder / "filled.h5"),
    )
    run("smooth", table, folder / "smooth.cal", "--fill")
    truths = np.load(SAMPLES / "fulljones.truth.npz")["jones"]
    print("\nSquared error against the truth, relative to the truth's power:")
    for direction, truth in enumerate(truths):
        (raw, good), after, (full, covered) = (
            read_h5parm(path, direction) for path in (source, smooth, filled)
        )
        print(
            f"  direction {direction}: before {error(raw, truth, good):.1e}, after smooth "
            f"{error(after[0], truth, good):.1e}, "
            f"in the {(covered & ~good).sum()} cells that fill filled "
            f"{error(full, truth, covered, covered & ~good):.1e}"
        )
    picture(folder / "before_after.png", read_h5parm(source), read_h5parm(smooth), truths[0])
    print(f"\nThe outputs, and before_after.png, are in {folder}")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
