"""Let the verbs, which know only gains, work on TEC, delays, rotations and leakage too.

Solutions of any sort go in, and gains that stand in for them come out. A verb changes those gains,
and the results are converted back.

1. `choosing` picks the representation. `representation` holds the interface, which leaves plain
   gains as they are, and the stand-in for leakage, whose matrices `unit_diagonal` takes apart.
2. `as_phases` represents parameters as small phases. It reads them as `tracks`, and has `jumps`
   undo the jumps of a TEC, which `turns` counts in each series. Then `mixing` maps the parameters
   to phases with independent noise, and `outliers` marks the solutions that failed.

`evaluating` stands apart: it computes the true gains that parameters describe, with no way back.
`common_part` warns if a new frame took much from what all stations share.

Other packages may import `as_phases`, `choosing`, `common_part`, `evaluating`, `representation` and
`unit_diagonal`.
"""
