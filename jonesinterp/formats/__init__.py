"""Read and write files of solutions. Only this package knows any format by name.

A path and a `Selection` go in. A `Source` comes out, which lists the file's sets of solutions and
reads them in blocks, and which starts a `Writer` for the output. In the order of a run:

- `selection` holds the options that choose what to work on in a file.
- `registry` tells a file's format from its content, and opens it.
- `joined` presents several files, each a subband or a period, as one.
- `protocol` offers all that is needed to work with an open file. It draws on `declaration`, which
  says what every format declares and implements, and on `sets`, which has the data that are
  exchanged.

There is a package for each format: `h5parm`, `casa`, `quartical`, `sagecal`, `killms`, `mwaocal`
and `hyperdrive`. The last two share `corrections`, their arrays of inverse gains, and the formats
that are trees of files share `directories`. `skymodel` reads the directions of a sky model.

The command's help reads `registry`, so each format loads its reader, its writer, NumPy and its file
library only when a file is opened.

Other packages may import `declaration`, `joined`, `protocol`, `registry` and `selection`.
"""
