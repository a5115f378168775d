"""Estimate the noise-free gains from noisy solutions that share a frame.

`Observations` and a `Request` go in. A `Posterior` comes out: the gains and their variances in
every cell, and what the fit found on the way. `interface` defines those, with the settings of
`gaps` and `widths`. The package knows nothing of frames or files. docs/method.md describes its
model.

1. `estimate` is the entry point. It cuts the work into tiles and batches of stations.
2. `tile_fit` fits one batch on one tile:
   - `gains` turns the gains into real components, and later turns their fit back;
   - `plane` fits the components over time and frequency. It has `noise` measure their noise, and
     `process` fit each series. These hand each other the arrays of `containers`, and the
     shapes of `noise_shapes`.
3. `tile_statistics` measures what that fit did, and `findings` adds this up over all tiles.

A constant that is marked "tuned" was chosen and not derived. docs/architecture.md has a table of
those, with what halving and doubling each does to the scores.

Other packages may import `estimate`, `findings`, `gains`, `gaps`, `interface`, `noise`,
`noise_shapes` and `widths`.
"""
