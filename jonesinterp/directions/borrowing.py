"""Let smoothed directions borrow from their neighbours, as far as that lowers their error.

A direction's fit S has some of the noise of its input Y. The neighbours' prediction P has none of
it. Moving the fit to S + b (P - S) lowers its squared error by

    2 b C - b² D,        C = E[(Y - S)(P - S)] + Var S,        D = E[(P - S)²],

by Stein's lemma, so the best share is b = C / D. Each station of each direction has one share. The
differences are logarithms about S, so all squares are relative to the gain.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from jonesinterp.directions.alignment import referenced_like
from jonesinterp.directions.logarithms import exp_about, log_about
from jonesinterp.directions.neighbourhood import Neighbourhood
from jonesinterp.directions.solved import Sample, SolvedDirections, positions_of, small_blocks
from jonesinterp.estimation.gains.outliers import GROSS_IN_TIME
from jonesinterp.estimation.interface import Findings
from jonesinterp.geometry import algebra
from jonesinterp.geometry.arrays import Gains, Mask, Reals
from jonesinterp.model.layout import ALL, Region
from jonesinterp.model.solutions import Solutions
from jonesinterp.parameters.unit_diagonal import has_unit_diagonal
from jonesinterp.runtime.workspace import Workspace

# All four are choices rather than measurements.
# Each direction then has three others, the fewest that can surround it.
FEWEST_DIRECTIONS = 4
# The share of the squared error that must be saved. Less is within the doubt about that error.
WORTHWHILE_SAVING = 0.1
# The limit on b, so that a direction's data count in any case, and on the saving that is claimed.
LARGEST_SHARE = 0.8
# A cell is unusual if it lies this many times its station's rms from the fit. Where P does, the
# direction is unlike its neighbours and borrows nothing. Where Y does, it may be an outlier.
UNUSUAL_SIGMAS = 4


class BlendedFit(NamedTuple):
    """One direction's fit after borrowing."""

    solutions: Solutions
    saved_variance: Reals  # (station): by how much its relative squared error has fallen


class _Moments(NamedTuple):
    """The means over one direction's sample, each (station)."""

    covariance: Reals  # E[(Y - S)(P - S)]
    spread: Reals  # D


class _Blend(NamedTuple):
    """How far one direction is to move, each (station)."""

    share: Reals  # b
    saving: Reals  # the share of Var S that this removes
    spread: Reals  # D


def borrow_from_neighbours(
    inputs: Sequence[Solutions],
    fits: Sequence[Solutions],
    findings: Sequence[Findings],
    variances: Reals,
    frames: Sequence[str],
    workspace: Workspace,
) -> list[tuple[Solutions, Findings]] | None:
    """Return each direction's better fit S + b (P - S), and its findings with the lower errors.

    The sequences have an entry for each direction, and `variances` is as in `blend_fits`. A new fit
    keeps the frame of the old. Returns None if the neighbours have too little to give, or if the
    solutions are not plain gains towards enough known positions.
    """
    layout = fits[0].layout
    if len(fits) < FEWEST_DIRECTIONS or layout.parameters:
        return None
    sky = positions_of(inputs)
    if sky is None or any(map(has_unit_diagonal, fits)):
        return None
    blended = blend_fits(inputs, fits, sky, variances, workspace)
    if not blended:
        return None
    results = []
    for new, old, old_findings, frame in zip(blended, fits, findings, frames, strict=True):
        solutions = referenced_like(new.solutions, old, frame, workspace)
        saved = dict(zip(layout.stations, new.saved_variance.tolist(), strict=True))
        results.append((solutions, _with_lower_errors(old_findings, saved)))
    return results


def blend_fits(
    inputs: Sequence[Solutions],
    fits: Sequence[Solutions],
    sky: Reals,
    variances: Reals,
    workspace: Workspace,
) -> list[BlendedFit] | None:
    """Move every fit to S + b (P - S), with b = C / D between 0 and LARGEST_SHARE.

    sky: (direction, 2), the positions.
    variances: (direction, station), Var S relative to the gain; 0 if it is not known.

    Returns None unless that saves WORTHWHILE_SAVING of Σ Var S, on a sample of the directions.
    """
    neighbourhood = Neighbourhood(fits, sky, workspace)
    sampled = neighbourhood.solved.left_out

    def moments_of(direction: int) -> _Moments:
        return _measure_moments(neighbourhood, direction, inputs[direction])

    moments = dict(zip(sampled, workspace.map(moments_of, sampled), strict=True))
    # One direction's few cells tell the covariance badly, so it is pooled, as a multiple of Var S.
    pooled_covariance = np.sum([moments[direction].covariance for direction in sampled], 0)
    covariance_ratio = algebra.divide(pooled_covariance, variances[sampled].sum(0)).clip(-1, 0)

    def best_blend(direction: int) -> _Blend:
        if direction not in moments:
            moments[direction] = moments_of(direction)
        variance = variances[direction]
        return _best_blend(covariance_ratio * variance, moments[direction].spread, variance)

    saved = sum(best_blend(direction).saving @ variances[direction] for direction in sampled)
    if saved <= WORTHWHILE_SAVING * variances[sampled].sum():
        return None
    results = []
    for direction, fit in enumerate(fits):
        blend = best_blend(direction)
        solutions = _apply_blend(neighbourhood, direction, inputs[direction], fit, blend, workspace)
        results.append(BlendedFit(solutions, blend.saving * variances[direction]))
    return results


