"""Turn gains into the real components that the model fits, and turn its fit back into gains.

Gains are (element, station, time, frequency). Components are (station, component, time, frequency),
since the model treats a station's components together.

On the way in:

1. `repeats` finds slots and channels that only repeat their neighbour, so that they count once.
2. `subsets` groups the stations by which elements they have, and which of those share flags.
3. `preparation` scales each subset and sets its weights. It has the next three steps done.
4. `random_phases` and `outliers` find the cells in which the solver failed.
5. `pilots` makes a smooth first guess for each station that `noise_share` finds weak, from the
   fringe search of `coherent_slopes` and the means of `window_means`.
6. `components` splits the gains into phase, log amplitude and polarisation, which `decomposition`
   defines.

On the way out:

7. `prediction` rebuilds the gains and their variances, and clears the suspected outliers that the
   model finds plausible after all.
8. `shrinkage` restores the amplitude that a solver loses in strong noise.

Other packages may import `components`, `outliers`, `prediction`, `preparation`, `repeats`,
`shrinkage` and `subsets`.
"""
