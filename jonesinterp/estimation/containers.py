"""The arrays that the estimator's packages hand each other: components in, and their fit out."""

from dataclasses import dataclass, replace
from typing import Self

from jonesinterp.estimation.noise_shapes import WHITE, NoiseShape
from jonesinterp.geometry.arrays import Coordinates, Mask, Reals, Weights

# The components that every kind of gain starts with.
PHASE, AMPLITUDE = 0, 1
# The next two are the differences between the polarisations of a diagonal gain. A full matrix has
# the difference of its diagonal's amplitudes in the same place.
PHASE_DIFFERENCE, AMPLITUDE_DIFFERENCE = 2, 3
# By the number of components: those that a change of frame moves. They are the phase of a scalar
# gain, both phases of a diagonal one, and the phase and three rotations of a full matrix.
FRAME_COMPONENTS = {2: (PHASE,), 4: (PHASE, PHASE_DIFFERENCE), 10: (PHASE, 7, 8, 9)}


@dataclass(frozen=True)
class Planes:
    """The real components of a batch of stations, on one grid of samples and lines."""

    values: Reals  # (station, component, sample, line); 0 under flags
    weights: Weights  # (station, sample, line), scaled so that 1 is usual
    x: Coordinates  # of the samples
    y: Coordinates  # of the lines
    # (station, component): those on which the noise can be measured. They vary, and have the full
    # noise; the amplitude of a phase-only solution does not.
    shows_noise: Mask
    stated_noise: Reals | None = None  # (station): σ² according to the file's errors, if it has any
    along_frequency: bool = False  # whether the samples are channels
    sample_shape: NoiseShape = WHITE  # of the noise along the samples
    line_shape: NoiseShape = WHITE  # and across the lines
    left_out: tuple[int, ...] = ()  # the components of the gain that `values` lack

    @property
    def components(self) -> list[int]:
        """Which component of the gain, such as PHASE, lies at each place of the second axis."""
        count = self.values.shape[1] + len(self.left_out)
        return [component for component in range(count) if component not in self.left_out]

    def places_if_noisy(self, *components: int) -> list[int]:
        """Return the places of these components, or none unless each shows some station's noise."""
        places = [self.components.index(c) for c in components if c in self.components]
        are_noisy = len(places) == len(components) and self.shows_noise[:, places].any(0).all()
        return places if are_noisy else []

    def transposed(self) -> Self:
        """Let the samples and the lines change roles."""
        return replace(
            self,
            values=self.values.swapaxes(2, 3),
            weights=self.weights.swapaxes(1, 2),
            x=self.y,
            y=self.x,
            along_frequency=not self.along_frequency,
            sample_shape=self.line_shape,
            line_shape=self.sample_shape,
        )


@dataclass(frozen=True)
class PlaneFit:
    """The posterior of `Planes`, in every cell, flagged or not."""

    mean: Reals  # (station, component, sample, line)
    variance: Reals  # the same
    noise: Reals  # (station): a cell's variance at unit weight
    # (station): the effective number of lines with independent noise, over the number of lines
    independent_share: Reals
    freedom: Reals  # (station, component, axis): the degrees of freedom along samples and lines
    sample_steps: Mask  # (station, sample): whether a step comes just before
    line_steps: Mask  # (station, line)

    def transposed(self) -> Self:
        """Let the samples and the lines change roles."""
        return replace(
            self,
            mean=self.mean.swapaxes(2, 3),
            variance=self.variance.swapaxes(2, 3),
            freedom=self.freedom[..., ::-1],
            sample_steps=self.line_steps,
            line_steps=self.sample_steps,
        )

    def of_stations(self, stations: slice) -> Self:
        """Return a view of some stations' fit."""
        return replace(self, **{name: array[stations] for name, array in vars(self).items()})
