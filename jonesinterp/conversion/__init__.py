"""Write solutions in any format from nothing, and multiply gains: the verb `convert`.

A job's input files, or solutions from Python, go in. New files and a report come out. Nothing is
interpolated and no frame changes: each output cell copies an input cell, or is a product of such.

`converting` runs these steps in order, and then writes and publishes the outputs.

1. `gathering` reads the inputs as scalar, diagonal or full gains. `describing` supplies the times,
   frequencies and names that their format lacks, and with `--combine`, `product` multiplies them.
2. `arranging` lays the gains out as the target format can hold them, and names what is lost.
3. `placing` copies the cells to the places that were chosen.

Other packages may import `converting` and `describing`.
"""
