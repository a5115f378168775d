"""Stimela cabs and CWL tools. `make workflows` writes them from the command's options."""
