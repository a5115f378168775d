"""Compile the Kalman recursions. Without a C compiler, the package uses its slower NumPy ones."""

import os
import shlex
import subprocess
from pathlib import Path

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

SOURCE = Path("jonesinterp/estimation/kalman/recursions.c")
FLAGS = "-O3", "-ffp-contract=fast", "-fno-math-errno", "-shared", "-fPIC"


class Recursions(BuildHookInterface):
    def initialize(self, version, build_data):
        library = SOURCE.with_suffix(".so")
        Path(self.root, library).unlink(missing_ok=True)
        command = [*shlex.split(os.environ.get("CC", "cc")), *FLAGS, SOURCE, "-o", library, "-lm"]
        try:
            subprocess.run(command, cwd=self.root, check=True)
        except (OSError, subprocess.CalledProcessError) as error:
            self.app.display_warning(f"jonesinterp will use NumPy alone: {error}")
            return
        build_data["artifacts"].append(f"/{library.as_posix()}")
        build_data["pure_python"] = False
        build_data["infer_tag"] = True
