"""File formats: a package for each, behind `protocol`, and listed in `registry`."""
