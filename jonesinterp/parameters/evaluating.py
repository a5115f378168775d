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


def gain_elements(layout: Layout) -> int:
    """Return the number of elements of the gain that a layout's values are, or describe."""
    formula = layout.parameters
    if formula and formula.is_rotation:
        return 4
    # The elements of joint parameters make one scalar gain. Any others are polarisations.
    return 1 if formula and formula.is_joint else layout.elements


def _layout_of_gains(old: Layout, formula: Parameters, freqs: Coordinates) -> Layout:
    """Return the layout that parameters have once they are evaluated at these frequencies."""
    elements = gain_elements(old)
    kind = Kind.UNALIGNED if old.kind is Kind.UNALIGNED else KIND_BY_ELEMENTS[elements]
    freq_axis = old.freq_axis.moved_to(freqs)
    if formula.is_chromatic:
        freq_axis = replace(freq_axis, can_be_regridded=True)
    return replace(old.with_elements(kind, elements), freq_axis=freq_axis, parameters=None)
