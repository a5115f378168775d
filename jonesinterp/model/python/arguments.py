"""Check the arguments of a public function against its type annotations.

The command's options are typed by Click, but Python lets anything through, and `fill="no"` would
count as true. So each public function is wrapped in `checked`, and the layers below see only the
types that they declare. A value of another type is converted if its meaning is plain, as for
`fill=1` or a NumPy number. Otherwise it is refused with a `SettingError`.
"""

import functools
import inspect
import math
import os
import reprlib
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from enum import Enum
from numbers import Integral, Real
from types import NoneType, UnionType
from typing import Any, Literal, NamedTuple, ParamSpec, TypeVar, Union, get_args, get_origin

import numpy as np
from numpy.typing import ArrayLike

from jonesinterp.geometry.arrays import AnyArray, Coordinates, Gains, Weights
from jonesinterp.model.errors import SettingError

Arguments = ParamSpec("Arguments")
Returned = TypeVar("Returned")


class _WrongType(Exception):
    """A value cannot stand for the type that was tried."""


class _Type(NamedTuple):
    """One of the types that an argument may have."""

    description: str  # completes "it must be ..."
    convert: Callable[[Any], object]  # raises `_WrongType`


def _require(condition: object) -> None:
    if not condition:
        raise _WrongType


def _is_number(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)


def _as_switch(value: Any) -> bool:
    _require(isinstance(value, Real) and value in (0, 1))
    return bool(value)


def _as_float(value: Any) -> float:
    _require(_is_number(value) and not math.isnan(value))
    return float(value)


def _as_integer(value: Any) -> int:
    _require(_is_number(value) and value % 1 == 0)
    return int(value)


def _as_name(value: Any) -> str:
    """Stations, fields and windows may be given by number."""
    _require(isinstance(value, str | Integral) and not isinstance(value, bool))
    return str(value)


def _as_array(value: Any, kinds: str) -> AnyArray:
    """Return an array whose `dtype.kind` is among `kinds`. Masked entries become NaN."""
    # NumPy would drop the unit of an Astropy quantity, and take 1.4 GHz for 1.4 Hz.
    _require(str(getattr(value, "unit", "")) in ("", "s", "Hz"))
    try:
        array = np.asarray(value)
    except (ValueError, TypeError):  # the rows differ in length, or the items have units
        raise _WrongType from None
    _require(array.dtype.kind in kinds)
    return np.where(value.mask, np.nan, array) if np.ma.is_masked(value) else array


def _instance_of(cls: type, description: str) -> _Type:
    def convert(value: Any) -> object:
        _require(isinstance(value, cls))
        return value

    return _Type(description, convert)


def _one_of(choices: Mapping[str, object]) -> _Type:
    def convert(value: Any) -> object:
        _require(isinstance(value, str) and value in choices)
        return choices[value]

    return _Type(f"one of {', '.join(map(repr, choices))}", convert)


def _items(value: Any) -> tuple[object, ...]:
    _require(isinstance(value, Iterable) and not isinstance(value, str | bytes | Mapping))
    _require(getattr(value, "ndim", 1) > 0)
    return tuple(value)


def _as_names(value: Any) -> tuple[str, ...]:
    """One name stands for a list of one, and an empty string for an empty list."""
    if isinstance(value, str | Integral):
        return (_as_name(value),) if value != "" else ()
    return tuple(_as_name(_plain(item)) for item in _items(value))


def _list_of(item_types: Sequence[_Type]) -> _Type:
    def convert(value: Any) -> object:
        return tuple(_converted(item, item_types) for item in _items(value))

    return _Type("a list of them", convert)


def _array_of(description: str, kinds: str) -> _Type:
    return _Type(f"an array of {description}", functools.partial(_as_array, kinds=kinds))


