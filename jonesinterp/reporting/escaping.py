"""Names come from files, so they must stay text."""


def printable(text: str) -> str:
    """Escape what a terminal would obey or could not encode."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)
