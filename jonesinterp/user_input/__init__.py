"""Read what people type: lengths, ranges and names, as options or as Python keywords.

Text goes in. It is first parsed without any file, and a mistake then raises a `ValueError`:

- `lengths` reads a width, a step or a gap, such as '5min' or '3chans', into a `Length`.
- `ranges` reads two such ends, or dates, into a `Range`.

Once a file is open, what was typed is looked up in it, and a mistake raises a `DataError`:

- `names` finds the stations, fields or directions that were named.
- `scope` turns names and ranges into masks of the stations, slots and channels that may change.

Other packages may import `lengths`, `names`, `ranges` and `scope`.
"""
