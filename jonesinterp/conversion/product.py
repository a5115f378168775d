"""Multiply the factors of a gain, each as a consumer would apply it: by its nearest solution."""

from collections.abc import Sequence

import numpy as np

from jonesinterp.conversion.placing import ABSENT, Placed, common_axis
from jonesinterp.geometry import algebra
from jonesinterp.geometry.arrays import Coordinates
from jonesinterp.model.coordinates import nearest
from jonesinterp.model.errors import DataError
from jonesinterp.model.layout import Layout
from jonesinterp.model.solutions import Solutions
from jonesinterp.runtime.workspace import Workspace

WEIGHT_RANGE = 1e-30, 1e30


def product_layout(layouts: Sequence[Layout], freqs: Coordinates | None) -> Layout:
    """Return the finest grid, with all stations, unless the channels are given."""
    if len(feeds := {own.feeds for own in layouts if own.feeds and own.elements > 1}) > 1:
        raise DataError("some factors are for linear feeds and some for circular ones")
    timed = [own for own in layouts if own.has_dates] or layouts[:1]
    tuned = [own for own in layouts if own.has_frequencies] or layouts[:1]
    positions = {
        name: np.zeros(3) if own.positions is None else own.positions[p]
        for own in sorted(
            layouts, key=lambda own: own.positions is not None and own.positions.any()
        )
        for p, name in enumerate(own.stations)
    }
    stations = tuple(dict.fromkeys(name for own in layouts for name in own.stations))
    widest = max(layouts, key=lambda own: own.elements)
    return Layout(
        widest.kind,
        widest.elements,
        common_axis([own.times for own in timed]),
        common_axis([own.freqs for own in tuned]) if freqs is None else freqs,
        stations,
        has_axes=(timed[0].has_axes[0], True),
        indexed=(timed[0].indexed[0], tuned[0].indexed[1]),
        feeds=next(iter(feeds), None),
        named=all(own.named for own in layouts),
        numbered=all(own.numbered and own.stations == stations for own in layouts),
        positions=np.array([positions[name] for name in stations]),
    )


def product(factors: Sequence[Solutions], layout: Layout, workspace: Workspace) -> Solutions:
    """Return the product, with the first factor on the left, on the side of the antenna."""
    result = Solutions.allocate(layout, complex, workspace, "")
    placed = [
        Placed(
            own,
            np.array([places.get(name, ABSENT) for name in layout.stations]),
            nearest(own.times, layout.times),
            nearest(own.freqs, layout.freqs),
        )
        for own in factors
        for places in [{name: p for p, name in enumerate(own.stations)}]
    ]

    def multiply(times: slice) -> None:
        values, weights, _ = placed[0].read(times, layout.elements)
        for factor in placed[1:]:
            right, own, _ = factor.read(times, layout.elements)
            values = algebra.product(values, right, layout.kind)
            both = np.multiply(weights, own, dtype=float)
            weights = both.clip(*WEIGHT_RANGE) * (both > 0)
        result.write(values, weights, times)

    workspace.run(multiply, layout.slabs(), layout.slab_cells)
    return result
