"""Compile the inner loops. Without a C compiler, the package uses its slower NumPy ones."""

import os
import platform
import shlex
import subprocess
from pathlib import Path

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

FOLDER = Path("jonesinterp/native")
# The second group lets the compiler turn loops with conditions and sums into vector instructions.
FLAGS = (
    *("-O3", "-ffp-contract=fast", "-shared", "-fPIC"),
    *("-fno-math-errno", "-fno-trapping-math", "-fopenmp-simd"),
)
# By the doubles in a register. A cluster's nodes may differ, so the choice is made at run time.
BUILDS = {2: []}
if platform.machine() == "x86_64":
    BUILDS |= {4: ["-mavx2", "-mfma"], 8: ["-mavx512f", "-mfma"]}


class InnerLoops(BuildHookInterface):
    def initialize(self, version, build_data):
        folder = Path(self.root, FOLDER)
        for old in folder.glob("*.so"):
            old.unlink()
        compiler = [*shlex.split(os.environ.get("CC", "cc")), *FLAGS, *sorted(folder.glob("*.c"))]
        for lanes, flags in BUILDS.items():
            library = FOLDER / f"loops{lanes}.so"
            command = [*compiler, *flags, f"-DLANES={lanes}", "-o", library, "-lm"]
            try:
                subprocess.run(command, cwd=self.root, check=True)
            except (OSError, subprocess.CalledProcessError) as error:
                self.app.display_warning(f"jonesinterp will be slower, without {library}: {error}")
                return
            build_data["artifacts"].append(f"/{library.as_posix()}")
            build_data["pure_python"] = False
            build_data["infer_tag"] = True
