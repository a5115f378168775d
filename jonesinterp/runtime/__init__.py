"""Workers, the memory budget and scratch files. Nothing here knows about solutions."""
