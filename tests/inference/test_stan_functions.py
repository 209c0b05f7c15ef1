"""Each function of `stan/functions/`, against a closed form, SciPy or NumPy."""

import functools
import re

import numpy as np
import pytest
import stanli
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from oncotrend.inference.censoring import Censored
from oncotrend.inference.laplace.sparse import Icar
from oncotrend.inference.likelihood import log_density
from oncotrend.inference.penalties import differences, walk_spectrum
from oncotrend.inference.priors import Deviation, FlatPrior, GammaPrior, PCPrior, prior_setting
from oncotrend.inference.stan.programs import PROGRAMS
from oncotrend.models.apc.projection import carry_forward

LIBRARY = "".join(path.read_text() for path in sorted((PROGRAMS / "functions").glob("*.stan")))
UNEVEN = np.array([0, 1, 2, 4, 5, 5.5, 7])
seeds = st.integers(0, 1000)


@functools.cache
def _compiled(name):
    return stanli.Function(name, stan_code=f"functions {{ {LIBRARY} }} model {{}}")


def call(name, *arguments):
    names = re.findall(r"(\w+)\s*[,)]", re.search(rf"^\S.* {name}(\([^)]*\))", LIBRARY, re.M)[1])
    return np.asarray(_compiled(name)(**dict(zip(names, arguments, strict=True))))


def generated(declaration, draws=20_000):
    """Draws of `x`, from a declaration that calls a random function."""
    code = f"functions {{ {LIBRARY} }} parameters {{ real a; }} model {{ a ~ std_normal(); }}"
    model = stanli.Model(stan_code=f"{code} generated quantities {{ {declaration} }}", data={})
    return model.sample(chains=1, warmup=20, samples=draws, refresh=0).draws("x")[0]


def log_volume(transform, size):
    """Half the log determinant of J'J, for a linear map."""
    columns = np.array([transform(unit) - transform(0 * unit) for unit in np.eye(size)])
    return np.linalg.slogdet(columns @ columns.T)[1] / 2


def assert_constant(values):
    assert np.ptp(values) < 1e-7


@pytest.mark.parametrize("prior", [GammaPrior(0.5, 0.001), PCPrior(), FlatPrior()])
def test_priors_are_the_laplace_engines(prior):
    deviation = Deviation("x", prior, 3.0)
    setting = np.array(prior_setting(deviation), float)
    assert_constant(
        [
            call("sd_prior_lpdf", np.exp(x), setting) + x - deviation.log_prior(x)
            for x in (-2, 0, 1.0)
        ]
    )


@given(seeds)
def test_count_likelihoods(seed):
    rng = np.random.default_rng(seed)
    counts, exposure = np.r_[rng.poisson(3, 10), 2.5, 0], np.r_[rng.uniform(1, 5, 11), 0]
    tally, gaps = call("tally", counts), []
    assert tally.T.tolist() == [list(part) for part in np.unique(counts, return_counts=True)]
    assert call("distinct", counts) == len(tally)
    for sd in (0.1, 0.7):
        by_row, by_column = rng.normal(size=3), rng.normal(size=4)
        log_rate = np.add.outer(by_row, by_column).ravel()
        mean, table = exposure * np.exp(log_rate), (counts.reshape(3, 4), exposure.reshape(3, 4))
        plain, mixed = log_density(counts, mean), log_density(counts, mean, sd)
        assert call("pointwise_log_lik", counts, mean, 0.0) == pytest.approx(plain, abs=1e-9)
        assert call("pointwise_log_lik", counts, mean, sd) == pytest.approx(mixed, abs=1e-9)
        assert mixed[0] == pytest.approx(
            stats.nbinom.logpmf(counts[0], sd**-2, 1 / (1 + mean[0] * sd**2))
        )
        gaps.append(
            [
                call("poisson_counts_lpdf", counts, exposure, log_rate) - plain.sum(),
                call("poisson_table_lpdf", *table, by_row, by_column) - plain.sum(),
                call("overdispersed_counts_lpdf", counts, exposure, log_rate, sd, tally)
                - mixed.sum(),
            ]
        )
    assert gaps[0] == pytest.approx(gaps[1])  # equal up to a constant


