"""Bring a whole plane of slots into one frame, whatever frames they came in.

Each slot is linked to its neighbour in frequency by Procrustes, and each band to the one before.
The noise of a chain cancels from link to link, and joining whole bands leaves no seam between
paths. The result follows the mean motion of the calm stations, so each station is as smooth as
it can be made.
"""

from dataclasses import dataclass, replace

import numpy as np

from jonesinterp.geometry import algebra
from jonesinterp.geometry.kind import Array, Kind
from jonesinterp.operations.fitting.axes import previous_valid, typical_step
from jonesinterp.operations.frames.survey import Survey, lanes
from jonesinterp.solutions import ALL, Solutions
from jonesinterp.storage import Cube
from jonesinterp.workspace import Workspace

ROUNDS = 2  # of reweighting, in which stations that disagree with a link lose their say


def _chain(links: Array, kind: Kind) -> Array:
    """Return the running products K_n ... K_1 along the last axis, by repeated doubling."""
    shift = 1
    while shift < links.shape[-1]:
        links[..., shift:] = algebra.product(links[..., shift:], links[..., :-shift], kind)
        shift *= 2
    return algebra.polar(links, kind)


def _agree(links: Array, weights: Array, perfect: Array, limit: Array, kind: Kind) -> Array:
    """Return the frame that most stations' links, (element, station, ...), agree on."""
    say = weights
    for _ in range(ROUNDS):
        frame = algebra.polar((links * say).sum(1), kind)
        mismatch = 2 * (perfect - algebra.inner(frame[:, None], links, kind).real[0])
        say = weights * np.square(limit / np.maximum(mismatch, limit))
    return algebra.polar((links * say).sum(1), kind)


