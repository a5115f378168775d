"""Smooth each series with its chosen kernels, and average their posteriors."""

from dataclasses import dataclass

import numpy as np

from jonesinterp.estimation.process import kalman
from jonesinterp.estimation.process.kernel_choice import KernelMixture
from jonesinterp.estimation.process.kernels import Kernels
from jonesinterp.estimation.process.series import Series, SeriesFit
from jonesinterp.estimation.process.windowing import variance_share
from jonesinterp.geometry.algebra import divide
from jonesinterp.geometry.arrays import Mask, Reals
from jonesinterp.native.ufuncs import compiled
from jonesinterp.series.masks import count_samples

# A prediction's variance is as uncertain as its kernel, and grows by 1 + this / samples. Student's
# t gives 2 for an unknown scale, and the slope and the length each add as much again.
KERNEL_FREEDOM = 6


@dataclass(frozen=True)
class StepScores:
    """χ² values of one degree of freedom, (station, mode, sample), in the worst component."""

    step: Reals  # for a step just before the sample
    spike: Reals  # for a spike on it


@compiled("(e,n),(e),(e),(n)->(n)", sums_over_kernels="fff?->f")
def _weighted_sum(terms: Reals, at_samples: Reals, in_holes: Reals, valid: Mask) -> Reals:
    """Sum (..., kernel, sample) over the kernels, with one of two sets of factors (..., kernel)."""
    sums = np.stack([at_samples, in_holes], -2) @ terms
    return np.where(valid, sums[..., 0, :], sums[..., 1, :])


