"""The parts that are switched off in turn. `SWITCHES` has them by the names that `--only` takes."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from benchmarks.ablation.targets import replaced


@dataclass(frozen=True)
class Switch:
    """One part of the estimator or of the frames, and how to do without it.

    description: the part's name in the table.
    replacements: what stands in for each function or method, by its dotted path. A function is
        replaced in every module of the package that imported it, but not where it is held in a
        default argument or a container. A replacement may call the original, if this module
        imports that by name. A constant is replaced only in the module that its path names.
    """

    description: str
    replacements: Mapping[str, object]

    def switched_off(self):
        """Return a context in which the part is off. A path that names nothing is a LookupError."""
        return replaced(self.replacements)


def _no_ripples(series, usable):
    return np.zeros_like(series.values), np.zeros(series.values.shape[:3])


SWITCHES = {
    "ripples": Switch(
        "standing waves",
        {"jonesinterp.estimation.plane.ripples.find_ripples": _no_ripples},
    ),
    "shrinkage": Switch(
        "undoing the solver's shrinkage",
        {"jonesinterp.estimation.gains.shrinkage.coherent_share": lambda *_: 1.0},
    ),
}
