"""Estimate the links between neighbouring samples, and chain them into frames.

The *link* K_n is the unitary that aligns sample n to the one before: X_(p,n) K_n ~ X_(p,n-1) for
all stations p. Each station's evidence for it is its overlap L_p = X_(p,n)^H X_(p,n-1). The frames
U_n = K_n ... K_1 then bring all samples into the frame of the first.
"""

from collections.abc import Iterable

import numpy as np

from jonesinterp.geometry import algebra
from jonesinterp.geometry.arrays import Gains, Mask, Reals, Weights
from jonesinterp.geometry.kind import Kind

# These constants are choices, not measured optima.

ITERATIONS = 2  # of the two iterative estimates below; each costs a pass over the overlaps
# A link needs so many stations that are valid at both its ends, if its sample has that many. With
# only one, all of that station's noise and motion would go into the frame.
FEWEST_SHARED = 2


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
    link = algebra.polar(algebra.scaled(overlaps, weights).sum(1), kind)
    for _ in range(ITERATIONS):
        lowered = robust_weights(overlaps, link, weights, limit, kind)
        link = algebra.polar(algebra.scaled(overlaps, lowered).sum(1), kind)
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
    shared = algebra.has_value(overlaps).sum(0, np.int32)
    return shared < np.minimum(valid.sum(0, np.int32), FEWEST_SHARED)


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
