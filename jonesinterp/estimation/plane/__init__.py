"""Fit the components of a batch of stations over a plane of time and frequency.

`Planes` go in, and their posterior comes out as a `PlaneFit`. Each component is modelled as

    v(x, y) = p(y) + Σₖ cₖ(x) mₖ(y) + noise,

with samples x, lines y, fixed modes mₖ, and a profile p. The profile and each coefficient cₖ are
series, which the package `process` fits. `fit` is the entry point, and runs the others in this
order:

1. `shape_finding` has the noise's shape chosen along each axis.
2. `modes` builds the mₖ, and `shared_steps` finds the samples at which all stations step.
3. `mode_noise` splits the plane into modes, by `least_squares`, and has their noise measured.
4. The leading modes are fitted. `shear` first takes out how far they follow the first one.
5. The profile is fitted to what they leave. Both 4 and 5 go through `subtracted`, which takes out
   what the stations share, and standing waves.
6. `octaves` fits the higher modes, wherever they hold more than noise.
7. `residuals` checks that what the fit removed looks like noise, and gives back what does not.

All of that sees only the components that vary: `constants` takes the others out and puts them back.

Two modules may then change the fit. `given_widths` replaces it if the user named the widths, and
`band_ends` corrects it for a solver's smoothness constraint.

Other packages may import `band_ends`, `fit`, `given_widths` and `modes`.
"""
