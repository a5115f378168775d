"""Measure what each part of the estimator earns, by switching it off and scoring every case again.

`switches` lists the parts, `constants` adds the tuned constants, and `targets` replaces them.
`cases` makes the inputs, and scores the outputs as `figures`. `measuring` does that once with all
parts on (the baseline) and once for each switch, `caching` keeps the results, and `table` compares
them.
"""
