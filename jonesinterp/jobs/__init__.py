"""What every run on files needs, whether it applies a verb or converts a file.

A `Job` goes in, which names the files. The output files and a `Report` come out. A run uses the
modules in this order:

- `job` says what is to be read and written, and with which resources.
- `limits` refuses an output that would be too large, and `suffixes` warns of a misleading name.
- `output` checks the outputs' places and stages the files there. At the very end it publishes them.
- `transfer` reads sets of solutions from a file into cubes, and writes cubes to a file.
- `progress` meanwhile tells how far the run has come.
- `reports` holds what the run says of each direction, and of itself.

Other packages may import `job`, `limits`, `output`, `progress`, `reports`, `suffixes` and
`transfer`.
"""
