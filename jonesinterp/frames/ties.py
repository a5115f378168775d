"""Tie the frames of fields and spectral windows together, one set of solutions after another.

A continuous frame is known up to a rotation that is constant in time. Stations keep their
polarisation response from field to field, while their phases change. So each window remembers
that response, and later solutions are turned to match it, with each station's phase left free.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from jonesinterp.frames.links import common_rotation
from jonesinterp.frames.names import CONTINUOUS_PHASE, CONTINUOUS_POLARISATION
from jonesinterp.geometry import algebra
from jonesinterp.geometry.arrays import Coordinates, Gains
from jonesinterp.geometry.kind import Kind
from jonesinterp.model.coordinates import nearest
from jonesinterp.model.layout import Region
from jonesinterp.model.solutions import Solutions
from jonesinterp.runtime.workspace import Workspace


@dataclass(frozen=True)
class _Response:
    """Each station's usual matrix, in the channels that have any."""

    freqs: Coordinates
    values: Gains  # (element, station, frequency), of unit norm; 0 where it is not known

    @classmethod
    def of(cls, solutions: Solutions, stations: int) -> Self | None:
        """Take the principal direction over time, which ignores phases, at the mean's phase."""
        layout = solutions.layout
        shape = stations, len(layout.freqs), layout.elements
        moments = np.zeros((*shape, layout.elements), complex)
        total = np.zeros(shape, complex)
        for times, freqs in layout.blocks():
            values, weights = solutions.read(times, freqs, slice(0, stations))
            unit = np.nan_to_num(algebra.normalise(values, layout.kind)) * weights.all(0)
            moments[:, freqs] += np.einsum("aptf,bptf->pfab", unit, unit.conj())
            total[:, freqs] += unit.sum(2).transpose(1, 2, 0)
        known = np.asarray(moments.any((2, 3)))
        if not (channels := known.any(0)).any():
            return None
        usual = algebra.principal_vector(moments) * known[..., None]
        usual *= algebra.unit(np.vecdot(usual, total))[..., None]
        return cls(layout.freqs[channels], usual.transpose(2, 0, 1)[:, :, channels])

    def at(self, freqs: Coordinates) -> Gains:
        return self.values[:, :, nearest(self.freqs, freqs)]

    def distance(self, other: Self) -> float:
        return float(np.abs(self.freqs[nearest(self.freqs, other.freqs)] - other.freqs).min())


def _polarisation_turns(own: Gains, leader: Gains, kind: Kind, kept: slice) -> Gains:
    """Return the frames (element, frequency) that take one response to another, phases aside.

    They leave the mean phase of the `kept` polarisations alone, and do not flip between channels.
    """
    overlaps = algebra.cross(own, leader, kind)
    if kind is Kind.FULL:
        turns = common_rotation(overlaps, np.ones(1), kind)[:, 0]
        turns = turns * np.sqrt(algebra.determinant(turns)).conj()
        flips = algebra.inner(turns[:, :-1], turns[:, 1:], kind)[0].real < 0
        return turns * np.cumprod(np.where(np.append(False, flips), -1, 1))
    cross_hand = np.unwrap(np.angle((overlaps[0].conj() * overlaps[1]).sum(0)))
    phases = np.outer([0, 1], cross_hand)
    return algebra.phasor(phases - phases[kept].mean(0))


class Ties:
    """The responses of a run's windows, in the frame that the run is to end in."""

    def __init__(self, stations: int) -> None:
        self._stations = stations  # of the input; a verb may add flagged ones after them
        self._responses: dict[int, _Response] = {}

    def lead(self, spw: int, solutions: Solutions) -> None:
        """Make later solutions follow these, where no earlier ones have a say."""
        if response := _Response.of(solutions, self._stations):
            self._remember(spw, response)

    def _remember(self, spw: int, response: _Response) -> None:
        if old := self._responses.get(spw):
            freqs = np.union1d(old.freqs, response.freqs)
            values = np.zeros((*old.values.shape[:2], len(freqs)), complex)
            for part in response, old:
                at = freqs.searchsorted(part.freqs)
                values[..., at] = np.where(part.values.any(0), part.values, values[..., at])
            response = _Response(freqs, values)
        self._responses[spw] = response

    def _pair(self, spw: int, own: _Response) -> tuple[_Response, Gains]:
        """Return the channels to match and their leaders. Two windows meet at their edges."""
        if leader := self._responses.get(spw):
            return own, leader.at(own.freqs)
        leader = min(self._responses.values(), key=own.distance)
        apart = np.abs(leader.freqs[nearest(leader.freqs, own.freqs)] - own.freqs)
        edge = own.freqs[[apart.argmin()]]
        return _Response(edge, own.at(edge)), leader.at(edge)

    def follow(
        self, spw: int, solutions: Solutions, frame: str, kept: slice, workspace: Workspace
    ) -> None:
        """Turn, in place, the parts of the frame that are continuous; and then lead.

        kept: the polarisations whose mean phase is the input's, if the frame keeps that.
        """
        kind = solutions.kind
        if not (own := _Response.of(solutions, self._stations)):
            return
        if self._responses and frame in ("continuous", CONTINUOUS_PHASE, CONTINUOUS_POLARISATION):
            matched, leader = self._pair(spw, own)
            turns = algebra.identity(leader[:, 0], kind)
            if frame != CONTINUOUS_PHASE and kind is not Kind.SCALAR:
                turns = _polarisation_turns(matched.values, leader, kind, kept)
            if frame != CONTINUOUS_POLARISATION:
                turned = algebra.product(matched.values, turns[:, None], kind)
                turns = turns * np.exp(1j * np.angle(np.vdot(turned, leader)))
            frames = turns[:, None, None, nearest(matched.freqs, solutions.freqs)]

            def turn(block: Region) -> None:
                solutions.write_rotated(solutions, frames[..., block[1]], block)

            workspace.run(turn, solutions.layout.blocks())
            by_channel = turns[:, None, nearest(matched.freqs, own.freqs)]
            own = replace(own, values=algebra.product(own.values, by_channel, kind))
        self._remember(spw, own)
