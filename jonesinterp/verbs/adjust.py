"""`adjust` changes values by a rule, with no fit: it normalises amplitudes, and resets gains.

A cell that holds exactly the identity has been reset, and is no measurement. So it neither counts
in a normalisation nor is changed by one, and a second run changes nothing.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from typing import Literal

import numpy as np

from jonesinterp.amplitudes.rows import by_group, has_amplitudes, row_norms
from jonesinterp.amplitudes.station_figures import UNIT_TOLERANCE
from jonesinterp.geometry import algebra
from jonesinterp.geometry.arrays import Gains, Indices, Mask, Reals
from jonesinterp.geometry.kind import Kind
from jonesinterp.model.errors import SettingError
from jonesinterp.model.grids import Scope, Target
from jonesinterp.model.layout import ALL, SECOND_ROW, Layout, Region
from jonesinterp.model.solutions import Solutions
from jonesinterp.parameters.unit_diagonal import has_unit_diagonal
from jonesinterp.runtime.workspace import Workspace
from jonesinterp.verbs.align import AlignSettings
from jonesinterp.verbs.shared.capabilities import LooksAhead, WorksAcrossDirections
from jonesinterp.verbs.shared.rules import RuleEffect, RuleResult
from jonesinterp.verbs.shared.scope import ScopeSettings
from jonesinterp.verbs.shared.settings import Outcome, Result, check_choice

Normalisation = Literal["direction", "station"]
# The solutions that share a normalisation: those of one gain and one direction, by their names.
Series = tuple[str, str]

STALE_ERRORS = "the weights are the errors of the gains as they were before the normalisation."


@dataclass(frozen=True)
class Divisor:
    """What a station's gains were divided by."""

    station: str
    divisor: float


@dataclass(frozen=True, kw_only=True)
class AdjustResult(RuleResult):
    """What each rule changed."""

    divisors: tuple[Divisor, ...] | None = None  # only with a normalisation


def _series_of(layout: Layout) -> Series:
    return layout.factor, layout.direction.name if layout.direction else ""


def _neutral(layout: Layout) -> Gains:
    """Return the values (element, station, 1, 1) of the gain that does nothing."""
    values = np.ones((layout.elements, len(layout.stations), 1, 1), complex)
    if layout.parameters or layout.leakage:
        return 0 * values
    is_second_row = np.array([name.endswith(SECOND_ROW) for name in layout.stations])
    if is_second_row.any() and layout.kind is Kind.UNALIGNED:  # a matrix's amplitudes, row by row
        values[1, ~is_second_row] = values[0, is_second_row] = 0
    return algebra.identity(values, layout.kind) if layout.kind is Kind.FULL else values


def _within(scope: Scope | None, block: Region) -> Mask:
    return scope.cells(*block) if scope else np.ones((), bool)


def _measured(solutions: Solutions, scope: Scope | None, block: Region) -> Mask:
    """Mark the valid groups within the limits that are not the identity."""
    values, weights = solutions.read(*block)
    differs = by_group(values != _neutral(solutions.layout), solutions.layout)
    return (weights > 0) & differs & _within(scope, block)


def _log_sums(solutions: Solutions, scope: Scope | None, workspace: Workspace) -> Reals:
    """Return (2, station): the sum of the logarithms of the amplitudes, and their number."""

    def add_up(block: Region) -> Reals:
        logs = np.log(row_norms(solutions.read(*block)[0]))
        counts = _measured(solutions, scope, block) & np.isfinite(logs)
        return np.stack([logs.sum((0, 2, 3), where=counts), counts.sum((0, 2, 3))])

    return np.sum(workspace.run(add_up, solutions.layout.blocks()), 0)


def _usual_weights(solutions: Solutions, workspace: Workspace) -> Reals:
    """Return each station's mean weight, or for one without any, that of the others, or 1."""

    def add_up(block: Region) -> Reals:
        weights = solutions.weights[ALL, ALL, *block]
        return np.stack([weights.sum((0, 2, 3), float), np.count_nonzero(weights, (0, 2, 3))])

    sums, counts = np.sum(workspace.run(add_up, solutions.layout.blocks()), 0)
    overall = sums.sum() / counts.sum() if counts.any() else 1
    return np.where(counts > 0, algebra.divide(sums, counts), overall)


