"""Divide a run's progress, from 0 to 1, among its stages."""

from collections.abc import Callable


class Progress:
    def __init__(self, report: Callable[[float], None]) -> None:
        self._report = report
        self._start = 0.0
        self._furthest = 0.0

    def stage(self, share: float) -> Callable[[float], None]:
        """Begin the next stage, and return the function that takes its own progress."""
        start = self._start
        self._start = self._start + share

        def advance(fraction: float) -> None:
            self._furthest = max(self._furthest, start + share * fraction)
            self._report(self._furthest)

        return advance
