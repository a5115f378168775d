"""Write solutions into a new file of any format, and multiply gains: the verb `convert`.

A job's input files, or solutions from Python, go in. New files and a report come out. Nothing is
interpolated and no frame changes: each output cell copies an input cell, or is a product of such.

The aim is that the output's consumer gives every visibility the gain that the inputs' consumers
would. `converting` runs these steps in order, with the options of `settings`. A dry run takes all
but the last.

1. `inputs` reads the factors of the gain, and puts them in order.
2. `matrices` chooses the output's kind of matrix, its feeds and its stations.
3. `output_grid` chooses its times and channels, and checks them against its consumer's rule.
4. `cautions` warns of whatever will still be applied differently, or is lost.
5. `placing` fills the output's cells.

Other packages may import `converting`, `inputs` and `settings`.
"""
