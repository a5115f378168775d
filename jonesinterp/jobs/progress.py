"""Divide a run's progress, from 0 to 1, among its stages."""

from collections.abc import Callable


class Progress:
    """Hands out consecutive shares of the range from 0 to 1, and reports how far they have come.

    A stage is divided further by `Progress(progress.stage(share))`.
    """

    def __init__(self, report: Callable[[float], None]) -> None:
        self._report = report
        self._next_start = 0.0
        self._furthest = 0.0

    def stage(self, share: float) -> Callable[[float], None]:
        """Begin the next stage, and return a function that takes how much of it is done, 0 to 1.

        A stage may make several passes that each count from 0. What is reported never goes back.
        """
        start = self._next_start
        self._next_start += share

        def advance(fraction: float) -> None:
            self._furthest = max(self._furthest, start + share * fraction)
            self._report(self._furthest)

        return advance
