"""Chain all slots and channels into one continuous frame, whatever frames they came in.

The gauge is a product of two chains of `links`:

    U(t, f) = V(t, f) W(t).

V links each channel to the one before it, within each slot. W then links each slot's whole band to
that of the slot before. The noise of a chain cancels from link to link, and joining whole bands
leaves no seam between different paths through the plane. The result follows the mean motion of the
steady stations, so each station is as smooth as it can be made.

Each station's delay and rate are taken out first, so that all stations agree on a link.
"""

from dataclasses import dataclass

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
from jonesinterp.runtime.workspace import BLOCK_CELLS, Workspace, split
from jonesinterp.series.masks import FREQUENCY, TIME, present, previous_valid

# The squared mismatch with a link at which a station starts to lose weight. These are choices:
# lower limits resist smaller jumps, but also take weight from ordinary noise.
MISMATCH_LIMIT = 8  # between channels, in units of the station's median squared step
WANDER_LIMIT = 25  # between slots, in units of the variance of its step: 5 standard deviations
LEAST_LIMIT = 1e-4  # added to both, so that noiseless stations may still move by 0.01 radians


def _band_overlaps(later: Gains, earlier: Gains, kind: Kind) -> Gains:
    """Return sum_f later^H earlier, (element, station, time), of (element, station, time, f)."""
    if kind is not Kind.FULL:
        return np.vecdot(later, earlier)
    # This is `algebra.cross`, without holding each channel's product. The first three axes become
    # the row of both matrices, the column of `later`, and the column of `earlier`.
    rest = later.shape[1:]
    by_row = np.vecdot(later.reshape(2, 2, 1, *rest), earlier.reshape(2, 1, 2, *rest))
    return by_row.sum(0).reshape(later.shape[:3])


