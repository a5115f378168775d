"""Measure what each part of the estimator earns, by switching it off and scoring every case again.

`switches` lists the parts, and `targets` replaces their functions. `cases` makes the inputs, and
scores the outputs as `figures`. `measuring` does that once with all parts on (the baseline) and
once for each switch, `caching` keeps the results, and `table` compares them.
"""
