"""What `smooth` and `fill` share: the options of the statistical model, its fit, and its result."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Self

import numpy as np

from jonesinterp.amplitudes.odd_stations import DeadPolarisation, name_dead_polarisations
from jonesinterp.amplitudes.rows import has_amplitudes
from jonesinterp.estimation.estimate import estimate
from jonesinterp.estimation.findings import combine_findings, with_change
from jonesinterp.estimation.interface import Findings, Posterior, Request, StationWidths
from jonesinterp.estimation.widths import Widths, resolve_widths
from jonesinterp.frames.framed import Framed
from jonesinterp.geometry.arrays import Mask
from jonesinterp.geometry.kind import Kind
from jonesinterp.model.layout import ALL, Layout, Region
from jonesinterp.model.placeholders import with_flags
from jonesinterp.model.sampling import sampling_steps
from jonesinterp.model.solutions import Solutions
from jonesinterp.parameters.as_phases import ParametersAsPhases
from jonesinterp.runtime.workspace import Workspace
from jonesinterp.user_input.lengths import parse_width, parse_widths
from jonesinterp.verbs.shared.difference import measure_difference
from jonesinterp.verbs.shared.error_bars import ErrorSettings
from jonesinterp.verbs.shared.gaps import GapSettings
from jonesinterp.verbs.shared.scope import ScopeSettings
from jonesinterp.verbs.shared.settings import Result, VerbResult


@dataclass(frozen=True, kw_only=True)
class FitResult(Result):
    """Each station's smoothing widths, and the noise, errors, outliers and steps of the fit."""

    widths: tuple[StationWidths, ...]
    findings: Findings = field(metadata={"inline": True})  # the report has its fields at this level
    dead_polarisations: tuple[DeadPolarisation, ...] = ()

    def with_measured_change(
        self, original: Solutions, output: Solutions, workspace: Workspace
    ) -> Self:
        """Return this result with its figures of `change` measured from `original` to `output`.

        The fit reports how much it changed, which no longer holds once a later step has altered or
        converted its output.
        """
        change = measure_difference(original, output, workspace)
        by_name = {station.station: station.difference for station in change.stations}
        stations = tuple(
            with_change(station, by_name[station.station]) for station in self.findings.by_station
        )
        findings = replace(self.findings, change=change.difference, by_station=stations)
        return replace(self, findings=findings)

    def merged_with(
        self,
        others: Sequence[Self],
        representation: ParametersAsPhases,
        output: Solutions,
        workspace: Workspace,
    ) -> Self:
        """Also combine the findings of all gains, and count the undone jumps as outliers."""
        jumps = dict(zip(output.stations, representation.undone_jumps.tolist(), strict=True))
        findings = combine_findings([result.findings for result in (self, *others)], jumps)
        merged = super().merged_with(others, representation, output, workspace)
        merged = replace(merged, findings=findings)
        return merged.with_measured_change(representation.inputs[0], output, workspace)


@dataclass(frozen=True, kw_only=True)
class FitSettings(GapSettings, ScopeSettings[VerbResult], ErrorSettings[VerbResult]):
    """The settings of a verb that fits the statistical model on the input's grid."""

    time: str | None = None  # a full width at half maximum, 'auto' or '0'
    freq: str | None = None
    no_outliers: bool = False
    no_steps: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        self.check("time", parse_width, "time")
        self.check("freq", parse_width, "freq")

    def widths(self, solutions: Solutions) -> Widths:
        """Return the widths in seconds and Hz for these solutions; 0 is off and None automatic."""
        lengths = parse_widths(self.time, self.freq)
        return resolve_widths(*lengths, solutions.layout, sampling_steps(solutions))

    def request(self, solutions: Solutions) -> Request:
        """Return the request to smooth the valid cells and fill the gaps. Each verb amends it."""
        return Request(
            widths=self.widths(solutions),
            gap_rule=self.gaps.on(sampling_steps(solutions)),
            max_error=self.max_error / solutions.layout.magnification,
            outliers=not self.no_outliers,
            steps=not self.no_steps,
            flag_outliers=False,
            only_fill=False,
            variances=self.wants_variance,
        )

    def fit_warnings(self, findings: Findings, kind: Kind) -> tuple[str, ...]:
        """Warn of cells that could not be predicted, and of errors that could not be measured."""
        warnings = self.unpredictable_warning(findings.unpredictable, kind)
        if self.errors and any(station.error is None for station in findings.by_station):
            warnings += (
                "some stations have too few solutions to measure their noise, so their expected "
                "errors come only from the input's weights.",
            )
        return warnings


def dead_polarisations_in(findings: Findings, layout: Layout) -> tuple[DeadPolarisation, ...]:
    """Return the polarisations that are far weaker than their station's other one, in a fit."""
    if not has_amplitudes(layout):
        return ()
    log_ratios = np.log([station.polarisation_ratio for station in findings.by_station])
    stations = [station.station for station in findings.by_station]
    return name_dead_polarisations(log_ratios, stations, layout.matrix.feeds)


def _outliers_of_failed_slots(posterior: Posterior, solutions: Solutions, block: Region) -> Mask:
    """Mark the outliers of each slot and channel in which most valid stations are outliers.

    Returns (group, station, time, frequency) of the block.
    """
    assert posterior.influence is not None
    valid = solutions.weights[(ALL, ALL, *block)] > 0
    outliers = valid & (posterior.influence[(ALL, ALL, *block)] == 0)
    return outliers & (2 * outliers.sum(1, keepdims=True) > valid.sum(1, keepdims=True))


def fit(framed: Framed, request: Request, workspace: Workspace) -> tuple[Framed, Posterior]:
    """Fit the model in the continuous frame. Return the frame that was used, and the posterior.

    Where the solver failed for most stations of a slot, the continuous frame was linked through
    meaningless values. It is then found again without those outliers, and the fit is repeated.
    """
    posterior = estimate(framed, request, workspace)
    if posterior.findings.outliers and framed.gauge is not None:
        solutions = framed.solutions
        failed = partial(_outliers_of_failed_slots, posterior, solutions)
        without_failures, failures = with_flags(solutions, failed, workspace)
        if failures:
            framed = replace(Framed.of(without_failures, workspace), solutions=solutions)
            posterior = estimate(framed, request, workspace)
    return framed, posterior
