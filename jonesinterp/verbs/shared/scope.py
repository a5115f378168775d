"""Limit what a verb changes to some stations, times and frequencies: their scope.

A fit still sees all the data. Afterwards, the cells outside the scope get their input back.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

from jonesinterp.model.errors import SettingError
from jonesinterp.model.grids import Scope
from jonesinterp.model.layout import Layout, Region
from jonesinterp.model.solutions import Solutions
from jonesinterp.runtime.workspace import Workspace
from jonesinterp.user_input.ranges import parse_range
from jonesinterp.user_input.scope import chosen_channels, chosen_slots, chosen_stations
from jonesinterp.verbs.shared.capabilities import LimitsChanges
from jonesinterp.verbs.shared.settings import Transformation, VerbResult


@dataclass(frozen=True, kw_only=True)
class ScopeSettings(Transformation[VerbResult], LimitsChanges):
    """The settings of a verb that keeps the input's grid, and may change only a part of it."""

    # False for a verb that changes the frame of all cells first, as a separate step.
    limits_need_input_frame: ClassVar[bool] = True

    station: Sequence[str] = ()
    time_range: str | None = None
    freq_range: str | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        self.check("time_range", parse_range, "time")
        self.check("freq_range", parse_range, "freq")
        if self.is_limited and self.limits_need_input_frame and self.frame not in ("auto", "input"):
            raise SettingError(
                "with --station, --time-range or --freq-range the other solutions stay as they "
                "are, so the frame must be the input's",
                "frame",
            )

    @property
    def is_limited(self) -> bool:
        """Whether any of the three limits is set."""
        return bool(self.station or self.time_range or self.freq_range)

    @property
    def output_frame(self) -> str:
        """The input's frame if there is a limit, since changed cells must fit the others."""
        return "input" if self.is_limited and self.limits_need_input_frame else self.frame

    def scopes(self, layouts: Sequence[Layout], selected: Sequence[int]) -> dict[int, Scope]:
        """Return the cells within the limits, for each selected set; nothing without limits."""
        if not self.is_limited:
            return {}
        stations = chosen_stations(self.station, layouts)
        slots_by_set = chosen_slots(parse_range(self.time_range, "time"), layouts, selected)
        band = parse_range(self.freq_range, "freq")
        return {
            index: Scope(stations[index], slots, chosen_channels(band, layouts[index]))
            for index, slots in zip(selected, slots_by_set, strict=True)
        }


def confine(
    output: Solutions, original: Solutions, scope: Scope | None, workspace: Workspace
) -> None:
    """Undo all changes outside the scope, in place. The output must be in the original's frame."""
    if scope is None or output is original:
        return

    def undo(block: Region) -> None:
        output.put_back(original, ~scope.cells(*block), block)

    workspace.run(undo, original.layout.blocks())
