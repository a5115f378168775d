"""Read what `convert` is to write: one gain, or with `--combine` the factors of a product."""

from collections.abc import Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, field, replace
from pathlib import Path

from jonesinterp.consumers.rules import Consumer
from jonesinterp.conversion.inputs.changes import with_feeds, with_tied_stations
from jonesinterp.conversion.inputs.completing import completed
from jonesinterp.conversion.inputs.describing import lacks
from jonesinterp.conversion.inputs.factors import Factor, Part, factor_of
from jonesinterp.conversion.inputs.ordering import in_consumers_order, in_named_order
from jonesinterp.conversion.inputs.stacking import by_directions, stacked
from jonesinterp.formats.declaration import Format
from jonesinterp.formats.joined import open_joined
from jonesinterp.formats.protocol import Source, selected_sets
from jonesinterp.formats.registry import format_of, open_file
from jonesinterp.formats.selection import Selection, SharedSelection
from jonesinterp.jobs.job import Job
from jonesinterp.jobs.transfer import read_set
from jonesinterp.model.errors import DataError, blaming, some_of, unknown_name
from jonesinterp.model.grids import Grid
from jonesinterp.model.solutions import Solutions
from jonesinterp.runtime.workspace import Workspace
from jonesinterp.user_input.names import matching

# Solutions from Python have no format, so no consumer says what they should give but the nearest.
NO_CONSUMER = Consumer(name="a consumer", stations_by_number=False)


@dataclass
class Gathered:
    """The factors that have been read, in the order in which they are applied."""

    grids: Sequence[Grid]  # of the `--like` file
    workspace: Workspace
    ties: Mapping[str, str]  # each station of the data that copies a phased-up one, and that one
    factors: list[Factor] = field(default_factory=list)
    formats: list[Format] = field(default_factory=list)
    notices: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    tied_sources: set[str] = field(default_factory=set)  # the phased-up stations that were found

    def _factor(
        self, parts: Sequence[Part], label: str, path: Path | None, consumer: Consumer
    ) -> Factor:
        whole = []
        singular = 0
        for part in parts:
            solutions, count = completed(part.solutions, consumer, self.grids, self.workspace)
            if self.ties and (roster := self.grids[0].roster):
                self.tied_sources |= set(self.ties.values()) & set(solutions.stations)
                solutions = with_tied_stations(solutions, self.ties, roster.names, self.workspace)
            whole.append(replace(part, solutions=solutions))
            singular += count
        if singular:
            self.warnings.append(
                f"{singular} unflagged solutions of {label} are singular, so they cannot be "
                "applied; they are now flagged."
            )
        stated_feeds = parts[0].solutions.layout.matrix.feeds
        return replace(factor_of(whole, label, path, consumer), stated_feeds=stated_feeds)

    def _read(self, path: Path, source: Source) -> list[Factor]:
        """Read each gain of a file, and keep what its reader has to say about them."""
        by_gain: dict[str, list[int]] = {}
        for index in selected_sets(source):
            by_gain.setdefault(source.sets[index].layout.factor, []).append(index)
        factors = []
        for gain, indices in by_gain.items():
            label = f"{path.name} {gain}".strip()
            sets = [source.sets[index] for index in indices]
            parts = [
                Part(solutions, held.fields, held.scans)
                for index, held in zip(indices, sets, strict=True)
                for solutions in read_set(
                    source, index, held.selected, complex, self.workspace
                ).values()
            ]
            self.warnings += [f"{path.name}: {text}" for held in sets for text in held.cautions]
            factors.append(
                replace(
                    self._factor(parts, label, path, source.format.consumer),
                    names=sets[0].table_names,
                    rank=sets[0].rank,
                    has_amplitude_table=sets[0].has_amplitude_table,
                )
            )
        return factors

    def take_solutions(self, solutions: Sequence[Solutions]) -> None:
        """Take one gain from Python."""
        self.factors = [self._factor(list(map(Part, solutions)), "the input", None, NO_CONSUMER)]

    def _read_series(self, paths: Sequence[Path], selection: Selection) -> Factor:
        """Read the only gain of some files, which are joined into one series."""
        with blaming(paths[0]), closing(open_joined(paths, selection, every_factor=True)) as source:
            gains = list(dict.fromkeys(source.sets[k].layout.factor for k in selected_sets(source)))
            if gains[1:]:
                raise DataError(
                    f"holds several gains ({some_of(gains)}); choose one with a selection, or "
                    "multiply them with --combine"
                )
            self.formats = [source.format]
            self.notices += source.notices
            return self._read(paths[0], source)[0]

    def read_one_gain(self, job: Job) -> None:
        """Read the job's inputs. Periods and bands are joined, and directions are stacked."""
        groups = by_directions(job.inputs, job.selection)
        factor, warnings = stacked([self._read_series(paths, job.selection) for paths in groups])
        self.factors = [factor]
        self.warnings += warnings
        if groups[1:]:
            names = some_of([direction.name for direction in factor.directions], 8)
            self.notices.append(f"the inputs have different directions, and are stacked: {names}")

    def change_feeds(self, name: str) -> None:
        """Have all factors turned to 'linear' or 'circular' feeds."""
        for place, factor in enumerate(self.factors):
            self.factors[place], notices, warnings = with_feeds(factor, name)
            self.notices += notices
            self.warnings += warnings

    def check_ties(self) -> None:
        """Refuse a phased-up station that no factor has."""
        for name in sorted(set(self.ties.values()) - self.tied_sources):
            raise unknown_name("station", name, self.factors[0].roster.names)

    def read_product(self, job: Job) -> None:
        """Read all gains of all the job's inputs."""
        selection = job.selection
        named = [
            name.strip()
            for entry in (*selection.soltabs, *selection.terms)
            for name in entry.split(",")
        ]
        self.formats = [format_of(path) for path in job.inputs]
        listed = []
        for path in job.inputs:
            in_file = _selection_for(path, selection, self.formats)
            with blaming(path), closing(open_file(path, in_file, every_factor=True)) as source:
                self.notices += [f"{path.name}: {notice}" for notice in source.notices]
                listed += in_named_order(self._read(path, source), named)
        known = {name: name for factor in listed for name in factor.names}
        for name in (name for name in named if not matching(name, known)):
            raise unknown_name("soltab", name, known)
        for factor in listed:
            _refuse_if_unplaced(factor)
        self.factors, notices = in_consumers_order(listed)
        order = ", ".join(factor.label for factor in self.factors)
        self.notices += [*notices, f"applied in this order: {order}"]


def _selection_for(path: Path, selection: Selection, formats: Sequence[Format]) -> Selection:
    """Keep from a file the selectors that are meant for inputs of other formats."""
    others = {name for known in formats for name in known.selectors}
    unused = others.difference(format_of(path).selectors)
    return SharedSelection(**{k: value for k, value in vars(selection).items() if k not in unused})


def _refuse_if_unplaced(factor: Factor) -> None:
    """Refuse a factor that cannot be matched with others. A single slot or channel always can."""
    slots, channels = factor.layout.plane
    is_needed = {"times": slots > 1, "frequencies": channels > 1, "station names": True}
    if missing := [what for what in lacks(factor.layout) if is_needed[what]]:
        raise DataError(
            f"has no {' and no '.join(missing)}; --like takes them from the data", factor.path
        )
