"""Bring all fields and spectral windows of a run into one frame.

A verb sees one set at a time, and would give each a frame that suits it alone. A cross-hand phase
that is solved on one field would then not fit the others. So 'auto' is resolved once for the whole
run, and the constant rotation that a continuous frame leaves free is matched from set to set by
`jonesinterp.frames.ties`. docs/frames.md has the rules.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from jonesinterp.formats.protocol import Source
from jonesinterp.frames.framed import Steadiness, steadiness_of
from jonesinterp.frames.names import CONTINUOUS_POLARISATION, frame_keeping, station_in
from jonesinterp.frames.output import has_station
from jonesinterp.frames.ties import Ties
from jonesinterp.geometry.kind import Kind
from jonesinterp.jobs.transfer import read_set
from jonesinterp.model.layout import ALL, Layout
from jonesinterp.model.placeholders import without_singular
from jonesinterp.model.solutions import Solutions
from jonesinterp.pipeline.batches import batches, side_by_side, suit_side_by_side, worker_bytes
from jonesinterp.pipeline.planning import Plan
from jonesinterp.runtime.workspace import Workspace
from jonesinterp.verbs.shared.settings import Result, Transformation

COPIES_DIFFER_WARNING = (
    "the fields and windows that are not selected stay in their frames, so a cross-hand phase "
    "that is solved on them does not fit the others."
)
# The test of steadiness ignores an axis of one or two samples, so a set with fewer slots than this
# passes it without any evidence along time.
FEWEST_SLOTS_TO_LEAD = 3


def _can_share_a_frame(layouts: Sequence[Layout]) -> bool:
    """Tell whether the sets are fields and windows of one gain, whose frames are free to change."""
    first = layouts[0]
    is_one_gain = len({(layout.kind, layout.factor) for layout in layouts}) == 1
    has_free_frames = not (first.kind is Kind.UNALIGNED or first.parameters or first.fixed_frame)
    return first.window is not None and is_one_gain and has_free_frames


def _judge_steadiness(solutions: Solutions, workspace: Workspace) -> Steadiness:
    invertible, _ = without_singular(solutions, workspace)
    return steadiness_of(invertible, workspace)


class OneFrame:
    """Looks at the sets before a run, and then ties each set's output to the earlier ones.

    Making one reads as much of the input as is needed to set these:

    settings: the verb's settings, in which 'auto' may have been replaced by the run's frame.
    order: the indices of the plan's sets, in the order in which they must be done.
    warnings: says so if the sets that are copied cannot fit the others.
    """

    def __init__(
        self, source: Source, settings: Transformation[Result], plan: Plan, workspace: Workspace
    ) -> None:
        self.settings = settings
        self.order = list(plan.targets)
        self.warnings: list[str] = []
        self._source = source
        self._workspace = workspace
        self._ties: Ties | None = None  # None if nothing is to be tied
        self._steadiness: dict[int, Steadiness] = {}  # by set; only measured for 'auto'

        layouts = [solution_set.layout for solution_set in source.sets]
        changed = [index for index, target in plan.targets.items() if len(target.times)]
        copied = [index for index in range(len(layouts)) if index not in plan.targets]
        if _can_share_a_frame(layouts) and len(changed) + len(copied) != 1:
            self._prepare(changed, copied)

    def tie(self, index: int, output: Solutions, frame: str) -> None:
        """Rotate the output of set `index`, which is in `frame`, in place to match earlier sets."""
        window = self._source.sets[index].layout.window
        if self._ties and window:
            steady_polarisations = self._steadiness.get(index, Steadiness()).phase or ALL
            self._ties.follow(window.spw, output, frame, steady_polarisations, self._workspace)

    def _prepare(self, changed: Sequence[int], copied: Sequence[int]) -> None:
        """Settle the run's frame, the order of the sets, and which sets the others will follow."""
        frame = self.settings.output_frame
        if frame == "auto":
            frame = self._choose_frame(changed)
            self.settings = replace(self.settings, frame=frame)
        if frame == "input":
            return

        layout = self._source.sets[0].layout
        ties = self._ties = Ties(len(layout.stations))
        copies_fit = True
        if station_in(frame):
            self._postpone_sets_without_station(changed, frame)
            # 'phase:NAME' keeps the input's polarisation frame, which is that of the copies too.
            copies_fit = not copied or frame.startswith("phase:")
        elif frame in ("continuous", CONTINUOUS_POLARISATION):
            copies_fit = self._let_steady_sets_lead(ties, copied)
            self._let_steady_sets_lead(ties, self._sets_known_to_be_steady())
        if not copies_fit and layout.kind is not Kind.SCALAR:  # which has no cross-hand phase
            self.warnings.append(COPIES_DIFFER_WARNING)

    def _choose_frame(self, changed: Sequence[int]) -> str:
        """Resolve 'auto': keep each part of the input's frame that is steady in every set."""
        workspace = self._workspace
        for batch in batches(self._source, changed, workspace):
            sets = [self._read_first_direction(index) for index in batch]
            cell_counts = [math.prod(solutions.layout.shape(1)) for solutions in sets]
            verdicts: Iterable[Steadiness]
            most_bytes = max(map(worker_bytes, cell_counts, sets))
            if suit_side_by_side(cell_counts, most_bytes, workspace):
                verdicts = side_by_side(_judge_steadiness, sets, most_bytes, workspace)
            else:
                verdicts = [_judge_steadiness(solutions, workspace) for solutions in sets]
            self._steadiness.update(zip(batch, verdicts, strict=True))
            workspace.release_scratch()
        return frame_keeping(
            polarisation=all(steady.polarisation for steady in self._steadiness.values()),
            phase=all(steady.phase for steady in self._steadiness.values()),
        )

    def _postpone_sets_without_station(self, changed: Sequence[int], frame: str) -> None:
        """Do last the sets in which the frame's station is dead: they must follow the others."""
        lacking = {
            index
            for index, solutions in self._read_in_turn(changed)
            if not has_station(solutions, frame)
        }
        self.order.sort(key=lambda index: index in lacking)

    def _sets_known_to_be_steady(self) -> list[int]:
        """Return the sets that `_choose_frame` showed to have a steady polarisation frame."""
        return [
            index
            for index, steady in self._steadiness.items()
            if steady.polarisation
            and len(self._source.sets[index].layout.times) >= FEWEST_SLOTS_TO_LEAD
        ]

    def _let_steady_sets_lead(self, ties: Ties, indices: Sequence[int]) -> bool:
        """Make later outputs follow those of these sets whose polarisation frame is steady.

        That passes a calibrated cross-hand phase on. Returns whether all of them are steady.
        """
        all_steady = True
        for index, solutions in self._read_in_turn(indices):
            steady = self._steadiness.get(index) or steadiness_of(solutions, self._workspace)
            if steady.polarisation and solutions.layout.window:
                ties.lead(solutions.layout.window.spw, solutions)
            all_steady &= steady.polarisation
        return all_steady

    def _read_first_direction(self, index: int) -> Solutions:
        precision = self.settings.precision(self._source.sets[index].layout)
        return read_set(self._source, index, [0], precision, self._workspace)[0]

    def _read_in_turn(self, indices: Sequence[int]) -> Iterator[tuple[int, Solutions]]:
        """Yield each index and its set, without singular matrices. Each is valid until the next."""
        for index in indices:
            yield index, without_singular(self._read_first_direction(index), self._workspace)[0]
            self._workspace.release_scratch()
