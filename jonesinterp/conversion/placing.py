"""Fill the output's cells: copy each factor's own solution there, and multiply the factors."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from jonesinterp.consumers.lookups import ABSENT, own_channels, own_slots
from jonesinterp.conversion.inputs.factors import Factor, Series
from jonesinterp.conversion.output_grid.needs import ChannelRun
from jonesinterp.geometry import algebra
from jonesinterp.geometry.arrays import AnyArray, Coordinates, Gains, Indices, Variances, Weights
from jonesinterp.geometry.kind import Kind
from jonesinterp.model.coordinates import as_slices, indices_by_key
from jonesinterp.model.layout import ALL, Layout
from jonesinterp.model.solutions import Solutions
from jonesinterp.runtime.storage import Cube
from jonesinterp.runtime.workspace import Workspace

# The weights of factors are multiplied, and the result must fit in single precision.
WEIGHT_RANGE = 1e-30, 1e30
# C, for R = (X + iY) / √2 and L = (X - iY) / √2. With the IAU's XY = U + iV, that gives RR = I + V.
LINEAR_TO_CIRCULAR = np.array([1, 1j, 1, -1j]) / np.sqrt(2)


class _Cells(NamedTuple):
    """Each is (element or group, station, time, frequency)."""

    values: Gains
    weights: Weights
    variances: Variances | None = None


def station_places(stations: Sequence[str], wanted: Sequence[str]) -> Indices:
    """Return the place of each wanted station, by its name, or `ABSENT`."""
    if tuple(stations) == tuple(wanted):  # then names may repeat
        return np.arange(len(stations))
    places = {name: place for place, name in enumerate(stations)}
    return np.array([places.get(name, ABSENT) for name in wanted])


def _gathered(
    series: Series, cubes: Sequence[Cube], stations: Indices, slots: Indices, channels: Indices
) -> AnyArray:
    """Pick cells from one cube of each of a series' parts. The slots are those of the series."""
    depth = cubes[0].shape[0]
    cells = np.empty((depth, len(stations), len(slots), len(channels)), cubes[0].dtype)
    for part, places in indices_by_key(series.part_of_slot[slots]).items():
        needed, order = np.unique(series.slot_in_part[slots[places]], return_inverse=True)
        read = np.concatenate([cubes[part][ALL, ALL, run, ALL] for run in as_slices(needed)], 2)
        cells[:, :, places] = read[np.ix_(np.arange(depth), stations, order, channels)]
    return cells


def _own_cells(series: Series, layout: Layout, times: Coordinates, freqs: Coordinates) -> _Cells:
    """Return a factor's gains at some times and frequencies, with the stations of the layout."""
    stations = station_places(series.layout.stations, layout.stations)
    channels = own_channels(series.layout, freqs)
    where = stations, own_slots(series.layout.time_axis, times), channels
    parts = [part.solutions for part in series.parts]
    values = _gathered(series, [part.values for part in parts], *where)
    weights = _gathered(series, [part.weights for part in parts], *where)
    weights = weights * ((stations[:, None, None] != ABSENT) & (channels != ABSENT))
    known = [part.variances for part in parts if part.variances is not None]
    variances = None
    if formula := series.layout.parameters:
        values, weights = formula.gains(values, freqs), formula.per_gain(weights)
    elif len(known) == len(parts):
        variances = algebra.widened(_gathered(series, known, *where), layout.elements)
    if layout.elements == 4:
        weights = weights.min(0, keepdims=True)
    return _Cells(algebra.widened(values, layout.elements), weights, variances)


def _in_feeds(cells: _Cells, feeds: str | None) -> _Cells:
    """Return gains J in the basis of other feeds: C J C^H for circular ones, C^H J C for linear."""
    if not feeds or len(cells.values) == 1:  # a scalar gain is the same in any basis
        return cells
    to_circular = LINEAR_TO_CIRCULAR.reshape(4, 1, 1, 1)
    left, right = to_circular, algebra.adjoint(to_circular, Kind.FULL)
    if feeds == "XY":
        left, right = right, left
    turned = algebra.product(algebra.product(left, cells.values, Kind.FULL), right, Kind.FULL)
    return _Cells(turned, cells.weights)


def filled(
    layout: Layout,
    runs: Sequence[tuple[ChannelRun, Coordinates]],
    factors: Sequence[Factor],
    direction: int,
    name: str,
    workspace: Workspace,
) -> Solutions:
    """Return one direction of the output. The first factor is on the left, the antenna's side.

    runs: each with its share of the layout's channels, in their order.
    """
    result = Solutions.allocate(layout, complex, workspace, name)
    if len(factors) == 1 and has_variances(factors[0]):
        result = result.with_room_for_variances(workspace)
    starts = np.cumsum([0, *(len(freqs) for _, freqs in runs)])

    def fill(slab: slice) -> None:
        for (run, freqs), start in zip(runs, starts, strict=False):
            if not run.windows:
                continue
            first, *others = (
                _in_feeds(_own_cells(series, layout, layout.times[slab], freqs), factor.new_feeds)
                for factor, series in zip(factors, run.series(factors, direction), strict=True)
            )
            values, weights, variances = first
            for other in others:
                values = algebra.product(values, other.values, layout.kind)
                both = np.multiply(weights, other.weights, dtype=float)
                weights = both.clip(*WEIGHT_RANGE) * (both > 0)
            band = slice(start, start + len(freqs))
            result.write(values, weights, slab, band)
            if result.variances is not None and variances is not None:
                result.variances[ALL, ALL, slab, band] = variances * (weights > 0)

    workspace.run(fill, layout.slabs(), layout.slab_cells)
    return result


def has_variances(factor: Factor) -> bool:
    """Tell whether the errors of all of a factor's gains are known."""
    return not factor.new_feeds and all(
        s.variances is not None and not s.layout.parameters for s in factor.solutions
    )
