"""Imports point only down the list in docs/architecture.md."""

import ast

from tests.support.paths import ROOT

BASE = {"coordinates", "errors", "temporary", "units", "geometry"}
DATA = BASE | {"solutions", "storage", "workspace"}
ALLOWED = {
    "geometry": set(),
    "errors": set(),
    "units": set(),
    "forking": set(),
    "temporary": set(),
    "storage": {"geometry"},
    "workspace": {"storage", "forking"},
    "solutions": DATA,
    "coordinates": {"geometry"},
    "plotting": {"coordinates", "geometry"},
    "operations": DATA,
    "formats": DATA,
    "pipeline": DATA | {"operations", "formats", "plotting"},
    "api": DATA | {"operations", "formats", "pipeline"},
    "cli": {"errors", "temporary", "units", "pipeline", "formats", "operations", "geometry"},
}
OWNERS = {
    "click": "cli",
    "rich": "cli",
    "h5py": "formats",
    "casacore": "formats",
    "matplotlib": "plotting",
}


def test_imports_point_down():
    wrong = []
    for path in (ROOT / "jonesinterp").rglob("*.py"):
        layer = path.relative_to(ROOT).parts[1].removesuffix(".py")
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import | ast.ImportFrom) and not layer.startswith("__"):
                package, *inside = (getattr(node, "module", None) or node.names[0].name).split(".")
                upward = (
                    package == "jonesinterp"
                    and inside
                    and inside[0] not in ALLOWED[layer] | {layer}
                )
                if upward or OWNERS.get(package, layer) != layer:
                    wrong.append(f"{path.relative_to(ROOT)}:{node.lineno}")
    assert not wrong
