"""Run the command as `python -m jonesinterp`."""

from jonesinterp.cli import main

main()
