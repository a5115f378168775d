"""The types that the layers above pass to each other, and the simplest questions about them.

A format reads a file into `Solutions`: a `Layout`, and cubes of values and weights. A verb turns
those into other `Solutions`, on the grid of a `Target`. Nothing here opens a solutions file or
estimates anything. The modules do not run in turn; each builds on those listed before it.

- `errors`: the exceptions that a user can cause, and the wording that their messages share.
- `limits`: the sizes and the axes that are refused.
- `coordinates`: steps and nearest samples on an axis of time or frequency.
- `sky`: separations and centres of positions on the sky.
- `parameters`: the formulae that turn a TEC, a delay or a rotation into gains.
- `axes`: slots and channels with their edges, stations, polarisations and directions.
- `layout`: all that describes solutions but their values, and how their grid is cut into blocks.
- `tiles`: how that grid is cut into overlapping tiles, for fits that need neighbouring cells.
- `stations`: how the stations of solutions are matched with those of the data.
- `grids`: the grid of another file, and the grid that an output is to have.
- `python`: checks of Python's arguments, and solutions as HTML and as xarray datasets.
- `solutions`: the values and weights themselves.
- `sampling`: interleaved grids and tied stations, which show only in the flags and values.
- `placeholders`: singular and identity matrices that a solver left unflagged.

Other packages may import `axes`, `coordinates`, `errors`, `grids`, `layout`, `limits`,
`parameters`, `placeholders`, `python`, `sampling`, `sky`, `solutions`, `stations` and `tiles`.
"""
