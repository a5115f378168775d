"""Find and run the examples in the manual."""

import os
import re
import subprocess
from pathlib import Path

from tests.support.paths import COMMAND, ROOT


def code_blocks(page, language):
    return re.findall(
        rf"^```{language}\n(.*?)^```", (ROOT / page).read_text(), re.DOTALL | re.MULTILINE
    )


def run_shell(script, folder, *binaries):
    """Run an example. Any command that fails, fails it."""
    path = os.pathsep.join([str(Path(COMMAND).parent), *map(str, binaries), os.environ["PATH"]])
    environment = os.environ | {"PATH": path, "OPENBLAS_NUM_THREADS": "1"}
    return subprocess.run(
        ["bash", "-euc", script], cwd=folder, env=environment, capture_output=True, text=True
    )
