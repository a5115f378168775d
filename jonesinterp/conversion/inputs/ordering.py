"""Put the factors of a product into the order in which they are applied."""

from collections.abc import Sequence
from itertools import groupby

from jonesinterp.conversion.inputs.factors import Factor
from jonesinterp.model.errors import DataError, some_of
from jonesinterp.user_input.names import matching


def _commute(factors: Sequence[Factor]) -> bool:
    """Tell whether the order cannot matter: all are diagonal, or all but one are scalar."""
    elements = [factor.elements for factor in factors]
    return max(elements) < 4 or sum(count > 1 for count in elements) == 1


def in_named_order(factors: Sequence[Factor], named: Sequence[str]) -> list[Factor]:
    """Order the factors of one file as the user named them. Those that tie must commute."""
    places = [
        next((k for k, pattern in enumerate(named) if matching(pattern, factor.names)), len(named))
        for factor in factors
    ]
    for place in set(places):
        _refuse_unless_they_commute([f for f, k in zip(factors, places, strict=True) if k == place])
    return [factors[k] for k in sorted(range(len(factors)), key=places.__getitem__)]


def _refuse_unless_they_commute(factors: Sequence[Factor]) -> None:
    if not _commute(factors):
        names = some_of([name for factor in factors for name in factor.names], 8)
        raise DataError(
            f"the order of its gains matters, so name them as they are applied: {names}",
            factors[0].path,
        )


def in_consumers_order(factors: Sequence[Factor]) -> tuple[list[Factor], list[str]]:
    """Sort each run of files that one consumer would sort by type. Also return notices of that."""
    ordered: list[Factor] = []
    notices = []
    for consumer, group in groupby(factors, key=lambda factor: factor.consumer):
        listed = list(group)
        by_rank = sorted(listed, key=lambda factor: factor.rank or 0)
        if by_rank != listed and not _commute(listed):
            listed = by_rank
            notices.append(
                f"{consumer.name} orders tables by their type and not as they are listed, and so "
                "does the product"
            )
        ordered += listed
    return ordered, notices
