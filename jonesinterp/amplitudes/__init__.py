"""Judge gains by their amplitudes, in ways that no frame changes.

The *amplitudes* of a matrix J are the norms of its rows, one for each polarisation. J U has the
same ones, whatever the unitary U is. Solutions go in, and figures for each station come out.

- `rows` computes the amplitudes, and says which solutions have any.
- `station_figures` measures each station's usual amplitudes, and their noise.
- `odd_stations` finds the stations whose figures show a fault.

Other packages may import `odd_stations`, `rows` and `station_figures`.
"""
