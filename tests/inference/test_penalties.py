import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

from oncotrend.inference.penalties import bspline_basis, graph_spectrum, walk_spectrum
from oncotrend.inference.priors import Deviation, FlatPrior, GammaPrior, PCPrior
from oncotrend.inference.terms import leroux, tensor_smooth


def rebuilt(spectrum):
    return spectrum.vectors * spectrum.values @ spectrum.vectors.T


def difference_penalty(size, order):
    differences = np.diff(np.eye(size), order, axis=0)
    return differences.T @ differences


@given(st.integers(3, 40), st.sampled_from([1, 2]))
def test_even_walk_is_the_difference_penalty(size, order):
    spectrum = walk_spectrum(np.arange(size, dtype=float), order)
    assert rebuilt(spectrum) == pytest.approx(difference_penalty(size, order), abs=1e-9)
    assert spectrum.vectors.T @ spectrum.vectors == pytest.approx(np.eye(size), abs=1e-9)


@given(st.lists(st.floats(0.2, 5), min_size=2, max_size=12))
def test_uneven_second_order_walk_leaves_lines_free(gaps):
    positions = np.cumsum([0, *gaps])
    spectrum = walk_spectrum(positions, 2)
    assert rebuilt(spectrum) @ (3 - 2 * positions) == pytest.approx(0, abs=1e-7)
    assert spectrum.penalised.vectors.sum(axis=0) == pytest.approx(0, abs=1e-9)


def test_scale_is_the_geometric_mean_of_marginal_sds():
    variances = np.diag(np.linalg.pinv(difference_penalty(20, 2)))
    assert walk_spectrum(np.arange(20.0), 2).scale == pytest.approx(stats.gmean(variances) ** 0.5)


def test_leroux_covariance_is_the_constrained_closed_form():
    adjacency = np.zeros((5, 5))  # a path of three, and a separate pair
    for i, j in [(0, 1), (1, 2), (3, 4)]:
        adjacency[i, j] = adjacency[j, i] = 1
    assert np.sum(graph_spectrum(adjacency).values == 0) == 2
    term = leroux("space", adjacency, 1, FlatPrior())
    precision = term.precision({"space": 0.5, "space_mixing": 0.7}).ravel()
    laplacian = np.diag(adjacency.sum(axis=1)) - adjacency
    free = 0.25 * np.linalg.inv(0.7 * laplacian + 0.3 * np.eye(5))
    conditioned = free - np.outer(free.sum(axis=0), free.sum(axis=0)) / free.sum()
    assert term.across / precision @ term.across.T == pytest.approx(conditioned)


def test_tensor_penalty_is_the_kronecker_sum():
    margins = {
        n: (np.eye(k), walk_spectrum(np.arange(k * 1.0), 1)) for n, k in (("t", 4), ("a", 3))
    }
    term = tensor_smooth("f", margins, FlatPrior())
    precision = term.basis * term.precision({"f_t": 0.5, "f_a": 2.0}) @ term.basis.T
    expected = 4 * np.kron(difference_penalty(4, 1), np.eye(3))
    expected += np.kron(np.eye(4), difference_penalty(3, 1)) / 4
    assert precision == pytest.approx(expected, abs=1e-9)
    assert term.basis.sum(axis=0) == pytest.approx(0, abs=1e-9)


def test_bsplines_sum_to_one():
    basis = bspline_basis(np.arange(26.0), 7)
    assert basis.shape == (26, 10)
    assert basis.sum(axis=1) == pytest.approx(1)


def test_pc_prior_has_its_stated_tail():
    deviation = Deviation("x", PCPrior(0.5, 0.05), scale=4.0)

    def mass(low):
        return integrate.quad(lambda u: np.exp(deviation.log_prior(u)), low, 5)[0]

    assert mass(np.log(0.5 / 4)) / mass(-30) == pytest.approx(0.05)


def test_gamma_prior_is_on_the_precision():
    free = np.array([-3.0, -1.0, 0.5])
    expected = stats.gamma(0.5, scale=1000).logpdf(np.exp(-2 * free)) - 2 * free
    found = [Deviation("x", GammaPrior(0.5, 0.001)).log_prior(u) for u in free]
    assert np.diff(found) == pytest.approx(np.diff(expected))
