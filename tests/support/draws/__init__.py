"""The differential test of `convert`, on randomly drawn observations and solutions.

`observations` draws the data, and `factors` draws and writes solutions for them. `trial` applies
those, converts them, applies the result, and compares. It takes the consumers either from `real`,
which runs DP3, CASA and QuartiCal, or from `plain`, which models them in NumPy. None of these
modules imports jonesinterp.
"""
