"""Processes, threads, memory and scratch space. Nothing here knows about solutions.

Work and a budget go in. What comes out is that work's results, or else one line on why it failed,
with no files left behind. In the order of a run:

- `supervisor` runs the command in a child process, and clears up however that ends. `resources`
  tells from a failure what ran out.
- `memory` parses the budget, and `temporary` makes the private directories from which outputs are
  published.
- `workspace` allocates cubes within the budget, and maps work over blocks. `storage` keeps the
  cubes that do not fit in a scratch file, and `forking` starts worker processes.
- `heap` tunes how the command's temporary arrays are allocated.

`version` holds the release's number.

Other packages may import `heap`, `memory`, `resources`, `storage`, `supervisor`, `temporary`,
`version` and `workspace`.
"""
