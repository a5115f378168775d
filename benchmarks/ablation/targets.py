"""Find what a dotted path names in `jonesinterp`, and replace it for a while."""

import importlib
import inspect
import pkgutil
from contextlib import ExitStack, contextmanager
from functools import cache, cached_property
from pathlib import Path
from unittest.mock import patch

import jonesinterp

PACKAGE = Path(jonesinterp.__file__).parent


@cache
def package_modules():
    """Import and return every module, so that none can pick up a replacement later and keep it."""
    paths = [path.relative_to(PACKAGE.parent) for path in sorted(PACKAGE.rglob("*.py"))]
    names = [".".join(path.with_suffix("").parts).removesuffix(".__init__") for path in paths]
    return [importlib.import_module(name) for name in names]


def clear_caches():
    """Make the package's cached functions forget their results."""
    for module in package_modules():
        for value in vars(module).values():
            if hasattr(value, "cache_clear"):
                value.cache_clear()


def resolve(path):
    """Return the module or class that holds a path's target, its name there, and the target."""
    holder_path, _, name = path.rpartition(".")
    try:
        holder = pkgutil.resolve_name(holder_path)
        return holder, name, vars(holder)[name]
    except (ImportError, AttributeError, KeyError, ValueError) as error:
        raise LookupError(f"cannot replace {path}: it does not exist") from error


def function_name(namespace, code):
    """Return the name under which calls are recorded, given a function's globals and code."""
    return f"{namespace.get('__name__')}.{code.co_qualname}"


def recorded_name(path):
    """Return the `function_name` of a path's target, or None if it is no function or method."""
    target = resolve(path)[2]
    if isinstance(target, property):
        target = target.fget
    elif isinstance(target, cached_property):
        target = target.func
    function = inspect.unwrap(target)
    if not inspect.isfunction(function):
        return None
    return function_name(function.__globals__, function.__code__)


def bindings(path):
    """Return each (module or class, name) through which the package reaches a path's target.

    A constant has only the binding that the path names, since equal numbers can be one object.
    """
    holder, name, target = resolve(path)
    if inspect.isclass(holder) or not callable(target):
        return [(holder, name)]
    return [
        (module, alias)
        for module in package_modules()
        for alias, value in vars(module).items()
        if value is target
    ]


def _decorated_like(target, replacement):
    """Make a plain function a property, a class method or a static method, if its target is one."""
    if inspect.isfunction(replacement):
        if isinstance(target, property | cached_property):
            return property(replacement)
        if isinstance(target, classmethod | staticmethod):
            return type(target)(replacement)
    return replacement


@contextmanager
def replaced(replacements):
    """Put each replacement in the place of its path's target, and restore the targets after."""
    clear_caches()
    patches = [
        patch.object(holder, name, _decorated_like(vars(holder)[name], replacement))
        for path, replacement in replacements.items()
        for holder, name in bindings(path)
    ]
    with ExitStack() as stack:
        stack.callback(clear_caches)
        for binding in patches:
            stack.enter_context(binding)
        yield
