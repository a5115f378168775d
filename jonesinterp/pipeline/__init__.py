"""Run the verbs on files. A `Job` and a verb's settings go in; files and a `Report` come out.

For a verb that writes solutions, `run` is the entry point, and calls the others in this order:

- `reading` gives the opened input the coordinates that it lacks.
- `planning` finds each set's new grid from the layouts alone, and refuses what is too large.
- `looking_ahead` reads the sets once beforehand, if a reference station or a normalisation must
  suit them all.
- `applying` reads each set, applies the verb to its directions, and writes it. On the way,
  `one_frame` brings all fields and windows into one frame, `batches` lets small sets be worked on
  side by side, `mixed_fields` watches for fields on different flux scales, and `entries` reports
  what became of each direction.

`replacing` uses `run` to write solutions from Python into a copy of a file. The verbs that write no
solutions open their inputs with `reading`: `info` and `compare` are run by `inspecting`, and `plot`
by `pictures`.

Other packages may import `entries`, `inspecting`, `looking_ahead`, `pictures`, `planning`,
`reading`, `replacing` and `run`.
"""
