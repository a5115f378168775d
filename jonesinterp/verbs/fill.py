"""`fill`: give flagged cells values, and leave all others as they are."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import DTypeLike

from jonesinterp.estimation.estimate import estimate
from jonesinterp.estimation.interface import Posterior, StationWidths
from jonesinterp.estimation.resample import interpolate_everywhere
from jonesinterp.frames.framed import Framed
from jonesinterp.frames.output import change_frame, resolve_frame, to_output_frame
from jonesinterp.geometry.arrays import Mask
from jonesinterp.model.grids import Target
from jonesinterp.model.layout import Region
from jonesinterp.model.solutions import Solutions
from jonesinterp.runtime.workspace import Workspace
from jonesinterp.verbs.same_grid import SameGridFit, confine
from jonesinterp.verbs.settings import (
    FITTING_PRECISION,
    GapSettings,
    Result,
    WidthSettings,
)


@dataclass(frozen=True, kw_only=True)
class FitResult(Result):
    """With the figures of the model, if one was fitted."""

    widths: tuple[StationWidths, ...] | None = None
    outliers: int | None = None
    steps: int | None = None

    @classmethod
    def of(cls, posterior: Posterior | None, frame: str) -> Self:
        if not posterior:
            return cls(frame=frame)
        return cls(
            frame=frame, widths=posterior.widths, outliers=posterior.outliers, steps=posterior.steps
        )


def _has_holes(solutions: Solutions, workspace: Workspace) -> bool:
    """Tell whether any station is flagged in some cells but not in all."""

    def flags(block: Region) -> tuple[Mask, Mask]:
        valid = solutions.read(*block)[1] > 0
        return np.asarray(valid.any((2, 3))), np.asarray(valid.all((2, 3)))

    some, every = zip(*workspace.run(flags, solutions.layout.blocks()), strict=True)
    return bool((np.any(some, axis=0) & ~np.all(every, axis=0)).any())


@dataclass(frozen=True, kw_only=True)
class FillSettings(WidthSettings, GapSettings, SameGridFit[FitResult]):
    """Give values to the flagged cells in short gaps, each in the frame of its own slot.

    All other values stay as they are, unless a `frame` other than 'auto' or 'input' is asked for.
    """

    @property
    def precision(self) -> DTypeLike:
        return FITTING_PRECISION if self.frame in ("auto", "input") else np.complex128

    def _fill(self, solutions: Solutions, workspace: Workspace) -> Posterior:
        framed = Framed.of(solutions, workspace)
        resolve_frame(self.frame, framed)  # fail before the work, not after
        posterior = estimate(framed, self.widths(solutions.layout), self.gaps, False, workspace)
        filled = posterior.mean
        to_output_frame(
            filled,
            framed,
            "input",
            interpolate_everywhere,
            workspace,
            posterior.influence,
            among_given=True,
        )

        def restore(block: Region) -> None:
            unflagged = (solutions.read(*block)[1] > 0) & (filled.read(*block)[1] > 0)
            filled.put_back(solutions, unflagged, block)

        workspace.run(restore, solutions.layout.blocks())
        return posterior

    def run(
        self, members: Sequence[Solutions], target: Target, workspace: Workspace
    ) -> tuple[Solutions, FitResult]:
        (solutions,) = members
        lacks_variance = self.wants_variance and solutions.variances is None
        needs_fit = lacks_variance or _has_holes(solutions, workspace)
        posterior = self._fill(solutions, workspace) if needs_fit else None
        filled, frame = change_frame(
            posterior.mean if posterior else solutions,
            "input" if self.frame == "auto" else self.frame,
            interpolate_everywhere,
            workspace,
        )
        confine(filled, solutions, target.scope, workspace)
        return filled, FitResult.of(posterior, frame)
