import numpy as np
import pytest
from scipy.special import log_softmax

from oncotrend.inference import chain_statistics, psis


@pytest.mark.parametrize("draws", [100, 225, 226, 2000])
def test_weights_and_shapes_are_arvizs(draws):
    rng = np.random.default_rng(draws)
    surprise = rng.uniform(0.05, 3, (150, 1))
    log_likelihood = -((surprise * rng.standard_normal((150, draws)) + surprise) ** 2) / 2
    weights, shapes = psis.leave_one_out(np.asfortranarray(log_likelihood))
    theirs = chain_statistics.leave_one_out_weights(log_likelihood)
    assert shapes.min() < 0.3 and shapes.max() > 1
    np.testing.assert_allclose(shapes, theirs[1], atol=1e-9)
    np.testing.assert_allclose(log_softmax(weights, axis=1), theirs[0], atol=1e-8)


def test_the_shape_of_a_pareto_tail_is_recovered():
    uniform = np.random.default_rng(1).random((200, 4000))
    assert psis.leave_one_out(0.6 * np.log(uniform))[1].mean() == pytest.approx(0.6, abs=0.03)


def test_equal_weights_stay_equal():
    weights, shapes = psis.leave_one_out(np.full((2, 500), -3.0))
    assert not weights.any() and np.isnan(shapes).all()