def _difference(values: Gains, fit: Gains, solved: SolvedDirections) -> Gains:
    """Return what the equations write as values - S: their logarithm about S, in its frame."""
    return log_about(solved.aligned(values, fit), fit, solved.layout)


def _measure_moments(neighbourhood: Neighbourhood, direction: int, observed: Solutions) -> _Moments:
    """Measure one direction's moments on its sample, leaving out the outliers of its input."""
    layout = observed.layout
    fit, raw = neighbourhood.solved.sample(direction), Sample.of(observed)
    prediction = neighbourhood.sample_from_others(direction)
    residual = _difference(raw.values, fit.values, neighbourhood.solved)  # Y - S
    step = _difference(prediction.gains, fit.values, neighbourhood.solved)  # P - S
    valid = fit.valid & raw.valid & np.isfinite(prediction.variance)
    residual_power = algebra.power(residual, layout.kind)
    mean_power = _station_means(residual_power, valid)[:, None, None]
    valid &= residual_power < np.maximum(UNUSUAL_SIGMAS**2 * mean_power, GROSS_IN_TIME**2)
    return _Moments(
        covariance=_station_means(algebra.inner(residual, step, layout.kind).real, valid),
        spread=_station_means(algebra.power(step, layout.kind), valid),
    )


def _station_means(values: Reals, valid: Mask) -> Reals:
    """Average (group, station, time, frequency) over each station's valid cells, or give 0."""
    return (values * valid).sum((0, 2, 3)) / np.maximum(valid.sum((0, 2, 3)), 1)


def _best_blend(covariance: Reals, spread: Reals, variance: Reals) -> _Blend:
    """Return b = C / D, and the share (2 b C - b² D) / Var S that it saves. All are (station)."""
    numerator = covariance + variance
    share = algebra.divide(numerator, spread).clip(0, LARGEST_SHARE) * (variance > 0)
    saving = algebra.divide(2 * share * numerator - share**2 * spread, variance)
    return _Blend(share, saving.clip(0, LARGEST_SHARE), spread)


def _apply_blend(
    neighbourhood: Neighbourhood,
    direction: int,
    observed: Solutions,
    fit: Solutions,
    blend: _Blend,
    workspace: Workspace,
) -> Solutions:
    """Return S + b (P - S) in new cubes. Variances are lowered only where the input was valid."""
    layout = fit.layout
    result = fit.blank(workspace)
    if fit.variances is not None:
        result = result.with_room_for_variances(workspace)

    def blend_block(block: Region) -> None:
        values, weights = fit.read(*block)
        prediction = neighbourhood.block_from_others(direction, block)
        step = _difference(prediction.gains, values, neighbourhood.solved)
        limit = UNUSUAL_SIGMAS**2 * blend.spread[:, None, None]
        may_borrow = (algebra.power(step, layout.kind) < limit) & np.isfinite(prediction.variance)
        step *= blend.share[:, None, None] * may_borrow
        result.write(exp_about(values, step, layout), weights, *block)
        if result.variances is not None and fit.variances is not None:
            index = ALL, ALL, *block
            was_solved = observed.read(*block)[1] > 0
            remaining = 1 - blend.saving[:, None, None] * was_solved
            result.variances[index] = fit.variances[index] * remaining

    workspace.run(blend_block, small_blocks(layout))
    return result


def _with_lower_errors(findings: Findings, saved_variances: dict[str, float]) -> Findings:
    """Take what was saved off each station's squared error, and scale the overall error alike."""
    stations = []
    for station in findings.by_station:
        error = station.error
        if error:
            floor = error**2 * (1 - LARGEST_SHARE)
            error = max(error**2 - saved_variances[station.station], floor) ** 0.5
        stations.append(replace(station, error=error))
    before = sum((station.error or 0) ** 2 for station in findings.by_station)
    after = sum((station.error or 0) ** 2 for station in stations)
    overall = findings.error
    if overall and before:
        overall = overall * (after / before) ** 0.5
    return replace(findings, by_station=tuple(stations), error=overall)