@dataclass(frozen=True)
class _GroupLinker:
    """Writes the gauge of one group. Its arrays hold only the linking stations."""

    solutions: Solutions
    gauge: Cube
    elements: slice  # the group's
    stations: Indices  # the linking stations
    weights: Weights  # (station)
    rates: Reals  # (station)
    delays: Reals  # (station)
    channel_limits: Reals  # (station): for `links.robust_link` between channels
    slot_limits: Reals  # (station): likewise, between slots that are one typical step apart

    def write_gauge(self, occupied: Indices, workspace: Workspace) -> None:
        """Write V, find W from J V, and write V W. occupied: the slots that have data."""
        layout = self.solutions.layout
        # Only the number of stations matters, since this layout only sizes the slabs.
        linking = layout.with_stations(layout.stations[: len(self.stations)])
        slabs = linking.slabs()
        workspace.run(self._link_channels, slabs, linking.slab_cells)
        by_time = self._frames_in_time(occupied, slabs, workspace).astype(self.gauge.dtype)
        for slab in slabs:
            index = self.elements, ALL, slab, ALL
            self.gauge[index] = algebra.product(
                self.gauge[index], by_time[:, None, slab, None], layout.kind
            )

    def _read_unit(self, times: slice, band: slice = ALL) -> Gains:
        """Return X, (element, station, time, frequency).

        At unit norm, no bright or diverged station outweighs the others.
        """
        values = read_stations(self.solutions.values, self.elements, self.stations, (times, band))
        return algebra.normalise(values, self.solutions.kind)

    def _read_linked(self, times: slice) -> Gains:
        """Return X V, (element, station, time, frequency), once the gauge holds V."""
        frames = self.gauge[self.elements, ALL, times, ALL]
        return algebra.product(self._read_unit(times), frames, self.solutions.kind)

    def _link_channels(self, times: slice) -> None:
        """Write V for a slab. A long band is linked in pieces, to bound the memory."""
        channels = 2 * BLOCK_CELLS // (len(self.stations) * (times.stop - times.start))
        previous = None
        for band in split(len(self.solutions.freqs), channels):
            previous = self._link_band(times, band, previous)

    def _link_band(self, times: slice, band: slice, previous: Gains | None) -> Gains:
        """Write V for a piece of the band, and return the `previous` of the next piece.

        previous: (element, station, time, 1), each slot's last channel with data before this piece,
        in its new frame and without the delays. The chain starts from it.
        """
        kind = self.solutions.kind
        freqs = self.solutions.freqs
        unit = self._read_unit(times, band)
        start = self._frames_of_best_station(unit)
        phases = np.outer(self.delays, freqs[band] - freqs[0])
        undo_delays = algebra.phasor(-phases).astype(unit.dtype)
        unit = algebra.product(unit, start, kind) * undo_delays[:, None]
        first = 0
        if previous is not None:
            unit = np.concatenate([previous, unit], 3)
            first = 1

        frames, latest = self._chain_channels(unit)
        self.gauge[self.elements, ALL, times, band] = algebra.product(
            start, frames[:, None, :, first:], kind
        )
        end = np.maximum(latest[None, None, :, -1:], 0)
        return algebra.product(
            np.take_along_axis(unit, end, 3), np.take_along_axis(frames[:, None], end, 3), kind
        )

    def _frames_of_best_station(self, unit: Gains) -> Gains:
        """Return polar(X_b)^H, (element, 1, time, frequency), of each cell's best valid station b.

        Starting from these frames removes every trace of the input's.
        """
        kind = self.solutions.kind
        weights = self.weights.astype(unit.real.dtype)[:, None, None]
        best = (algebra.has_value(unit) * weights).argmax(0)
        gains = np.take_along_axis(unit, best[None, None], 1)
        return algebra.adjoint(algebra.polar(gains, kind), kind)

    def _chain_channels(self, unit: Gains) -> tuple[Gains, Indices]:
        """Link each channel of (element, station, time, frequency) to the last one with data.

        Returns the frames (element, time, frequency), and the index (time, frequency) of the latest
        channel with data up to each, or -1.
        """
        kind = self.solutions.kind
        real = unit.real.dtype
        elements, stations, slots, channels = unit.shape
        valid = algebra.has_value(unit)
        latest = previous_valid(valid.max(0), 1)
        partners = latest[:, :-1]  # of the channels from the second on
        partner_cells = np.maximum(partners, 0) + channels * np.arange(slots)[:, None]
        overlaps = algebra.cross(
            unit[..., 1:], unit.reshape(elements, stations, -1).take(partner_cells, 2), kind
        )
        weights = self.weights.astype(real)[:, None, None]
        limits = self.channel_limits.astype(real)[:, None, None]
        channel_links = links.robust_link(overlaps, weights, limits, kind)
        identity = algebra.identity(unit[:, 0, :, :1], kind)
        frames = links.chain(np.concatenate([identity, channel_links], 2), kind)

        weak_slots = (links.is_weak(overlaps, valid[..., 1:]) & (partners >= 0)).any(1)
        if weak_slots.any():
            by_channel = np.moveaxis(unit[:, :, weak_slots], 3, 0)[..., None]
            frames[:, weak_slots] = links.follow(by_channel, self.weights, kind)
        return frames, latest

    def _link_slots(self, slots: Indices) -> Gains:
        """Link the whole band of each of these slots, but the first, to that of the one before.

        A station's overlap is L_p = exp(i r_p d) sum_f (X_p V)_later^H (X_p V)_earlier, with its
        rate r_p and the step d. Phases may move much faster than polarisation does, so the link is
        found in two steps: a rotation R with each station's phase left free, and then the phase
        that most of the tr(R^H L_p) agree on.
        """
        kind = self.solutions.kind
        times = self.solutions.times
        # The first slot is read separately, since it may lie far before the others.
        block = self._read_linked(slice(slots[1], slots[-1] + 1)).take(slots[1:] - slots[1], 2)
        block = np.concatenate([self._read_linked(slice(slots[0], slots[0] + 1)), block], 2)
        later, earlier = block[:, :, 1:], block[:, :, :-1]
        steps = np.diff(times[slots])
        overlaps = _band_overlaps(later, earlier, kind)
        overlaps = overlaps * algebra.phasor(np.outer(self.rates, steps))

        weights = self.weights[:, None]
        rotation = links.common_rotation(overlaps, weights, kind)
        phasors = algebra.inner(rotation, overlaps, kind) / block.shape[3]
        # Over a longer step, a station may move further in proportion.
        limits = np.outer(self.slot_limits, np.maximum(steps / typical_step(times), 1) ** 2)
        phase = links.robust_link(
            algebra.unit(phasors), weights * np.abs(phasors[0]), limits, Kind.SCALAR
        )
        strong = ~links.is_weak(overlaps, present(algebra.has_value(later), TIME))
        return rotation[:, 0] * phase * strong

    def _frames_in_time(self, occupied: Indices, slabs: list[slice], workspace: Workspace) -> Gains:
        """Return W, (element, time). occupied: the slots that have data."""
        layout = self.solutions.layout
        elements = self.elements.stop - self.elements.start
        all_links = algebra.identity(np.empty((elements, len(layout.times)), complex), layout.kind)
        if len(occupied) < 2:
            return all_links
        runs = []  # each slab's occupied slots, after the last one before the slab
        for slab in slabs:
            start, stop = occupied.searchsorted([slab.start, slab.stop])
            run = occupied[max(start - 1, 0) : stop]
            if len(run) > 1:
                runs.append(run)
        slot_links = np.concatenate(workspace.run(self._link_slots, runs, layout.slab_cells), 1)
        if not slot_links.any(0).all():  # some link is weak
            return self._follow_slots()
        all_links[:, occupied[1:]] = slot_links
        return links.chain(all_links, layout.kind)

    def _follow_slots(self) -> Gains:
        """Return W, (element, time), by `links.follow`, which reads one slot at a time."""
        times = self.solutions.times

        def without_rates(slot: int) -> Gains:
            undo_rates = algebra.phasor(-self.rates * (times[slot] - times[0]))
            return self._read_linked(slice(slot, slot + 1)) * undo_rates[:, None, None]

        slots = map(without_rates, range(len(times)))
        return links.follow(slots, self.weights, self.solutions.kind)[:, 0]


def continuous_gauge(solutions: Solutions, survey: Survey, workspace: Workspace) -> Cube:
    """Return the frames U, (element, 1, time, frequency), that make J U continuous."""
    layout = solutions.layout
    stations = survey.linking_stations
    gauge = workspace.zeros((layout.elements, 1, *layout.plane), solutions.values.dtype)
    for index, group in enumerate(polarisation_groups(layout)):
        linker = _GroupLinker(
            solutions,
            gauge,
            group.elements,
            stations,
            weights=survey.weights[stations],
            rates=survey.rates[index, stations],
            delays=survey.delays[index, stations],
            channel_limits=MISMATCH_LIMIT * survey.mismatch[FREQUENCY, stations] + LEAST_LIMIT,
            slot_limits=WANDER_LIMIT * survey.wander[stations] + LEAST_LIMIT,
        )
        linker.write_gauge(np.flatnonzero(survey.occupancy[index]), workspace)
    return gauge
