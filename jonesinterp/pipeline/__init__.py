"""Between files and verbs: blocks in, the verb, blocks out, and the atomic output."""
