"""What `smooth` and `fill` share: the settings of the model, its fit, and its figures."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Self

from jonesinterp.estimation.estimate import estimate
from jonesinterp.estimation.findings import combine_findings
from jonesinterp.estimation.interface import Findings, Posterior, Request, StationWidths
from jonesinterp.estimation.widths import Widths, resolve_widths
from jonesinterp.frames.framed import Framed
from jonesinterp.geometry.arrays import Mask
from jonesinterp.model.layout import ALL, Region
from jonesinterp.model.placeholders import without
from jonesinterp.model.sampling import sampling_steps
from jonesinterp.model.solutions import Solutions
from jonesinterp.parameters.as_phases import ParametersAsPhases
from jonesinterp.parameters.representation import ParameterRepairs
from jonesinterp.runtime.workspace import Workspace
from jonesinterp.user_input.lengths import parse_width, parse_widths
from jonesinterp.verbs.compare import CompareSettings
from jonesinterp.verbs.shared.same_grid import SameGridFit
from jonesinterp.verbs.shared.settings import Figures, GapSettings, Result


@dataclass(frozen=True, kw_only=True)
class FitResult(Result):
    widths: tuple[StationWidths, ...]
    findings: Findings = field(metadata={"inline": True})

    def with_change(self, given: Solutions, result: Solutions, workspace: Workspace) -> Self:
        """Measure the change anew."""
        moved = CompareSettings().run(given, result, workspace)
        own = {station.station: station.difference for station in moved.stations}
        stations = tuple(replace(s, change=own[s.station]) for s in self.findings.by_station)
        return replace(
            self, findings=replace(self.findings, change=moved.difference, by_station=stations)
        )

    def joined(
        self,
        others: Sequence[Self],
        representation: ParametersAsPhases,
        result: Solutions,
        workspace: Workspace,
    ) -> Self:
        jumps = dict(zip(result.stations, representation.jumps.tolist(), strict=True))
        findings = combine_findings([own.findings for own in (self, *others)], jumps)
        figures = replace(
            super().joined(others, representation, result, workspace), findings=findings
        )
        return figures.with_change(representation.inputs[0], result, workspace)


def _failed_slots(posterior: Posterior, solutions: Solutions, block: Region) -> Mask:
    """Mark the outliers of the slots in which most solutions are outliers."""
    assert posterior.influence is not None
    valid = solutions.weights[(ALL, ALL, *block)] > 0
    outliers = valid & (posterior.influence[(ALL, ALL, *block)] == 0)
    return outliers & (2 * outliers.sum(1, keepdims=True) > valid.sum(1, keepdims=True))


@dataclass(frozen=True, kw_only=True)
class FitSettings(GapSettings, SameGridFit[Figures]):
    time: str | None = None
    freq: str | None = None
    no_outliers: bool = False
    no_steps: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        self.check("time", parse_width, "time")
        self.check("freq", parse_width, "freq")

    @property
    def repairs(self) -> ParameterRepairs:
        wanted = not self.no_outliers
        return replace(super().repairs, jumps=wanted, outliers=wanted)

    def widths(self, solutions: Solutions) -> Widths:
        lengths = parse_widths(self.time, self.freq)
        return resolve_widths(*lengths, solutions.layout, sampling_steps(solutions))

    def warnings(self, findings: Findings) -> tuple[str, ...]:
        found = list(self.unpredictable_warning(findings.unpredictable))
        if self.errors and any(station.error is None for station in findings.by_station):
            found.append(
                "some stations have too few solutions to measure their noise, so their errors "
                "are only the input's weights."
            )
        return tuple(found)

    def request(self, solutions: Solutions) -> Request:
        """Ask for all that the model can give; a verb then says what it does not want."""
        return Request(
            widths=self.widths(solutions),
            reach=self.gaps.on(sampling_steps(solutions)),
            max_error=self.max_error / solutions.layout.magnification,
            outliers=not self.no_outliers,
            steps=not self.no_steps,
            flag_outliers=False,
            only_fill=False,
            variances=self.wants_variance,
        )


def fit(framed: Framed, request: Request, workspace: Workspace) -> tuple[Framed, Posterior]:
    """Estimate in the continuous frame. Returns that frame too, since the fit may mend it."""
    posterior = estimate(framed, request, workspace)
    if posterior.findings.outliers and framed.gauge is not None:
        # Where the solver failed for most stations, the frame was linked through junk.
        solutions = framed.solutions
        sound, count = without(solutions, partial(_failed_slots, posterior, solutions), workspace)
        if count:
            framed = replace(Framed.of(sound, workspace), solutions=solutions)
            posterior = estimate(framed, request, workspace)
    return framed, posterior
