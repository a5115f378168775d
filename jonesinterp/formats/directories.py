"""Copy the trees of files that some formats consist of."""

import os
import shutil
from pathlib import Path

MOST_DEPTH = 8  # deeper than any format's tree, so more means a loop of links


def replicate(tree: Path, target: Path, *, linked: bool) -> None:
    """Rebuild a tree with copies of its files, or with links to all but the locks.

    A plain copy will not do. It keeps links, through which we would write to the input, and it
    keeps the files' modes, which may forbid writing.
    """
    root = tree.absolute()
    for source, folders, files in os.walk(root, followlinks=True):
        inside = Path(source).relative_to(root)
        (target / inside).mkdir()
        if len(inside.parts) > MOST_DEPTH:
            folders.clear()
        for name in files:
            place = os.symlink if linked and name != "table.lock" else shutil.copyfile
            place(Path(source, name), target / inside / name)
