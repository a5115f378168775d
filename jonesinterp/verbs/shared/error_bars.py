"""The options of the verbs that know their errors: writing them, and flagging by them."""

from dataclasses import dataclass, replace
from typing import Self

from jonesinterp.geometry.kind import Kind
from jonesinterp.verbs.shared.capabilities import KnowsErrors
from jonesinterp.verbs.shared.settings import Transformation, VerbResult


def _check_max_error(value: float) -> None:
    """Refuse all but positive numbers. Infinity is allowed, and turns the limit off."""
    if not value > 0:
        raise ValueError(f"'{value}' is not a positive number")


@dataclass(frozen=True, kw_only=True)
class ErrorSettings(Transformation[VerbResult], KnowsErrors):
    """The settings of a verb that predicts values, and knows how well."""

    errors: bool = False  # whether to write the expected errors into the file
    max_error: float = 0.5  # rms, relative to the gain; a predicted cell is flagged above it

    def __post_init__(self) -> None:
        super().__post_init__()
        self.check("max_error", _check_max_error)

    @property
    def wants_variance(self) -> bool:
        """Variances cost a cube, so they are returned only if `errors` asks for them."""
        return self.errors

    def with_variance(self) -> Self:
        """Return these settings with `errors` switched on."""
        return replace(self, errors=True)

    def unpredictable_warning(self, count: int, kind: Kind) -> tuple[str, ...]:
        """Return a warning that `count` cells got no usable prediction, or none if it is 0."""
        if not count:
            return ()
        if_singular = "would be singular or " if kind is Kind.FULL else ""
        return (
            f"{count} missing or failed solutions are flagged, since they {if_singular}cannot be "
            f"predicted to within {self.max_error:g} of the gain; --max-error sets that limit.",
        )
