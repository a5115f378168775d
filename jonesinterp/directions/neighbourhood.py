"""Predict the solutions towards one direction from those towards others.

Neighbours are aligned to the nearest, and kriged in logarithms about their mean. Each station takes
the structure function that best predicts the solved directions, each from the others.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from jonesinterp.directions.kriging import MODELS, NEIGHBOURS, krige
from jonesinterp.geometry import algebra
from jonesinterp.geometry.algebra import divide
from jonesinterp.geometry.arrays import Gains, Indices, Mask, Reals, Weights
from jonesinterp.geometry.kind import Kind
from jonesinterp.model.layout import ALL, Layout, Region
from jonesinterp.model.sky import SAME_POSITION, separations
from jonesinterp.model.solutions import Solutions
from jonesinterp.runtime.workspace import Workspace, split

MOST_LEFT_OUT = 16  # directions
SAMPLE_CELLS = 256  # of each station and direction
SAMPLE_SLOTS = 32
TINY = 1e-12


def aligned(values: Gains, target: Gains, kind: Kind) -> Gains:
    """Align slots, with the same say for every station."""
    if kind is Kind.UNALIGNED:
        return values
    overlaps = algebra.cross(algebra.normalise(values, kind), algebra.normalise(target, kind), kind)
    return algebra.product(values, algebra.polar(overlaps.sum(1, keepdims=True), kind), kind)


def departure(values: Gains, base: Gains, layout: Layout) -> Gains:
    """Return the logarithm of gains about a base: a vector like the base's elements, over its
    norm."""
    if layout.leakage:
        return values - base
    kind = layout.kind
    size, base_size = (np.sqrt(algebra.power(own, kind)) for own in (values, base))
    shape, base_shape = divide(values, size), divide(base, base_size)
    turn = algebra.unit(algebra.inner(base_shape, shape, kind))
    scalar = np.log((size + TINY) / (base_size + TINY)) + 1j * np.angle(turn)
    return (shape * turn.conj() + (scalar - 1) * base_shape) * (size > 0)


def moved(base: Gains, step: Gains, layout: Layout) -> Gains:
    """Undo `departure`."""
    if layout.leakage:
        return base + step
    kind = layout.kind
    size = np.sqrt(algebra.power(base, kind))
    base_shape = divide(base, size)
    along = algebra.inner(base_shape, step, kind)
    shape = algebra.normalise(step + (1 - along) * base_shape, kind)
    return shape * size * np.exp(along.real.clip(max=30)) * algebra.phasor(along.imag)


@dataclass(frozen=True)
class Sample:
    """A few cells of one direction, (element or group, station, slot, channel)."""

    values: Gains
    valid: Mask

    @classmethod
    def of(cls, solutions: Solutions) -> "Sample":
        slots, channels = solutions.layout.plane
        count = min(slots, max(SAMPLE_SLOTS, SAMPLE_CELLS // channels))
        rows = np.linspace(0, slots, count, endpoint=False).astype(int).tolist()
        step = max(channels * count // SAMPLE_CELLS, 1)
        values, weights = zip(*(solutions.read(slice(k, k + 1)) for k in rows), strict=True)
        return cls(
            np.concatenate([own[..., ::step] for own in values], 2),
            np.concatenate([own[..., ::step] for own in weights], 2) > 0,
        )


class Neighbourhood:
    """The solved directions, which share a grid, and how their gains differ across the sky."""

    def __init__(self, members: Sequence[Solutions], sky: Reals) -> None:
        self._members = members
        self._layout = members[0].layout
        apart = separations(sky, sky)
        self._usual = float(np.median(np.where(apart > SAME_POSITION, apart, 2).min(1)))
        self._apart = apart / self._usual
        self._samples: dict[int, Sample] = {}
        self._models, self._scales = self._choose()

    def sample(self, member: int) -> Sample:
        if member not in self._samples:
            self._samples[member] = Sample.of(self._members[member])
        return self._samples[member]

    def others(self, member: int) -> Indices:
        order = np.argsort(self._apart[member], kind="stable")
        return order[order != member][:NEIGHBOURS]

    @property
    def left_out(self) -> list[int]:
        count = len(self._members)
        return list(np.linspace(0, count, min(count, MOST_LEFT_OUT), endpoint=False).astype(int))

    def _choose(self) -> tuple[Indices, Reals]:
        """Return each station's model, and the variance that is its unit."""
        layout = self._layout
        models = np.array(MODELS)
        misses, expected = np.zeros((2, len(layout.stations), len(models)))
        for member in self.left_out:
            own = self.sample(member)
            near = self.others(member)
            samples = [self.sample(k) for k in near]
            valid = np.stack([sample.valid & own.valid for sample in samples])
            steps = np.stack(
                [
                    departure(aligned(s.values, own.values, layout.kind), own.values, layout)
                    for s in samples
                ]
            )
            # Each station is judged on the cells that have its commonest pattern of flags.
            patterns, cells = _patterns(valid)
            by_station = cells.swapaxes(0, 1).reshape(len(misses), -1)
            counts = np.stack([np.bincount(row, minlength=len(patterns)) for row in by_station])
            counts *= patterns.any(1)
            usual = counts.argmax(1)
            used, which = np.unique(usual, return_inverse=True)
            apart = self._apart[np.ix_(near, near)], self._apart[member, near]
            found = krige(*apart, patterns[used], models)
            steps *= cells == usual[:, None, None]
            flat = np.moveaxis(steps, 2, 0).reshape(len(misses), len(near), -1)
            products = (flat @ flat.conj().swapaxes(1, 2)).real
            weights = found.weights[:, which].swapaxes(0, 1)
            misses += np.vecdot(weights @ products, weights)
            expected += counts.max(1)[:, None] * (found.variance[:, which].T + models[:, 1])
        best = misses.argmin(1)
        stations = np.arange(len(best))
        known = expected[stations, best] > 0
        return best, np.where(known, divide(misses, expected)[stations, best], np.inf)

    def _predicted(
        self, near: Indices, distances: Reals, values: Sequence[Gains], valid: Mask
    ) -> tuple[Gains, Reals]:
        """Return the gains, and each group's relative variance. valid: (neighbour, group, ...)."""
        layout = self._layout
        patterns, cells = _patterns(valid)
        used, models = np.unique(self._models, return_inverse=True)
        found = krige(self._apart[np.ix_(near, near)], distances, patterns, np.array(MODELS)[used])
        where = models[:, None, None], cells
        weights = np.moveaxis(found.weights.astype(values[0].real.dtype)[where], -1, 0)
        anchor = values[0].copy()
        turned = [values[0]]
        for other in values[1:]:
            turned.append(aligned(other, anchor, layout.kind))
            np.copyto(anchor, turned[-1], where=algebra.power(anchor, layout.kind) == 0)
        mean = np.sum([np.maximum(w, 0) * own for w, own in zip(weights, turned, strict=True)], 0)
        step = np.sum(
            [w * departure(own, mean, layout) for w, own in zip(weights, turned, strict=True)], 0
        )
        variance = np.maximum(found.variance[where], TINY) * self._scales[:, None, None]
        return moved(mean, step, layout), np.where(valid.any(0), variance, np.inf)

    def sample_from_others(self, member: int) -> tuple[Gains, Reals]:
        near = self.others(member)
        samples = [self.sample(k) for k in near]
        valid = np.stack([own.valid for own in samples])
        return self._predicted(near, self._apart[member, near], [s.values for s in samples], valid)

    def _block(
        self, near: Indices, distances: Reals, block: Region
    ) -> tuple[Gains, Reals, Weights]:
        values, weights = zip(*(self._members[k].read(*block) for k in near), strict=True)
        gains, variance = self._predicted(near, distances, values, np.stack(weights) > 0)
        return gains, variance, np.max(weights, 0)

    def block_from_others(self, member: int, block: Region) -> tuple[Gains, Reals]:
        near = self.others(member)
        return self._block(near, self._apart[member, near], block)[:2]

    def predict(
        self, chords: Reals, max_error: float, workspace: Workspace
    ) -> tuple[Solutions, int]:
        """Return the solutions at these distances from the members, in the nearest one's frame,
        and the cells flagged for their error."""
        layout = self._layout
        distances = chords / self._usual
        near = np.argsort(distances, kind="stable")[:NEIGHBOURS]
        nearest = self._members[near[0]]
        result = nearest.blank(workspace)
        variances = workspace.zeros(result.values.shape, np.float32)

        def fill(block: Region) -> int:
            gains, variance, weights = self._block(near, distances[near], block)
            gains = aligned(gains, nearest.read(*block)[0], layout.kind)
            doubtful = ~(variance <= (max_error / layout.magnification) ** 2)
            doubtful |= algebra.is_singular(gains, layout.kind) & (not layout.leakage)
            power = 1 if layout.leakage else algebra.power(gains, layout.kind)
            share = np.minimum(variance, 1e12) * power * (layout.groups / layout.elements)
            variances[(ALL, ALL, *block)] = np.broadcast_to(share, gains.shape)
            result.write(gains, weights * ~doubtful, *block)
            return int(np.count_nonzero(doubtful & (weights > 0)))

        lost = sum(workspace.run(fill, small_blocks(layout)))
        return replace(result, variances=variances), lost


def small_blocks(layout: Layout) -> list[Region]:
    """Cut the blocks further, since all neighbours are held at once."""
    return [
        (slice(times.start + own.start, times.start + own.stop), freqs)
        for times, freqs in layout.blocks()
        for own in split(times.stop - times.start, (times.stop - times.start + 3) // 4)
    ]


def _patterns(valid: Mask) -> tuple[Mask, Indices]:
    """Return the distinct patterns of (neighbour, ...), and that of each cell."""
    bits = 1 << np.arange(len(valid))
    codes = np.tensordot(bits, valid, 1)
    present = np.flatnonzero(np.bincount(codes.ravel()))
    return (present[:, None] & bits) > 0, present.searchsorted(codes)
