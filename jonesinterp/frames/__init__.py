"""Bring solutions into one continuous frame, and results into the frame that was asked for.

A solver fixes the Jones matrices J_p of one slot and channel only up to a unitary U that all
stations p share, and may return another U each time. So before anything is fitted, solutions go in,
and a gauge comes out: the frames U that make J U continuous. After the fit, a result in that frame
goes in, and is turned into the output's. docs/frames.md describes the choices.

`framed` finds the gauge, by running these in order:

1. `survey` measures each station's delay, rate and scatter, and chooses the *linking stations*,
   from which the frames are estimated.
2. `continuous` chains all slots and channels together, with the mathematics of `links`.
3. `refine` realigns them to a fit along time, or has `scattered` do so where most cells are
   flagged at random.
4. `reference` looks for a reference antenna, and `steadiness` judges what is worth keeping of the
   input's frame.

`output` then changes the result's frame, whose possible names are in `names`. It has `restoring`
lead back to the input's frame, or to only its common phase or its polarisation part, which
`factorisation` separates. Last, `ties` matches the frames of a file's fields and windows.

In the equations, X_p = J_p / ||J_p|| is a solution of unit Frobenius norm, and polar(A) is the
unitary nearest to A. An *overlap* is a product A^H B: the U that minimises sum w ||A U - B||^2 is
polar(sum w A^H B), which is the solution of the Procrustes problem. Flagged values are 0, so they
drop out of all sums.

Other packages may import `framed`, `names`, `output`, `reference`, `survey` and `ties`.
"""
