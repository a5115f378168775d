"""Record the release. With commit 69ddef9 installed in the environment RELEASE, run

    PYTHONPATH=$(echo RELEASE/lib/*/site-packages):. python -P -m tests.release.record RELEASE

It refuses any other code, since a record of that would agree with every break.
"""

import hashlib
import inspect
import subprocess
import sys
import tarfile
import tempfile
from enum import Enum
from pathlib import Path

import numpy as np
import yaml

import jonesinterp
from tests.release.facts import grouped
from tests.release.inputs import FOLDER, SUFFIXES, read_plainly, unpack_written, write_input
from tests.release.surface import PARTS, public_functions
from tests.release.values import geometry_values, verb_values
from tests.support.command import Cli

RELEASE_DIGEST = "22fcc3dcb0441b7061a10baa83f18a6603370b27"
HEADER = "# Recorded from release 1.0.0 by record.py. Do not edit, and never record later code.\n"


def check_release(environment):
    package = Path(jonesinterp.__file__).resolve().parent
    sources = sorted(map(str, package.rglob("*.py")))
    digest = hashlib.sha1(b"".join(Path(source).read_bytes() for source in sources)).hexdigest()
    if digest != RELEASE_DIGEST or not package.is_relative_to(environment):
        sys.exit(f"{package} is not the release in {environment}")


def defaults_of(function):
    return {
        name: parameter.default.value if isinstance(parameter.default, Enum) else parameter.default
        for name, parameter in inspect.signature(function).parameters.items()
        if parameter.default is not parameter.empty
    }


def record_surface(cli):
    surface = {part: grouped(describe(cli)) for part, describe in PARTS.items()}
    defaults = {name: defaults_of(function) for name, function in public_functions().items()}
    for name, document, flow in ("surface.yml", surface, False), ("defaults.yml", defaults, None):
        text = yaml.safe_dump(document, sort_keys=False, default_flow_style=flow, width=92)
        (FOLDER / name).write_text(HEADER + text)


def anonymous(member):
    return member.replace(uid=0, gid=0, uname="", gname="", mtime=0, deep=False)


def record_files(program, folder):
    """Fill only the short gap, so that the files keep noise, frames and flags to work on."""
    with tarfile.open(FOLDER / "written.tar.gz", "w:gz") as archive:
        for suffix in SUFFIXES.values():
            source = write_input(folder / f"raw{suffix}").name
            output = f"written{suffix}"
            arguments = ["fill", source, "-o", output, "--max-time-gap", "1slots"]
            subprocess.run([program, *arguments], cwd=folder, check=True)
            archive.add(folder / output, output, filter=anonymous)


def record_values(cli):
    values = {}
    for name, path in unpack_written(cli.path()).items():
        values[f"{name}/written"] = read_plainly(path)
        values |= {f"{name}/{run}": found for run, found in verb_values(cli, path).items()}
    members = values["h5parm/written"][0, :4, 0]
    values |= {f"geometry/{name}": found for name, found in geometry_values(members).items()}
    single = {
        name: found.astype(np.complex64) if np.iscomplexobj(found) else found
        for name, found in values.items()
    }
    np.savez_compressed(FOLDER / "values.npz", **single)


def main(environment):
    check_release(environment)
    with tempfile.TemporaryDirectory() as folder:
        cli = Cli(Path(folder))
        record_surface(cli)
        record_files(environment / "bin" / "jonesinterp", cli.folder)
        record_values(cli)


if __name__ == "__main__":
    main(Path(sys.argv[1]).resolve())
