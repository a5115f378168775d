"""Tools for real series with holes, on plain arrays. Frames and estimation share them."""