class Posteriors:
    """The posterior of each series under each of its chosen kernels.

    Below, kernel k has the probability P, the white variance v and the jitter share j. The Kalman
    smoother gives its mean m, and its variance v s. Arrays are (station, mode or 1, component,
    kernel, sample), less the axes that they do not need.
    """

    def __init__(self, series: Series, kernels: Kernels, mixture: KernelMixture) -> None:
        self._series = series
        self._kernels = kernels
        self._mixture = mixture
        self._dtype = series.values.dtype
        self._weights = series.weights[:, :, None, None]
        self._valid = self._weights > 0
        samples = len(series.x)
        # Modes that share a kernel go through the smoother together, as the members of one row.
        by_component = (
            series.values if series.modes_per_kernel == 1 else series.values.swapaxes(1, 2)
        )
        self._smoothed = kalman.smooth(
            kernels[mixture.kernels.ravel()],
            series.x,
            by_component.reshape(-1, series.modes_per_kernel, samples),
            series.weights.reshape(-1, samples),
            series.steps.reshape(-1, samples),
        )

    def _by_kernel(self, rows: Reals) -> Reals:
        """Give the smoother's rows our axes, with any modes that share a kernel laid end to end."""
        return rows.reshape(*self._mixture.kernels.shape, -1)

    def _sum_over_kernels(self, terms: Reals, at_samples: Reals, in_holes: Reals) -> Reals:
        """Return Σ_k factor_k term_k, with one set of factors at samples and another in holes.

        The kernels' axis gives way to one of the modes that share them.
        """
        by_mode = terms.reshape(*terms.shape[:4], -1, len(self._series.x)).swapaxes(3, 4)
        at_samples, in_holes = np.array([at_samples, in_holes], self._dtype)[..., None, :]
        return _weighted_sum(by_mode, at_samples, in_holes, self._valid)

    def _expected(self, terms: Reals) -> Reals:
        """Return Σ_k P_k term_k, for terms that are the same in all samples."""
        return (self._mixture.probabilities * terms).sum(3).astype(self._dtype)[..., None, None]

    def _smooth(self) -> Reals:
        """Return Σ P (1 - j) m / Σ P (1 - j) at samples, and Σ P m in holes.

        At a sample, a kernel's estimate is j y + (1 - j) m, so its m counts only by 1 - j.
        """
        probabilities = self._mixture.probabilities
        weights = probabilities * (1 - self._mixture.jitter_share + 1e-12)
        means = self._by_kernel(self._smoothed.mean)
        return self._sum_over_kernels(means, weights / weights.sum(3, keepdims=True), probabilities)

    def _variance(self, smooth: Reals, residual_freedom: Reals, hidden_noise: Reals) -> Reals:
        """Return the variance of the estimate, which is Σ P times

            (1 - j)² (v s + (m - smooth)²) + j (1 - j) v / w     at a sample,
            v' s + (m - smooth)² + j v'                          in a hole,

        where v' allows for the uncertainty of the kernel. `hidden_noise` is the noise that v leaves
        out; the fit passes it on by the square of the sample's leverage. At a sample, a window
        leaves only a share of v.
        """
        mixture = self._mixture
        probabilities, white, jitter = (
            mixture.probabilities,
            mixture.white_variance,
            mixture.jitter_share,
        )
        smoother_variance = self._by_kernel(self._smoothed.variance)
        first_means = self._by_kernel(self._smoothed.mean)[..., : len(self._series.x)]
        disagreement = np.square(first_means - smooth[:, :, :, :1])
        white_in_holes = white * (1 + KERNEL_FREEDOM / np.maximum(residual_freedom, 1))
        shape = self._series.shape
        cell_noise = divide(np.array(shape.power, self._dtype), self._weights)  # at v = 1
        windowed = 1 if shape.is_white else variance_share(shape, self._kernels)[mixture.kernels]

        variance = self._sum_over_kernels(
            smoother_variance,
            probabilities * white * windowed * (1 - jitter) ** 2,
            probabilities * white_in_holes,
        )
        variance += self._sum_over_kernels(
            disagreement, probabilities * (1 - jitter) ** 2, probabilities
        )
        variance += (
            self._expected(white * jitter * (1 - jitter)) * cell_noise
            + self._expected(white_in_holes * jitter) * ~self._valid
        )
        if hidden_noise.any():
            kept = jitter.astype(self._dtype)[..., None]
            leverage = smoother_variance * self._weights
            leverage *= 1 - kept
            leverage += kept
            expected = (probabilities * hidden_noise).astype(self._dtype)[..., None, :]
            variance += expected @ np.square(leverage, out=leverage) * cell_noise
        return variance[:, :, :, 0]

    def _freedom(self) -> Reals:
        """Return the degrees of freedom that the fit uses: the sum of the samples' leverages."""
        jitter = self._mixture.jitter_share
        of_process = np.vecdot(self._by_kernel(self._smoothed.variance), self._weights)
        by_kernel = jitter * count_samples(self._valid) + (1 - jitter) * of_process
        return (self._mixture.probabilities * by_kernel).sum(3)

    def averaged(self, noise: Reals, shows_noise: Mask, residual_freedom: Reals) -> SeriesFit:
        """Return the mean and the variance of the mixture of kernels.

        noise: σ², (station, mode). shows_noise: (station, component), those that have it in full.
        residual_freedom: (station, mode, 1, 1), on which the kernels were chosen.
        """
        mixture = self._mixture
        # A rough process can hide the noise from the likelihood, but the noise is still there.
        hidden_noise = np.maximum(noise[:, :, None, None] - mixture.white_variance, 0)
        smooth = self._smooth()
        is_differentiable = (self._kernels.slopes > 2) & (self._kernels.lengths > 1)
        return SeriesFit(
            smooth=smooth.swapaxes(2, 3).reshape(self._series.values.shape),
            variance=self._variance(
                smooth, residual_freedom, hidden_noise * shows_noise[:, None, :, None]
            ),
            jitter_share=np.vecdot(mixture.probabilities, mixture.jitter_share).astype(self._dtype),
            freedom=self._freedom(),
            differentiable_share=np.vecdot(
                mixture.probabilities, is_differentiable[mixture.kernels]
            ).astype(self._dtype),
            noise=noise,
            steps=self._series.steps,
        )

    def step_scores(self, shows_noise: Mask) -> StepScores:
        """Return Σ P score / v, of whichever `shows_noise` component, (station, component), is
        worst."""
        mixture = self._mixture
        factors = mixture.probabilities / mixture.white_variance * shows_noise[:, None, :, None]
        factors = factors.astype(self._dtype)[..., None, :]

        def worst(scores: Reals) -> Reals:
            return (factors @ self._by_kernel(scores))[..., 0, :].max(2)

        return StepScores(worst(self._smoothed.step_score), worst(self._smoothed.spike_score))
