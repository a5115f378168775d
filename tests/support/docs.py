"""Find and run the examples in the manual."""

import os
import re
import subprocess
from pathlib import Path

from tests.support.paths import COMMAND, ROOT

FIGURE = re.compile(r"(?<![\w.])(\d+(?:\.\d+)?)")  # but not the digits in a name, as in CS002HBA


def code_blocks(page, language):
    return re.findall(
        rf"^```{language}\n(.*?)^```", (ROOT / page).read_text(), re.DOTALL | re.MULTILINE
    )


def transcript(page):
    """Return the commands of a page's `console` blocks, each with the output that is quoted for it.

    A command starts with `$ `, and goes on after a backslash.
    """
    text = "".join(code_blocks(page, "console")).replace("\\\n", "")
    entries = re.split(r"(?m)^\$ ", text)[1:]
    return [tuple(entry.split("\n", 1)) for entry in entries]


def is_quoted_from(quoted, output):
    """Tell whether a quotation matches a command's output, however that is wrapped.

    `...` stands for any text. Figures may differ between processors, so each may be off by one in
    its last digit, or by 5%.
    """
    pieces = FIGURE.split(" ".join(quoted.split()))
    words, figures = pieces[::2], pieces[1::2]
    pattern = FIGURE.pattern.join(re.escape(text).replace(r"\.\.\.", ".*?") for text in words)
    found = re.fullmatch(pattern, " ".join(output.split()))
    if not found:
        return False
    for figure, actual in zip(figures, found.groups(), strict=True):
        last_digit = 10.0 ** -len(figure.partition(".")[2])
        if abs(float(actual) - float(figure)) > max(1.001 * last_digit, 0.05 * float(figure)):
            return False
    return True


def run_shell(script, folder, *binaries):
    """Run an example. Any command that fails, fails it."""
    path = os.pathsep.join([str(Path(COMMAND).parent), *map(str, binaries), os.environ["PATH"]])
    environment = os.environ | {"PATH": path, "OPENBLAS_NUM_THREADS": "1"}
    return subprocess.run(
        ["bash", "-euc", script], cwd=folder, env=environment, capture_output=True, text=True
    )
