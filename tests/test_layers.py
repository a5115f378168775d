"""The package keeps to the table in docs/architecture.md."""

import ast
import re

import pytest

from jonesinterp.formats.registry import FORMATS
from tests.support.paths import ROOT

PACKAGE = ROOT / "jonesinterp"
# From the top down. A layer may import those below it, but for the ones beside its name.
MAY_NOT_KNOW = {
    "cli": {"api", "estimation", "frames", "series", "geometry"},
    "api": {"estimation", "frames", "series", "geometry"},
    "reporting": {"formats"},
    "pipeline": set(),
    "formats": {"verbs", "estimation", "frames", "series"},
    "verbs": set(),
    "estimation": {"frames"},
    "frames": set(),
    "series": set(),
    "model": set(),
    "runtime": set(),
    "geometry": set(),
    "native": set(),
}
LIBRARY_OWNERS = {
    "click": {"cli"},
    "rich": {"cli", "reporting"},
    "matplotlib": {"api", "reporting"},
    "jinja2": {"reporting"},
    "h5py": {"formats"},
    "zarr": {"formats"},
    "astropy": {"formats"},
    "casacore": {"formats"},
}


def modules(layer):
    return [PACKAGE / "api.py"] if layer == "api" else sorted((PACKAGE / layer).rglob("*.py"))


def imported(path):
    """Yield each imported name in full, as a list of its parts."""
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import | ast.ImportFrom):
            assert not getattr(node, "level", 0), f"{path} has a relative import"
            prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            yield from (f"{prefix}{alias.name}".split(".") for alias in node.names)


def test_every_module_is_in_a_layer():
    found = {path.relative_to(PACKAGE).parts[0] for path in PACKAGE.rglob("*.py")}
    entry_points = {"__init__.py", "__main__.py", "workflows"}
    assert {name.removesuffix(".py") for name in found - entry_points} == set(MAY_NOT_KNOW)


@pytest.mark.parametrize("layer", MAY_NOT_KNOW)
def test_imports_point_down(layer):
    order = list(MAY_NOT_KNOW)
    allowed = set(order[order.index(layer) :]) - MAY_NOT_KNOW[layer]
    for path in modules(layer):
        for library, *inside in imported(path):
            assert layer in LIBRARY_OWNERS.get(library, {layer}), f"{path} imports {library}"
            if library == "jonesinterp":
                assert set(inside[:1]) & allowed, f"{path} imports {inside}"


@pytest.mark.parametrize("layer", sorted(set(MAY_NOT_KNOW) - {"formats"}))
def test_only_the_formats_name_a_format(layer):
    names = "|".join(known.name.split()[0] for known in FORMATS)
    for path in modules(layer):
        assert not re.search(names, path.read_text(), re.IGNORECASE), path
