"""Measure what the fit of one tile did to each station, for the report."""

from dataclasses import dataclass

import numpy as np

from jonesinterp.estimation.containers import AMPLITUDE, PHASE, PlaneFit
from jonesinterp.estimation.gains.prediction import Prediction
from jonesinterp.estimation.gains.preparation import PreparedGains
from jonesinterp.estimation.interface import Event, Request
from jonesinterp.estimation.noise.differences import FEWEST_SAMPLES
from jonesinterp.estimation.noise_shapes import ShapeName
from jonesinterp.estimation.widths import Widths, equivalent_widths
from jonesinterp.geometry.algebra import divide, squared
from jonesinterp.geometry.arrays import Coordinates, Gains, Indices, Mask, Reals
from jonesinterp.model.layout import Layout
from jonesinterp.model.tiles import Tile
from jonesinterp.series.masks import TIME, count_cells, count_samples, present, sum_of_chosen

MOST_OUTLIER_EVENTS = 1000  # of one station's tile; the report lists no more than that in all
SAMPLED_CHANNELS = 8  # on which the changes of phase are measured


@dataclass(frozen=True)
class TileStatistics:
    """The figures of one subset of one station's gains, in the core of one tile.

    Sizes are squared and summed over the cells, so that those of several tiles add up. Those that
    are lists have one entry for each of the two polarisations, which is 0 if the subset lacks it.
    A matrix's polarisations are its rows.
    """

    station: int
    widths: Reals  # (phase or amplitude, axis)
    noise_shapes: tuple[ShapeName, ShapeName]  # along time and frequency
    solver_noise: float  # the noise's power over the gain's; 0 for phase-only solutions
    input_power: list[float]  # of the cells that both the input and the output have
    removed: list[float]  # from those by the fit, whether or not the output takes its values
    change: list[float]  # from the input to the output
    power: list[float]  # of the output
    noise: list[float]  # of the input; NaN if it is unknown
    error: list[float]  # of the output; NaN if it is unknown
    solved_error: float  # the same for the cells that had a usable solution
    solved_power: float
    cells: int  # that are unflagged in the output
    has_automatic_width: bool  # the model was free to smooth along an axis with enough samples
    phase_cosines: float  # the sum of cos(φ[k + 1] - φ[k]) along time
    phase_pairs: int  # the number of its terms
    outliers: int
    steps: int
    unpredictable: int
    events: list[Event]  # without the station's name


@dataclass(frozen=True)
class SubsetResult:
    """A subset of gains before and after its fit, in units of its scale."""

    stations: Indices  # their places in the layout
    prepared: PreparedGains
    fit: PlaneFit
    noise_shapes: tuple[ShapeName, ShapeName]  # along time and frequency
    observed: Gains  # (element, station, time, frequency)
    prediction: Prediction
    # These are (station, time, frequency).
    power: Reals  # the `reference_power` of the prediction
    unflagged: Mask  # in the output
    unpredictable: Mask  # flagged in the output, since the prediction is too uncertain


def _events(
    result: SubsetResult, outliers: Mask, times: Coordinates, freqs: Coordinates
) -> list[list[Event]]:
    """List each station's outliers and steps in the core, which has these times and frequencies."""
    events: list[list[Event]] = [[] for _ in outliers]
    for station in np.flatnonzero(outliers.any((1, 2))):
        for slot, channel in np.argwhere(outliers[station])[:MOST_OUTLIER_EVENTS]:
            events[station].append(Event("outlier", "", float(times[slot]), float(freqs[channel])))
    fitted_times, fitted_freqs = result.prepared.grid.axes
    in_core = (times[0] <= fitted_times) & (fitted_times <= times[-1])
    for station, slot in np.argwhere(result.fit.sample_steps & in_core):
        events[station].append(Event("step", "", float(fitted_times[slot]), None))
    in_core = (freqs[0] <= fitted_freqs) & (fitted_freqs <= freqs[-1])
    for station, channel in np.argwhere(result.fit.line_steps & in_core):
        events[station].append(Event("step", "", None, float(fitted_freqs[channel])))
    return events


def _widths(result: SubsetResult, asked_for: Widths) -> Reals:
    """Return the widths, (station, phase or amplitude, axis): the user's, or else the model's."""
    freedom = result.fit.freedom[:, [PHASE, AMPLITUDE]]
    widths = np.empty(freedom.shape)
    for axis, (x, width) in enumerate(zip(result.prepared.grid.axes, asked_for, strict=True)):
        widths[..., axis] = equivalent_widths(freedom[..., axis], x) if width is None else width
    return widths


