"""`flag` flags solutions by rules. It changes no value, and removes no flag."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import DTypeLike

from jonesinterp.amplitudes.odd_stations import dead_polarisations, odd_stations, unsolved_stations
from jonesinterp.amplitudes.rows import by_group, has_amplitudes, row_norms
from jonesinterp.amplitudes.station_figures import StationFigures, station_figures
from jonesinterp.geometry.algebra import is_singular
from jonesinterp.geometry.arrays import Indices, Mask
from jonesinterp.model.errors import SettingError, some_of
from jonesinterp.model.grids import Scope, Target
from jonesinterp.model.layout import ALL, Layout, Region
from jonesinterp.model.solutions import Solutions
from jonesinterp.runtime.workspace import Workspace
from jonesinterp.user_input.ranges import parse_clip
from jonesinterp.verbs.shared.outliers import without_outliers
from jonesinterp.verbs.shared.rules import RuleEffect, RuleResult
from jonesinterp.verbs.shared.scope import ScopeSettings
from jonesinterp.verbs.shared.settings import FITTING_PRECISION, Result, check_share

# Marks the cells of a block that a rule would flag. It broadcasts to (group, station, time,
# frequency).
Rule = Callable[[Region], Mask]


class _Flagging:
    """Solutions that gain flags rule by rule, and the record of that."""

    def __init__(self, original: Solutions, scope: Scope | None, workspace: Workspace) -> None:
        self.solutions = original  # a copy takes its place at the first new flag
        self.effects: list[RuleEffect] = []
        self._original = original
        self._scope = scope
        self._workspace = workspace

    def apply(self, name: str, rule: Rule) -> None:
        """Flag what a rule marks within the limits."""

        def newly_flagged(block: Region) -> Mask:
            marked = rule(block) & (self.solutions.weights[ALL, ALL, *block] > 0)
            return marked & self._scope.cells(*block) if self._scope else marked

        def count(block: Region) -> Indices:
            return np.count_nonzero(newly_flagged(block), (0, 2, 3))

        layout = self.solutions.layout
        blocks = layout.blocks()
        counts = self._workspace.run(count, blocks)
        self.effects.append(RuleEffect.of(name, np.sum(counts, 0), layout))
        touched = [block for block, each in zip(blocks, counts, strict=True) if each.any()]
        if not touched:
            return
        result = self.solutions
        if result is self._original:
            result, touched = (
                replace(result.blank(self._workspace), variances=result.variances),
                blocks,
            )

        def flag(block: Region) -> None:
            values, weights = self.solutions.read(*block)
            result.write(values, weights * ~newly_flagged(block), *block)

        self._workspace.run(flag, touched)
        self.solutions = result


def _whole_stations(marked: Mask, layout: Layout) -> Rule:
    """Make the rule that flags (station), or (polarisation, station), throughout."""
    groups = by_group(np.atleast_2d(marked), layout)[:, :, None, None]
    return lambda _: groups


def _clipping(solutions: Solutions, clip: str | float, figures: StationFigures) -> Rule:
    low, high, is_relative = parse_clip(clip)
    usual = np.exp(figures.level)[:, None, None] if is_relative else 1

    def outside(block: Region) -> Mask:
        amplitudes = row_norms(solutions.read(*block)[0])
        return by_group((amplitudes < low * usual) | (amplitudes > high * usual), solutions.layout)

    return outside


def _extension(solutions: Solutions, share: float, workspace: Workspace) -> Rule:
    """Make the rule that flags each station, slot and channel that is flagged beyond a share."""
    layout = solutions.layout
    stations, slots, channels = (np.zeros(length, int) for length in layout.shape(1)[1:])

    def count(block: Region) -> tuple[Indices, Indices]:
        flags = (solutions.weights[ALL, ALL, *block] == 0).sum(0)
        return flags.sum((1, 2)), flags.sum(0)

    blocks = layout.blocks()
    for (period, band), (by_station, plane) in zip(
        blocks, workspace.map(count, blocks), strict=True
    ):
        stations += by_station
        slots[period] += plane.sum(1)
        channels[band] += plane.sum(0)
    cells = math.prod(layout.shape(layout.groups))
    in_stations, in_slots, in_channels = (
        counts * len(counts) / cells > share for counts in (stations, slots, channels)
    )
    return lambda block: (
        in_stations[:, None, None] | in_slots[block[0], None] | in_channels[block[1]]
    )


@dataclass(frozen=True, kw_only=True)
class FlagSettings(ScopeSettings[RuleResult]):
    """Flag by the rules that are named, or with none named, what is surely broken."""

    frame: str = field(default="input", init=False)
    clip: str | float | None = None  # a factor about each station's median, or 'LOW..HIGH'
    bad_stations: bool = False
    extend: float | None = None  # a share
    all: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        self.check("clip", parse_clip)
        self.check("extend", check_share)
        if self.all and (self.clip is not None or self.bad_stations or self.extend is not None):
            raise SettingError(
                "--all flags everything within the limits, so it takes no other rule"
            )

    @property
    def finds_faults(self) -> bool:
        """Whether no rule is named, so that what is surely broken is flagged."""
        return self.clip is None and self.extend is None and not (self.bad_stations or self.all)

    def precision(self, layout: Layout) -> DTypeLike:
        """Return single precision. No value is written, so the file keeps its bits."""
        return FITTING_PRECISION

    def why_unchanged(self, results: Sequence[Result], *, has_flags: bool) -> str | None:
        return None  # sound solutions get no flags

    def _amplitude_rules(
        self, solutions: Solutions, figures: StationFigures
    ) -> Iterator[tuple[str, Rule]]:
        layout = solutions.layout
        if self.finds_faults:
            yield "singular", lambda block: is_singular(solutions.read(*block)[0], layout.kind)
            yield "dead polarisation", _whole_stations(dead_polarisations(figures.ratio), layout)
            yield "unsolved station", _whole_stations(unsolved_stations(figures), layout)
        if self.bad_stations:
            odd = odd_stations(figures, layout.stations)
            yield "station's polarisation ratio", _whole_stations(odd.ratio, layout)
            yield "station's amplitude", _whole_stations(odd.amplitude, layout)
            yield "station's noise", _whole_stations(odd.noise, layout)
        if self.clip is not None:
            yield "clip", _clipping(solutions, self.clip, figures)

    def _unjudged(self, layout: Layout, figures: StationFigures | None) -> tuple[str, ...]:
        """Warn where a rule that was named has nothing to go by."""
        if not (self.bad_stations or self.clip is not None):
            return ()
        if not figures or figures.has_unit_amplitudes[np.isfinite(figures.level)].all():
            return ("--clip and --bad-stations go by amplitudes, which these solutions lack.",)
        lacks_peers = ~odd_stations(figures, layout.stations).judged & np.isfinite(figures.level)
        if not (self.bad_stations and lacks_peers.any()):
            return ()
        names = some_of([layout.stations[p] for p in np.flatnonzero(lacks_peers)])
        return (f"--bad-stations did not judge {names}, since too few stations are of their kind.",)

    def apply(
        self, inputs: Sequence[Solutions], target: Target, workspace: Workspace
    ) -> tuple[Solutions, RuleResult]:
        """Apply the rules in turn. They see all the solutions, even outside the limits."""
        (original,) = inputs
        layout = original.layout
        flagging = _Flagging(original, target.scope, workspace)
        figures = None
        uses_amplitudes = self.finds_faults or self.bad_stations or self.clip is not None
        if uses_amplitudes and has_amplitudes(layout):
            figures = station_figures(original, workspace, with_noise=self.bad_stations)
            for name, rule in self._amplitude_rules(original, figures):
                flagging.apply(name, rule)
        if self.finds_faults:
            sound = without_outliers(flagging.solutions, target, workspace)
            flagging.apply("outlier", lambda block: sound.weights[ALL, ALL, *block] == 0)
        if self.extend is not None:
            flagging.apply("extend", _extension(flagging.solutions, self.extend, workspace))
        if self.all:
            flagging.apply("all", lambda _: np.ones((), bool))
        return flagging.solutions, RuleResult(
            frame="input", rules=tuple(flagging.effects), warnings=self._unjudged(layout, figures)
        )
