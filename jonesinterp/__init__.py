"""Smooth, fill, average and regrid the calibration solutions of radio interferometers.

    import jonesinterp

    directions = jonesinterp.read("solutions.h5")
    smoothed = [jonesinterp.smooth(solutions) for solutions in directions]
    jonesinterp.write("smooth.h5", smoothed, like="solutions.h5")

Each verb of the command is a function, and `report` writes the page of `--report`. The module
`jonesinterp.geometry` aligns and averages plain arrays of Jones matrices.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from jonesinterp.runtime.version import VERSION

__version__ = VERSION
__all__ = [
    "DataError",
    "DataWarning",
    "Solutions",
    "adjust",
    "align",
    "average",
    "compare",
    "convert",
    "fill",
    "flag",
    "info",
    "plot",
    "read",
    "regrid",
    "report",
    "smooth",
    "write",
]

if TYPE_CHECKING:
    from jonesinterp.api import (
        adjust,
        align,
        average,
        compare,
        convert,
        fill,
        flag,
        info,
        plot,
        read,
        regrid,
        report,
        smooth,
        write,
    )
    from jonesinterp.model.errors import DataError, DataWarning
    from jonesinterp.model.solutions import Solutions
else:

    def __getattr__(name):
        # NumPy loads on first use, so that the command's help is instant.
        if name == "geometry":
            return import_module("jonesinterp.geometry")
        if name not in __all__:
            raise AttributeError(f"module 'jonesinterp' has no attribute '{name}'")
        return getattr(import_module("jonesinterp.api"), name)

    def __dir__():
        return [*__all__, "geometry", *(name for name in globals() if name.startswith("__"))]
