"""Turn parameters into the gains that they describe."""

from dataclasses import replace

from jonesinterp.geometry.arrays import Coordinates
from jonesinterp.geometry.kind import KIND_BY_ELEMENTS, Kind
from jonesinterp.model.coordinates import nearest
from jonesinterp.model.layout import ALL, Layout, Region
from jonesinterp.model.parameters import Parameters
from jonesinterp.model.solutions import Solutions
from jonesinterp.runtime.workspace import Workspace


def as_gains(solutions: Solutions, freqs: Coordinates | None, workspace: Workspace) -> Solutions:
    """Evaluate parameters at some frequencies. Solutions that are gains already stay as they are.

    The parameters x_j of the nearest channel give the angle θ(f) = Σ_j a_j(f) x_j, where a_j is in
    radians per unit. The gain is exp(iθ), or for rotations the matrix that rotates by θ. The cubes
    are (element or group, station, time, frequency).

    Without `freqs` the channels are kept. A single one is replaced by points across its band, if
    the gain depends on frequency.
    """
    old = solutions.layout
    formula = old.parameters
    if not formula:
        return solutions
    if freqs is None:
        keeps_channels = len(old.freqs) > 1 or not formula.is_chromatic
        freqs = old.freqs if keeps_channels else formula.across_band
    layout = _layout_of_gains(old, formula, freqs)
    gains = solutions.blank(workspace, layout)
    nearest_channels = nearest(old.freqs, freqs)

    def evaluate(block: Region) -> None:
        period, band = block
        values, weights = solutions.read(period, ALL)
        channels = nearest_channels[band]
        gains.write(
            formula.gains(values[..., channels], freqs[band]),
            formula.per_gain(weights[..., channels]),
            *block,
        )

    workspace.run(evaluate, layout.blocks())
    return gains


def _layout_of_gains(old: Layout, formula: Parameters, freqs: Coordinates) -> Layout:
    """Return the layout that parameters have once they are evaluated at these frequencies."""
    if formula.is_rotation:
        elements = 4
    elif formula.is_joint:  # the old elements were the parameters of one scalar gain
        elements = 1
    else:  # they were polarisations
        elements = old.elements
    has_time, has_freq = old.has_axes
    return replace(
        old,
        kind=Kind.UNALIGNED if old.kind is Kind.UNALIGNED else KIND_BY_ELEMENTS[elements],
        elements=elements,
        freqs=freqs,
        has_axes=(has_time, has_freq or formula.is_chromatic),
        parameters=None,
    )
