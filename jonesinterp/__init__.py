"""Smooth, fill, average, regrid and align Jones matrices, whatever their unitary frames."""

from typing import TYPE_CHECKING

from jonesinterp.runtime.version import VERSION

__version__ = VERSION
__all__ = [
    "DataError",
    "Solutions",
    "adjust",
    "align",
    "average",
    "fill",
    "flag",
    "plot",
    "read",
    "regrid",
    "smooth",
    "write",
]

if TYPE_CHECKING:
    from jonesinterp.api import (
        adjust,
        align,
        average,
        fill,
        flag,
        plot,
        read,
        regrid,
        smooth,
        write,
    )
    from jonesinterp.model.errors import DataError
    from jonesinterp.model.solutions import Solutions
else:

    def __getattr__(name):
        # NumPy loads on first use, so that the command's help is instant.
        if name not in __all__:
            raise AttributeError(f"module 'jonesinterp' has no attribute '{name}'")
        from jonesinterp import api

        return getattr(api, name)
