"""Fit the components of a batch of stations over a plane of time and frequency.

`Planes` go in, and their posterior comes out as a `PlaneFit`. Each component is modelled as

    v(x, y) = p(y) + Σₖ cₖ(x) mₖ(y) + noise,

with samples x, lines y, fixed modes mₖ, and a profile p. The profile and each coefficient cₖ are
series, which the package `process` fits. `fit` is the entry point, and runs the others in this
order:

1. `modes` builds the mₖ, and `shared_steps` finds the samples at which all stations step.
2. `mode_noise` splits the plane into modes, by `least_squares`, and has their noise measured.
3. The leading modes are fitted. `shear` first takes out how far they follow the first one.
4. The profile is fitted to what they leave. Both 3 and 4 go through `subtracted_terms`, which takes
   out what the stations share (`common_term`) and standing waves (`ripples`).
5. `octaves` fits the higher modes, wherever they hold more than noise.
6. `residuals` checks that what the fit removed looks like noise, and gives back what does not.

Two modules may then change the fit. `given_widths` replaces it if the user named the widths, and
`band_ends` corrects it for a solver's smoothness constraint.

Other packages may import `band_ends`, `fit`, `given_widths` and `modes`.
"""