@pytest.mark.parametrize("sd", [0, 0.3])
def test_new_counts_have_the_right_moments(sd):
    mean = np.array([0, 4, 50, 1e12])
    draws = generated(
        f"vector[5] x = append_row(counts_rng([0, 4, 50, 1e12]', {sd}), total_rng([4, 50]', {sd}));"
    )
    variance = mean + (sd * mean) ** 2
    assert draws.mean(axis=0) == pytest.approx([*mean, 54], rel=0.02)
    assert draws.var(axis=0)[[1, 2, 4]] == pytest.approx(
        [*variance[1:3], variance[1:3].sum()], rel=0.05
    )


@pytest.mark.parametrize("order", [1, 2])
def test_random_walks(order):
    effect = np.random.default_rng(order).normal(size=7)
    assert call("differences", np.arange(7.0), order) == pytest.approx(
        np.diff(np.eye(7), order, axis=0)
    )
    steps = differences(UNEVEN, order) @ effect
    assert call("walk_steps", effect, UNEVEN, order) == pytest.approx(steps)
    assert call("step_count", 7, order) == steps.size
    assert call("random_walk_lpdf", effect, UNEVEN, order, 0.3) == pytest.approx(
        stats.norm.logpdf(steps, 0, 0.3).sum()
    )


@pytest.mark.parametrize("order", [1, 2])
def test_a_walk_is_carried_forward_as_in_numpy(order):
    draws = generated(
        f"vector[7] x = carry_forward_rng([1, 3, 4]', {UNEVEN.tolist()}', {order}, 0.2, 0.8);"
    )
    past = np.tile([1.0, 3, 4], (200_000, 1))
    ours = carry_forward(past, UNEVEN, order, 0.2, np.random.default_rng(0), 0.8)
    assert draws.mean(axis=0) == pytest.approx(ours.mean(axis=0), abs=0.04)
    assert np.cov(draws.T) == pytest.approx(np.cov(ours.T), rel=0.06)


def test_rows_continue_in_a_line():
    draws = generated("matrix[2, 4] x = continue_rows_rng([[0, 1], [5, 3]], 2, 0.1);")
    assert draws.mean(axis=0) == pytest.approx(np.array([[0, 1, 2, 3], [5, 3, 1, -1]]), abs=0.01)
    assert draws.var(axis=0)[0] == pytest.approx([0, 0, 0.01, 0.05], rel=0.05)


@given(seeds, st.sampled_from([1, 2]))
def test_a_walk_obeys_its_constraints_and_has_its_jacobian(seed, order):
    rng = np.random.default_rng(seed)
    guide, size = call("walk_guide", UNEVEN, order, rng.lognormal(3, 2, 7)), 7 - order
    effect = call("walk", rng.normal(size=size), 0.2, guide)
    assert effect @ np.vander(UNEVEN, order) == pytest.approx(0, abs=1e-9)
    assert_constant(
        [
            log_volume(lambda raw, sd=sd: call("walk", raw, sd, guide), size)
            - call("walk_stretch", sd, guide)
            for sd in (0.01, 2.0)
        ]
    )


@given(seeds)
def test_levels_sum_to_zero_and_have_their_jacobian(seed):
    rng = np.random.default_rng(seed)
    information, rough = rng.lognormal(3, 2, 5), rng.normal(size=5)
    assert call("levels", rng.normal(size=4), 0.2, information).sum() == pytest.approx(0, abs=1e-12)
    for name, size, more in (("levels", 4, ()), ("shrunk", 5, (rough,))):
        assert_constant(
            [
                log_volume(lambda raw, a=(sd, information, *more), f=name: call(f, raw, *a), size)
                - call(f"{name}_stretch", sd, information)
                for sd in (0.01, 2.0)
            ]
        )
    conjugate = information * rough / (information + 25)
    assert call("shrunk", np.zeros(5), 0.2, information, rough) == pytest.approx(conjugate)


