"""Present the results of a run to people and to programs.

A `Report` of the verbs' typed results goes in. Text, JSON, history, pictures or an HTML page come
out. The modules are alternatives, not steps:

- `text` gives the notes, warnings and summary of a verb that writes. `verdict` words its first
  sentence and `summary` the rest, from the figures that `totals` adds up.
- `tables` gives what `info` and `compare` print.
- `plain_data` gives the JSON report, and `history` the lines that an output records.
- `plots` draws the pictures of `plot`, and `page` writes the HTML of `--report`. Both take their
  axes from `axes`.
- `wrapping` lays out lines and words numbers, and `escaping` makes names from files safe to print.

Other packages may import `escaping`, `history`, `page`, `plain_data`, `plots`, `tables` and `text`.
"""
