"""Fit one tile of several stations together, from gains to gains."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from jonesinterp.estimation.components import AMPLITUDE, PHASE
from jonesinterp.estimation.findings import MOST_EVENTS, Tally
from jonesinterp.estimation.interface import AsGiven, Event, Observations, Request, read_tile
from jonesinterp.estimation.noise import excess_limit
from jonesinterp.estimation.noise_map import reweighted
from jonesinterp.estimation.outliers import is_plausible
from jonesinterp.estimation.parts import Part, Prepared, invertible, parts_of, prepare
from jonesinterp.estimation.planes import Planes, Surface
from jonesinterp.estimation.repeats import Distinct, distinct, own_repeats
from jonesinterp.estimation.restraint import restrain
from jonesinterp.estimation.surface import fit_surface
from jonesinterp.estimation.widths import AUTOMATIC, effective_widths, with_widths
from jonesinterp.geometry.algebra import divide, squared
from jonesinterp.geometry.arrays import AnyArray, Coordinates, Gains, Mask, Reals, Weights
from jonesinterp.model.layout import Region
from jonesinterp.model.tiles import Tile

FEWEST_SLOTS = 8  # with fewer, and more channels, the processes run along frequency
# No station's weight in a frame exceeds that of this relative noise variance.
LEAST_NOISE = 1e-4


@dataclass(frozen=True)
class Fitted:
    """One station's tile. Arrays are (element or group, time, frequency)."""

    station: int
    gains: Gains
    variances: Reals
    weights: Weights
    influence: Weights
    tallies: list[Tally]

    def cropped(self, core: Region) -> "Fitted":
        arrays = {
            name: getattr(self, name)[:, *core]
            for name in ("gains", "variances", "weights", "influence")
        }
        return replace(self, **arrays)


@dataclass(frozen=True)
class _Member:
    """A part of a station, on the grid of its distinct samples."""

    output: Fitted
    part: Part
    prepared: Prepared
    slots: Distinct
    channels: Distinct

    @property
    def shape(self) -> tuple[int, bytes, bytes]:
        """Members that agree in this can be fitted together."""
        return len(self.part.elements), self.slots.firsts.tobytes(), self.channels.firsts.tobytes()

    def repeated(self, array: AnyArray) -> AnyArray:
        return self.channels.repeat(self.slots.repeat(array, -2), -1)


def _model(
    members: Sequence[_Member], request: Request, *, has_errors: bool
) -> tuple[Planes, Surface]:
    prepared = [member.prepared for member in members]
    planes = Planes(
        np.stack([own.components for own in prepared]),
        np.stack([own.weights for own in prepared]),
        members[0].slots.centres,
        members[0].channels.centres,
        np.stack([own.usable for own in prepared]),
        np.array([own.stated_noise for own in prepared]) if has_errors else None,
    )
    valid = planes.weights > 0
    slots, channels = valid.any((0, 2)).sum(), valid.any((0, 1)).sum()
    across = slots < min(FEWEST_SLOTS, channels)
    oriented = planes.transposed() if across else planes
    oriented = reweighted(oriented)
    surface = restrain(oriented, fit_surface(oriented, find_breaks=request.steps))
    planes = oriented.transposed() if across else oriented
    surface = surface.transposed() if across else surface
    if request.widths != AUTOMATIC:
        surface = with_widths(planes, surface, request.widths)
    return planes, surface


