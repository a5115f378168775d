"""Estimate the links between neighbouring samples, and chain them into frames.

The *link* K_n is the unitary that aligns sample n to the one before: X_(p,n) K_n ~ X_(p,n-1) for
all stations p. Each station's evidence for it is its overlap L_p = X_(p,n)^H X_(p,n-1). The frames
U_n = K_n ... K_1 then bring all samples into the frame of the first.
"""

from collections.abc import Iterable

import numpy as np

from jonesinterp.geometry import algebra
from jonesinterp.geometry.arrays import Coordinates, Gains, Mask, Reals, Weights
from jonesinterp.geometry.kind import Kind
from jonesinterp.model.coordinates import typical_step
from jonesinterp.series.phases import LONG_STEP

# These constants are choices, not measured optima.

ITERATIONS = 2  # of the two iterative estimates below; each costs a pass over the overlaps
# A link needs so many stations that are valid at both its ends, if its sample has that many. With
# only one, all of that station's noise and motion would go into the frame.
FEWEST_SHARED = 2
LINKS_BESIDE_A_GAP = 2  # on each side, which give a station's rate within the gap


def robust_weights(
    overlaps: Gains, link: Gains, weights: Weights, limit: Reals, kind: Kind
) -> Weights:
    """Return the weights (station, ...), lowered for the stations that disagree with a link.

    overlaps: (element, station, ...). link: (element, ...). A station's squared mismatch is

        m = ||X_n K - X_(n-1)||^2 = 2 - 2 Re tr(K^H L),

    and its weight w becomes w min(limit / m, 1)^2.
    """
    mismatch = 2 - 2 * algebra.inner(link[:, None], overlaps, kind).real[0]
    return weights * np.square(limit / np.maximum(mismatch, limit))


def robust_link(overlaps: Gains, weights: Weights, limit: Reals, kind: Kind) -> Gains:
    """Return the link K = polar(sum_p w_p L_p), (element, ...), that most stations agree on.

    overlaps: (element, station, ...). weights, limit: broadcast to (station, ...).
    It is iteratively reweighted by `robust_weights`, so a station that jumps does not move it.
    """
    link = algebra.polar((overlaps * weights).sum(1), kind)
    for _ in range(ITERATIONS):
        lowered = robust_weights(overlaps, link, weights, limit, kind)
        link = algebra.polar((overlaps * lowered).sum(1), kind)
    return link


def common_rotation(overlaps: Gains, weights: Weights, kind: Kind) -> Gains:
    """Return the link R, (element, 1, ...), up to a phase, with each station's phase left free.

    That serves where the stations' phases are too fast to follow. It seeks the maximum of
    sum_p w_p |tr(R^H L_p)|. From the strongest station's overlap, it alternates

        z_p = exp(i arg tr(L_p^H R)),        R = polar(sum_p w_p z_p L_p).

    overlaps: (element, station, ...). weights: broadcast to (station, ...).
    Any kind but a full matrix has only phases, so R is just those of the strongest station.
    """
    strongest = (algebra.power(overlaps, kind) * weights).argmax(1)[:, None]
    rotation = algebra.polar(np.take_along_axis(overlaps, strongest, 1), kind)
    if kind is Kind.FULL:
        for _ in range(ITERATIONS):
            phasors = algebra.unit(algebra.inner(overlaps, rotation, kind))
            rotation = algebra.polar((overlaps * phasors * weights).sum(1, keepdims=True), kind)
    return rotation


def is_weak(overlaps: Gains, valid: Mask) -> Mask:
    """Mark the links (...) whose two ends share too few stations. Those call for `follow`.

    overlaps: (element, station, ...). valid: (station, ...), at each link's later end.
    """
    return overlaps.any(0).sum(0) < np.minimum(valid.sum(0), FEWEST_SHARED)


def across_gaps(residuals: Gains, weights: Weights, x: Coordinates) -> Gains:
    """Return the phasor (link) by which to turn each link, so that stations run on through gaps.

    A plain link assumes that the stations stood still during a gap. Instead, each station's rate r
    is measured on the short links beside it, and a gap of length d gets the phase of

        sum_p w_p z_p exp(-i r_p d).

    If that sum is no larger than it is without the rates, they were noise, and the phasor is 1, as
    it is for all other links.

    residuals: z, (station, link), the phasor tr(K^H L_p) that the link leaves of each station.
    weights: (station). x: (link + 1), the positions of the samples.
    """
    steps = np.diff(x)
    short = steps <= LONG_STEP * typical_step(x)
    gaps = np.flatnonzero(~short)
    beside = gaps[:, None] + np.arange(-LINKS_BESIDE_A_GAP, LINKS_BESIDE_A_GAP + 1)
    usable = short.take(beside, mode="clip") & (beside >= 0) & (beside < len(steps))
    angles = (np.angle(residuals.take(beside, 1, mode="clip")) * usable).sum(2)
    rates = algebra.divide(angles, (steps.take(beside, mode="clip") * usable).sum(1))

    def sum_over_stations(rates: Reals) -> Gains:
        return weights @ (residuals[:, gaps] * algebra.phasor(-rates * steps[gaps]))

    still, moving = sum_over_stations(np.zeros_like(rates)), sum_over_stations(rates)
    correction = np.ones(len(steps), complex)
    correction[gaps] = np.where(abs(moving) > abs(still), algebra.unit(moving), 1)
    return correction


def chain(links: Gains, kind: Kind) -> Gains:
    """Return the frames U_n = K_n ... K_1 of links (element, ..., sample), which are overwritten.

    Each pass doubles the number of links in each product, so N samples take log2 N passes.
    """
    shift = 1
    while shift < links.shape[-1]:
        links[..., shift:] = algebra.product(links[..., shift:], links[..., :-shift], kind)
        shift *= 2
    return algebra.polar(links, kind)  # rounding has left the products slightly off unitary


def follow(samples: Iterable[Gains], weights: Weights, kind: Kind) -> Gains:
    """Return frames (element, series, sample), found one sample after another.

    This is the slow alternative to `chain`, for weak links. Each sample is aligned to every
    station's last valid value Y_p in the new frame, however many samples a_p ago that was:

        U_n = polar(sum_p sum_line w_p X_(p,n)^H Y_p / a_p^2).

    samples: each is (element, station, series, line). The series are independent, and the lines of
    one series share a frame. weights: (station).
    """
    frames = []
    last = np.zeros(())
    age = np.ones(())
    for sample in samples:
        target = last + 0 * sample  # which gives the first target, 0, the shape of a sample
        overlaps = algebra.cross(sample, target, kind) * (weights[:, None, None] / age**2)
        frame = algebra.polar(overlaps.sum((1, 3)), kind)
        frames.append(frame)
        valid = sample.any(0)
        last = np.where(valid, algebra.product(sample, frame[:, None, :, None], kind), last)
        age = np.where(valid, 1, age + 1)
    return np.stack(frames, 2)
