"""The frames that join neighbouring slots, and how they add up along an axis."""

from collections.abc import Iterable

import numpy as np

from jonesinterp.geometry import algebra
from jonesinterp.geometry.arrays import Coordinates, Gains, Mask, Reals, Weights
from jonesinterp.geometry.kind import Kind
from jonesinterp.model.coordinates import typical_step
from jonesinterp.series.phases import LONG_STEP

ROUNDS = 2  # of reweighting, in which stations that disagree with a link lose their weight
FEWEST_SHARED = 2  # stations behind a link, if its slot has that many


def agree(links: Gains, weights: Weights, limit: Reals, kind: Kind) -> Gains:
    """Return the frame that most stations' links, (element, station, ...), agree on.

    A station whose squared mismatch is past its `limit` loses its weight.
    """
    robust_weights = weights
    for _ in range(ROUNDS):
        frame = algebra.polar((links * robust_weights).sum(1), kind)
        mismatch = 2 - 2 * algebra.inner(frame[:, None], links, kind).real[0]
        robust_weights = weights * np.square(limit / np.maximum(mismatch, limit))
    return algebra.polar((links * robust_weights).sum(1), kind)


def common_rotation(links: Gains, weights: Weights, kind: Kind) -> Gains:
    """Like `agree`, but each station's phase is free, since it may be too fast to follow."""
    strongest = (algebra.power(links, kind) * weights).argmax(1)[:, None]
    rotation = algebra.polar(np.take_along_axis(links, strongest, 1), kind)
    for _ in range(ROUNDS * (kind is Kind.FULL)):
        phases = algebra.unit(algebra.inner(links, rotation, kind))
        rotation = algebra.polar((links * phases * weights).sum(1, keepdims=True), kind)
    return rotation


def is_weak(links: Gains, valid: Mask) -> Mask:
    """Mark the links, (element, station, ...), that too few of their slot's stations are behind."""
    return links.any(0).sum(0) < np.minimum(valid.sum(0), FEWEST_SHARED)


def across_gaps(turns: Gains, weights: Weights, x: Coordinates) -> Gains:
    """Return the phasor by which to turn each link, so that stations run on through the gaps.

    `turns` (station, link) is what each station's phase still does across each link.
    """
    steps = np.diff(x)
    correction = np.ones(len(x) - 1, complex)
    short = steps <= LONG_STEP * typical_step(x)
    gaps = np.flatnonzero(~short)
    beside = gaps[:, None] + np.arange(-2, 3)
    usable = short.take(beside, mode="clip") & (beside >= 0) & (beside < len(steps))
    angles = (np.angle(turns.take(beside, 1, mode="clip")) * usable).sum(2)
    rates = algebra.divide(angles, (steps.take(beside, mode="clip") * usable).sum(1))
    still, moving = (
        weights @ (turns[:, gaps] * algebra.phasor(-k * rates * steps[gaps])) for k in (0, 1)
    )
    correction[gaps] = np.where(abs(moving) > abs(still), algebra.unit(moving), 1)  # else noise
    return correction


def chain(links: Gains, kind: Kind) -> Gains:
    """Return the running products K_n ... K_1 along the last axis, by repeated doubling."""
    shift = 1
    while shift < links.shape[-1]:
        links[..., shift:] = algebra.product(links[..., shift:], links[..., :-shift], kind)
        shift *= 2
    return algebra.polar(links, kind)


def follow(slots: Iterable[Gains], weights: Weights, kind: Kind) -> Gains:
    """Align each of a sequence to every station's own last value, however long ago that was.

    This is the slow way, for neighbours whose links are weak. A slot is (element, station, batch,
    line), and its lines share a frame. Returns (element, batch, slot).
    """
    frames: list[Gains] = []
    last = np.zeros(())
    age = np.ones(())
    for slot in slots:
        overlap = algebra.cross(slot, last + 0 * slot, kind) * (weights[:, None, None] / age**2)
        frames.append(algebra.polar(overlap.sum((1, 3)), kind))
        valid = slot.any(0)
        last = np.where(valid, algebra.product(slot, frames[-1][:, None, :, None], kind), last)
        age = np.where(valid, 1, age + 1)
    return np.stack(frames, 2)
