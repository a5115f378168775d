"""What the other layers pass to each other: solutions, grids, lengths and errors."""