_COORDINATES = _array_of("plain numbers, in seconds or Hz", "iuf")
_NAMES = _Type("a name, a whole number or a list of them", _as_names)
_NONE = _instance_of(NoneType, "None")
# Several of these annotations are unions, so they are looked up before a union is taken apart.
_TYPES: dict[Any, list[_Type]] = {
    NoneType: [_NONE],
    bool: [_Type("True or False", _as_switch)],
    int: [_Type("a whole number", _as_integer)],
    float: [_Type("a number", _as_float)],
    str: [_instance_of(str, "a string")],
    os.PathLike[str]: [_instance_of(os.PathLike, "a path")],
    Sequence[str]: [_NAMES],
    Sequence[str | int] | int: [_NAMES],
    Gains: [_array_of("numbers", "iufc")],
    Weights | None: [_array_of("real numbers", "biuf"), _NONE],
    Coordinates: [_COORDINATES],
    ArrayLike | None: [_COORDINATES, _NONE],
}


def _types_of(annotation: Any) -> list[_Type]:
    """Return the types that an annotation allows, in the order in which they are tried."""
    if annotation in _TYPES:
        return _TYPES[annotation]
    origin, members = get_origin(annotation), get_args(annotation)
    if origin in (Union, UnionType):
        return [allowed for member in members for allowed in _types_of(member)]
    if origin is Literal:
        return [_one_of({choice: choice for choice in members})]
    if origin is Sequence:
        return [_list_of(_types_of(members[0]))]
    if issubclass(annotation, Enum):
        return [_one_of({member.value: member for member in annotation})]
    return [_instance_of(annotation, f"a {annotation.__name__}")]


def _plain(value: Any) -> Any:
    """Turn one of NumPy's numbers, switches or strings into Python's."""
    is_scalar = isinstance(value, np.generic) or (type(value) is np.ndarray and value.ndim == 0)
    return value.item() if is_scalar and value.dtype.kind in "biufU" else value


def _converted(value: object, types: Sequence[_Type]) -> object:
    for allowed in types:
        with suppress(_WrongType):
            return allowed.convert(_plain(value))
    raise _WrongType


def _none_means_default(parameter: inspect.Parameter) -> bool:
    """It does wherever there is a default, except for a limit, where it could mean "no limit"."""
    return parameter.default is not parameter.empty and not parameter.name.startswith("max_")


def _checked_value(value: object, parameter: inspect.Parameter, types: Sequence[_Type]) -> object:
    if value is None and _none_means_default(parameter):
        return parameter.default
    try:
        return _converted(value, types)
    except _WrongType:
        expected = " or ".join(allowed.description for allowed in types)
        raise SettingError(
            f"{parameter.name} must be {expected}, not {reprlib.repr(value)}", parameter.name
        ) from None


def checked(function: Callable[Arguments, Returned]) -> Callable[Arguments, Returned]:
    """Wrap a function so that it gets each argument in the type of its annotation, or not at all.

    An annotation that this module does not understand fails here, when the function is defined.
    """
    signature = inspect.signature(function)
    types = {
        name: _types_of(parameter.annotation)
        for name, parameter in signature.parameters.items()
        if parameter.annotation is not parameter.empty
    }

    @functools.wraps(function)
    def wrapper(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Returned:
        try:
            call = signature.bind(*args, **kwargs)
        except TypeError as error:
            raise TypeError(f"{function.__name__}() {error}") from None
        for name, value in call.arguments.items():
            if name in types:
                parameter = signature.parameters[name]
                call.arguments[name] = _checked_value(value, parameter, types[name])
        return function(*call.args, **call.kwargs)

    return wrapper


def keywords_from(
    settings_class: Callable[..., object],
) -> Callable[[Callable[Arguments, Returned]], Callable[Arguments, Returned]]:
    """Declare that a function's `**keywords` are a dataclass's fields, for `help` and `checked`."""

    def declare(function: Callable[Arguments, Returned]) -> Callable[Arguments, Returned]:
        signature = inspect.signature(function)
        *named, _ = signature.parameters.values()
        parameters = [*named, *inspect.signature(settings_class).parameters.values()]
        vars(function)["__signature__"] = signature.replace(parameters=parameters)
        return function

    return declare
