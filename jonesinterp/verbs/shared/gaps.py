"""The options that say how long a gap in time or frequency a verb may bridge."""

from dataclasses import dataclass

from jonesinterp.estimation.gaps import MaxGaps
from jonesinterp.user_input.lengths import parse_gap
from jonesinterp.verbs.shared.settings import Settings

# This default is a choice: a longer one fills more cells, each from data that are further away.
DEFAULT_TIME_GAP = "10slots"


@dataclass(frozen=True, kw_only=True)
class GapSettings(Settings):
    """The longest gaps to bridge, and whether to go equally far past the ends of the data."""

    max_time_gap: str | None = DEFAULT_TIME_GAP
    max_freq_gap: str = "10chans"
    extrapolate: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        self.check("max_time_gap", parse_gap, "time")
        self.check("max_freq_gap", parse_gap, "freq")

    @property
    def gaps(self) -> MaxGaps:
        """The three options, parsed. A `max_time_gap` of None stands for the default."""
        in_time = parse_gap(self.max_time_gap or DEFAULT_TIME_GAP, "time")
        return MaxGaps(in_time, parse_gap(self.max_freq_gap, "freq"), self.extrapolate)
