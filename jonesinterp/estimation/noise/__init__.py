"""Measure the solver's noise.

Components and their weights w go in. Out come σ² for each station and mode, such that a cell's
noise has the variance σ² / w, and weights that are corrected where the noise does not follow them.

The measurement rests on one fact: a solver's noise is circular. So, as `gains` scales the
components, each of those that show the noise has as much of it as the quietest one. Whatever a
component shows beyond that is signal, however white it looks.

1. `reweighting` lowers the weights of samples and lines that are noisier than the rest. It works on
   the logarithms of squared differences, from `scatter`.
2. `differences` estimates a variance from the differences between neighbouring samples.
3. `pooling` combines such estimates over the components, and then over the stations.
4. `by_mode` turns them into the noise of each mode, which is its spectrum across the lines.

`significance` has the statistical tests that the whole estimator shares. The noise that is found
here is an upper limit. For the leading modes, `process.noise_level` may lower it.

Other packages may import `by_mode`, `differences`, `pooling`, `reweighting`, `scatter` and
`significance`.
"""
