"""Observations with known gains. Each `solve_*` script runs in the environment of its solver."""
