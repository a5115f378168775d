"""Turn the model's fit back into gains, and decide which of the suspected cells are outliers."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from jonesinterp.estimation.containers import PHASE, PlaneFit
from jonesinterp.estimation.gains.outliers import is_plausible
from jonesinterp.estimation.gains.preparation import PreparedGains
from jonesinterp.estimation.noise.significance import ROUNDING_VARIANCE, mean_square_limit
from jonesinterp.geometry.algebra import divide, squared, sum_of_elements
from jonesinterp.geometry.arrays import Gains, Mask, Reals, Weights
from jonesinterp.model.layout import ALL
from jonesinterp.series.packing import scale_stations


@dataclass(frozen=True)
class Prediction:
    """The posterior of a subset of gains, on the whole grid and in units of the subset's scale."""

    gains: Gains  # (element, station, time, frequency)
    variances: Reals  # the same: E|error|²
    precision: (
        Weights  # (station, time, frequency): w / σ² of each input cell; 0 if it was not used
    )
    outliers: Mask  # the same

    @cached_property
    def powers(self) -> Reals:
        """|G|² of each element. It must not be asked for until the gains are final."""
        return squared(self.gains)


def reference_power(powers: Reals, *, leakage: bool) -> Reals:
    """Return what errors are relative to: ‖G‖², to which a leakage term adds its diagonal's 1."""
    power = sum_of_elements(powers)
    return power + 1 if leakage else power


def clear_plausible_suspects(
    prediction: Prediction,
    suspects: Mask,
    observed: Gains,
    phase_variance: Reals,
    noise: Reals,
    components: Reals,
) -> None:
    """Accept as data the suspected outliers that the model finds plausible, in place.

    They were left out of the fit. Now each moves its prediction by the share v / (v + n) of their
    difference. Here v is the prediction's variance, and n is the noise of a cell of the usual
    weight, summed over its components.

    phase_variance: of the predicted phase, (station, time, frequency). noise: σ², (station).
    components: (station), how many real components of a gain have that noise.
    """
    gains, variances = prediction.gains, prediction.variances
    # Suspects are few, so they are reached by their indices, and not by a mask of all cells.
    stations, slots, channels = np.unravel_index(np.flatnonzero(suspects), suspects.shape)
    elements = ALL, stations, slots, channels
    variance = variances[elements].sum(0)
    is_cleared = is_plausible(
        observed[elements],
        gains[elements],
        variance,
        (components * noise * mean_square_limit(components))[stations],
        phase_variance[stations, slots, channels],
    )
    stations, variance = stations[is_cleared], variance[is_cleared]
    cells = stations, slots[is_cleared], channels[is_cleared]
    elements = ALL, *cells
    cell_noise = (components * noise)[stations]
    gains[elements] += variance / (variance + cell_noise) * (observed[elements] - gains[elements])
    variances[elements] *= cell_noise / (variance + cell_noise)
    prediction.precision[cells] = 1 / noise[stations]
    prediction.outliers[cells] = False


def predict(
    prepared: PreparedGains, observed: Gains, weights: Weights, fit: PlaneFit
) -> Prediction:
    """Rebuild the gains G and their variances from the fit of their components.

    observed: the input, (element, station, time, frequency), like the result.
    weights: (station, time, frequency), those that the fit used. Like the fit, they lack the
    repeats.
    """
    grid = prepared.grid
    gains = prepared.decomposition.gains(fit.mean, *grid.axes)
    variances = grid.expanded(prepared.decomposition.variances(fit.variance, gains))
    noise = np.maximum(fit.noise, ROUNDING_VARIANCE)
    measured = prepared.has_measurable_noise
    if not measured.all():  # then the file's weights are all that is known of the errors
        noise = np.where(measured, noise, prepared.stated_noise)
        stated = scale_stations(
            grid.expanded(prepared.subset.weights), ~measured * prepared.scale**2
        )
        variances = np.where(stated > 0, divide(np.ones((), stated.dtype), stated), variances)
    prediction = Prediction(
        grid.expanded(gains),
        variances,
        precision=scale_stations(grid.expanded(weights), 1 / noise),
        outliers=grid.expanded(prepared.suspects).copy(),
    )
    faded = grid.expanded(prepared.random_phases.faded)
    if faded.any():  # the gain may be 0 there, so the prediction may miss by all of itself
        prediction.variances[:, faded] += squared(prediction.gains[:, faded])
    suspects = prediction.outliers & ~grid.expanded(prepared.random_phases.marked)
    if suspects.any():
        phase_variance = grid.expanded(fit.variance[:, PHASE])
        clear_plausible_suspects(
            prediction, suspects, observed, phase_variance, noise, prepared.has_noise.sum(1)
        )
    return prediction
