"""What must hold for any file that a solver wrote."""

import numpy as np

import jonesinterp
from tests.support.scenes import svd_align


def check_processed(cli, path, verb, *options):
    before = jonesinterp.read(path, clusters=options[1] if options else None)
    after = jonesinterp.read(cli(verb, path, *options), clusters=options[1] if options else None)
    for old, new in zip(before, after, strict=True):
        good = ~old.flags
        if lost := new.flags[good].sum():
            assert verb != "fill"
            assert lost < 0.05 * good.sum()
            assert any(f": {lost} " in warning for warning in cli.report["warnings"])
            good = good & ~new.flags
        if verb == "fill":
            assert np.array_equal(new.jones[good], old.jones[good])
        elif good.any():
            assert np.array_equal(new.flags, ~good)
            assert (
                np.median(abs(svd_align(new.jones, old.jones, good) - old.jones)[good])
                < 0.2 * abs(old.jones[good]).mean()
            )


def check_processed_or_refused(cli, paths, verb, causes):
    """`causes` maps the name of each file that must be refused to words of its refusal."""
    assert set(causes) <= {path.name for path in paths}
    for path in paths:
        if path.name in causes:
            assert causes[path.name] in cli.refusal(verb, path)
        else:
            check_processed(cli, path, verb)
