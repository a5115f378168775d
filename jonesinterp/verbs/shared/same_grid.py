"""The limits on what `smooth` and `fill` change."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from jonesinterp.model.errors import SettingError
from jonesinterp.model.grids import Grid, Scope, Target
from jonesinterp.model.layout import Layout, Region
from jonesinterp.model.solutions import Solutions
from jonesinterp.runtime.workspace import Workspace
from jonesinterp.user_input.ranges import parse_range
from jonesinterp.user_input.scope import chosen_channels, chosen_slots, chosen_stations
from jonesinterp.verbs.shared.error_bars import ErrorSettings
from jonesinterp.verbs.shared.settings import Figures


@dataclass(frozen=True, kw_only=True)
class SameGridFit(ErrorSettings[Figures]):
    """The settings of a verb that fits a model, on the input's grid."""

    station: Sequence[str] = ()
    time_range: str | None = None
    freq_range: str | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        self.check("time_range", parse_range, "time")
        self.check("freq_range", parse_range, "freq")
        if self.is_limited and self.frame not in ("auto", "input"):
            raise SettingError(
                "with --station, --time-range or --freq-range the other cells stay as they are, "
                "so the frame must be the input's",
                "frame",
            )

    @property
    def is_limited(self) -> bool:
        return bool(self.station or self.time_range or self.freq_range)

    @property
    def output_frame(self) -> str:
        return "input" if self.is_limited else self.frame

    def targets(
        self, layouts: Sequence[Layout], selected: Sequence[int], grids: Sequence[Grid]
    ) -> dict[int, Target]:
        targets = super().targets(layouts, selected, grids)
        if not self.is_limited:
            return targets
        stations = chosen_stations(self.station, layouts)
        slots = chosen_slots(parse_range(self.time_range, "time"), layouts, selected)
        band = parse_range(self.freq_range, "freq")
        for index, own in zip(selected, slots, strict=True):
            scope = Scope(stations[index], own, chosen_channels(band, layouts[index]))
            targets[index] = replace(targets[index], scope=scope)
        return targets


def confine(result: Solutions, given: Solutions, scope: Scope | None, workspace: Workspace) -> None:
    """Undo all changes outside the scope, in place. The result must be in the input's frame."""
    if scope is None or result is given:
        return

    def undo(block: Region) -> None:
        result.put_back(given, ~scope.cells(*block), block)

    workspace.run(undo, given.layout.blocks())
