"""Copy formats that are trees of files."""

import os
import shutil
from pathlib import Path


def replicate(tree: Path, target: Path, *, linked: bool) -> None:
    """Rebuild a tree with copies of its files, or with links to all but the locks.

    A plain copy will not do: it keeps links, through which we would write to the input, and modes.
    """
    root = tree.resolve()
    for source, folders, files in os.walk(root, followlinks=True):
        inside = Path(source).relative_to(root)
        (target / inside).mkdir()
        if len(inside.parts) > 8:  # deeper than any format: a loop of links
            folders.clear()
        for name in files:
            place = os.symlink if linked and name != "table.lock" else shutil.copyfile
            place(Path(source, name), target / inside / name)
