import numpy as np
import pytest

from oncotrend.measures.quantiles import quantiles


@pytest.mark.parametrize("shape", [(1, 100), (4, 25, 3), (2, 7, 3, 5), (2, 7, 0)])
def test_quantiles_are_numpys_and_leave_the_draws_alone(shape):
    draws = np.random.default_rng(1).normal(size=shape)
    if draws.ndim == 4:
        draws[1, 2, 0, 0] = np.nan
    before = draws.copy()
    pooled = draws.reshape(shape[0] * shape[1], *shape[2:])
    expected = np.quantile(pooled, [0.5, 0.025, 0.975], axis=0)
    np.testing.assert_array_equal(quantiles(draws, [0.5, 0.025, 0.975]), expected)
    np.testing.assert_array_equal(draws, before)
