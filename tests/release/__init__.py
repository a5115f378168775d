"""What each release offered is still there, and means the same. Later releases may add to it.

`records/` has a folder for each release, with what it offered and the files that it wrote. The code
in `recording/` made them. Never edit a record, and never record it again from later code.

Only the public surface is used. The estimator and the interpolator may improve, and `convert` may
treat untidy inputs better, so they get clear-cut inputs. Exact values are pinned only where there
is one right answer.
"""
