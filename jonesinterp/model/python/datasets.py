"""Turn solutions into an xarray dataset, and back.

The dataset has the values, weights and variances on (time, freq, station, element), with NaN under
flags. The rest of the layout travels as text in an attribute. On the way back, the dataset's
coordinates replace those of that layout, since the user may have selected or changed them.
"""

from collections.abc import Sequence
from dataclasses import replace
from types import ModuleType
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from jonesinterp.geometry.arrays import AnyArray, Coordinates, Gains, Variances, Weights
from jonesinterp.model.axes import Axis, Roster
from jonesinterp.model.coordinates import nearest
from jonesinterp.model.errors import DataError, SettingError, some_of
from jonesinterp.model.layout import Layout
from jonesinterp.model.limits import ascending_axis
from jonesinterp.model.python import layout_text
from jonesinterp.model.python.dates import dates_of

if TYPE_CHECKING:
    from xarray import Dataset

DIMENSIONS = "time", "freq", "station", "element"
CUBE_DIMENSIONS = "element", "station", "time", "freq"
LAYOUT_ATTRIBUTE = "jonesinterp_layout"


class Contents(NamedTuple):
    """What a dataset holds. The arrays are (element or group, station, time, frequency)."""

    layout: Layout
    values: Gains
    weights: Weights
    variances: Variances | None
    name: str
    history: tuple[str, ...]


def _xarray() -> ModuleType:
    try:
        import xarray
    except ImportError as error:
        raise ImportError(
            "to_xarray and from_xarray need the package xarray; install it with "
            "'pip install xarray'",
            name="xarray",
        ) from error
    return xarray


def _name_of_values(layout: Layout) -> str:
    return "parameter" if layout.parameters else "gain"


def _coordinates(layout: Layout) -> dict[str, Any]:
    coordinates: dict[str, Any] = {
        dimension: (dimension, axis.centres.copy(), {} if axis.is_indexed else {"units": unit})
        for dimension, axis, unit in zip(DIMENSIONS, layout.axes, ("s", "Hz"), strict=False)
    }
    coordinates |= {"station": list(layout.stations), "element": layout.polarisations}
    if (dates := dates_of(layout)) is not None:
        coordinates["utc"] = "time", dates
    return coordinates


def to_dataset(contents: Contents) -> "Dataset":
    """Return a dataset that shares no memory with the solutions."""
    layout = contents.layout
    cubes = {
        _name_of_values(layout): contents.values.real if layout.parameters else contents.values,
        "weight": contents.weights,
        "variance": contents.variances,
    }
    valid = np.broadcast_to(contents.weights > 0, contents.values.shape)
    variables = {
        name: (DIMENSIONS, np.where(valid, cube, np.nan).transpose(2, 3, 1, 0))
        for name, cube in cubes.items()
        if cube is not None
    }
    attributes = {
        "name": contents.name,
        "history": "\n".join(contents.history),
        LAYOUT_ATTRIBUTE: layout_text.as_text(layout),
    }
    dataset: Dataset = _xarray().Dataset(variables, _coordinates(layout), attributes)
    return dataset


def _in_order(dataset: "Dataset", layout: Layout) -> "Dataset":
    """Restore the dimensions that a selection removed, and put the axes into the usual order."""
    for dimension in DIMENSIONS:
        if dimension not in dataset.coords:
            raise DataError(f"the dataset has no coordinate '{dimension}'")
        if not dataset[dimension].size:
            raise DataError(f"the dataset's {dimension} axis is empty")
        if not dataset[dimension].dims:
            dataset = dataset.expand_dims(dimension)
        elif dimension not in dataset.dims:
            raise DataError(f"'{dimension}' must be a dimension of the dataset")
    for dimension in "time", "freq":
        if dataset[dimension].dtype.kind not in "iuf":
            raise DataError(f"the dataset's '{dimension}' must be numbers, as to_xarray gives them")
    elements = list(map(str, dataset["element"].values))
    if sorted(elements) != sorted(layout.polarisations):
        raise DataError(
            f"the dataset must keep the elements {', '.join(layout.polarisations)}, but it has "
            f"{some_of(elements)}"
        )
    return dataset.sortby(["time", "freq"]).sel(element=layout.polarisations)


