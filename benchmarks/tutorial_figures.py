"""Redraw the tutorial's plots, by running its commands on the sample."""

import shutil
import tempfile
from pathlib import Path

from PIL import Image

from tests.support.docs import run_shell, transcript
from tests.support.paths import ROOT, SAMPLES

COLOURS = 128  # a palette makes the files much smaller, and these plots need no more


def main():
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        shutil.copytree(SAMPLES, folder / "sample_data")
        for command, _ in transcript("docs/tutorial.md"):
            run_shell(command, folder).check_returncode()
        for picture in folder.glob("*.png"):
            small = Image.open(picture).convert("RGB").quantize(COLOURS, Image.Quantize.FASTOCTREE)
            small.save(ROOT / "docs" / "figures" / f"tutorial_{picture.name}", optimize=True)


if __name__ == "__main__":
    main()
