"""Notice when a run mixes fields that are on different flux scales."""

from collections.abc import Iterator

import numpy as np

from jonesinterp.averaging.levels import field_levels, most_unlike
from jonesinterp.formats.protocol import SolutionSet, Source
from jonesinterp.geometry.arrays import Reals
from jonesinterp.model.grids import Target
from jonesinterp.model.solutions import Solutions
from jonesinterp.pipeline.planning import Plan


def _served_fields(target: Target) -> list[int]:
    """Return the fields of a like file that a target has times of. Without labels it has one."""
    like = target.like
    if not like or like.times is None or not len(target.times):
        return []
    if not like.labels:
        return [0]
    return list(map(int, np.unique(like.labels.fields[like.times.searchsorted(target.times)])))


class FluxScales:
    """Measures the sets that are mixed, in one series or in one field of a like file."""

    def __init__(self, source: Source, plan: Plan) -> None:
        mixtures: dict[object, list[int]] = {}
        self._groups: list[list[int]] = []
        for index, target in plan.targets.items():
            layout = source.sets[index].layout
            if layout.window and not (layout.leakage or layout.parameters):
                if layout.window.field is None:
                    self._groups.append([index])
                for field in _served_fields(target):
                    mixtures.setdefault((layout.series, field), []).append(index)
        self._groups += [group for group in mixtures.values() if len(group) > 1]
        self._levels: dict[int, dict[int, Reals]] = {k: {} for own in self._groups for k in own}

    def measure(self, index: int, found: SolutionSet, given: Solutions) -> None:
        if index in self._levels and found.fields is not None:
            self._levels[index] = field_levels(given, found.fields)

    def warnings(self) -> Iterator[str]:
        pairs = []
        for group in self._groups:
            levels = {field: own for k in group for field, own in self._levels[k].items()}
            if len(levels) > 1 and (pair := most_unlike(levels)):
                pairs.append(pair)
        if pairs:
            first, second, ratio = max(pairs, key=lambda pair: pair[2])
            yield (
                f"fields {first} and {second} are mixed, but their gains differ by a factor of "
                f"{ratio:.3g}, so their flux scales do too; --field chooses those of one scale."
            )
