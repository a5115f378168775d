"""Where things are."""

import hashlib
import sys
from pathlib import Path

ROOT = Path(__file__).parents[2]
SAMPLES = ROOT / "sample_data"
SHARED = ROOT.parent / "shared"  # other people's real files; not part of the project
COMMAND = str(Path(sys.executable).with_name("jonesinterp"))


def fingerprint(path):
    """Hash the names and the contents of a file, or of all files in a directory."""
    files = sorted(p for p in path.rglob("*") if p.is_file()) if path.is_dir() else [path]
    return [(str(p.relative_to(path)), hashlib.sha1(p.read_bytes()).hexdigest()) for p in files]
