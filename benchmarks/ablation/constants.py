"""Find the constants whose comment says "(tuned)", and make switches that halve and double them."""

import ast
import inspect
from itertools import takewhile

from benchmarks.ablation.switches import Switch
from benchmarks.ablation.targets import package_modules

MARK = "(tuned)"
FACTORS = {"halved": 0.5, "doubled": 2}


def _marked_names(module):
    """Yield each constant that has the mark on its line, or in the comment just above."""
    source = inspect.getsource(module)
    lines = source.splitlines()
    for node in ast.parse(source).body:
        if isinstance(node, ast.Assign):
            above = takewhile(lambda line: line.startswith("#"), lines[node.lineno - 2 :: -1])
            if MARK in " ".join([lines[node.lineno - 1], *above]):
                yield node.targets[0].id


def _scaled(name, value, factor):
    """Return the factor's effect on a count, on a ladder's ratio, or on any other number."""
    if name.endswith("_RATIO"):
        return value**factor
    return max(round(value * factor), 1) if isinstance(value, int) else value * factor


def tuned_constants():
    """Return the constants' values by their names."""
    return {
        name: getattr(module, name)
        for module in package_modules()
        if module.__name__.startswith("jonesinterp.estimation")
        for name in _marked_names(module)
    }


def switches_of_constants():
    """Return a switch for each constant and factor, by a name such as ANISOTROPY.halved."""
    switches = {}
    for name, value in tuned_constants().items():
        holders = [module for module in package_modules() if vars(module).get(name) is value]
        for word, factor in FACTORS.items():
            scaled = _scaled(name, value, factor)
            switches[f"{name}.{word}"] = Switch(
                f"{name} {word}", {f"{module.__name__}.{name}": scaled for module in holders}
            )
    return switches
