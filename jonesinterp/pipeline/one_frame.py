"""Bring all fields and spectral windows of a run into one frame."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

from jonesinterp.formats.protocol import Source
from jonesinterp.frames.framed import Steadiness, steadiness_of
from jonesinterp.frames.names import CONTINUOUS_POLARISATION, frame_keeping, station_in
from jonesinterp.frames.output import has_station
from jonesinterp.frames.ties import Ties
from jonesinterp.geometry.kind import Kind
from jonesinterp.jobs.transfer import load
from jonesinterp.model.layout import ALL
from jonesinterp.model.placeholders import without_singular
from jonesinterp.model.solutions import Solutions
from jonesinterp.pipeline.batches import are_small, batches, side_by_side
from jonesinterp.pipeline.planning import Plan
from jonesinterp.runtime.workspace import Workspace
from jonesinterp.verbs.shared.settings import Result, Transformation

COPIES_DIFFER = (
    "the fields and windows that are not selected keep their own frames, so a cross-hand phase "
    "that is solved on them does not fit the others."
)
FEWEST_SLOTS = 3  # in which a frame can show that it is steady


class OneFrame:
    """Looks at the sets before a run, one at a time, and then ties each result to the others.

    `settings` are the verb's with the run's frame, and `order` is that in which to do the sets.
    """

    def __init__(
        self, source: Source, settings: Transformation[Result], plan: Plan, workspace: Workspace
    ) -> None:
        self._source = source
        self._workspace = workspace
        self._ties: Ties | None = None
        self._parts: dict[int, Steadiness] = {}
        self.settings = settings
        self.order = list(plan.targets)
        self.warnings: list[str] = []
        layouts = [found.layout for found in source.sets]
        changed = [index for index, target in plan.targets.items() if len(target.times)]
        copied = [index for index in range(len(layouts)) if index not in plan.targets]
        frame = settings.output_frame
        kinds = {layout.kind for layout in layouts}
        is_one_gain = len({(layout.kind, layout.factor) for layout in layouts}) == 1
        has_frames = layouts[0].window and is_one_gain and Kind.UNALIGNED not in kinds
        has_frames = has_frames and not layouts[0].parameters
        if (
            not has_frames
            or layouts[0].fixed_frame
            or len(changed) + len(copied) == 1
            or frame == "input"
        ):
            return
        ties = Ties(len(layouts[0].stations))
        if frame == "auto":
            frame = self._choose(changed)
            self.settings = replace(settings, frame=frame)
        fits = True
        if station_in(frame):  # where the station is dead, the frame must come from the others
            dead = {index for index, own in self._each(changed) if not has_station(own, frame)}
            self.order.sort(key=dead.__contains__)
            fits = not copied or frame.startswith("phase:")
        elif frame in ("continuous", CONTINUOUS_POLARISATION):
            fits = self._follow_steady(ties, copied)
            steady = [index for index, parts in self._parts.items() if parts.polarisation]
            self._follow_steady(ties, [k for k in steady if len(layouts[k].times) >= FEWEST_SLOTS])
        if not fits and Kind.SCALAR not in kinds:
            self.warnings.append(COPIES_DIFFER)
        self._ties = None if frame == "input" else ties

    def _first_direction(self, index: int) -> Solutions:
        precision = self.settings.precision(self._source.sets[index].layout)
        return load(self._source, index, [0], precision, self._workspace)[0]

    def _each(self, indices: Sequence[int]) -> Iterator[tuple[int, Solutions]]:
        for index in indices:
            yield index, without_singular(self._first_direction(index), self._workspace)[0]
            self._workspace.release_scratch()

    def _choose(self, changed: Sequence[int]) -> str:
        """Keep the parts of the input's frame that are steady in every set."""
        workspace = self._workspace

        def judge(given: Solutions, own: Workspace) -> Steadiness:
            return steadiness_of(without_singular(given, own)[0], own)

        for batch in batches(self._source, changed, workspace):
            sets = [self._first_direction(k) for k in batch]
            sizes = [math.prod(own.layout.shape(1)) for own in sets]
            parts = (
                side_by_side(judge, sets, max(sizes), workspace)
                if are_small(sizes)
                else (judge(own, workspace) for own in sets)
            )
            self._parts |= zip(batch, parts, strict=True)
            workspace.release_scratch()
        return frame_keeping(
            polarisation=all(parts.polarisation for parts in self._parts.values()),
            phase=all(parts.phase for parts in self._parts.values()),
        )

    def _follow_steady(self, ties: Ties, indices: Sequence[int]) -> bool:
        """Let the sets with a steady polarisation frame lead. Returns whether all have one."""
        all_steady = True
        for index, own in self._each(indices):
            steady = (self._parts.get(index) or steadiness_of(own, self._workspace)).polarisation
            if steady and own.layout.window:
                ties.lead(own.layout.window.spw, own)
            all_steady &= steady
        return all_steady

    def tie(self, index: int, result: Solutions, frame: str) -> None:
        """Turn a set's result, which is in `frame`, in place."""
        if self._ties and (window := self._source.sets[index].layout.window):
            kept = self._parts.get(index, Steadiness()).phase or ALL
            self._ties.follow(window.spw, result, frame, kept, self._workspace)
