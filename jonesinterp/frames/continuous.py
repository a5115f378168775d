"""Bring a whole plane of slots into one frame, whatever frames they came in.

Each slot is linked to its neighbour in frequency by Procrustes, and each band to the one before.
The noise of a chain cancels from link to link, and joining whole bands leaves no seam between
paths. The result follows the mean motion of the calm stations, so each station is as smooth as
it can be made.
"""

from dataclasses import dataclass, replace

import numpy as np

from jonesinterp.frames import links
from jonesinterp.frames.survey import Survey, polarisation_groups
from jonesinterp.geometry import algebra
from jonesinterp.geometry.arrays import Gains, Indices, Reals, Weights
from jonesinterp.geometry.kind import Kind
from jonesinterp.model.coordinates import typical_step
from jonesinterp.model.layout import ALL
from jonesinterp.model.solutions import Solutions, read_stations
from jonesinterp.runtime.storage import Cube
from jonesinterp.runtime.workspace import SLAB_CELLS, Workspace, split
from jonesinterp.series.masks import previous_valid


@dataclass(frozen=True)
class _PolarisationGroup:
    """The elements that share a frame: a full matrix, or one polarisation."""

    solutions: Solutions
    gauge: Cube
    elements: slice
    survey: Survey
    slopes: Reals  # (axis, voter)

    @property
    def _weights(self) -> Weights:
        return self.survey.weights[self.survey.voters]

    def _unit(self, times: slice, band: slice = ALL) -> Gains:
        """Read the voters, scaled so that no bright or diverged one outweighs the others."""
        cube, voters = self.solutions.values, self.survey.voters
        values = read_stations(cube, self.elements, voters, (times, band))
        return algebra.normalise(values, self.solutions.kind)

    def _aligned(self, times: slice) -> Gains:
        frames = self.gauge[self.elements, ALL, times, ALL]
        return algebra.product(self._unit(times), frames, self.solutions.kind)

    def _bands(self, slots: int) -> list[slice]:
        cells = 2 * SLAB_CELLS // (len(self.survey.voters) * slots)
        return split(len(self.solutions.freqs), cells)

    def link_channels(self, times: slice) -> None:
        """Give each slot in time a frame that is continuous across the band."""
        carried = None  # the last channel that has data, in its new frame
        for band in self._bands(times.stop - times.start):
            carried = self._link_band(times, band, carried)

    def _link_band(self, times: slice, band: slice, carried: Gains | None) -> Gains:
        kind = self.solutions.kind
        freqs = self.solutions.freqs
        unit = self._unit(times, band)
        real = unit.real.dtype
        weights = self._weights.astype(real)[:, None, None]
        # Starting from one station's frame removes every trace of the input's frames.
        anchor = np.take_along_axis(unit, (unit.any(0) * weights).argmax(0)[None, None], 1)
        start = algebra.adjoint(algebra.polar(anchor, kind), kind)
        delays = algebra.phasor(-np.outer(self.slopes[1], freqs[band] - freqs[0])).astype(
            unit.dtype
        )
        unit = algebra.product(unit, start, kind) * delays[:, None]
        if carried is not None:
            unit = np.concatenate([carried, unit], 3)
        valid = np.asarray(unit.any(0))

        latest = previous_valid(np.asarray(valid.any(0)).T).T
        last = latest[:, :-1]
        flat = np.maximum(last, 0) + unit.shape[3] * np.arange(len(last))[:, None]
        overlaps = algebra.cross(
            unit[..., 1:], unit.reshape(*unit.shape[:2], -1).take(flat, 2), kind
        )
        limit = (8 * self.survey.mismatch[1, self.survey.voters] + 1e-4).astype(real)
        agreed = links.agree(overlaps, weights, limit[:, None, None], kind)
        frames = links.chain(
            np.concatenate([algebra.identity(unit[:, 0, :, :1], kind), agreed], 2), kind
        )
        weak = (links.is_weak(overlaps, valid[..., 1:]) & (last >= 0)).any(1)
        if weak.any():
            frames[:, weak] = links.follow(
                np.moveaxis(unit[:, :, weak], 3, 0)[..., None], self._weights, kind
            )
        own = frames[:, None, :, carried is not None :]
        self.gauge[self.elements, ALL, times, band] = algebra.product(start, own, kind)
        end = np.maximum(latest[None, None, :, -1:], 0)
        return algebra.product(
            np.take_along_axis(unit, end, 3), np.take_along_axis(frames[:, None], end, 3), kind
        )

    def link_slots(self, rows: Indices) -> tuple[Gains, Gains]:
        """Link each of these slots in time to the one before it.

        Returns the links, which are 0 if weak, and what each station's phase still does there.
        """
        kind = self.solutions.kind
        times = self.solutions.times
        block = self._aligned(slice(rows[1], rows[-1] + 1)).take(rows[1:] - rows[1], 2)
        block = np.concatenate([self._aligned(slice(rows[0], rows[0] + 1)), block], 2)
        later = block[:, :, 1:]
        earlier = block[:, :, :-1]
        if kind is Kind.FULL:  # the cross product, summed over the band
            pairs = (
                later.reshape(2, 2, 1, *later.shape[1:]),
                earlier.reshape(2, 1, 2, *later.shape[1:]),
            )
            overlaps = np.vecdot(*pairs).sum(0).reshape(later.shape[:3])
        else:
            overlaps = np.vecdot(later, earlier)
        steps = np.diff(times[rows])
        weights = self._weights[:, None]
        overlaps = overlaps * algebra.phasor(np.outer(self.slopes[0], steps))

        rotation = links.common_rotation(overlaps, weights, kind)
        turns = algebra.inner(rotation, overlaps, kind) / block.shape[3]
        stretch = np.maximum(steps / typical_step(times), 1) ** 2
        limit = np.outer(25 * self.survey.wander[self.survey.voters] + 1e-4, stretch)
        phase = links.agree(algebra.unit(turns), weights * np.abs(turns[0]), limit, Kind.SCALAR)
        strong = ~links.is_weak(overlaps, np.asarray(later.any((0, 3))))
        return rotation[:, 0] * phase * strong, (turns[0] * phase.conj()).astype(np.complex64)

    def _frames_in_time(self, rows: Indices, slabs: list[slice], workspace: Workspace) -> Gains:
        """Return the frame (element, time) that joins each band to all before it."""
        kind = self.solutions.kind
        times = self.solutions.times
        joins = algebra.identity(
            np.empty((self.elements.stop - self.elements.start, len(times)), complex), kind
        )
        if len(rows) < 2:
            return joins
        runs = [
            rows[max(rows.searchsorted(s.start) - 1, 0) : rows.searchsorted(s.stop)] for s in slabs
        ]
        found = workspace.run(
            self.link_slots, [run for run in runs if len(run) > 1], self.solutions.layout.slab_cells
        )
        frames, turns = (np.concatenate(parts, 1) for parts in zip(*found, strict=True))
        if frames.any(0).all():
            joins[:, rows[1:]] = frames * links.across_gaps(turns, self._weights, times[rows])
            return links.chain(joins, kind)
        rates = (algebra.phasor(-self.slopes[0] * (time - times[0])) for time in times)
        slots = (
            self._aligned(slice(k, k + 1)) * rate[:, None, None] for k, rate in enumerate(rates)
        )
        return links.follow(slots, self._weights, kind)[:, 0]

    def join(self, occupied: Indices, workspace: Workspace) -> None:
        layout = self.solutions.layout
        voting = replace(layout, stations=layout.stations[: len(self.survey.voters)])
        slabs = voting.slabs()
        workspace.run(self.link_channels, slabs, voting.slab_cells)
        by_time = self._frames_in_time(np.flatnonzero(occupied), slabs, workspace).astype(
            self.gauge.dtype
        )
        for slab in slabs:
            index = self.elements, ALL, slab, ALL
            self.gauge[index] = algebra.product(
                self.gauge[index], by_time[:, None, slab, None], layout.kind
            )


def continuous_gauge(solutions: Solutions, survey: Survey, workspace: Workspace) -> Cube:
    """Return the frames U, (element, 1, time, frequency), that make J U continuous."""
    layout = solutions.layout
    gauge = workspace.zeros((layout.elements, 1, *layout.plane), solutions.values.dtype)
    for group, (elements, _) in enumerate(polarisation_groups(layout)):
        linker = _PolarisationGroup(
            solutions, gauge, elements, survey, survey.slopes[group][:, survey.voters]
        )
        linker.join(survey.occupancy[group], workspace)
    return gauge
