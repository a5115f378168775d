"""Tell what the error bars of a picture mean, so that they can be labelled truly."""

from collections.abc import Sequence
from typing import Literal

import numpy as np

from jonesinterp.geometry.algebra import squared
from jonesinterp.geometry.arrays import Gains
from jonesinterp.model.solutions import Solutions
from jonesinterp.series.quantiles import median
from jonesinterp.verbs.shared.views.sampling import SampledSolutions

# The last file's errors are expected by a fit, or stated in that file, or only a copy of those that
# the first file states. A verb keeps a solver's errors unless --errors is given, and they then say
# nothing about its output.
ErrorSource = Literal["fit", "file", "first file"]

ROUNDING = 1e-5  # relative; a generous bound for single precision


def error_source(last: Solutions, samples: Sequence[SampledSolutions]) -> ErrorSource:
    """Say where the errors of the last of one or two sampled files come from."""
    if last.variances is not None:
        return "fit"
    if len(samples) == 1:
        return "file"
    before, after = samples
    known = (before.variances > 0) & (after.variances > 0) & np.isfinite(before.gains + after.gains)
    ratios = after.variances[known] / before.variances[known]
    # Some formats store the error itself, and others the ratio of the gain to it.
    relative_ratios = ratios * squared(before.gains[known]) / squared(after.gains[known])
    departure = min(median(np.abs(ratios - 1)), median(np.abs(relative_ratios - 1)))
    return "first file" if known.any() and departure < ROUNDING else "file"


def phase_share(gains: Gains) -> float:
    """Return the share of a complex error's variance that is in the phase.

    It is a half, unless only phases or only amplitudes were solved for.
    """
    valid = gains[np.isfinite(gains) & (gains != 0)]
    if (np.abs(np.abs(valid) - 1) < ROUNDING).all():
        return 1
    return 0 if (np.abs(np.angle(valid)) < ROUNDING).all() else 0.5