@dataclass(frozen=True)
class _Lane:
    """The elements that share a frame: a full matrix, or one polarisation."""

    solutions: Solutions
    gauge: Cube
    elements: slice
    survey: Survey
    slopes: Array  # (axis, voter)

    def _unit(self, times: slice) -> Array:
        cube, voters = self.solutions.values, self.survey.voters
        runs = np.split(voters, np.flatnonzero(np.diff(voters) > 1) + 1)
        blocks = [cube[slice(run[0], run[-1] + 1), self.elements, times, ALL] for run in runs]
        values = np.concatenate([block.swapaxes(0, 1) for block in blocks], 1)
        # Neither a bright station nor a diverged one may outweigh the others.
        return algebra.normalise(values, self.solutions.kind)

    def _aligned(self, times: slice) -> Array:
        frames = self.gauge[ALL, self.elements, times, ALL].swapaxes(0, 1)
        return algebra.product(self._unit(times), frames, self.solutions.kind)

    def link_channels(self, times: slice) -> None:
        """Give each slot in time a frame that is continuous across the band."""
        kind, freqs, unit = self.solutions.kind, self.solutions.freqs, self._unit(times)
        real, valid = unit.real.dtype, unit.any(0)
        weights = self.survey.weights[self.survey.voters].astype(real)[:, None, None]
        # Starting from one station's frame removes every trace of the input's frames.
        anchor = np.take_along_axis(unit, (valid * weights).argmax(0)[None, None], 1)
        start = algebra.adjoint(algebra.polar(anchor, kind), kind)
        unit = algebra.product(unit, start, kind)
        alive = valid.any(0)
        if alive.all():
            earlier, steps = unit[..., :-1], np.diff(freqs)[None]
        else:
            index = np.maximum(previous_valid(alive.T).T[:, :-1], 0)
            earlier = unit.reshape(*unit.shape[:2], -1)[
                ..., index + len(freqs) * np.arange(len(index))[:, None]
            ]
            steps = freqs[1:] - freqs[index]
        turn = algebra.phasor((self.slopes[1][:, None, None] * steps).astype(real))
        links = algebra.cross(unit[..., 1:], earlier * turn, kind)
        limit = (8 * self.survey.mismatch[1, self.survey.voters] + 1e-4).astype(real)[:, None, None]
        agreed = _agree(links, weights, np.ones((), real), limit, kind)
        first = algebra.identity(unit[:, 0, :, :1], kind)
        frames = algebra.product(
            start[:, 0], _chain(np.concatenate([first, agreed], 2), kind), kind
        )
        self.gauge[ALL, self.elements, times, ALL] = frames[None]

    def link_slots(self, rows: Array) -> Array:
        """Return the frame that joins each of these slots in time to the one before it."""
        kind, times = self.solutions.kind, self.solutions.times
        block = self._aligned(slice(rows[1], rows[-1] + 1))
        if block.shape[2] >= len(rows):
            block = block[:, :, rows[1:] - rows[1]]
        block = np.concatenate([self._aligned(slice(rows[0], rows[0] + 1)), block], 2)
        later, earlier = block[:, :, 1:], block[:, :, :-1]
        if kind is Kind.FULL:
            pairs = (
                later.reshape(2, 2, 1, *later.shape[1:]),
                earlier.reshape(2, 1, 2, *later.shape[1:]),
            )
            links = np.vecdot(*pairs).sum(0).reshape(later.shape[:3])
        else:
            links = np.vecdot(later, earlier)
        steps = np.diff(times[rows])
        links = links * algebra.phasor(np.outer(self.slopes[0], steps)) / block.shape[3]

        # Phases may be too fast to follow, so find the rotation with each station's phase free.
        weights = self.survey.weights[self.survey.voters, None]
        strongest = (algebra.power(links, kind) * weights).argmax(1)[:, None]
        rotation = algebra.polar(np.take_along_axis(links, strongest, 1), kind)
        for _ in range(ROUNDS * (kind is Kind.FULL)):
            phases = algebra.unit(algebra.inner(links, rotation, kind))
            rotation = algebra.polar((links * phases * weights).sum(1, keepdims=True), kind)
        overlap = algebra.inner(rotation, links, kind)
        stretch = np.maximum(steps / typical_step(times), 1) ** 2
        limit = np.outer(25 * self.survey.wander[self.survey.voters] + 1e-4, stretch)
        phase = _agree(
            algebra.unit(overlap), weights * np.abs(overlap[0]), np.ones(()), limit, Kind.SCALAR
        )
        return np.asarray(rotation[:, 0] * phase)

    def join(self, occupied: Array, workspace: Workspace) -> None:
        layout, kind = self.solutions.layout, self.solutions.kind
        voting = replace(layout, stations=layout.stations[: len(self.survey.voters)])
        slabs, cells = voting.slabs(), voting.slab_cells
        workspace.run(self.link_channels, slabs, cells)
        rows = np.flatnonzero(occupied)
        runs = [
            rows[max(rows.searchsorted(s.start) - 1, 0) : rows.searchsorted(s.stop)] for s in slabs
        ]
        runs = [run for run in runs if len(run) > 1]
        depth = self.elements.stop - self.elements.start
        links = algebra.identity(np.empty((depth, len(layout.times)), complex), kind)
        for run, found in zip(runs, workspace.map(self.link_slots, runs, cells), strict=True):
            links[:, run[1:]] = found
        by_time = _chain(links, kind).astype(self.gauge.dtype)
        for slab in slabs:
            index = ALL, self.elements, slab, ALL
            self.gauge[index] = algebra.product(self.gauge[index][0], by_time[:, slab, None], kind)[
                None
            ]


def continuous_gauge(solutions: Solutions, survey: Survey, workspace: Workspace) -> Cube:
    """Return the frames U, (1, element, time, frequency), that make J U continuous."""
    layout = solutions.layout
    gauge = workspace.zeros((1, *layout.shape(layout.elements)[1:]), solutions.values.dtype)
    for group, (elements, _) in enumerate(lanes(layout)):
        lane = _Lane(solutions, gauge, elements, survey, survey.slopes[group][:, survey.voters])
        lane.join(survey.occupancy[group], workspace)
    return gauge
