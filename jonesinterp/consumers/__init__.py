"""Say which solution a visibility gets from a *consumer*: the program that applies a file.

The axes of solutions, and the times and channels of data, go in. Indices into those axes come out.
No value of a solution is read.

- `rules` has the terms in which each format declares what its consumer does.
- `lookups` carries those rules out along one axis.
- `windows` matches the spectral windows of solutions with those of the data.

Other packages may import `lookups`, `rules` and `windows`.
"""
