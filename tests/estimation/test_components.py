"""From gains to components, and back."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from jonesinterp.estimation.gains.components import decompose
from tests.support.scenes import complex_normal


@pytest.mark.parametrize("elements", [1, 2, 4])
def test_components_give_their_gains_back_exactly(elements):
    rng = np.random.default_rng(0)
    axes = np.arange(20.0), np.arange(6.0)
    gains = np.array([1, 0.1, 0.1, 3])[:elements, None, None] + 0.2 * complex_normal(
        rng, (elements, 20, 6)
    )
    gains *= np.exp(2j * np.pi * rng.random((20, 6)))
    components, decomposition = decompose(gains[:, None], np.ones((1, 20, 6), bool), *axes)
    assert_allclose(decomposition.gains(components, *axes)[:, 0], gains, atol=1e-6)
