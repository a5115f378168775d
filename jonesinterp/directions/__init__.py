"""Use the solutions towards some directions on the sky to estimate those towards another.

The solutions of all directions of a set go in, on one grid, with their positions. Out come either
solutions towards new directions, or smoothed solutions that their neighbours have improved.

From the inside out:

1. `kriging` gives the neighbours' weights, from the distances alone. `phases` does the same for
   phases, which may have wrapped.
2. `logarithms` turns gains into vectors that can be added, and back. `alignment` first brings the
   directions to one frame, and at the end gives a result the reference station of its input.
3. `solved` holds the directions and samples them. `validation` chooses each station's structure
   functions, after `whole_turns` has unwrapped the phases where it can.
4. `neighbourhood` predicts a direction with those.
5. Two jobs use that. `new_directions` serves `regrid --directions`, and `borrowing` moves the fits
   of `smooth` towards their neighbours' prediction.

Other packages may import `borrowing` and `new_directions`.
"""
