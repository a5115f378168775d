"""Warn when a run mixes fields that are on different flux scales.

Fields are mixed if they are joined into one series, or if several serve the times of one field of a
`--like` file. `jonesinterp.averaging.field_scales` judges whether their gains differ.
"""

from collections.abc import Iterator

import numpy as np

from jonesinterp.averaging.field_scales import (
    UnlikeFields,
    field_levels,
    mixture_warning,
    most_unlike,
)
from jonesinterp.formats.protocol import SolutionSet, Source
from jonesinterp.geometry.arrays import Reals
from jonesinterp.model.grids import Target
from jonesinterp.model.solutions import Solutions
from jonesinterp.pipeline.planning import Plan


def _served_fields(target: Target) -> list[int]:
    """Return the fields of the `--like` file of which the target has times, if it follows one.

    A file without labels counts as one field.
    """
    like = target.like
    if not like or like.times is None or not len(target.times):
        return []
    if not like.labels:
        return [0]
    fields = like.labels.fields[like.times.searchsorted(target.times)]
    return [int(field) for field in np.unique(fields)]


def _mixtures(source: Source, plan: Plan) -> list[list[int]]:
    """Return the indices of the sets in each group whose fields will be mixed."""
    joined = []
    serving: dict[object, list[int]] = {}  # by window, and field of the `--like` file
    for index, target in plan.targets.items():
        layout = source.sets[index].layout
        if not layout.window or layout.leakage or layout.parameters:
            continue  # it has no fields, or no flux scale
        if layout.window.field is None:
            joined.append([index])
        for field in _served_fields(target):
            serving.setdefault((layout.window_key, field), []).append(index)
    return joined + [indices for indices in serving.values() if len(indices) > 1]


class FluxScaleCheck:
    """Measures the amplitudes of mixed fields as their sets go by, and compares them at the end."""

    def __init__(self, source: Source, plan: Plan) -> None:
        self._mixtures = _mixtures(source, plan)
        # By set and field, the median log amplitude (station).
        self._levels: dict[int, dict[int, Reals]] = {
            index: {} for mixture in self._mixtures for index in mixture
        }

    def measure(self, index: int, solution_set: SolutionSet, original: Solutions) -> None:
        """Record the amplitudes of each field of a set's input, if the set is in a mixture."""
        if index in self._levels and solution_set.fields is not None:
            self._levels[index] = field_levels(original, solution_set.fields)

    def warnings(self) -> list[str]:
        """Return a warning about the two mixed fields that differ most, if any differ."""
        mismatches = list(self._mismatches())
        return [mixture_warning(mismatches)] if mismatches else []

    def _mismatches(self) -> Iterator[UnlikeFields]:
        for mixture in self._mixtures:
            levels: dict[int, Reals] = {}
            for index in mixture:
                levels |= self._levels[index]
            if len(levels) > 1 and (unlike := most_unlike(levels)):
                yield unlike
