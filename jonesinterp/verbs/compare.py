"""`compare` reports how two sets of solutions differ, whatever their frames.

The measure is defined in `shared.difference`, since `smooth` and `fill` report it too.
"""

from dataclasses import dataclass

from jonesinterp.model.solutions import Solutions
from jonesinterp.runtime.workspace import Workspace
from jonesinterp.verbs.shared.difference import Comparison, measure_difference
from jonesinterp.verbs.shared.settings import Settings

CompareResult = Comparison


@dataclass(frozen=True, kw_only=True)
class CompareSettings(Settings):
    """Measure ||A - B P|| / ||A|| over the cells that both have, with the best frame P per slot."""

    def run(self, first: Solutions, second: Solutions, workspace: Workspace) -> CompareResult:
        """Compare one direction of two files on one grid, with `first` as A and `second` as B."""
        return measure_difference(first, second, workspace)
