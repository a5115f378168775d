"""Read the factors of a gain, ready to be copied or multiplied.

Files, or solutions from Python, go in. A list of the `Factor`s of `factors` comes out.

1. `gathering` reads each gain of each file, and has `stacking` put different directions together.
2. `completing` makes whole matrices of them, and has `describing` supply the times, frequencies and
   names that their format lacks.
3. `changes` copies a phased-up station's solutions to its members, and notes a change of feeds.
4. `ordering` puts them into the order in which they are applied.
5. `sky_matching` pairs their directions.

Other packages may import `changes`, `describing`, `factors`, `gathering` and `sky_matching`.
"""
