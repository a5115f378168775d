"""Record a release. With its commit installed in the environment RELEASE, and SciPy and PyYAML, run

    PYTHONPATH=$(echo RELEASE/lib/*/site-packages):. \\
        RELEASE/bin/python -P -m tests.release.recording.record RELEASE

It refuses any code but a listed release's, since a record of that would agree with every break. It
also refuses to replace a record.
"""

import hashlib
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

import numpy as np
import yaml

import jonesinterp
from tests.release.recording.facts import grouped
from tests.release.recording.files import FILES, absolute_paths_in, write_raw_inputs
from tests.release.recording.releases import RELEASES
from tests.release.recording.surface import defaults_of, public_functions, topics_of
from tests.release.recording.values import recorded_values
from tests.support.command import Cli

HEADER = "# Recorded from release {} by record.py. Do not edit, and never record later code.\n"


def installed_release(environment):
    """Return the release that was imported from the environment, or else exit."""
    package = Path(jonesinterp.__file__).resolve().parent
    sources = sorted(map(str, package.rglob("*.py")))
    digest = hashlib.sha1(b"".join(Path(source).read_bytes() for source in sources)).hexdigest()
    for release in RELEASES:
        if digest == release.digest and package.is_relative_to(environment):
            return release
    sys.exit(f"{package} is not a release in {environment}")


def record_surface(release, cli):
    surface = {
        topic: grouped(describe(cli, release)) for topic, describe in topics_of(release).items()
    }
    defaults = {name: defaults_of(function) for name, function in public_functions().items()}
    for name, document, flow in ("surface.yml", surface, False), ("defaults.yml", defaults, None):
        text = yaml.safe_dump(document, sort_keys=False, default_flow_style=flow, width=92)
        (release.folder / name).write_text(HEADER.format(release) + text)


def anonymous(member):
    return member.replace(uid=0, gid=0, uname="", gname="", mtime=0, deep=False)


def record_files(release, program, folder):
    """Run the installed command with relative paths, since the files' histories record them."""
    write_raw_inputs(folder)
    path = release.folder / release.archive
    with tarfile.open(path, f"w:{path.suffix.removeprefix('.')}") as archive:
        for written in FILES[release].values():
            subprocess.run([program, *written.arguments, "--quiet"], cwd=folder, check=True)
            output = folder / written.filename
            for file in filter(Path.is_file, [output, *output.rglob("*")]):
                if paths := absolute_paths_in(file.read_bytes()):
                    sys.exit(f"{file} holds paths of this machine: {paths}")
            archive.add(output, written.filename, filter=anonymous)


def record_values(release, cli):
    values = recorded_values(release, cli, release.unpack(cli.path()))
    single = {
        name: array.astype(np.complex64) if np.iscomplexobj(array) else array
        for name, array in values.items()
    }
    np.savez_compressed(release.folder / "values.npz", **single)


def main(environment):
    release = installed_release(environment)
    if release.folder.exists():
        sys.exit(f"release {release} has been recorded already")
    release.folder.mkdir()
    with tempfile.TemporaryDirectory() as folder:
        cli = Cli(Path(folder))
        record_surface(release, cli)
        record_files(release, environment / "bin" / "jonesinterp", cli.folder)
        record_values(release, cli)


if __name__ == "__main__":
    main(Path(sys.argv[1]).resolve())
