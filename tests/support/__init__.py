"""Scenes, files and slow references for the tests and the benchmarks. Nothing here uses the package."""
