"""Find the outliers that `smooth` would replace, without using its values."""

import math
from collections.abc import Sequence

from jonesinterp.estimation.interface import Request
from jonesinterp.estimation.widths import AUTOMATIC
from jonesinterp.frames.framed import Framed
from jonesinterp.model.grids import Target
from jonesinterp.model.layout import ALL
from jonesinterp.model.placeholders import with_flags, without_singular
from jonesinterp.model.solutions import Solutions
from jonesinterp.runtime.workspace import Workspace
from jonesinterp.verbs.shared.fitting import fit
from jonesinterp.verbs.shared.representations import run_on_gains
from jonesinterp.verbs.shared.settings import Result

_SEARCH = Request(
    widths=AUTOMATIC,
    gap_rule=None,
    max_error=math.inf,
    outliers=True,
    steps=True,
    flag_outliers=True,
    only_fill=False,
    variances=False,
    only_outliers=True,
)


def _flag_gains(
    inputs: Sequence[Solutions], target: Target, workspace: Workspace
) -> tuple[Solutions, Result]:
    gains, _ = without_singular(inputs[0], workspace)
    _, posterior = fit(Framed.of(gains, workspace), _SEARCH, workspace)
    kept = posterior.mean.weights
    flagged, _ = with_flags(
        gains,
        lambda block: (kept[ALL, ALL, *block] == 0) & (gains.weights[ALL, ALL, *block] > 0),
        workspace,
    )
    return flagged, Result(frame="input")


def without_outliers(solutions: Solutions, target: Target, workspace: Workspace) -> Solutions:
    """Return solutions whose flags include the outliers, and the runs of random phase.

    Only the flags are of use: a parameter's values may have been repaired.
    """
    flagged, _ = run_on_gains(
        _flag_gains, [solutions], target, workspace, frame="input", mark_outliers=True
    )
    return flagged
