"""The means of Yatawatta (2012), over bins or sliding windows of time and frequency.

Solutions in any frames go in. Their weighted means come out, with a note on how the iteration
ended. The iteration itself is in `geometry.means`; this package decides what is averaged.

1. `bins` says which slots and channels are the members of each mean.
2. `direction_scales` brings directions to one flux scale, if they are to be merged.
3. `binned_means` computes the means, one block at a time. For each block, `chunks` reads the
   members, and `screening` leaves out their outliers or warns of them, by the test in
   `outlier_test`.

`window` does all this for `smooth --method mean`, with a Gaussian window on every sample.
`field_scales` stands apart: it tells whether fields are on different flux scales, and so should not
be mixed.

Other packages may import `binned_means`, `bins`, `direction_scales`, `field_scales`,
`screening` and `window`.
"""
