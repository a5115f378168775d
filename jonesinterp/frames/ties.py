"""Tie the frames of fields and spectral windows together, one set of solutions after another.

A continuous frame is known only up to a rotation that is constant in time, and each set gets a
different one. Stations keep their polarisation response from field to field, while their phases
change. So the response is remembered for each window, and later sets are turned to match it, with
each station's phase left free.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from jonesinterp.frames.links import common_rotation
from jonesinterp.frames.names import CONTINUOUS_PHASE, CONTINUOUS_POLARISATION
from jonesinterp.geometry import algebra
from jonesinterp.geometry.arrays import Coordinates, Gains, Reals
from jonesinterp.geometry.kind import Kind
from jonesinterp.model.coordinates import nearest
from jonesinterp.model.layout import Region
from jonesinterp.model.solutions import Solutions
from jonesinterp.runtime.workspace import Workspace


@dataclass(frozen=True)
class _Response:
    """Each station's typical matrix S over time, in the channels where any station has one."""

    freqs: Coordinates
    values: Gains  # (element, station, frequency), of unit norm; 0 where it is not known

    @classmethod
    def of(cls, solutions: Solutions, stations: int) -> Self | None:
        """Measure the response of the first so many stations, or return None if they have no data.

        S is the principal eigenvector of sum_t vec(X) vec(X)^H, in which the phases cancel. It is
        then given the phase of sum_t X. Only cells whose elements are all valid count.
        """
        layout = solutions.layout
        # The elements come last here, as an eigendecomposition needs them.
        shape = stations, len(layout.freqs), layout.elements
        moments = np.zeros((*shape, layout.elements), complex)
        total = np.zeros(shape, complex)
        for times, freqs in layout.blocks():
            values, weights = solutions.read(times, freqs, slice(0, stations))
            unit = np.nan_to_num(algebra.normalise(values, layout.kind)) * weights.all(0)
            moments[:, freqs] += np.einsum("aptf,bptf->pfab", unit, unit.conj())
            total[:, freqs] += unit.sum(2).transpose(1, 2, 0)
        has_data = np.any(moments, (2, 3))
        channels = has_data.any(0)
        if not channels.any():
            return None
        typical = algebra.principal_vector(moments) * has_data[..., None]
        typical *= algebra.unit(np.vecdot(typical, total))[..., None]
        return cls(layout.freqs[channels], typical.transpose(2, 0, 1)[:, :, channels])

    def at(self, freqs: Coordinates) -> Self:
        """Return the response at other frequencies, each from the nearest channel."""
        return replace(self, freqs=freqs, values=self.values[:, :, nearest(self.freqs, freqs)])

    def distances(self, freqs: Coordinates) -> Reals:
        """Return how far each of these frequencies is from the nearest channel, in Hz."""
        return np.abs(self.freqs[nearest(self.freqs, freqs)] - freqs)

    def completed_by(self, later: Self) -> Self:
        """Return this response, with a later one's for the stations and channels that it lacks."""
        freqs = np.union1d(self.freqs, later.freqs)
        values = np.zeros((*self.values.shape[:2], len(freqs)), complex)
        for response in later, self:
            channels = freqs.searchsorted(response.freqs)
            is_known = response.values.any(0)
            values[..., channels] = np.where(is_known, response.values, values[..., channels])
        return replace(self, freqs=freqs, values=values)


def _polarisation_turns(response: Gains, leader: Gains, kind: Kind, kept: slice) -> Gains:
    """Return the frames R, (element, frequency), for which S_p R is L_p up to each station's phase.

    response, leader: S and L, (element, station, frequency), full or diagonal.
    R leaves the mean phase of the `kept` polarisations alone; a full one has a determinant of 1.
    That fixes R up to a sign, which is chosen not to flip between channels.
    """
    overlaps = algebra.cross(response, leader, kind)
    if kind is Kind.FULL:
        turns = common_rotation(overlaps, np.ones(1), kind)[:, 0]
        turns = turns * np.sqrt(algebra.determinant(turns)).conj()
        flips = algebra.inner(turns[:, :-1], turns[:, 1:], kind)[0].real < 0
        return turns * np.cumprod(np.where(np.append(False, flips), -1, 1))
    cross_hand = np.unwrap(np.angle((overlaps[0].conj() * overlaps[1]).sum(0)))
    phases = np.outer([0, 1], cross_hand)
    return algebra.phasor(phases - phases[kept].mean(0))


def _matching_turns(response: Gains, leader: Gains, frame: str, kind: Kind, kept: slice) -> Gains:
    """Return the frames (element, frequency) that match a response S to its leader L.

    Both are (element, station, frequency). Only what is continuous in `frame` may turn: the
    polarisation part by R in each channel, and the common phase by the one constant
    arg(sum_p sum_f tr((S R)^H L)).
    """
    if frame == CONTINUOUS_PHASE or kind is Kind.SCALAR:
        turns = algebra.identity(leader[:, 0], kind)
    else:
        turns = _polarisation_turns(response, leader, kind, kept)
    if frame != CONTINUOUS_POLARISATION:
        turned = algebra.product(response, turns[:, None], kind)
        turns = turns * np.exp(1j * np.angle(np.vdot(turned, leader)))
    return turns


class Ties:
    """The responses of a run's spectral windows, in the frame that the run is to end in.

    stations: how many the input has. A verb may add flagged ones after them, which are ignored.
    """

    def __init__(self, stations: int) -> None:
        self._stations = stations
        self._responses: dict[int, _Response] = {}  # by spectral window

    def lead(self, spw: int, solutions: Solutions) -> None:
        """Make later sets match these solutions, wherever no earlier set has fixed the response."""
        response = _Response.of(solutions, self._stations)
        if response is not None:
            self._remember(spw, response)

    def follow(
        self, spw: int, solutions: Solutions, frame: str, kept: slice, workspace: Workspace
    ) -> None:
        """Turn solutions in place to match the earlier sets, and then let them `lead` too.

        frame: the one that they are in. Only what is continuous in it is turned.
        kept: the polarisations whose mean phase is the input's, if the frame keeps that.
        """
        kind = solutions.kind
        response = _Response.of(solutions, self._stations)
        if response is None:
            return
        if self._responses and frame in ("continuous", CONTINUOUS_PHASE, CONTINUOUS_POLARISATION):
            matched, leader = self._pair_with_leader(spw, response)
            turns = _matching_turns(matched.values, leader.values, frame, kind, kept)
            frames = turns[:, None, None, nearest(matched.freqs, solutions.freqs)]

            def turn(block: Region) -> None:
                _, channels = block
                solutions.write_rotated(solutions, frames[..., channels], block)

            workspace.run(turn, solutions.layout.blocks())
            by_channel = turns[:, None, nearest(matched.freqs, response.freqs)]
            response = replace(response, values=algebra.product(response.values, by_channel, kind))
        self._remember(spw, response)

    def _remember(self, spw: int, response: _Response) -> None:
        earlier = self._responses.get(spw)
        self._responses[spw] = response if earlier is None else earlier.completed_by(response)

    def _pair_with_leader(self, spw: int, response: _Response) -> tuple[_Response, _Response]:
        """Return a response and the one that it is to match, on the channels where they meet.

        Within a window that is every channel. A window's first set meets the nearest other window,
        in only the channel that is closest to it.
        """
        if spw in self._responses:
            return response, self._responses[spw].at(response.freqs)
        leader = min(
            self._responses.values(), key=lambda other: response.distances(other.freqs).min()
        )
        edge = response.freqs[[leader.distances(response.freqs).argmin()]]
        return response.at(edge), leader.at(edge)
