"""Use the solutions towards some directions on the sky to estimate those towards another.

The solutions of all directions of a set go in, on one grid, with their positions. Out come either
solutions towards new directions, or smoothed solutions that their neighbours have improved.

From the inside out:

1. `kriging` gives the neighbours' weights, from the distances alone.
2. `logarithms` turns gains into vectors that can be added, and back. `alignment` first brings the
   directions to one frame, and at the end gives a result the reference station of its input.
3. `neighbourhood` chooses each station's structure function, and predicts a direction with it.
4. Two jobs use that. `new_directions` serves `regrid --directions`, and `borrowing` moves the fits
   of `smooth` towards their neighbours' prediction.

Other packages may import `borrowing` and `new_directions`.
"""
