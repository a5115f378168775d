"""The operations on solutions, with one module for each verb. None of them opens a file.

Each module has a frozen class of settings, which refuses bad values when it is made, and whose
fields are the verb's options. `Solutions` go in, and a typed result comes out for the report.

These verbs also return new solutions. Their settings are a `Transformation`, run by `apply`:

- `smooth` reduces the noise, on the same grid.
- `fill` gives values to flagged cells.
- `average` takes means over bins of time, frequency and direction.
- `regrid` interpolates to other times, frequencies or directions.
- `align` changes only the frames.
- `flag` flags by rules, and changes no value.
- `adjust` normalises amplitudes, and resets gains to the identity.

These only look at solutions, and are run by `run`:

- `info` describes them.
- `compare` measures how two sets of them differ.
- `plot` chooses what to draw.

`shared` holds what several verbs need, and imports none of them.

Other packages may import `adjust`, `align`, `average`, `compare`, `fill`, `flag`, `info`, `plot`,
`regrid`, `shared` and `smooth`.
"""
