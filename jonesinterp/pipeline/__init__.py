"""Between files and operations: blocks in, the operation, blocks out, and the atomic output."""