def _axis_at(axis: Axis, centres: Coordinates) -> Axis:
    """Return the axis with these centres. Cells keep their stated edges unless any has moved."""
    places = nearest(axis.centres, centres)
    if axis.stated_edges is None or not np.array_equal(axis.centres[places], centres):
        return axis.moved_to(centres)
    return replace(axis, centres=centres, stated_edges=axis.stated_edges[places])


def _roster_of(roster: Roster, names: Sequence[str]) -> Roster:
    """Return the roster with these stations. After a selection, only their names identify them."""
    if tuple(names) == roster.names:
        return roster
    if len(set(names)) < len(names):
        raise DataError("the dataset has several stations of one name")
    return replace(roster.with_names(names), numbered=False, named=True)


def _cube(dataset: "Dataset", name: str, dtype: type) -> AnyArray:
    """Return a copy of a variable on the axes of a cube. It is repeated along any that it lacks."""
    variable = dataset[name]
    if others := [str(dimension) for dimension in variable.dims if dimension not in DIMENSIONS]:
        raise DataError(f"'{name}' has the dimension '{others[0]}'; select one entry along it")
    if not np.can_cast(variable.dtype, dtype, "same_kind"):
        numbers = "numbers" if dtype is complex else "real numbers"
        raise DataError(f"'{name}' must hold {numbers}, not {variable.dtype}")
    lacking = {axis: dataset.sizes[axis] for axis in DIMENSIONS if axis not in variable.dims}
    cube = variable.expand_dims(lacking).transpose(*CUBE_DIMENSIONS)
    return cube.values.astype(dtype, order="C")


def _completed(weights: Weights) -> Weights:
    """Give each cell without a weight its station's median one, as `fill` does, or else 1."""
    for station in weights.swapaxes(0, 1):
        known = station[station > 0]
        station[np.isnan(station)] = np.median(known) if known.size else 1
    return weights


def from_dataset(dataset: "Dataset") -> Contents:
    """Return copies of what a dataset holds. Flags are NaN, and each element has a weight."""
    if not isinstance(dataset, _xarray().Dataset):
        raise SettingError(f"dataset must be an xarray.Dataset, not {type(dataset).__name__}")
    layout = layout_text.from_text(dataset.attrs.get(LAYOUT_ATTRIBUTE))
    if layout is None:
        raise DataError(
            f"the dataset lacks the attribute '{LAYOUT_ATTRIBUTE}' that to_xarray gives it; copy "
            "the attrs of the original dataset, or use Solutions.from_jones"
        )
    name = _name_of_values(layout)
    if name not in dataset:
        raise DataError(f"the dataset has no variable '{name}'")
    dataset = _in_order(dataset, layout)
    layout = replace(
        layout,
        time_axis=_axis_at(layout.time_axis, ascending_axis("time", dataset["time"].values)),
        freq_axis=_axis_at(layout.freq_axis, ascending_axis("frequency", dataset["freq"].values)),
        roster=_roster_of(layout.roster, list(map(str, dataset["station"].values))),
        has_errors=layout.has_errors and "weight" in dataset,
    )
    if "weight" not in dataset:
        dataset = dataset.assign(weight=1.0)
    return Contents(
        layout,
        _cube(dataset, name, float if layout.parameters else complex).astype(complex, copy=False),
        _completed(_cube(dataset, "weight", np.float32)),
        _cube(dataset, "variance", np.float32) if "variance" in dataset else None,
        str(dataset.attrs.get("name", "")),
        tuple(str(dataset.attrs.get("history", "")).splitlines()),
    )
