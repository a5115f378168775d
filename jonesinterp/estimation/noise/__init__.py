"""Measure the solver's noise.

Components and their weights w go in. Out come the noise's shape along each axis, σ² for each
station and mode, and weights that are corrected where the noise does not follow them. White noise
has the variance σ² / w in a cell.

The measurement rests on one fact: a solver's noise is circular. So, as `gains` scales the
components, each of those that show the noise has as much of it as the quietest one. Whatever a
component shows beyond that is signal, however white it looks.

1. `shape_choice` tells white noise from Hanning-smoothed noise, on the pieces of `shape_samples`.
2. `reweighting` lowers the weights of samples and lines that are noisier than the rest. It works on
   the logarithms of squared differences, from `scatter`.
3. `differences` estimates a variance from the differences between neighbouring samples.
4. `pooling` combines such estimates over the components, and then over the stations.
5. `by_mode` turns them into the noise of each mode, which is its spectrum across the lines.

That noise is an upper limit. For the leading modes, `process.noise_level` may lower it. After the
fit, `weak_jitter` raises its errors where a component has a little more than the noise, and
`continuing` fills short holes smoothly where the noise is not white.

Where a station has only one component and one line, `twins` cancels the signal that it shares with
another station. The lower level is then found on that difference.

`significance` has the statistical tests that the whole estimator shares.

Other packages may import `by_mode`, `continuing`, `differences`, `pooling`, `reweighting`,
`scatter`, `shape_choice`, `significance`, `twins` and `weak_jitter`.
"""
