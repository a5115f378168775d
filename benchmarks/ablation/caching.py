"""Keep results as JSON files, whose names are digests of all that the results depend on."""

import hashlib
import inspect
import json
import re
from functools import partial
from pathlib import Path

from benchmarks.ablation.targets import PACKAGE
from tests.support.paths import ROOT

BUILD = ROOT / "build" / "ablation"
SCORERS_DATA = "halves", "planes", "scenes", "tec"
DP3_SCRIPT = ROOT / "tests" / "simulations" / "solve_with_dp3.py"


def digest(*contents):
    """Return a short hash of strings, and of the bytes of files."""
    total = hashlib.sha1()
    for content in contents:
        total.update(content.read_bytes() if isinstance(content, Path) else content.encode())
    return total.hexdigest()[:12]


def _definition(value, seen=()):
    """Return a text that changes whenever a replacement does.

    For a function it is the source, and the definitions of the defaults, the enclosed variables
    and the globals that it names. The package's functions are in the folder's digest already.
    """
    if isinstance(value, partial):
        arguments = [value.func, *value.args, *value.keywords, *value.keywords.values()]
        return repr([_definition(argument, seen) for argument in arguments])
    if isinstance(value, property):
        return _definition(value.fget, seen)
    if not inspect.isfunction(value):
        return getattr(value, "__name__", None) or repr(value)
    if value in seen or value.__module__.partition(".")[0] in ("jonesinterp", "numpy"):
        return f"{value.__module__}.{value.__qualname__}"
    source = inspect.getsource(value)
    words = sorted(set(re.findall(r"\w+", source)) & set(value.__globals__))
    used = [
        *(value.__defaults__ or ()),
        *(cell.cell_contents for cell in value.__closure__ or ()),
        *(value.__globals__[word] for word in words),
    ]
    return source + repr([_definition(item, (*seen, value)) for item in used])


class Cache:
    """The results for the present source of the package, the cases and the scorers."""

    def __init__(self, scorers):
        files = [
            *(path for path in PACKAGE.rglob("*") if path.suffix in (".py", ".c", ".h")),
            *Path(__file__).with_name("cases").glob("*.py"),
            DP3_SCRIPT,
            *scorers.glob("tools/*.py"),
            *(path for name in SCORERS_DATA for path in scorers.glob(f"data/{name}/*")),
        ]
        self.folder = BUILD / digest(*sorted(files))
        self.baseline = self.folder / "baseline.json"

    def path_of(self, name, switch):
        """Return the file of a switch's results."""
        definitions = [path + _definition(value) for path, value in switch.replacements.items()]
        return self.folder / f"{name}.{digest(*definitions)}.json"


def store(path, results):
    """Write a file whole or not at all, so that an interrupted run leaves nothing broken."""
    path.parent.mkdir(parents=True, exist_ok=True)
    unfinished = path.with_suffix(".unfinished")
    unfinished.write_text(json.dumps(results, indent=1))
    unfinished.replace(path)


def load(path):
    return json.loads(path.read_text())
