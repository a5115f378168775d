"""Move solutions to another grid of times and frequencies, for `regrid`.

Solutions in one frame go in, with the model's fit to them. Out come gains, weights and variances on
the new grid. The model predicts what lies in gaps or past the ends, and the rest is interpolated.

1. The new grid is laid out: by `stepped_grid` from steps, or by `matching` from another file.
2. `padding` adds the targets that lie in gaps as flagged cells. The verb then fits the model.
3. `resample` moves the solutions and judges their errors. `tiling` cuts that work into pieces,
   `plane_move` interpolates one piece, and `axis_move` does so along one axis.
4. `serving` does the bookkeeping before and after: empty slots, the times between fields, missing
   stations, and the warnings.

A *sample* is a slot or channel of the old grid, and a *target* is one of the new.

Other packages may import `matching`, `padding`, `plane_move`, `resample`, `serving` and
`stepped_grid`.
"""
