"""The operations: `Solutions` in, `Solutions` out. None of them knows about files."""
