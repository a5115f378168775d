"""Make text safe to show. Names come from files, and may hold control characters."""


def printable(text: str) -> str:
    """Escape what a terminal would obey or could not encode."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)
