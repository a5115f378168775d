"""The one source of the version."""

VERSION = "1.1.0"
