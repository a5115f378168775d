"""Represent parameters as small phases, so that the model, means and frames of gains serve them.

The parameters x, without their jumps, become the gains exp(i A (x - offset) / scale); `mixing`
explains the map. A parameter's free constant is then the frame of those gains. Cubes are
(element, station, time, frequency). The elements are the polarisations of one parameter, or else
the parameters that were fitted together, of which a phase is the last.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from jonesinterp.geometry.algebra import phasor, wrap
from jonesinterp.geometry.arrays import Gains, Indices, Mask, Reals
from jonesinterp.model.layout import ALL, Layout, Region, on_one_grid
from jonesinterp.model.solutions import Solutions
from jonesinterp.model.stations import station_index
from jonesinterp.parameters.jumps import tec_carries_fast_changes, without_jumps
from jonesinterp.parameters.mixing import PhaseMapping
from jonesinterp.parameters.outliers import mark_outliers
from jonesinterp.parameters.representation import GainRepresentation, ParameterRepairs, Reference
from jonesinterp.parameters.tracks import Track, track_places
from jonesinterp.runtime.workspace import Workspace
from jonesinterp.series.quantiles import medians


class ParametersAsPhases(GainRepresentation):
    """Parameters as one independent gain for each of their effects.

    `jumps` (station) counts the solutions whose jump was undone, in all directions and tracks.
    """

    def __init__(
        self, inputs: Sequence[Solutions], repairs: ParameterRepairs, workspace: Workspace
    ) -> None:
        super().__init__(inputs, workspace)
        layout = inputs[0].layout
        assert layout.parameters
        self._formula = formula = layout.parameters
        self._has_phase = "phase" in formula.names
        self._repairs = repairs
        self._tec_is_fast = formula.is_joint and tec_carries_fast_changes(
            [Track.of(solutions, place) for solutions in inputs for place in track_places(layout)],
            layout,
        )

        self.undone_jumps: Indices = np.zeros(len(layout.stations), int)
        self._unjumped: list[Solutions] = []
        for solutions in inputs:  # in turn, since the later ones are unwrapped to match the first
            self._unjumped.append(self._undo_jumps(solutions))

        fast_parameter = 0 if self._tec_is_fast else len(formula.names) - 1
        self._mapping = PhaseMapping.fit(self._unjumped, fast_parameter)
        self.independent_gains = [
            [self._as_gains(solutions, effect) for solutions in self._unjumped]
            for effect in range(len(self._mapping.scales))
        ]
        if repairs.outliers and formula.is_chromatic:  # a plain rotation is not scaled down
            mark_outliers(self._unjumped[0], self._mapping.matrix, self._first_stand_ins)

    def convert_back(self, results: Sequence[Solutions], reference: Reference) -> Solutions:
        """Return the parameters x = A⁻¹ (scale · arg G) + offset, from each effect's new gains G.

        A cell has the least of the effects' weights. Every element gets the variance
        Σ scale² Var G, which is that of the true gain's phase across the band.
        """
        original = self.inputs[0]
        if all(new is old for new, old in zip(results, self._first_stand_ins, strict=True)):
            return original  # the verb had nothing to do
        layout = replace(
            results[0].layout,
            matrix=original.layout.matrix,
            parameters=self._formula,
            magnification=1,
            common_part_may_be_real=False,
        )
        output = results[0].blank(self._workspace, layout)
        if all(result.variances is not None for result in results):
            output = output.with_room_for_variances(self._workspace)
        has_same_cells = len(self.inputs) == 1 and on_one_grid(original.layout, layout)
        offsets = self._offsets_for(reference, layout)

        def convert(block: Region) -> None:
            gains, weights = zip(*(result.read(*block) for result in results), strict=True)
            values = self._mapping.parameters(np.angle(gains), offsets)
            if has_same_cells:
                values = self._close_to_input(values, gains, block, reference)
            elif self._has_phase:
                values[-1] = wrap(values[-1])
            output.write(values + 0j, np.broadcast_to(np.min(weights, 0), values.shape), *block)
            if output.variances is not None:
                variances = self._summed_variances(results, block)
                output.variances[(ALL, ALL, *block)] = np.broadcast_to(variances, values.shape)

        self._workspace.run(convert, layout.blocks())
        return output

    @property
    def _first_stand_ins(self) -> list[Solutions]:
        """Each effect's gains for the first direction."""
        return [by_direction[0] for by_direction in self.independent_gains]

    def _undo_jumps(self, solutions: Solutions) -> Solutions:
        """Return one direction without the jumps of its TEC, and add them to `jumps`.

        A phase beside a TEC is unwrapped whatever the verb asks, since it is about to be mixed and
        scaled. Its wraps are not counted, since they are no faults.
        """
        if "tec" not in self._formula.names or not (self._repairs.jumps or self._has_phase):
            return solutions
        layout = solutions.layout
        result = solutions.blank(self._workspace)
        for place in track_places(layout):
            track = Track.of(solutions, place)
            values, turns = without_jumps(
                track,
                layout,
                layout.freqs[place.channel] if len(layout.freqs) > 1 else self._formula.centre,
                phase_is_slow=self._has_phase and self._tec_is_fast,
                keeps_frame=self._repairs.keeps_frame,
            )
            if not self._has_phase:
                self.undone_jumps += np.count_nonzero(turns, 1)
            elif self._unjumped:  # directions must agree in their turns
                first = Track.of(self._unjumped[0], place)
                difference = medians(values[-1] - first.values[-1], track.valid & first.valid)
                values[-1] -= 2 * np.pi * np.rint(difference[:, None] / (2 * np.pi))
            index = place.in_cube
            result.values[index] = (values * track.valid)[..., None]
            result.weights[index] = solutions.weights[index] * track.valid[..., None]
        return result

    def _as_gains(self, solutions: Solutions, effect: int) -> Solutions:
        """Return the gains exp(i e / scale) of one effect e of one direction."""
        elements = 1 if self._formula.is_joint else solutions.layout.elements
        layout = replace(
            solutions.layout.with_elements(solutions.kind, elements),
            parameters=None,
            has_errors=False,
            magnification=float(self._mapping.scales[effect]),
            common_part_may_be_real=True,
        )
        gains = solutions.blank(self._workspace, layout)

        def convert(block: Region) -> None:
            values, weights = solutions.read(*block)
            phases = self._mapping.phases(values.real, effect)
            gains.write(phasor(phases), self._formula.per_gain(weights), *block)

        self._workspace.run(convert, layout.blocks())
        return gains

    def _offsets_for(self, reference: Reference, layout: Layout) -> Reals:
        """Return the offsets to add back. A reference station is to be at 0, not at its offset."""
        offsets = self._mapping.offsets
        if not reference.station:
            return offsets
        of_reference = offsets[:, station_index(reference.station, layout), None]
        if reference.is_phase_only and not self._formula.is_joint:
            of_reference = of_reference[:1]  # all polarisations are referred to its first
        return offsets - of_reference

    def _summed_variances(self, results: Sequence[Solutions], block: Region) -> Reals:
        """Return Σ scale² Var G over the effects, (polarisation, station, time, frequency)."""
        return sum(
            scale**2 * result.variances[(ALL, ALL, *block)]
            for scale, result in zip(self._mapping.scales, results, strict=True)
            if result.variances is not None
        )

    def _close_to_input(
        self, values: Reals, gains: Sequence[Gains], block: Region, reference: Reference
    ) -> Reals:
        """Give an angle the turn that it had in the input, and unchanged cells their very bits."""
        original, weights = self.inputs[0].read(*block)
        last_is_angle = self._has_phase or not self._formula.is_chromatic
        if last_is_angle:
            values[-1] = original[-1].real + wrap(values[-1] - original[-1].real)
        if reference.station:  # the offsets may have changed, even where the gains have not
            return values
        unchanged = self._is_unchanged(gains, original, block) & (weights > 0)
        return np.where(unchanged, original.real, values)

    def _is_unchanged(self, gains: Sequence[Gains], original: Gains, block: Region) -> Mask:
        """Mark the cells in which the verb has changed no effect's gain.

        An undone jump is a change too, unless the input's frame is kept, or it was a phase's wrap.
        """
        pairs = zip(gains, self._first_stand_ins, strict=True)
        unchanged = np.all([new == old.read(*block)[0] for new, old in pairs], 0)
        if not self._repairs.keeps_frame and not self._has_phase:
            unchanged = unchanged & (self._unjumped[0].read(*block)[0] == original)
        return unchanged
