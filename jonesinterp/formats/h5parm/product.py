"""Warn if changing some soltabs has spoilt the product of all, which is what gets applied.

Factors that were fitted together have errors and wraps that cancel in their product. Smoothing only
one of them uncovers the others'. No truth is needed to see that: the product then scatters more
from slot to slot than it did.

The product G_p is judged on the baselines V = G_p G_q^H from each station to the next with data,
which no frame changes. Its *scatter* is |V(t + 1) - V(t) V(t - 1)^-1 V(t)|^2 / |V(t)|^2, a second
difference that a steady rate does not raise.
"""

from collections.abc import Sequence

import h5py
import numpy as np

from jonesinterp.formats.h5parm.factor import Factor
from jonesinterp.formats.h5parm.pairing import ROLES, find_factors
from jonesinterp.formats.h5parm.soltab import soltabs_in
from jonesinterp.geometry import algebra
from jonesinterp.geometry.arrays import Coordinates, Gains, Mask, Reals
from jonesinterp.model.coordinates import nearest
from jonesinterp.model.errors import DataError

# The check's cost is bounded by a sample: so many frequencies, and so many slots of all directions
# together, but no fewer than LEAST_SLOTS of each.
SAMPLED_FREQS = 4
SAMPLED_SLOTS = 2048
LEAST_SLOTS = 64
WORSE = 1.25  # the least factor on the scatter that is worth a warning; a choice
# Two independent sums of n squared second differences have a log ratio of about 2.8 / sqrt(n) rms.
# Ours share most of their terms, so twice that is rare.
CHANCE = 5.6
ROUNDING = 1e-6  # of the scatter: a change of a thousandth of the gain harms nothing
WILDEST = 4  # of the scatter: that of a change of sign. No single cell counts for more.


def _sampled_freqs(factors: Sequence[Factor]) -> Coordinates:
    """Return a few of the finest grid's channels, or points across the band of a parameter."""
    freqs = max((factor.first.freqs for factor in factors), key=len)
    formulas = [factor.parameters for factor in factors if factor.parameters]
    if len(freqs) == 1 and formulas:
        freqs = formulas[0].across_band
    return freqs[np.unique(np.linspace(0, len(freqs) - 1, SAMPLED_FREQS).astype(int))]


def _matrices(factor: Factor, direction: int, times: Coordinates, freqs: Coordinates) -> Gains:
    """Return a factor's nearest solutions as (station, time, frequency, 2, 2), NaN if flagged."""
    slots = nearest(factor.first.times, times)
    directions, period = slice(direction, direction + 1), slice(slots[0], slots[-1] + 1)
    by_channel = []
    for channel in nearest(factor.first.freqs, freqs):
        region = period, slice(channel, channel + 1)
        stored = {}
        for role, table in factor.tables.items():
            values = table.axes.read(table.val, directions, region)
            weights = table.axes.read(table.weight, directions, region)
            stored[role] = np.where(weights > 0, values, np.nan)
        by_channel.append(
            factor.composed(stored, np.dtype(np.float64))[:, 0][:, :, slots - slots[0]]
        )
    values = np.concatenate(by_channel, 3)
    formula = factor.parameters
    return algebra.to_matrices(formula.gains(values, freqs) if formula else values)


def _product(
    factors: Sequence[Factor], direction: str, stations: Sequence[str], times: Coordinates
) -> Gains:
    """Return the factors' product, (station, time, frequency, 2, 2), with NaN under flags."""
    freqs = _sampled_freqs(factors)
    product: Gains = np.eye(2, dtype=complex)
    for factor in factors:
        table = factor.first
        if direction in table.directions or len(table.directions) == 1:
            place = table.directions.index(direction) if direction in table.directions else 0
            rows = [table.stations.index(name) for name in stations]
            product = product @ _matrices(factor, place, times, freqs)[rows]
    return product


def _scatter(product: Gains) -> Reals:
    """Return the module's scatter, (baseline, time - 2, frequency), with NaN under flags."""
    baselines = product[:-1] @ product[1:].conj().swapaxes(-1, -2)
    earlier, present, later = baselines[:, :-2], baselines[:, 1:-1], baselines[:, 2:]
    (xx, xy), (yx, yy) = np.moveaxis(earlier, (3, 4), (0, 1))
    inverse = np.stack([yy, -xy, -yx, xx], 3) / (xx * yy - xy * yx)[..., None]
    misses = later - present @ inverse.reshape(earlier.shape) @ present
    scatter = algebra.squared(misses).sum((3, 4)) / algebra.squared(present).sum((3, 4))
    return np.minimum(scatter, WILDEST)


def _all_factors(solset: h5py.Group) -> list[Factor]:
    """Return every factor that has stations. Those that all stations share cancel on a baseline."""
    names = {name for name, kind in soltabs_in(solset).items() if kind in ROLES}
    factors = find_factors(solset.name, solset, names, apart=False)
    return [factor for factor in factors if factor.layout().roster.named]


def _growth(old: Sequence[Factor], new: Sequence[Factor], changed: Factor) -> float:
    """Return the factor by which the scatter has grown, or 1 if it has not beyond chance.

    It is that of all baselines together, or of the worst one.
    """
    table = changed.first
    stations = [name for name in table.stations if all(name in f.first.stations for f in old)]
    count = max(SAMPLED_SLOTS // len(table.directions), LEAST_SLOTS)
    times = table.times[max(len(table.times) - count, 0) // 2 :][:count]
    if len(stations) < 2:
        return 1
    sums, counts = np.zeros((2, len(stations))), np.zeros(len(stations))
    for direction in table.directions:
        products = np.stack(
            [_product(factors, direction, stations, times) for factors in (old, new)]
        )
        has_data: Mask = np.isfinite(products.sum((0, 4, 5))).any(2)  # (station, time)
        live = np.flatnonzero(has_data.any(1))
        pair = np.stack([_scatter(product[live][:, has_data.any(0)]) for product in products])
        known = np.isfinite(pair).all(0) & (pair[0] != pair[1])
        sums[:, live[:-1]] += algebra.masked(pair + ROUNDING, known).sum((2, 3))
        counts[live[:-1]] += known.any(2).sum(1)
    before, after = np.column_stack([sums, sums.sum(1)])
    counts = np.append(counts, counts.sum())
    ratios = algebra.divide(after, before)
    is_worse = ratios > np.maximum(WORSE, np.exp(CHANCE / np.sqrt(np.maximum(counts, 1))))
    return float(ratios.max(where=is_worse, initial=1))


def product_warnings(before: h5py.Group, after: h5py.Group, changed: Sequence[Factor]) -> list[str]:
    """Compare a solset's product before and after some of its factors were changed in place."""
    soltabs = [name for name, kind in soltabs_in(before).items() if kind in ROLES]
    if len(changed) == 1 and len(changed[0].names) == len(soltabs):
        return []  # the verb has seen the whole product
    try:
        old, new = _all_factors(before), _all_factors(after)
    except DataError:  # a soltab that was only copied is malformed, so there is no product
        return []
    with np.errstate(all="ignore"):
        growth = _growth(old, new, max(changed, key=lambda factor: len(factor.first.times)))
    if growth == 1:
        return []
    names = [name for factor in changed for name in factor.names]
    others = [name for name in soltabs if name not in names]
    advice = f"Name {', '.join(others)} too, or use" if others else "Use"
    return [
        f"the product of {', '.join(soltabs)} in {changed[0].solset} probably got worse: it "
        f"scatters up to {growth**0.5:.2g} times as much from slot to slot as it did. Factors that "
        f"were fitted together have errors that cancel. {advice} 'convert' to multiply them first."
    ]