def _phase_changes(prepared: PreparedGains) -> tuple[Reals, Indices]:
    """Return each station's Σ cos(φ[k + 1] - φ[k]) along time, and the number of its terms."""
    decomposition = prepared.decomposition
    channels = slice(None, None, prepared.weights.shape[2] // SAMPLED_CHANNELS + 1)
    valid = prepared.weights[..., channels] > 0
    has_series = (count_samples(present(valid, 0)) >= FEWEST_SAMPLES) & (not decomposition.leakage)
    paired = valid[:, 1:] & valid[:, :-1] & has_series[:, None, None]
    changes = (
        np.diff(prepared.components[:, PHASE, :, channels], axis=1) / decomposition.frame_scale
    )
    return (np.cos(changes) * paired).sum((1, 2)), count_cells(paired)


def _has_automatic_width(prepared: PreparedGains, asked_for: Widths) -> bool:
    axes = zip(prepared.grid.axes, asked_for, strict=True)
    return any(width is None and len(x) >= FEWEST_SAMPLES for x, width in axes)


def statistics_of(
    result: SubsetResult, request: Request, layout: Layout, tile: Tile
) -> list[TileStatistics]:
    """Sum each station's figures over the tile's core.

    A cell whose n components each have the precision w / σ² has the noise ‖G‖² min(n σ² / w, 1).
    """
    prepared, prediction = result.prepared, result.prediction
    core = ..., tile.times.inner, tile.freqs.inner
    in_core = np.zeros(result.unflagged.shape[1:], bool)
    in_core[core] = True
    unflagged, outliers = result.unflagged & in_core, prediction.outliers & in_core
    used = (prediction.precision > 0) & in_core
    in_both = unflagged & (used | outliers)
    row_of_element = np.array(prepared.subset.elements) // max(layout.elements // 2, 1)
    into_rows = row_of_element[:, None] == np.arange(2)

    def total(values: Reals, cells: Mask) -> Reals:
        """Sum (..., station, time, frequency) over some cells, and put the station first."""
        sums = sum_of_chosen(values.reshape(*values.shape[:-2], -1), cells.reshape(len(cells), -1))
        return (sums * prepared.scale**2).T

    def with_diagonal(powers: Reals) -> Reals:
        return powers + 1 if layout.leakage else powers

    magnified = layout.magnification**2
    removed = magnified * total(squared(result.observed - prediction.gains), in_both) @ into_rows
    error = magnified * total(prediction.variances, unflagged) @ into_rows
    error += removed * request.only_fill
    input_power = total(with_diagonal(squared(result.observed)), in_both) @ into_rows
    output_power = total(with_diagonal(prediction.powers), unflagged)
    solved_power = total(result.power, used)
    solved_error = magnified * total(prediction.variances, used).sum(1)

    components = prepared.has_noise @ prepared.decomposition.scales.astype(float) ** -2
    by_cell = divide(components.astype(result.power.dtype)[:, None, None], prediction.precision)
    relative_noise = divide(total(result.power * np.minimum(by_cell, 1), used), solved_power)
    ratios = prepared.decomposition.noise_ratios(prepared.has_noise, output_power)
    noise = magnified * output_power * np.minimum(ratios * relative_noise[:, None], 1) @ into_rows
    # Where the noise cannot be measured, the file's errors may still say how good the output is.
    noise[~prepared.has_measurable_noise] = np.nan
    error[~(prepared.has_measurable_noise | layout.has_errors)] = np.nan

    widths = _widths(result, request.widths)
    has_automatic_width = _has_automatic_width(prepared, request.widths)
    solver_noise = components * result.fit.noise * prepared.shows_noise[:, AMPLITUDE]
    phase_cosines, phase_pairs = _phase_changes(prepared)
    if request.widths[TIME]:  # a given width smooths a phase even if that cannot be followed
        phase_pairs = 0 * phase_pairs
    cells = count_cells(unflagged)
    outlier_counts, unpredictable = count_cells(outliers), count_cells(result.unpredictable[core])
    events = _events(
        result, outliers[core], layout.times[tile.times.core], layout.freqs[tile.freqs.core]
    )
    return [
        TileStatistics(
            station=station,
            widths=widths[p],
            noise_shapes=result.noise_shapes,
            solver_noise=solver_noise[p],
            input_power=input_power[p].tolist(),
            removed=removed[p].tolist(),
            change=(removed[p] * (not request.only_fill)).tolist(),
            power=(output_power[p] @ into_rows).tolist(),
            noise=noise[p].tolist(),
            error=error[p].tolist(),
            solved_error=solved_error[p],
            solved_power=solved_power[p],
            cells=int(cells[p]),
            has_automatic_width=has_automatic_width,
            phase_cosines=phase_cosines[p],
            phase_pairs=phase_pairs[p],
            outliers=int(outlier_counts[p]),
            steps=sum(event.kind == "step" for event in events[p]),
            unpredictable=int(unpredictable[p]),
            events=events[p],
        )
        for p, station in enumerate(result.stations.tolist())
    ]
