"""What only Python's users need: checks of their arguments, and other views of `Solutions`.

A layout and plain arrays go in, since `Solutions` builds on this package. The modules are
alternatives, not steps:

- `arguments` checks a public function's arguments against its type annotations.
- `html_view` describes solutions in a table, for a notebook.
- `datasets` turns solutions into an xarray dataset, and back. It has `layout_text` write the rest
  of their layout as JSON. Both views take their times in UTC from `dates`.

Other packages may import `arguments`, `datasets` and `html_view`.
"""