def test_area_priors_are_normals_on_the_plane_of_zero_sums():
    first, second = np.array([1, 2, 4]), np.array([2, 3, 5])  # two parts, and an island
    adjacency = np.zeros((6, 6))
    adjacency[first - 1, second - 1] = adjacency[second - 1, first - 1] = 1
    laplacian, centring = np.diag(adjacency.sum(axis=1)) - adjacency, np.eye(6) - 1 / 6
    values, gaps = call("graph_eigenvalues", 6, first, second), []
    for seed, (rho, sd) in enumerate([(0.0, 0.3), (0.4, 1.5), (0.95, 0.1)]):
        u = centring @ np.random.default_rng(seed).normal(size=6)
        covariance = centring @ np.linalg.inv(rho * laplacian + (1 - rho) * np.eye(6)) @ centring
        exact = stats.multivariate_normal(cov=sd**2 * covariance, allow_singular=True).logpdf(u)
        gaps.append(call("leroux_lpdf", u, first, second, values, rho, sd) - exact)
        independent = call("leroux_lpdf", u, first, second, values, 0.0, sd)
        assert call("exchangeable_areas_lpdf", u, sd) == pytest.approx(independent)
    assert_constant(gaps)


@pytest.mark.parametrize("order", [1, 2])
def test_splines_have_the_covariance_of_their_penalty(order):
    down, across = call("spectrum", 5, order), call("spectrum", 4, order)
    assert call("roughness", down) == pytest.approx(walk_spectrum(np.arange(5.0), order).values)
    assert call("shapes", down).T @ call("shapes", down) == pytest.approx(np.eye(5), abs=1e-9)
    first, second = ((d := np.diff(np.eye(n), order, axis=0)).T @ d for n in (5, 4))
    both = np.kron(np.eye(4), first) / 0.3**2 + np.kron(second, np.eye(5)) / 2.0**2
    cases = [
        (first / 0.3**2, lambda raw: call("spline_curve", raw, 0.3, down)),
        (both, lambda raw: call("spline_surface", raw, 0.3, 2.0, down, across).T.ravel()),
    ]
    for penalty, make in cases:
        root = np.array([make(unit) for unit in np.eye(len(penalty))[1:, 1:]]).T
        assert root.sum(axis=0) == pytest.approx(0, abs=1e-9)
        assert penalty @ root @ root.T @ penalty == pytest.approx(penalty, abs=1e-7)
    raw, spread = np.arange(4.0), [100 if order == 2 else 1, 1, 1, 1]
    assert call("raw_prior_lpdf", raw, down[-1]) == pytest.approx(
        stats.norm.logpdf(raw, 0, spread).sum()
    )


@given(seeds)
def test_the_sweep_whitens_a_posterior_and_has_its_jacobian(seed):
    rng = np.random.default_rng(seed)
    design = rng.normal(size=(9, 5)) + 2
    gram, variance = design.T @ design, rng.lognormal(size=5)
    order = call("sweep_order", gram, variance, 3)
    assert sorted(order) == [1, 2, 3, 4, 5]
    assert order[0] - 1 == np.argmax(np.diag(gram) * variance)

    def swept(m, precision):
        guide = call("sweep_guide", gram, m)
        rest = (precision[None], guide[:, -1][None], guide)
        return np.array([call("sweep", unit[None], *rest)[0] for unit in np.eye(5)]).T, rest[:2]

    root = swept(5, np.full(5, 1e-9))[0]  # where the data outweigh the prior, it is exact
    assert root.T @ gram @ root == pytest.approx(np.eye(5), abs=1e-4)
    gaps = []
    for precision in rng.lognormal(0, 2, (2, 5)):
        (root, rest), values = swept(3, precision), rng.normal(size=5)
        exact = stats.norm.logpdf(values, 0, precision**-0.5).sum() + np.linalg.slogdet(root)[1]
        gaps.append(call("swept_lpdf", values[None], *rest) - exact)
    assert_constant(gaps)


