"""The package keeps to the structure that docs/architecture.md describes."""

import ast
import re
from collections import defaultdict
from functools import cache
from graphlib import TopologicalSorter

import pytest

from jonesinterp.formats.registry import FORMATS
from tests.support.paths import ROOT

PACKAGE = ROOT / "jonesinterp"
MATHEMATICS = {
    "amplitudes",
    "directions",
    "averaging",
    "frames",
    "resampling",
    "estimation",
    "series",
}
# From the top down. A layer may import those below it, but for the ones beside its name.
MAY_NOT_KNOW = {
    "cli": {"api", "parameters", "geometry"} | MATHEMATICS,
    "api": {"parameters", "geometry"} | MATHEMATICS,
    "reporting": {"formats"},
    "pipeline": set(),
    "conversion": set(),
    "jobs": set(),
    "formats": {"verbs"} | MATHEMATICS,
    "verbs": set(),
    "amplitudes": set(),
    "directions": set(),
    "averaging": {"frames"},
    "frames": {"estimation"},
    "parameters": set(),
    "resampling": set(),
    "estimation": set(),
    "series": set(),
    "user_input": set(),
    "consumers": set(),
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
    "xarray": {"model"},
    "h5py": {"formats"},
    "zarr": {"formats"},
    "astropy": {"formats"},
    "casacore": {"formats"},
}
MOST_MODULES = 14


def name_of(path):
    """Return a module's or a package's name inside the package, as a tuple."""
    names = path.relative_to(PACKAGE).with_suffix("").parts
    return names[:-1] if names[-1] == "__init__" else names


MODULES = {name_of(path): path for path in sorted(PACKAGE.rglob("*.py"))}
PACKAGES = [name for name, path in MODULES.items() if path.stem == "__init__"]
each_subpackage = pytest.mark.parametrize(
    "package", [name for name in PACKAGES if name], ids=".".join
)


def is_inside(module, package):
    return module[: len(package)] == package


def children(package):
    return {module[-1] for module in MODULES if module and module[:-1] == package}


@cache
def imported_names(module):
    """Return every name that a module imports, anywhere in it, in full and as a tuple."""
    names = []
    for node in ast.walk(ast.parse(MODULES[module].read_text())):
        if isinstance(node, ast.Import | ast.ImportFrom):
            assert not getattr(node, "level", 0), f"{module} has a relative import"
            prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            names += [tuple(f"{prefix}{alias.name}".split(".")) for alias in node.names]
    return names


def imports_inside(package):
    """Yield (importer, child) for each import of a package's direct module or subpackage."""
    for module in MODULES:
        for library, *name in imported_names(module):
            child = tuple(name[: len(package) + 1])
            if library == "jonesinterp" and child[:-1] == package and child in MODULES:
                yield module, child[-1]


def docstring_of(package):
    return ast.get_docstring(ast.parse(MODULES[package].read_text()))


def test_every_module_is_in_a_layer():
    assert children(()) - {"__main__", "workflows"} == set(MAY_NOT_KNOW)


def test_the_contributors_page_lists_the_layers_in_this_order():
    page = (ROOT / "docs" / "architecture.md").read_text()
    assert re.findall(r"^\| `(\w+)(?:/|\.py)` \|", page, re.MULTILINE) == list(MAY_NOT_KNOW)


@pytest.mark.slow
@pytest.mark.parametrize("layer", MAY_NOT_KNOW)
def test_imports_point_down(layer):
    order = list(MAY_NOT_KNOW)
    allowed = set(order[order.index(layer) :]) - MAY_NOT_KNOW[layer]
    for module in (module for module in MODULES if is_inside(module, (layer,))):
        for library, *name in imported_names(module):
            assert layer in LIBRARY_OWNERS.get(library, {layer}), f"{module} imports {library}"
            if library == "jonesinterp":
                assert set(name[:1]) & allowed, f"{module} imports {name}"
                assert not name[-1].startswith("_"), f"{module} imports the private {name}"


@each_subpackage
def test_a_package_offers_just_what_the_others_import(package):
    last_paragraph = docstring_of(package).split("\n\n")[-1]
    assert last_paragraph.startswith("Other packages ")
    offered = set(re.findall(r"`(\w+)`", last_paragraph))
    used = {child for module, child in imports_inside(package) if not is_inside(module, package)}
    assert used == offered


@each_subpackage
def test_a_package_introduces_each_of_its_modules(package):
    introduction = docstring_of(package).rpartition("\n\n")[0]
    assert introduction
    assert children(package) <= set(re.findall(r"`(\w+)`", introduction))


@pytest.mark.parametrize("package", PACKAGES, ids=".".join)
def test_no_modules_import_each_other_in_a_circle(package):
    """A subpackage counts as one module here, so packages cannot form a circle either."""
    needs = defaultdict(set)
    for module, child in imports_inside(package):
        if is_inside(module, package) and module != package and module[len(package)] != child:
            needs[module[len(package)]].add(child)
    assert set(TopologicalSorter(needs).static_order()) <= children(package)  # a circle raises


@each_subpackage
def test_a_folder_stays_small(package):
    assert len(list(MODULES[package].parent.glob("*.py"))) <= MOST_MODULES


@pytest.mark.parametrize("layer", sorted(set(MAY_NOT_KNOW) - {"formats"}))
def test_only_the_formats_name_a_format(layer):
    names = "|".join(known.name.split()[0] for known in FORMATS)
    for module, path in MODULES.items():
        if is_inside(module, (layer,)):
            assert not re.search(names, path.read_text(), re.IGNORECASE), path
