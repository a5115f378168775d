"""Unwrapping phases."""

import numpy as np
from numpy.testing import assert_allclose

from jonesinterp.series.phases import accumulate_phase


def test_turns_are_added_across_a_gap_only_if_the_rates_foretell_them():
    x = np.r_[:12, 20:32].astype(float)
    steady = 0.9 * x + 0.005 * x**2
    wrapped = np.angle(np.exp(1j * np.diff(steady)))
    assert_allclose(accumulate_phase(wrapped[None], np.diff(x)[None])[0], steady)
    for seed in range(50):
        rng = np.random.default_rng(seed)
        scans = (np.arange(3) + 60.0 * np.arange(8)[:, None]).ravel()
        noise = 0.2 * rng.normal(size=len(scans))
        found = accumulate_phase(np.diff(noise)[None], np.diff(scans)[None])[0]
        assert_allclose(found, noise - noise[0], atol=1e-12)
