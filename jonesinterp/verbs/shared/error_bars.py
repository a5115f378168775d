"""The settings of the verbs that know their errors: writing them, and flagging by them."""

from dataclasses import dataclass, replace
from typing import Self

from jonesinterp.verbs.shared.settings import Figures, Transformation


def _check_max_error(value: float) -> None:
    if not value > 0:
        raise ValueError(f"'{value}' is not a positive number")


@dataclass(frozen=True, kw_only=True)
class ErrorSettings(Transformation[Figures]):
    errors: bool = False
    max_error: float = 0.5

    def __post_init__(self) -> None:
        super().__post_init__()
        self.check("max_error", _check_max_error)

    @property
    def wants_variance(self) -> bool:
        return self.errors

    def with_variance(self) -> Self:
        return replace(self, errors=True)

    def unpredictable_warning(self, count: int) -> tuple[str, ...]:
        warning = (
            f"{count} cells without a sound solution of their own are flagged, since they cannot "
            f"be predicted to {self.max_error:g} of the gain; --max-error sets that limit."
        )
        return (warning,) * bool(count)