@dataclass(frozen=True)
class TileFit:
    """The fit of one tile, to be called with a batch of stations."""

    observed: Observations
    request: Request
    repeats: tuple[Mask, Mask]  # the slots and channels that repeat on all stations
    tile: Tile

    @property
    def _core(self) -> Region:
        return self.tile.times.inner, self.tile.freqs.inner

    def _members(self, output: Fitted) -> Iterator[_Member]:
        """Take the input from the output, which starts as its copy."""
        solutions = self.observed.solutions
        padded = self.tile.times.padded, self.tile.freqs.padded
        as_stored, _ = read_tile(AsGiven(solutions), output.station, self.tile)
        slots, channels = (
            distinct(x, shared[part] | own)
            for x, shared, part, own in zip(
                self.tile.axes(solutions.layout),
                self.repeats,
                padded,
                own_repeats(as_stored),
                strict=True,
            )
        )
        gains, weights = (
            channels.drop_repeats(slots.drop_repeats(array, 1), 2)
            for array in (output.gains, output.weights)
        )
        leakage = solutions.layout.leakage
        for part in list(parts_of(gains, weights, together=not leakage)):
            prepared = prepare(
                part,
                slots.centres,
                channels.centres,
                leakage=leakage,
                detect_outliers=self.request.outliers,
            )
            if prepared:
                yield _Member(output, part, prepared, slots, channels)

    def _events(self, outliers: Mask, steps: Sequence[Coordinates]) -> list[Event]:
        times, freqs = (
            x[part]
            for x, part in zip(
                self.tile.axes(self.observed.solutions.layout), self._core, strict=True
            )
        )
        cells = np.argwhere(outliers[self._core])[:MOST_EVENTS]
        return [
            *(Event("outlier", "", float(times[t]), float(freqs[f])) for t, f in cells),
            *(Event("step", "", float(t), None) for t in steps[0] if times[0] <= t <= times[-1]),
            *(Event("step", "", None, float(f)) for f in steps[1] if freqs[0] <= f <= freqs[-1]),
        ]

    def _finish(self, member: _Member, precision: Weights, surface: Surface, index: int) -> None:
        """Put one member's posterior into its output, and decide which cells are flagged."""
        layout = self.observed.solutions.layout
        request = self.request
        output = member.output
        prepared = member.prepared
        axes = member.slots.centres, member.channels.centres
        gains = prepared.chart.gains(surface.mean[index], *axes)
        variances = member.repeated(prepared.chart.variances(surface.variance[index], gains))
        gains = member.repeated(gains)
        outliers = member.repeated(prepared.outliers)
        precision = member.repeated(precision)
        given = output.gains[member.part.elements] / prepared.scale
        if outliers.any():
            # Only what the model, too, finds far off is an outlier.
            phase_variance = member.repeated(surface.variance[index, PHASE])[outliers]
            noise = float(surface.noise[index]) * int(prepared.usable.sum())
            cleared = outliers.copy()
            cleared[outliers] = is_plausible(
                given[:, outliers],
                gains[:, outliers],
                variances[:, outliers].sum(0),
                noise * float(excess_limit(prepared.usable.sum())),
                phase_variance,
            )
            outliers = outliers & ~cleared
            precision = np.where(cleared, np.float32(1e-4), precision)
            gains[:, cleared] = given[:, cleared]
            variances[:, cleared] = noise / len(gains)
        power = np.ones_like(variances[0]) if layout.leakage else squared(gains).sum(0)
        error = variances.sum(0)

        predictable = error <= request.max_error**2 * power
        predictable &= np.isfinite(power) & (layout.leakage | invertible(gains))
        for group in member.part.groups:
            weights = output.weights[group]
            if request.reach:
                weights[:] = request.reach.fill_weights(weights, *self.tile.axes(layout))
            lost = (weights > 0) & (precision == 0) & ~predictable & ~(outliers & request.only_fill)
            weights[lost | (outliers & request.flag_outliers)] = 0
            output.influence[group] = np.minimum(precision, 4) / (
                (surface.noise[index] + LEAST_NOISE) * prepared.scale**2
            )

        given = given[:, *self._core]
        output.gains[member.part.elements] = gains * prepared.scale
        output.variances[member.part.elements] = variances * prepared.scale**2
        kept = (weights > 0)[self._core]
        both = kept & ((precision > 0) | outliers)[self._core]

        def total(cells: Reals, where: Mask) -> float:
            return float(cells.sum(where=where, dtype=float)) * prepared.scale**2

        # Each usable component has the same noise.
        cell_noise = float(surface.noise[index]) * int(prepared.usable.sum())
        seen = (precision > 1e-4)[self._core]
        noise = cell_noise * total(divide(power, precision)[self._core], seen)
        freedom = surface.freedom[index, :2]
        widths = [
            effective_widths(freedom[:, axis], axes[axis]) if width is None else np.full(2, width)
            for axis, width in enumerate(request.widths)
        ]
        steps = [x[breaks[index]] for x, breaks in zip(axes, surface.breaks, strict=True)]
        events = self._events(outliers, steps)
        output.tallies.append(
            Tally(
                station=output.station,
                widths=np.stack(widths, 1),
                solver_noise=cell_noise * prepared.usable[AMPLITUDE],
                input_power=total(squared(given).sum(0) + layout.leakage, both),
                change=0
                if request.only_fill
                else total(squared(given - gains[:, *self._core]).sum(0), both),
                power=total(power[self._core], kept),
                noise=noise * kept.sum() / max(seen.sum(), 1),
                error=total(error[self._core], kept),
                outliers=int(outliers[self._core].sum()),
                steps=sum(event.kind == "step" for event in events),
                unpredictable=int(lost[self._core].sum()),
                events=events,
            )
        )

    def __call__(self, stations: Sequence[int]) -> list[Fitted]:
        outputs = []
        alike: dict[object, list[_Member]] = {}
        for station in stations:
            gains, weights = read_tile(self.observed, station, self.tile)
            variances = np.zeros(gains.shape, gains.real.dtype)
            outputs.append(
                Fitted(station, gains.copy(), variances, weights.copy(), np.zeros_like(weights), [])
            )
            for member in self._members(outputs[-1]):
                alike.setdefault(member.shape, []).append(member)
        for members in alike.values():
            planes, surface = _model(
                members, self.request, has_errors=self.observed.solutions.layout.has_errors
            )
            for index, member in enumerate(members):
                self._finish(member, planes.weights[index], surface, index)
        return [output.cropped(self._core) for output in outputs]
