"""The Python interface. `Solutions` and keywords go in; `Solutions`, plain data or files come out.

It holds solutions in memory, and never forks. Its keywords are the fields of the verbs' settings
and of the selection, so they follow the command's options. Every function is `checked`, so the
layers below see only the types that they declare.

- `files` has `read`, `write` and `convert`.
- `verbs` has the functions that turn one `Solutions` into another, such as `smooth`.
- `inspecting` has `info` and `compare`, `pictures` has `plot`, and `page` has `report`.

They share three helpers. `inputs` checks that solutions fit together, `calls` records the call that
made them, and `warning` issues Python warnings.

Other packages import only the package itself.
"""

from jonesinterp.api.files import convert, read, write
from jonesinterp.api.inspecting import compare, info
from jonesinterp.api.page import report
from jonesinterp.api.pictures import plot
from jonesinterp.api.verbs import adjust, align, average, fill, flag, regrid, smooth
from jonesinterp.model.errors import DataError, DataWarning
from jonesinterp.model.solutions import Solutions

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
