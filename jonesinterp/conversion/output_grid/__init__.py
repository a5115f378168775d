"""Choose a grid on which the output's consumer finds the right solution for all the data.

The factors' axes and the data's go in, and the output's sets come out. No value is read.

1. `needs` cuts the data's channels into runs, each of which lies in one window of every factor.
2. `arranging` groups the runs as the consumer looks them up: by window, or all together. For
   the latter, `one_band` lines them up on one axis.
3. `planning` chooses each group's times and channels, and checks them. `common_axes` makes the axes
   that it tries.
4. `arranging` then cuts the result into the format's sets, and labels their fields and scans.

Other packages may import `arranging`, `needs` and `planning`.
"""
