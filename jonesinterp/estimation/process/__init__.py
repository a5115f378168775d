"""Fit series of numbers along one axis, each as a Gaussian process.

A `Series` goes in, with its weights and its noise, and its posterior comes out as a `SeriesFit`
(both in `series`). The model is

    y(x) = level + Matérn process + jitter + noise.

`fit` is the entry point, and runs the others in this order:

1. `kernels` lists the candidate processes, from a constant to a rough one. `turbulence` builds
   those with Kolmogorov's spectrum.
2. `likelihood` finds each candidate's marginal likelihood, with the Kalman filter of `kalman`.
   On a long series, `whittle` gets nearly the same figures from its power spectrum, and faster.
3. `noise_level` may lower the noise, if the likelihood shows that some of it was signal.
4. `kernel_choice` weighs the candidates, with the other stations' choices as the prior
   (`shared_prior`).
5. `posterior` smooths with the likeliest three, and averages their results.
6. `steps` looks for steps. Stations that have any go through 1 to 5 again.
7. `holes` makes the predictions in holes more cautious.

If the noise is not white, `windowing` corrects the likelihood and the variance.

Arrays here are (station, mode, component, sample), with kernels in the place of the samples where
those are compared.

Other packages may import `fit` and `series`.
"""
