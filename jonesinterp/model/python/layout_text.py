"""Write a layout as JSON, and read it back exactly.

As text, it survives whatever xarray does with attributes, including saving them. The code walks the
dataclasses, so a new field needs no change here. Reading makes only the classes of `_CLASSES`.
"""

import json
from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from enum import Enum
from typing import Any

import numpy as np

from jonesinterp.geometry.kind import Kind
from jonesinterp.model.axes import Axis, Direction, Part, Polarisations, Roster, Unit
from jonesinterp.model.layout import Layout, RotatedGain, Window
from jonesinterp.model.parameters import Parameters

_RECORDS = Layout, Axis, Direction, Parameters, Polarisations, Roster, RotatedGain, Window
_CLASSES: dict[str, Any] = {cls.__name__: cls for cls in (*_RECORDS, Kind, Part, Unit)}
_CONTAINERS: dict[str, Any] = {"array": np.array, "dict": dict, "set": frozenset, "tuple": tuple}


def _tagged(value: Any) -> Any:
    """Return a value as JSON can hold it. All but numbers and strings become [type, content]."""
    if is_dataclass(value):
        content = {field.name: _tagged(getattr(value, field.name)) for field in fields(value)}
        return [type(value).__name__, content]
    if isinstance(value, Enum):
        return [type(value).__name__, value.name]
    if isinstance(value, np.ndarray):
        return ["array", value.tolist()]
    if isinstance(value, Mapping):
        return ["dict", list(map(_tagged, value.items()))]
    if isinstance(value, frozenset | tuple | list):
        return ["set" if isinstance(value, frozenset) else "tuple", list(map(_tagged, value))]
    return value.item() if isinstance(value, np.generic) else value


def _untagged(value: Any) -> Any:
    if not isinstance(value, list):
        return value
    tag, content = value
    if tag in _CONTAINERS:
        return _CONTAINERS[tag](content if tag == "array" else map(_untagged, content))
    if isinstance(content, str):
        return _CLASSES[tag][content]
    return _CLASSES[tag](**{name: _untagged(field) for name, field in content.items()})


def as_text(layout: Layout) -> str:
    """Return a layout as one line of JSON."""
    return json.dumps(_tagged(layout), separators=(",", ":"))


def from_text(text: object) -> Layout | None:
    """Return the layout that `as_text` wrote, or None if this is no such text."""
    try:
        layout = _untagged(json.loads(str(text)))
    except (ValueError, TypeError, KeyError, AttributeError):
        return None
    return layout if isinstance(layout, Layout) else None
