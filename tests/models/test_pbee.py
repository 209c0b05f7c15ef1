"""The estimating equations against dense matrices, statsmodels and the published tables."""

from dataclasses import replace

import numpy as np
import pytest
import statsmodels.api as sm
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats
from support import largest_z

from oncotrend.chapters.pbee.publication import checks, tables
from oncotrend.errors import InputError
from oncotrend.inference.stan import Stan
from oncotrend.models.pbee import METHODS, estimate, fit_bayesian
from oncotrend.models.pbee.simulation import SCENARIOS, Scenario, capped_risk, run_study, simulate
from oncotrend.tables.survey import Survey

TRUTH = np.array([-2.6, 0.3, -0.2, 0.4])


def uneven_survey(count=40, seed=0, size=1500, spread_varies=False):
    """Three covariates and unequal sizes, with every person of every population simulated."""
    rng, samples, totals = np.random.default_rng(seed), [], []
    for _ in range(count):
        people, sample = rng.integers(size // 3, size), rng.integers(30, 120)
        centre = rng.normal(0, 0.6, 2)
        spread = np.array([[1.5 + 1.5 * np.tanh(2 * centre[0]) if spread_varies else 0.6], [0.6]])
        z = np.vstack(
            [rng.normal(centre[:, None], spread, (2, people)), rng.random(people) < rng.random()]
        )
        died = rng.random(people) < rng.gamma(12, 1 / 12) * np.exp(TRUTH[0] + TRUTH[1:] @ z)
        samples.append(np.vstack([z, died])[:, :sample])
        totals.append((sample, died.sum(), people))
    stacked = np.hstack(samples)
    return Survey(
        [f"p{k}" for k in range(count)], list("abc"), stacked[:3], stacked[3], *np.array(totals).T
    )


def dense_scores(survey, fit, method, appendix):
    """The thesis's equations, with each covariance written out and inverted."""
    scores, information, means = [], 0, np.exp(fit.coefficients @ survey.design)
    for k, start in enumerate(survey.starts):
        rows = slice(start, start + survey.sample[k])
        mu, y, x = means[rows], survey.outcome[rows], survey.design[:, rows].T
        parts = []
        if method != "ARM":
            s2 = fit.frailty_variances[0]
            inverse = np.linalg.inv(np.diag(mu * (1 - (1 + s2) * mu)) + s2 * np.outer(mu, mu))
            if appendix:
                first = means[: len(mu)]
                w = 1 / (1 - (1 + s2) * first)
                inverse = np.diag(w / first) - s2 * np.outer(w, w) / (
                    1 + s2 * np.sum(mu / (1 - (1 + s2) * mu))
                )
            parts.append((mu[:, None] * x, inverse, y - mu))
        if method != "IRM":
            out = method == "PBEE"
            n, deaths = survey.size[k] - out * len(y), survey.deaths[k] - out * y.sum()
            m, phi = mu.mean(), (mu**2).mean()
            variance = fit.frailty_variances[-1] * (m**2 - phi / n) + (m - phi) / n
            parts.append(
                ((mu @ x)[None] / len(mu), np.array([[1 / variance]]), np.array([deaths / n - m]))
            )
        scores.append(sum(d.T @ v @ r for d, v, r in parts))
        information = information + sum(d.T @ v @ d for d, v, _ in parts)
    return np.linalg.solve(information, np.array(scores).T)


@pytest.mark.parametrize("working_variance", ["text", "appendix"])
@pytest.mark.parametrize("method", ["IRM", "ARM", "PBEE"])
def test_estimates_solve_the_dense_equations(method, working_variance):
    survey = uneven_survey()
    fit = estimate(survey, method, working_variance)
    influence = dense_scores(survey, fit, method, working_variance == "appendix")
    assert np.abs(influence.sum(axis=1)).max() < 1e-3
    assert fit.standard_errors == pytest.approx(np.sqrt((influence**2).sum(axis=1)), rel=1e-6)


def test_known_parameters_are_recovered_and_the_ecological_model_is_biased():
    survey = uneven_survey(count=2000)
    irm, erm = estimate(survey, "IRM"), estimate(uneven_survey(600, spread_varies=True), "ERM")
    assert np.abs((irm.coefficients - TRUTH) / irm.standard_errors).max() < 3
    assert erm.coefficients[1] - TRUTH[1] > 5 * erm.standard_errors[1]
    both = estimate(survey)
    assert both.coefficients == pytest.approx(TRUTH, abs=0.04)
    assert both.frailty_variances == pytest.approx([1 / 12] * 2, abs=0.02)


def test_without_frailty_irm_is_a_log_binomial_regression_with_clustered_errors():
    # Each population gets the same number of deaths, so the moment estimate of σ² stops at zero.
    rng = np.random.default_rng(1)
    z = rng.normal(size=(1, 40 * 50))
    died = np.argsort(np.argsort(-0.3 * z.reshape(40, 50) - rng.gumbel(size=(40, 50)))) < 5
    sizes = np.full((3, 40), [[50], [50], [500]])
    fit = estimate(Survey(list(map(str, range(40))), ["z"], z, died.ravel() * 1.0, *sizes), "IRM")
    family = sm.families.Binomial(sm.families.links.Log())
    with pytest.warns(sm.tools.sm_exceptions.DomainWarning):
        gee = sm.GEE(
            died.ravel() * 1.0, sm.add_constant(z.T), np.arange(40).repeat(50), family=family
        ).fit()
    assert fit.frailty_variances == (0,)
    assert fit.coefficients == pytest.approx(gee.params, abs=1e-4)
    assert fit.standard_errors == pytest.approx(gee.bse, rel=1e-3)


@given(st.sampled_from(METHODS), st.floats(0.01, 100), st.floats(-50, 50))
def test_units_of_a_covariate_only_rescale_its_effect(method, scale, shift):
    survey = uneven_survey(count=25)
    moved = replace(survey, z=(survey.z + shift) * scale)
    assert estimate(moved, method).coefficients[1:] * scale == pytest.approx(
        estimate(survey, method).coefficients[1:], abs=1e-3
    )


def test_failures_say_why():
    survey = uneven_survey()
    twins = estimate(replace(survey, z=survey.z[[0, 0, 2]]))
    assert "cannot tell the covariates' effects apart" in twins.failure
    assert np.isnan(twins.coefficients).all()
    fits = [
        estimate(simulate(Scenario("simple", 50, 100, 16), run), "IRM", "appendix")
        for run in range(40)
    ]
    assert any("working variance is negative" in fit.failure for fit in fits)


def test_more_deaths_in_a_sample_than_in_its_population_is_refused():
    survey = uneven_survey()
    with pytest.raises(
        InputError, match=r"Population p3 has \d+ deaths in its sample, but 0 in all"
    ):
        replace(survey, deaths=np.where(np.arange(40) == 3, 0, survey.deaths))


def test_closed_form_risk_of_the_remainder():
    exact = integrate.quad(
        lambda x: min(1, np.exp(x)) * stats.norm(-1, 0.9).pdf(x), -12, 12, points=[0]
    )[0]
    assert capped_risk(np.array(-1.0), 0.9) == pytest.approx(exact)


def test_workers_do_not_change_the_results():
    assert len(SCENARIOS) == 60
    one, two = (run_study("text", 4, scenarios=SCENARIOS[-3:], workers=n) for n in (1, 2))
    assert one.equals(two)


def test_appendix_gives_the_published_rows_where_the_text_does_not():
    hardest = [Scenario("none", 100, 50, 16.0), Scenario("none", 100, 50, 1.0)]
    close = {
        variance: checks.within_error(
            tables.table(run_study(variance, 250, scenarios=hardest), "table-8-1")
        )
        for variance in ("appendix", "text")
    }
    assert close["appendix"].all(axis=None)
    assert not close["text"].all(axis=None)


def test_stan_recovers_the_parameters_and_is_near_pbee():
    survey = uneven_survey()
    posterior, pbee = fit_bayesian(survey, Stan(2, 200, 300)).posterior, estimate(survey)
    mean, sd = (f(["chain", "draw"]) for f in (posterior.mean, posterior.std))
    assert np.abs((mean["log_rate_ratio"] - TRUTH[1:]) / sd["log_rate_ratio"]).max() < 3
    assert abs(mean["frailty_sd"] - 12**-0.5) < 3 * sd["frailty_sd"]
    assert np.all(np.abs(mean["log_rate_ratio"] - pbee.coefficients[1:]) < pbee.standard_errors[1:])


@pytest.mark.slow
def test_back_ends_agree(cmdstan, monkeypatch):
    survey = uneven_survey(count=12)
    compiled = fit_bayesian(survey, Stan(2, 200, 500))
    monkeypatch.setenv("ONCOTREND_STAN", "stanli")
    interpreted = fit_bayesian(survey, Stan(2, 200, 500, seed=2))
    assert largest_z(*(f.posterior["log_rate_ratio"].values for f in (compiled, interpreted))) < 4


@pytest.mark.parametrize("variance", ["text", "appendix"])
def test_a_survey_taken_in_blocks_gives_the_same_estimates(variance, monkeypatch):
    whole = estimate(uneven_survey(), "PBEE", variance)
    monkeypatch.setattr("oncotrend.tables.survey._BLOCK", 100)
    survey = uneven_survey()
    assert len(survey.blocks) > 3
    parted = estimate(survey, "PBEE", variance)
    assert parted.coefficients == pytest.approx(whole.coefficients)
    assert parted.standard_errors == pytest.approx(whole.standard_errors)
