"""Numerical tools for series and planes with holes, shared by the frames and the estimator.

Plain arrays and masks of valid cells go in, and plain arrays come out. Nothing here knows about
files or frames. The modules are not stages of one computation, but each uses only earlier ones:

- `masks` finds the valid neighbours of holes.
- `quantiles` takes medians and other quantiles of valid values.
- `packing` closes up the samples that each station lacks, so that a batch is one array.
- `slopes` measures each station's rate and delay.
- `phases` unwraps each station's phase over time and frequency.
- `localfit` smooths by local quadratic regression.
- `interpolation` evaluates lines and cubics between samples.
- `smoothness` measures how well those predict samples that are left out.
- `bridging` fills the holes of a plane by interpolating along both axes.

Other packages may import `bridging`, `interpolation`, `localfit`, `masks`, `packing`, `phases`,
`quantiles`, `slopes` and `smoothness`.
"""
