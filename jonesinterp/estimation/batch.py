"""Fit one tile of several stations together, from gains to gains."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from jonesinterp.estimation.components import AMPLITUDE
from jonesinterp.estimation.findings import MOST_EVENTS, Tally
from jonesinterp.estimation.interface import AsGiven, Event, Observations, Request, read_tile
from jonesinterp.estimation.members import Fitted, Member, Prediction
from jonesinterp.estimation.noise_map import reweighted
from jonesinterp.estimation.parts import invertible, parts_of, prepare
from jonesinterp.estimation.planes import Planes, Surface
from jonesinterp.estimation.repeats import distinct, own_repeats
from jonesinterp.estimation.restraint import restrain
from jonesinterp.estimation.surface import fit_surface
from jonesinterp.estimation.tied_channels import (
    at_true_frequencies,
    effective_frequencies,
    unevenness,
)
from jonesinterp.estimation.widths import AUTOMATIC, effective_widths, with_widths
from jonesinterp.geometry.algebra import divide, squared
from jonesinterp.geometry.arrays import AnyArray, Coordinates, Gains, Mask, Reals, Weights
from jonesinterp.model.layout import Layout, Region
from jonesinterp.model.placeholders import untouched_starts
from jonesinterp.model.tiles import Tile

FEWEST_SLOTS = 8  # with fewer, and more channels, the processes run along frequency
# No solution weighs more in its slot's frame than one with this relative noise variance.
LEAST_NOISE = 1e-4


def _model(planes: Planes, request: Request) -> tuple[Planes, Surface]:
    """Return the planes with weights that follow the noise, and their posterior."""
    valid = planes.weights > 0
    across = valid.any((0, 2)).sum() < min(FEWEST_SLOTS, valid.any((0, 1)).sum())
    planes = reweighted(planes.transposed() if across else planes)
    surface = restrain(planes, fit_surface(planes, find_breaks=request.steps))
    if across:
        return planes.transposed(), replace(surface.transposed(), independent=np.ones(len(valid)))
    return planes, surface


@dataclass(frozen=True)
class TileFit:
    """The fit of one tile, to be called with a batch of stations."""

    observed: Observations
    request: Request
    repeats: tuple[Mask, Mask]  # the slots and channels that repeat on all stations
    stretch: float  # see `Chart`
    tile: Tile

    @property
    def _layout(self) -> Layout:
        return self.observed.solutions.layout

    @property
    def _core(self) -> Region:
        return self.tile.times.inner, self.tile.freqs.inner

    def _members(self, output: Fitted, as_stored: Gains, unsolved: Mask) -> Iterator[Member]:
        """Take the input from the output, which starts as its copy."""
        times, freqs = self.tile.axes(self._layout)
        in_time, in_freq = own_repeats(as_stored)
        slots = distinct(times, self.repeats[0][self.tile.times.padded] | in_time)
        channels = distinct(freqs, self.repeats[1][self.tile.freqs.padded] | in_freq)

        def distinct_cells(array: AnyArray) -> AnyArray:
            return channels.drop_repeats(slots.drop_repeats(array, -2), -1)

        gains = distinct_cells(output.gains)
        weights = distinct_cells(output.weights)
        suspects = distinct_cells(unsolved) if self.request.outliers else None
        leakage = self._layout.leakage
        for part in parts_of(gains, weights, leakage=leakage):
            prepared = prepare(
                part,
                slots.centres,
                channels.centres,
                leakage=leakage,
                stretch=self.stretch,
                suspects=suspects,
            )
            if prepared:
                yield Member(output, part, prepared, slots, channels)

    def _planes(self, members: Sequence[Member]) -> Planes:
        prepared = [member.prepared for member in members]
        return Planes(
            np.stack([own.components for own in prepared]),
            np.stack([own.weights for own in prepared]),
            *members[0].axes,
            np.stack([own.usable for own in prepared]),
            np.array([own.stated_noise for own in prepared]) if self._layout.has_errors else None,
        )

    def _fit(self, members: Sequence[Member]) -> tuple[Planes, Surface]:
        freqs = members[0].channels.centres
        planes, surface = _model(self._planes(members), self.request)
        if self.request.widths != AUTOMATIC:
            return planes, with_widths(planes, surface, self.request.widths)
        effective = effective_frequencies(freqs, float(np.median(surface.independent)))
        if effective is None:
            return planes, surface
        # Noise can be correlated for other reasons, so the spectra must be flattened too.
        delays = np.stack([member.prepared.chart.delays() for member in members])
        bends = (delays[:, :, None, None] * (freqs - effective)).astype(planes.values.dtype)
        moved = replace(
            planes, values=planes.values + bends * (planes.weights > 0)[:, None], y=effective
        )
        if unevenness(moved, surface.noise) >= unevenness(planes, surface.noise):
            return planes, surface
        moved, surface = _model(moved, self.request)
        return moved, at_true_frequencies(moved, surface, freqs, bends)

    def _power(self, gains: Gains) -> Reals:
        """What errors are relative to. For leakage that is the diagonal, which is 1."""
        power = squared(gains).sum(0)
        return np.asarray(power + 1 if self._layout.leakage else power)

    def _flag(self, member: Member, found: Prediction) -> Mask:
        """Set the output's weights. Returns the cells that the model cannot stand in for."""
        request = self.request
        power = self._power(found.gains)
        predictable = np.isfinite(power) & ~(found.variances.sum(0) > request.max_error**2 * power)
        predictable &= self._layout.leakage or invertible(found.gains)
        needed = (found.precision == 0) & ~(found.outliers & request.only_fill)
        for group in member.part.groups:
            weights = member.output.weights[group]
            if request.reach:
                weights[:] = request.reach.fill_weights(weights, *self.tile.axes(self._layout))
            lost = (weights > 0) & needed & ~predictable
            weights[lost | (found.outliers & request.flag_outliers)] = 0
        return np.asarray(lost)

    def _events(self, outliers: Mask, steps: Sequence[Coordinates]) -> list[Event]:
        times = self._layout.times[self.tile.times.core]
        freqs = self._layout.freqs[self.tile.freqs.core]
        cells = np.argwhere(outliers[self._core])[:MOST_EVENTS]
        return [
            *(Event("outlier", "", float(times[t]), float(freqs[f])) for t, f in cells),
            *(Event("step", "", float(t), None) for t in steps[0] if times[0] <= t <= times[-1]),
            *(Event("step", "", None, float(f)) for f in steps[1] if freqs[0] <= f <= freqs[-1]),
        ]

    def _tally(
        self,
        member: Member,
        given: Gains,
        found: Prediction,
        lost: Mask,
        surface: Surface,
        index: int,
    ) -> Tally:
        core = self._core
        kept = member.output.weights[member.part.groups[0]] > 0
        used = found.precision > 0
        compared = kept & (used | found.outliers)

        def total(cells: Reals, where: Mask) -> float:
            return float(cells[core].sum(where=where[core], dtype=float)) * member.prepared.scale**2

        power = self._power(found.gains)
        worth = self._layout.magnification**2
        change = worth * total(squared(given - found.gains).sum(0), compared)
        components = float(member.prepared.usable @ member.prepared.chart.scales.ravel() ** -2)
        noise = total(power * np.minimum(divide(np.array(components), found.precision), 1), used)
        noise *= worth
        freedom = surface.freedom[index, :2]
        widths = [
            effective_widths(freedom[:, axis], member.axes[axis])
            if width is None
            else np.full(2, width)
            for axis, width in enumerate(self.request.widths)
        ]
        steps = [x[at[index]] for x, at in zip(member.axes, surface.breaks, strict=True)]
        events = self._events(found.outliers, steps)
        known = member.has_known_noise or self._layout.has_errors
        return Tally(
            station=member.output.station,
            widths=np.stack(widths, 1),
            solver_noise=components
            * float(surface.noise[index])
            * member.prepared.usable[AMPLITUDE],
            input_power=total(self._power(given), compared),
            removed=change,
            solved=(worth * total(found.variances.sum(0), used), total(power, used)),
            phase_steps=member.phase_steps,
            change=0 if self.request.only_fill else change,
            power=total(power, kept),
            noise=noise * kept[core].sum() / max(used[core].sum(), 1) if known else math.nan,
            error=worth * total(found.variances.sum(0), kept) + change * self.request.only_fill
            if known
            else math.nan,
            outliers=int(found.outliers[core].sum()),
            steps=sum(event.kind == "step" for event in events),
            unpredictable=int(lost[core].sum()),
            events=events,
        )

    def _finish(self, member: Member, weights: Weights, surface: Surface, index: int) -> None:
        """Put one member's posterior into its output."""
        output = member.output
        scale = member.prepared.scale
        elements = member.part.elements
        given = output.gains[elements] / scale
        found = member.predict(given, weights, surface, index)
        lost = self._flag(member, found)
        output.tallies.append(self._tally(member, given, found, lost, surface, index))
        output.gains[elements] = found.gains * scale
        output.variances[elements] = found.variances * scale**2
        output.influence[member.part.groups] = (
            np.minimum(found.precision, 1 / LEAST_NOISE) / scale**2
        )

    def __call__(self, stations: Sequence[int]) -> list[Fitted]:
        outputs = [
            Fitted.starting_from(p, *read_tile(self.observed, p, self.tile)) for p in stations
        ]
        alike: dict[object, list[Member]] = {}
        stored = AsGiven(self.observed.solutions)
        as_stored = np.stack([read_tile(stored, p, self.tile)[0] for p in stations], 1)
        unsolved = untouched_starts(as_stored, self._layout.kind)
        for index, output in enumerate(outputs):
            for member in self._members(output, as_stored[:, index], unsolved[index]):
                alike.setdefault(member.shape, []).append(member)
        for members in alike.values():
            planes, surface = self._fit(members)
            for index, member in enumerate(members):
                self._finish(member, planes.weights[index], surface, index)
        return [output.cropped(self._core, variances=self.request.variances) for output in outputs]