def test_bookkeeping():
    a, b, index = np.arange(6.0).reshape(2, 3), np.array([[1.0, 2], [3, 5]]), np.array([2, 1, 2])
    x = np.array([1.0, 2, 4])
    expected = [
        (call("kronecker", a, b), np.kron(a, b)),
        (call("outer_sum", b[0], x), [2, 3, 5, 3, 4, 6]),
        (call("unpenalised", x - 1), [1, 0, 0]),
        (call("cohort_effect", x, np.array([1, 2, 3]), np.array([0, 0.25, 0])), [1, 2.5, 4]),
        (call("with_reference", x, 2), [1, 0, 2, 4]),
        (call("without_reference", x, 2), [1, 4]),
        (call("crude_log_rates", x, 10 * x, index, 2), np.log([2.5 / 21, 5.5 / 51])),
        (call("pooled", x, index, 2), [2.01, 5.01]),
        (call("information_of", 1000 * b, 1), 1000 * b / (1 + b)),
        (call("population_of", np.array([2, 1])), [1, 1, 2]),
        (call("sample_means", x, np.array([2, 3]), np.array([2.0, 1])), [1.5, 4]),
        (call("capped", np.array([0.1, 0.3, 50])), [0.1, 0.3, 1]),
    ]
    for found, wanted in expected:
        assert found == pytest.approx(np.array(wanted), rel=1e-4)


def test_the_remainder_of_a_survey():
    deaths, people = np.array([3.0, 40]), np.array([50.0, 900])
    risk, unsure = np.array([0.1, 0.05]), np.array([0.02, 0.3])
    exact = stats.betabinom.logpmf(deaths, people, 1 / unsure, (1 - risk) / risk / unsure)
    ways = stats.binom.logpmf(deaths, people, 0.5) + people * np.log(2)
    assert call("remainder_log_lik", deaths, people, risk, unsure) == pytest.approx(exact - ways)

    rng, sizes = np.random.default_rng(0), np.full(2000, 20)
    truth = rng.normal(0, 0.2, 2000)
    ratio = np.exp(truth.repeat(sizes) + rng.normal(-(0.5**2) / 2, 0.5, sizes.sum()))
    centre, variance = call("mean_ratio", ratio, sizes.cumsum(), sizes * 1.0).T
    assert np.polyfit(centre, truth, 1)[0] == pytest.approx(1, abs=0.05)  # shrunk by just enough
    assert np.var(centre - truth) == pytest.approx(variance.mean(), rel=0.1)


@given(seeds, st.sampled_from([0.0, 0.3]))
def test_up_to_bound(seed, sigma):
    rng = np.random.default_rng(seed)
    mean, least = np.exp(rng.uniform(-4, 9, 5)), rng.integers(0, 4, 5) * 1.0
    most = least + rng.integers(0, 100, 5)
    heights = Censored(np.arange(5), mean, least, most).log_density(np.zeros(5), sigma or None)
    wanted = (heights - log_density(least, mean, sigma or None)).sum()
    assert call("up_to_bound", mean, sigma, least, most, 100) == pytest.approx(wanted, abs=1e-7)


@given(seeds)
def test_bym2_and_its_autoregression(seed):
    rng, adjacency = np.random.default_rng(seed), np.zeros((6, 6))
    adjacency[[0, 1, 3], [1, 2, 4]] = 1  # a row of three, a pair and an island
    icar, (own, u) = Icar.of(adjacency + adjacency.T), rng.normal(size=(2, 6))
    means = np.r_[[u[:3].mean()] * 3, [u[3:5].mean()] * 2, 0]
    assert call("bym2", own, u, icar.parts, 2.0, 0.36) == pytest.approx(
        2 * (0.8 * own + 0.6 * (u - means))
    )
    # A row of three has the variances 5/9, 2/9 and 5/9, and a pair 1/4.
    rough = (50 / 729) ** (1 / 3) * (np.diff(u[:3]) ** 2).sum() + (u[3] - u[4]) ** 2 / 4
    graph = (icar.first + 1).tolist(), (icar.second + 1).tolist(), icar.scale, 1.0 * icar.island
    assert call("scaled_icar_lpdf", u, *graph, icar.parts) == pytest.approx(
        -(rough + u[5] ** 2 + means @ means) / 2
    )
