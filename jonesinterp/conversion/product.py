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
    """Return the finest grid, with all stations, but on the channels `freqs` unless None."""
    feeds = {factor.feeds for factor in layouts if factor.feeds and factor.elements > 1}
    if len(feeds) > 1:
        raise DataError("some factors are for linear feeds and some for circular ones")
    timed = [factor for factor in layouts if factor.has_dates] or layouts[:1]
    tuned = [factor for factor in layouts if factor.has_frequencies] or layouts[:1]
    positions = {
        name: np.zeros(3) if factor.positions is None else factor.positions[p]
        for factor in sorted(
            layouts, key=lambda factor: factor.positions is not None and factor.positions.any()
        )
        for p, name in enumerate(factor.stations)
    }
    stations = tuple(dict.fromkeys(name for factor in layouts for name in factor.stations))
    widest = max(layouts, key=lambda factor: factor.elements)
    return Layout(
        widest.kind,
        widest.elements,
        common_axis([factor.times for factor in timed]),
        common_axis([factor.freqs for factor in tuned]) if freqs is None else freqs,
        stations,
        has_axes=(timed[0].has_axes[0], True),
        indexed=(timed[0].indexed[0], tuned[0].indexed[1]),
        feeds=next(iter(feeds), None),
        named=all(factor.named for factor in layouts),
        numbered=all(factor.numbered and factor.stations == stations for factor in layouts),
        positions=np.array([positions[name] for name in stations]),
    )


def _by_nearest_cell(factor: Solutions, layout: Layout) -> Placed:
    """Give each cell of the layout the factor's nearest, from the station of the same name."""
    places = {name: p for p, name in enumerate(factor.stations)}
    return Placed(
        factor,
        np.array([places.get(name, ABSENT) for name in layout.stations]),
        nearest(factor.times, layout.times),
        nearest(factor.freqs, layout.freqs),
    )


def product(factors: Sequence[Solutions], layout: Layout, workspace: Workspace) -> Solutions:
    """Return the product, with the first factor on the left, on the side of the antenna."""
    result = Solutions.allocate(layout, complex, workspace, "")
    placed = [_by_nearest_cell(factor, layout) for factor in factors]

    def multiply(times: slice) -> None:
        values, weights, _ = placed[0].read(times, layout.elements)
        for factor in placed[1:]:
            right, right_weights, _ = factor.read(times, layout.elements)
            values = algebra.product(values, right, layout.kind)
            both = np.multiply(weights, right_weights, dtype=float)
            weights = both.clip(*WEIGHT_RANGE) * (both > 0)
        result.write(values, weights, times)

    workspace.run(multiply, layout.slabs(), layout.slab_cells)
    return result
