"""The engine against dense algebra, numerical derivatives and exact integrals."""

import numpy as np
import pytest
from scipy import optimize, special, stats

from oncotrend.inference.laplace import Laplace, sample_laplace
from oncotrend.inference.laplace.hessian import Factor
from oncotrend.inference.laplace.latent import LatentModel
from oncotrend.inference.likelihood import log_density
from oncotrend.inference.penalties import bspline_basis, walk_spectrum
from oncotrend.inference.priors import Deviation, FlatPrior, GammaPrior, PCPrior
from oncotrend.inference.terms import Term, exchangeable, leroux, smooth, tensor_smooth


def every_kind_of_term(overdispersed=False):
    rng = np.random.default_rng(0)
    groups, prior = 5, PCPrior()
    ring = np.roll(np.eye(groups), 1, axis=0)
    margins = {
        "t": (bspline_basis(np.arange(6.0), 1), walk_spectrum(np.arange(4.0), 1)),
        "a": (np.eye(3), walk_spectrum(np.arange(3.0), 2)),
    }
    time = np.repeat(np.eye(6), 3, axis=0)
    walk = walk_spectrum(np.arange(6.0), 1).centred
    terms = [
        leroux("space", ring + ring.T, 18, prior),
        Term("level", np.ones((18, 1))),
        tensor_smooth("common", margins, prior),
        tensor_smooth("own", margins, prior, isotropic=True, across="separate"),
        smooth("tied", time, walk, prior, across=rng.normal(size=(groups, 2))),
        smooth("trend", time, walk, prior, across="separate"),
    ]
    counts = rng.poisson(rng.gamma(4, 2, (groups, 18))).astype(float)
    counts[0, :4] = np.nan
    extra = Deviation("extra", prior) if overdispersed else None
    return LatentModel(counts, np.ones_like(counts), terms, extra)


def test_block_algebra_equals_dense_algebra():
    layout, rng = every_kind_of_term().layout, np.random.default_rng(1)
    design = np.array([layout.predict(unit).ravel() for unit in np.eye(layout.size)]).T
    weight, precision = rng.gamma(2, size=(5, 18)), rng.gamma(2, size=layout.size)
    dense = design.T * weight.ravel() @ design + np.diag(precision)
    covariance, factor = np.linalg.inv(dense), Factor(layout, weight, precision)
    vector = rng.normal(size=layout.size)
    assert layout.gather(weight) == pytest.approx(design.T @ weight.ravel())
    assert factor.log_determinant == pytest.approx(np.linalg.slogdet(dense)[1])
    assert factor.solve(vector) == pytest.approx(covariance @ vector)
    by_coefficient, by_cell = factor.variances()
    assert by_coefficient == pytest.approx(np.diag(covariance))
    assert by_cell.ravel() == pytest.approx(np.diag(design @ covariance @ design.T))
    whitened = factor.noise(20_000, rng) @ np.linalg.cholesky(dense)
    assert np.cov(whitened.T) == pytest.approx(np.eye(layout.size), abs=6 / 20_000**0.5)


@pytest.mark.parametrize("overdispersed", [False, True])
def test_gradient_is_the_numerical_one(overdispersed):
    model = every_kind_of_term(overdispersed)
    free = np.random.default_rng(2).normal(-1, 0.4, len(model.hyperparameters))
    numerical = optimize.approx_fprime(
        free, lambda u: model.condition(u, tolerance=1e-18).log_posterior, 1e-5
    )
    at = model.condition(free, tolerance=1e-18)
    assert model.gradient(at) == pytest.approx(numerical, abs=1e-3)


def test_single_rate_has_the_gamma_posterior_mean():
    model = LatentModel(np.array([[12.0]]), np.array([[100.0]]), [Term("level", np.ones((1, 1)))])
    at = model.condition(np.empty(0), tolerance=1e-12)
    exact = special.digamma(12) - np.log(100)
    assert abs(at.mode[0] - exact) > 0.04  # so the mode alone would not pass
    assert model.mean(at)[0] == pytest.approx(exact, abs=1e-3)


def test_heavy_tailed_precision_has_the_conjugate_posterior():
    # Counts this large fix the three levels, so the precision's posterior is a known Gamma.
    levels = np.array([-0.2, 0.05, 0.15])
    exposure = np.full((3, 1), 1e8)
    terms = [Term("level", np.ones((1, 1))), exchangeable("group", 3, 1, GammaPrior(0.5, 0.001))]
    model = LatentModel(exposure * np.exp(levels)[:, None], exposure, terms)
    precision = sample_laplace(model, Laplace(draws=4000)).hyperparameters["group"].ravel() ** -2
    exact = stats.gamma(0.5 + 1, scale=1 / (0.001 + levels @ levels / 2))
    assert stats.kstest(precision, exact.cdf).statistic < 2 / 128  # two of the 128 points


def test_flat_prior_without_enough_data_is_reported():
    terms = [Term("level", np.ones((1, 1))), exchangeable("group", 2, 1, FlatPrior())]
    model = LatentModel(np.array([[50.0], [90.0]]), np.ones((2, 1)), terms)
    assert "no upper bound on the SD of group" in str(sample_laplace(model, Laplace()).diagnostics)


def test_likelihoods_are_scipys():
    counts, mean = np.array([0, 1, 7, 40.0]), np.array([0.3, 2, 5, 44.0])
    assert log_density(counts, mean) == pytest.approx(stats.poisson(mean).logpmf(counts))
    negative_binomial = stats.nbinom(25, 25 / (25 + mean))
    assert log_density(counts, mean, 0.2) == pytest.approx(negative_binomial.logpmf(counts))
    assert log_density(counts, mean, 1e-6) == pytest.approx(log_density(counts, mean), abs=1e-6)


def test_newton_comes_back_from_an_overshoot_on_large_overdispersed_counts():
    counts, terms = np.full((1, 4), 50_000.0), [Term("level", np.ones((4, 1)))]
    model = LatentModel(counts, counts, terms, Deviation("overdispersion", PCPrior()))
    for start in (-30.0, 30.0):
        found = model.condition(np.log([0.003]), np.array([start]))
        assert found.mode == pytest.approx(0, abs=1e-4)
