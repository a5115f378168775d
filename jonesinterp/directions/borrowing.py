"""Let smoothed directions borrow from their neighbours, as far as that measures better.

The neighbours' prediction P has none of a direction's noise. Moving its fit S by a share of P - S
is best at (E[(input - S)(P - S)] + var S) / E[(P - S)^2], by Stein's lemma.
"""

from collections.abc import Sequence

import numpy as np

from jonesinterp.directions.neighbourhood import (
    Neighbourhood,
    Sample,
    aligned,
    departure,
    moved,
    small_blocks,
)
from jonesinterp.estimation.gains.outliers import GROSS_IN_TIME
from jonesinterp.geometry import algebra
from jonesinterp.geometry.arrays import Mask, Reals
from jonesinterp.model.layout import ALL, Region
from jonesinterp.model.solutions import Solutions
from jonesinterp.runtime.workspace import Workspace

FEWEST_DIRECTIONS = 4
WORTHWHILE = 0.1  # of the squared error; less is within the doubt about that error
MOST = 0.8  # a direction keeps some say in any case
UNLIKE = 4  # standard deviations of P - S, beyond which a cell is unlike its neighbours


def _moments(around: Neighbourhood, member: int, given: Solutions) -> Reals:
    """Return, by station, E[(input - S)(P - S)] and E[(P - S)^2], relative to the gain."""
    layout = given.layout
    fit, raw = around.sample(member), Sample.of(given)
    predicted, variance = around.sample_from_others(member)
    left, towards = (
        departure(aligned(own, fit.values, layout.kind), fit.values, layout)
        for own in (raw.values, predicted)
    )
    valid = fit.valid & raw.valid & np.isfinite(variance)
    size = algebra.power(left, layout.kind)
    usual = _by_station(size, valid)[:, None, None]
    valid &= size < np.maximum(UNLIKE**2 * usual, GROSS_IN_TIME**2)  # not an outlier
    terms = algebra.inner(left, towards, layout.kind).real, algebra.power(towards, layout.kind)
    return np.array([_by_station(own, valid) for own in terms])


def _by_station(values: Reals, valid: Mask) -> Reals:
    return (values * valid).sum((0, 2, 3)) / np.maximum(valid.sum((0, 2, 3)), 1)


def _shares(moments: Reals, errors: Reals) -> tuple[Reals, Reals]:
    """Return the shares to move by, and those of the squared errors that this saves."""
    pull = moments[0] + errors
    shares = algebra.divide(pull, moments[1]).clip(0, MOST) * (errors > 0)
    return shares, algebra.divide(2 * shares * pull - shares**2 * moments[1], errors).clip(0, MOST)


def borrow(
    given: Sequence[Solutions],
    fits: Sequence[Solutions],
    sky: Reals,
    errors: Reals,
    workspace: Workspace,
) -> list[tuple[Solutions, Reals]] | None:
    """Return each direction's new fit and the squared error that each station saves.

    errors: (direction, station), squared and relative; 0 if not known. None if it is not worth it.
    """
    around = Neighbourhood(fits, sky)
    moments = {k: _moments(around, k, given[k]) for k in around.left_out}
    tried = errors[around.left_out]
    # One direction's few samples tell the first term badly, so it is pooled, as a share of var S.
    related = algebra.divide(np.sum([own[0] for own in moments.values()], 0), tried.sum(0)).clip(
        -1, 0
    )

    def judged(k: int) -> tuple[Reals, Reals, Reals]:
        spread = (moments[k] if k in moments else _moments(around, k, given[k]))[1]
        return *_shares(np.stack([related * errors[k], spread]), errors[k]), spread

    if sum(judged(k)[1] @ errors[k] for k in moments) <= WORTHWHILE * tried.sum():
        return None
    found = []
    for k, fit in enumerate(fits):
        shares, saved, spread = judged(k)
        found.append(
            (
                _blended(around, k, given[k], fit, shares, saved, spread, workspace),
                saved * errors[k],
            )
        )
    return found


def _blended(
    around: Neighbourhood,
    member: int,
    given: Solutions,
    fit: Solutions,
    shares: Reals,
    saved: Reals,
    spread: Reals,
    workspace: Workspace,
) -> Solutions:
    layout = fit.layout
    result = fit.blank(workspace)
    if fit.variances is not None:
        result = result.with_room_for_variances(workspace)

    def blend(block: Region) -> None:
        values, weights = fit.read(*block)
        predicted, variance = around.block_from_others(member, block)
        step = departure(aligned(predicted, values, layout.kind), values, layout)
        is_alike = algebra.power(step, layout.kind) < UNLIKE**2 * spread[:, None, None]
        step *= shares[:, None, None] * (is_alike & np.isfinite(variance))
        result.write(moved(values, step, layout), weights, *block)
        if result.variances is not None and fit.variances is not None:
            index = ALL, ALL, *block
            result.variances[index] = fit.variances[index] * (
                1 - saved[:, None, None] * (given.read(*block)[1] > 0)
            )

    workspace.run(blend, small_blocks(layout))
    return result