@dataclass(frozen=True, kw_only=True)
class AdjustSettings(ScopeSettings[AdjustResult], LooksAhead, WorksAcrossDirections[AdjustResult]):
    """Change the frame, then normalise the amplitudes, and then reset gains to the identity."""

    changes_only_frames = True
    limits_need_input_frame = False

    frame: str = "input"
    normalise: Normalisation | None = None
    reset: bool = False
    reset_flagged: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        self.check("normalise", check_choice, Normalisation)
        if not (self.normalise or self.reset or self.reset_flagged):
            raise SettingError("say what to do: --normalise, --reset or --reset-flagged")
        if self.reset and (self.normalise or self.reset_flagged):
            raise SettingError(
                "--reset replaces everything within the limits, so it takes no other rule; run "
                "'adjust' once for each"
            )

    def needs_to_look_ahead(self, layouts: Sequence[Layout]) -> bool:
        """Tell whether several sets, such as spectral windows, share a normalisation."""
        return bool(self.normalise) and sum(bool(layout.window) for layout in layouts) > 1

    def after_looking(
        self, directions: Iterable[tuple[Solutions, Target]], workspace: Workspace
    ) -> "AdjustSettings":
        """Return settings that know the amplitudes of all sets together."""
        sums: dict[Series, Reals] = {}
        for solutions, target in directions:
            series = _series_of(solutions.layout)
            sums[series] = sums.get(series, 0) + _log_sums(solutions, target.scope, workspace)
        options = {option.name: getattr(self, option.name) for option in fields(self)}
        return _WithKnownAmplitudes(**options, log_sums=sums)

    def log_sums_for(
        self, solutions: Solutions, scope: Scope | None, workspace: Workspace
    ) -> Reals:
        """Return the `_log_sums` of all the solutions that share a normalisation with these."""
        return _log_sums(solutions, scope, workspace)

    def _divisors(self, solutions: Solutions, scope: Scope | None, workspace: Workspace) -> Reals:
        """Return the geometric mean of the amplitudes by which each station is to be divided."""
        # Matrices with a unit diagonal are leakage, which has no flux scale.
        if not (self.normalise and has_amplitudes(solutions.layout)) or has_unit_diagonal(
            solutions
        ):
            return np.ones(len(solutions.stations))
        sums, counts = self.log_sums_for(solutions, scope, workspace)
        if self.normalise == "direction":
            sums = np.where(counts > 0, sums.sum(), 0)
            counts = np.full_like(counts, counts.sum())
        means = algebra.divide(sums, counts)
        return np.exp(np.where(np.abs(means) < UNIT_TOLERANCE, 0, means))

    def why_unchanged(self, results: Sequence[Result], *, has_flags: bool) -> str | None:
        if self.normalise:
            return "the solutions are normalised already, or have no amplitudes."
        if self.reset:
            return "the chosen solutions are the identity already."
        return "none of the chosen solutions is flagged."

    def apply(
        self, inputs: Sequence[Solutions], target: Target, workspace: Workspace
    ) -> tuple[Solutions, AdjustResult]:
        """Change only the frame. The rules wait until all windows have been put into one."""
        if self.frame == "input":
            return inputs[0], AdjustResult(frame="input", rules=())
        aligned, result = AlignSettings(frame=self.frame).apply(inputs, target, workspace)
        return aligned, AdjustResult(frame=result.frame, warnings=result.warnings, rules=())

    def across_directions(
        self, outcomes: Sequence[Outcome[AdjustResult]], target: Target, workspace: Workspace
    ) -> Sequence[Outcome[AdjustResult]]:
        """Apply the rules to each direction."""
        return [self._adjusted(outcome, target.scope, workspace) for outcome in outcomes]

    def _with_rules_applied(
        self,
        outcome: Outcome[AdjustResult],
        divisors: Reals,
        scope: Scope | None,
        workspace: Workspace,
    ) -> tuple[Solutions, Indices]:
        """Return the new solutions, and (2, station) the numbers of cells divided and reset."""
        original, framed = outcome.inputs[0], outcome.output
        layout = framed.layout
        resets = self.reset or self.reset_flagged
        if not resets and (divisors == 1).all():
            return framed, np.zeros((2, len(divisors)), int)
        usual_weights = _usual_weights(framed, workspace)[:, None, None] if resets else 0
        neutral = _neutral(layout)
        result = framed.blank(workspace)
        if framed.variances is not None:
            result = result.with_room_for_variances(workspace)

        def adjust(block: Region) -> Indices:
            values, weights = framed.read(*block)
            is_divided = _measured(original, scope, block) & (divisors != 1)[:, None, None]
            factors = np.where(is_divided, 1 / divisors[:, None, None], 1)
            values = values * factors if is_divided.any() else values
            is_reset = np.zeros(weights.shape, bool)
            if resets:
                # What an earlier run has reset stays so, although the frame has changed since.
                was_reset = ~by_group(original.read(*block)[0] != neutral, layout)
                is_reset |= (self.reset | (weights == 0) | was_reset) & _within(scope, block)
                values = np.where(is_reset, neutral, values)
                weights = np.where(is_reset & (weights == 0), usual_weights, weights)
                is_reset &= ~(was_reset & (original.weights[ALL, ALL, *block] > 0))
            result.write(values, weights, *block)
            if result.variances is not None and framed.variances is not None:
                index = ALL, ALL, *block
                result.variances[index] = framed.variances[index] * factors**2
            return np.count_nonzero([is_divided, is_reset], (1, 3, 4))

        return result, np.sum(workspace.run(adjust, layout.blocks()), 0)

    def _adjusted(
        self, outcome: Outcome[AdjustResult], scope: Scope | None, workspace: Workspace
    ) -> Outcome[AdjustResult]:
        layout = outcome.output.layout
        divisors = self._divisors(outcome.inputs[0], scope, workspace)
        result, (divided, reset) = self._with_rules_applied(outcome, divisors, scope, workspace)
        report = replace(outcome.result, rules=self._effects(divided, reset, layout))
        if self.normalise:
            by_station = tuple(map(Divisor, layout.stations, divisors.tolist()))
            report = replace(report, divisors=by_station)
        # A table with spectral windows keeps its errors as an SNR, which no scale changes.
        if divided.any() and layout.has_errors and not layout.window:
            report = replace(report, warnings=(*report.warnings, STALE_ERRORS))
        return Outcome(outcome.inputs, result, report)

    def _effects(self, divided: Indices, reset: Indices, layout: Layout) -> tuple[RuleEffect, ...]:
        rules = {"normalise": divided} if self.normalise else {}
        if self.reset or self.reset_flagged:
            rules["reset" if self.reset else "reset flagged"] = reset
        return tuple(RuleEffect.of(rule, counts, layout) for rule, counts in rules.items())


@dataclass(frozen=True, kw_only=True)
class _WithKnownAmplitudes(AdjustSettings):
    """The settings for a file whose amplitudes have been measured in all of its sets."""

    log_sums: Mapping[Series, Reals]

    def log_sums_for(
        self, solutions: Solutions, scope: Scope | None, workspace: Workspace
    ) -> Reals:
        return self.log_sums[_series_of(solutions.layout)]
