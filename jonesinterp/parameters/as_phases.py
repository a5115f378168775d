"""Parameters as small phases, so that the model, the means and the frames of gains serve them too.

A parameter's free constant is then the phases' frame. Parameters that were solved together are
first mixed into the phase in the middle of the band and what is left, whose errors are independent.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from jonesinterp.estimation.gains.outliers import ABSURD, GROSS_IN_TIME
from jonesinterp.geometry.algebra import phasor, wrap
from jonesinterp.geometry.arrays import Gains, Indices, Reals
from jonesinterp.model.layout import ALL, Layout, Region, on_one_grid
from jonesinterp.model.parameters import Parameters
from jonesinterp.model.solutions import Solutions
from jonesinterp.model.stations import station_index
from jonesinterp.parameters.jumps import Track, tec_moves_the_phase, without_jumps
from jonesinterp.parameters.representation import GainRepresentation, ParameterRepairs, Reference
from jonesinterp.parameters.turns import spikes
from jonesinterp.runtime.workspace import Workspace
from jonesinterp.series.masks import medians, quantile

LARGEST_PHASE = 0.5  # radians; so small a phase does not wrap, and its means are linear
WILD = 100  # times what nearly all solutions stay within; such a one does not set the scale


def _places(layout: Layout) -> Iterator[tuple[Any, ...]]:
    """Yield the index of each track."""
    assert layout.parameters
    each = [slice(k, k + 1) for k in range(layout.elements)]
    for elements in [ALL] if layout.parameters.is_joint else each:
        for channel in range(len(layout.freqs)):
            yield elements, ALL, ALL, slice(channel, channel + 1)


def _track(solutions: Solutions, place: tuple[Any, ...]) -> Track:
    return Track(solutions.values[place][..., 0].real, solutions.weights[place][..., 0].min(0) > 0)


def _mixture(formula: Parameters, carrier: int) -> Reals:
    """Return the matrix that turns parameters into independent effects, in rms radians.

    All but the first are free of the parameter that carries the fast changes.
    """
    if not formula.is_joint:
        return np.array([[formula.radians_per_unit]])
    centre = formula.angles_at(formula.centre)
    angles = formula.angles_per_unit(formula.across_band) / centre[:, None]
    others = np.delete(np.arange(len(centre)), carrier)
    left = (angles[others] - angles[carrier]).T / math.sqrt(angles.shape[1])
    shapes, sizes = np.linalg.qr(left)
    # A QR decomposition leaves each shape's sign free. Ours are negative at the band's lower edge.
    sizes *= np.copysign(1, -shapes[0])[:, None]
    return np.vstack([centre, sizes @ np.diag(centre)[others]])


class ParametersAsPhases(GainRepresentation):
    def __init__(
        self, members: Sequence[Solutions], repairs: ParameterRepairs, workspace: Workspace
    ) -> None:
        super().__init__(members, workspace)
        layout = members[0].layout
        assert layout.parameters
        self._formula = formula = layout.parameters
        self._repairs = repairs
        self.jumps: Indices = np.zeros(len(layout.stations), int)  # that were undone
        self._by_tec = formula.is_joint and tec_moves_the_phase(
            [_track(member, place) for member in members for place in _places(layout)], layout
        )
        self._mixture = _mixture(formula, 0 if self._by_tec else len(formula.names) - 1)
        self._mended: list[Solutions] = []
        for member in members:
            self._mended.append(self._without_jumps(member))
        self._scales = np.ones(len(self._mixture))
        self._offsets: Reals = np.zeros((layout.elements, len(layout.stations), 1, 1))
        if formula.is_chromatic:
            # A clock's offset can be a million times its noise, which would then pass for rounding.
            values, weights = self._mended[0].read(ALL)
            cells = layout.elements * len(layout.stations), -1
            usual = medians(values.real.reshape(cells), weights.reshape(cells) > 0)
            self._offsets = usual.reshape(self._offsets.shape)
            largest = np.max([self._largest(member) for member in self._mended], 0)
            self._scales = np.maximum(largest / LARGEST_PHASE, 1)
        self.independent_gains = [
            [self._stand_in(member, part) for member in self._mended]
            for part in range(len(self._scales))
        ]
        if repairs.outliers and formula.is_chromatic:
            for place in _places(layout):
                self._mark_outliers(place)

    def _without_jumps(self, given: Solutions) -> Solutions:
        layout = given.layout
        wraps = "phase" in self._formula.names
        if "tec" not in self._formula.names or not (self._repairs.jumps or wraps):
            return given
        mended = given.blank(self._workspace)
        for place in _places(layout):
            track = _track(given, place)
            channel = layout.freqs[place[3]][0]
            values, turns = without_jumps(
                track,
                layout,
                channel if len(layout.freqs) > 1 else self._formula.centre,
                by_level=wraps and self._by_tec,
                keeps_frame=self._repairs.keeps_frame,
            )
            if wraps and self._mended:  # directions must agree in their turns
                first = _track(self._mended[0], place)
                usual = medians((values - first.values)[-1], track.valid & first.valid)[:, None]
                values[-1] -= 2 * np.pi * np.rint(usual / (2 * np.pi))
            self.jumps += np.count_nonzero(turns, 1) * (not wraps)
            mended.values[place] = (values * track.valid)[..., None]
            mended.weights[place] = given.weights[place] * track.valid[..., None]
        return mended

    def _effects(self, values: Reals) -> Reals:
        """Turn (element, ...) into (part, polarisation, ...)."""
        by_name = (values - self._offsets).reshape(len(self._mixture), -1, *values.shape[1:])
        return np.tensordot(self._mixture, by_name, 1)

    def _largest(self, solutions: Solutions) -> Reals:
        values, weights = solutions.read(ALL)
        sizes = np.abs(self._effects(values.real)) * (self._formula.per_gain(weights) > 0)
        return np.array(
            [
                own.max(where=own < WILD * max(quantile(own[own > 0], 0.99), 10), initial=0)
                for own in sizes
            ]
        )

    def _stand_in(self, solutions: Solutions, part: int) -> Solutions:
        old = solutions.layout
        layout = replace(
            old,
            elements=1 if self._formula.is_joint else old.elements,
            parameters=None,
            has_errors=False,
            magnification=float(self._scales[part]),
        )
        gains = solutions.blank(self._workspace, layout)

        def convert(block: Region) -> None:
            values, weights = solutions.read(*block)
            phases = self._effects(values.real)[part] / self._scales[part]
            if self._formula.is_chromatic:
                phases = phases.clip(-2 * LARGEST_PHASE, 2 * LARGEST_PHASE)
            gains.write(phasor(phases), self._formula.per_gain(weights), *block)

        self._workspace.run(convert, layout.blocks())
        return gains

    def _mark_outliers(self, place: tuple[Any, ...]) -> None:
        """A phase that is scaled down is never grossly wrong, so an absurd amplitude must say
        so."""
        track = _track(self._mended[0], place)
        wrong = np.zeros(track.valid.shape, bool)
        for weights in self._mixture:
            for station, slots, effect in track.series(weights):
                wrong[station, slots] |= spikes(effect, GROSS_IN_TIME)
        wrong |= track.valid & (2 * wrong.sum(0) > track.valid.sum(0))  # the reference failed
        if wrong.any():
            for gains, *_ in self.independent_gains:
                gains.values[place] = gains.values[place] * np.where(wrong, ABSURD[1], 1)[..., None]

    def convert_back(self, results: Sequence[Solutions], reference: Reference) -> Solutions:
        given = self.inputs[0]
        if all(
            result is part[0] for result, part in zip(results, self.independent_gains, strict=True)
        ):
            return given
        new = results[0].layout
        layout = replace(
            new, elements=given.layout.elements, parameters=self._formula, magnification=1
        )
        output = results[0].blank(self._workspace, layout)
        if all(result.variances is not None for result in results):
            output = output.with_room_for_variances(self._workspace)
        in_place = len(self.inputs) == 1 and on_one_grid(given.layout, layout)
        offsets = self._offsets
        if station := reference.station:  # it is to be at 0, not at its offset
            own = offsets[:, station_index(station, layout), None]
            offsets = offsets - (
                own[:1] if reference.is_phase_only and not self._formula.is_joint else own
            )
        inverse = np.linalg.inv(self._mixture) * self._scales

        def convert(block: Region) -> None:
            gains, weights = zip(*(result.read(*block) for result in results), strict=True)
            values = np.tensordot(inverse, np.angle(gains), 1).reshape(-1, *gains[0].shape[1:])
            values += offsets
            if in_place:
                values = self._beside_given(values, gains, block, may_stay=not station)
            elif "phase" in self._formula.names:
                values[-1] = wrap(values[-1])
            output.write(values + 0j, np.broadcast_to(np.min(weights, 0), values.shape), *block)
            if output.variances is not None:
                index = ALL, ALL, *block
                output.variances[index] = np.broadcast_to(
                    sum(
                        scale**2 * result.variances[index]
                        for scale, result in zip(self._scales, results, strict=True)
                        if result.variances is not None
                    ),
                    values.shape,
                )

        self._workspace.run(convert, layout.blocks())
        return output

    def _beside_given(
        self, values: Reals, gains: Sequence[Gains], block: Region, *, may_stay: bool
    ) -> Reals:
        """Give the cells that did not change their own bits, and an angle the turn that it had."""
        given, weights = self.inputs[0].read(*block)
        if "phase" in self._formula.names or not self._formula.is_chromatic:
            values[-1] = given[-1].real + wrap(values[-1] - given[-1].real)
        same = np.all(
            [
                a == part[0].read(*block)[0]
                for a, part in zip(gains, self.independent_gains, strict=True)
            ],
            0,
        )
        if not self._repairs.keeps_frame and "phase" not in self._formula.names:
            same = same & (self._mended[0].read(*block)[0] == given)
        return np.where(same & (weights > 0) & may_stay, given.real, values)
