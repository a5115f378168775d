"""Write jobs for the shipped CWL files, and read what the runners return."""

import json
import os
from pathlib import Path
from urllib.parse import unquote

from tests.support.paths import COMMAND, ROOT, SAMPLES
from tests.support.tools import ENVIRONMENTS

CWL = ROOT / "jonesinterp" / "workflows" / "cwl"
# A runner that finds no JavaScript engine would fetch one in a container.
ENGINES = {"node", "nodejs", "docker", "podman", "singularity", "apptainer"}


def without_node(folder):
    """Return a PATH with our command, the runners, and the system's programs but for `ENGINES`."""
    if not (links := folder / "bin").exists():
        links.mkdir()
        programs = {
            path.name: path for name in ("/bin", "/usr/bin") for path in Path(name).iterdir()
        }
        for name in programs.keys() - ENGINES:
            (links / name).symlink_to(programs[name])
    folders = Path(COMMAND).parent, ENVIRONMENTS / "workflows" / "bin", links
    return os.pathsep.join(map(str, folders))


def as_input(path):
    return {"class": "Directory" if path.is_dir() else "File", "location": path.as_uri()}


def write_job(folder, observations, **inputs):
    job = {"observations": list(map(as_input, observations))} | inputs
    (folder / "job.json").write_text(json.dumps(job))


def write_truncated(path):
    """Write half of an H5parm, as an interrupted transfer leaves it."""
    whole = (SAMPLES / "fulljones.h5").read_bytes()
    path.write_bytes(whole[: len(whole) // 2])
    return path


def outputs_named(entries):
    paths = [Path(unquote(entry["location"].removeprefix("file://"))) for entry in entries]
    return {path.name: path for path in paths}
