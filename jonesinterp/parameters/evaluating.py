"""Turn parameters into the gains that they stand for."""

from dataclasses import replace

from jonesinterp.geometry.arrays import Coordinates
from jonesinterp.geometry.kind import KIND_BY_ELEMENTS, Kind
from jonesinterp.model.coordinates import nearest
from jonesinterp.model.layout import ALL, Region
from jonesinterp.model.solutions import Solutions
from jonesinterp.runtime.workspace import Workspace


def as_gains(solutions: Solutions, freqs: Coordinates | None, workspace: Workspace) -> Solutions:
    """Evaluate parameters at some frequencies, or else across their band. Gains stay as they
    are."""
    old = solutions.layout
    if not (formula := old.parameters):
        return solutions
    if freqs is None:
        has_channels = len(old.freqs) > 1 or not formula.is_chromatic
        freqs = old.freqs if has_channels else formula.across_band
    elements = 4 if formula.is_rotation else 1 if formula.is_joint else old.elements
    kind = KIND_BY_ELEMENTS[elements]
    layout = replace(
        old,
        kind=old.kind if old.kind is Kind.UNALIGNED else kind,
        elements=elements,
        freqs=freqs,
        has_axes=(old.has_axes[0], old.has_axes[1] or formula.is_chromatic),
        parameters=None,
    )
    gains = solutions.blank(workspace, layout)
    channels = nearest(old.freqs, freqs)

    def evaluate(block: Region) -> None:
        times, band = block
        values, weights = solutions.read(times, ALL)
        own = channels[band]
        gains.write(
            formula.gains(values[..., own], freqs[band]),
            formula.per_gain(weights[..., own]),
            *block,
        )

    workspace.run(evaluate, layout.blocks())
    return gains
