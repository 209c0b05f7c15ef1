"""Joinpoint regression against plain fits of every set, the NCI's program, and Stan."""

import os
from dataclasses import replace
from itertools import combinations, pairwise
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from oncotrend.errors import InputError
from oncotrend.models.joinpoint import Joinpoint, fit_joinpoint, fit_least_squares, search
from oncotrend.models.joinpoint.bayes import SAMPLER, joinpoint_job
from oncotrend.models.joinpoint.design import Design
from oncotrend.models.joinpoint.least_squares import estimated_annual_change
from oncotrend.models.joinpoint.simulate import coverage_study, simulate_series
from oncotrend.tables.rate_series import RateSeries

SHORT = simulate_series({2003: 3, 2011: -1}, 1000)[0]  # 17 years


def every_set(rates, most):
    for number in range(most + 1):
        for places in combinations(range(2, rates - 2), number):
            if all(later - earlier >= 3 for earlier, later in pairwise(places)):
                yield places


def plain_columns(years, joinpoints):
    hinges = [np.maximum(years - year, 0) for year in joinpoints]
    return np.column_stack([np.ones(len(years)), years - years[0], *hinges])


def with_gap_and_step(series):
    rate = series.rate * np.where(series.years >= 2014, 1.2, 1)
    rate[4] = np.nan
    return RateSeries.from_arrays(series.periods, rate, series.standard_error)


@pytest.mark.parametrize("batch_size", [7, 30_000])
def test_the_search_fits_every_set_once_as_a_plain_regression_does(batch_size, monkeypatch):
    monkeypatch.setattr(search, "_BATCH", batch_size)
    design = Design.of(with_gap_and_step(SHORT), steps=[2014])
    found = [
        (tuple(places), misfit)
        for batch in search.all_sets(design, 4)
        for places, misfit in zip(batch.places.tolist(), batch.misfit, strict=True)
    ]
    assert sorted(places for places, _ in found) == sorted(every_set(16, 4))
    assert len(found) == sum(search.count_sets(16, number) for number in range(5))
    for places, misfit in found:
        columns = plain_columns(design.years, design.years[list(places)])
        columns = np.column_stack([columns, design.years >= 2014]) / design.error[:, None]
        assert misfit == pytest.approx(np.linalg.lstsq(columns, design.log_rate / design.error)[1])


@pytest.mark.parametrize(
    ("sex", "changes"),
    [("Both", [0.81, -1.82, 1.60, -2.50]), ("Female", [0.31, -1.86, 1.94, -2.21])],
)
def test_the_results_of_the_ncis_program(sex, changes):
    if not (folder := os.environ.get("ONCOTREND_TEST_INPUTS")):
        pytest.skip("ONCOTREND_TEST_INPUTS is not set")
    rows = pd.read_csv(Path(folder, "joinpoint", "sample.csv")).query("sex == @sex")
    series = RateSeries.from_arrays(rows["year"].tolist(), rows["rate"], rows["se"])
    for model in (Joinpoint(), Joinpoint(max_joinpoints=3), Joinpoint(joinpoints=3)):
        fit = fit_least_squares(series, model)
        assert fit.joinpoints.tolist() == [1985, 1995, 1998]
        spans = pairwise([1975, 1985, 1995, 1998, 2009])
        assert [round(fit.average_change(*span).estimate, 2) for span in spans] == changes


def test_one_unweighted_line_and_the_eapc_are_an_ordinary_regression():
    line = stats.linregress(SHORT.years, np.log(SHORT.rate))
    margin = stats.t.ppf(0.975, 15) * line.stderr
    expected = 100 * np.expm1(line.slope + np.array([0, -margin, margin]))
    unweighted = RateSeries.from_arrays(SHORT.periods, SHORT.rate)
    fit = fit_least_squares(unweighted, Joinpoint(joinpoints=0))
    np.testing.assert_allclose(fit.average_change(2003, 2019), expected)
    np.testing.assert_allclose(estimated_annual_change(Design.of(SHORT), 2003, 2019), expected)


def test_a_segments_interval_comes_from_separate_lines():
    fit = fit_least_squares(RateSeries.from_arrays(SHORT.periods, SHORT.rate), Joinpoint(1))
    (turn,) = fit.joinpoints
    years, values = SHORT.years, np.log(SHORT.rate)
    sides = years < turn, years > turn
    misfit = sum(np.polyfit(years[side], values[side], 1, full=True)[1][0] for side in sides)
    error = np.sqrt(misfit / 12 / (years[sides[1]].var() * sides[1].sum()))
    _, lower, upper = np.log1p(np.array(fit.average_change(turn, 2019)) / 100)
    assert upper - lower == pytest.approx(2 * stats.t.ppf(0.975, 12) * error)


def test_the_exact_posterior_agrees_with_multivariate_t_densities():
    usual = fit_least_squares(SHORT, Joinpoint(max_joinpoints=2))
    error = joinpoint_job(usual).data["error"]
    # Contrasts that remove any line stand for the flat prior of the level and the slope.
    contrasts = np.linalg.svd(plain_columns(SHORT.years, []))[0][:, 2:]
    sets = list(every_set(17, 2))
    weights = np.zeros(len(sets))
    for row, places in enumerate(sets):
        hinges = plain_columns(SHORT.years, SHORT.years[list(places)])[:, 2:]
        prior = 0.5 ** len(places) / sum(len(other) == len(places) for other in sets)
        for sd in (0.015, 0.05, 0.15):
            shape = contrasts.T @ (np.diag(error**2) + sd**2 * hinges @ hinges.T) @ contrasts
            density = stats.multivariate_t(shape=shape, df=1).pdf(contrasts.T @ np.log(SHORT.rate))
            weights[row] += prior * density
    expected = [weights @ [year in places for places in sets] / weights.sum() for year in range(17)]
    fit = fit_joinpoint(usual, draws=40_000)
    np.testing.assert_allclose(fit.is_joinpoint.mean(axis=0), expected, atol=0.01)  # 4 MC errors


@pytest.mark.parametrize("model", [Joinpoint(steps=(2014,)), Joinpoint(joinpoints=1), Joinpoint(0)])
def test_the_exact_engine_agrees_with_stan(model):
    usual = fit_least_squares(with_gap_and_step(SHORT) if model.steps else SHORT, model)
    exact = fit_joinpoint(usual, draws=20_000).posterior
    stan_fit = fit_joinpoint(usual, replace(SAMPLER, draws=2500))
    assert stan_fit.diagnostics.converged
    stan, draws = stan_fit.posterior, ["chain", "draw"]
    turns = [(posterior["change"] != 0).mean(draws) for posterior in (exact, stan)]
    np.testing.assert_allclose(*turns, atol=0.03)
    for name in {"log_rate", "dispersion", "step_size"} & set(exact):
        sd = exact[name].std(draws)
        assert (abs(stan[name].mean(draws) - exact[name].mean(draws)) < 0.1 * sd).all()
        np.testing.assert_allclose(stan[name].std(draws), sd, rtol=0.08)


def test_both_methods_recover_a_turn_and_a_step():
    series = with_gap_and_step(simulate_series({1995: 3, 2005: -2}, 50_000)[0])
    usual = fit_least_squares(series, Joinpoint(steps=(2014,)))
    bayesian = fit_joinpoint(usual)
    assert usual.joinpoints.tolist() == bayesian.segment_joinpoints.tolist() == [2005]
    for fit in (usual, bayesian):
        assert fit.step_sizes[0].estimate == pytest.approx(20, abs=1.5)
        assert fit.average_change(2005, 2019).estimate == pytest.approx(-2, abs=0.2)


def test_rates_without_noise_get_no_joinpoints():
    years = np.arange(1990, 2020)
    usual = fit_least_squares(RateSeries.from_arrays(years, 80 * 0.98 ** (years - 1990)))
    assert usual.places == ()
    np.testing.assert_allclose(fit_joinpoint(usual).average_change(1990, 2019), -2, atol=0.01)


@pytest.mark.parametrize("rates", range(3, 13))
def test_short_series_have_finite_intervals(rates):
    series = RateSeries(SHORT.data.isel(period=slice(rates)))
    most = Joinpoint(max_joinpoints=9).numbers(rates)[-1]
    usual = fit_least_squares(series, Joinpoint(joinpoints=most))
    for fit in (usual, fit_joinpoint(usual, draws=100)):
        assert np.isfinite(fit.average_change(*series.years[[0, -1]])).all()
    with pytest.raises(InputError, match="room for at most"):
        fit_least_squares(series, Joinpoint(joinpoints=most + 1))


def test_a_search_that_is_too_large_is_refused():
    with pytest.raises(InputError, match="max_joinpoints"):
        fit_least_squares(simulate_series({1920: 0}, 1000)[0], Joinpoint(max_joinpoints=8))


@pytest.mark.slow
def test_averaging_makes_the_latest_trends_interval_hold_more_often():
    scores = coverage_study(100, seed=2).query("quantity == 'last year'")
    coverage = scores.groupby("method")["coverage"].mean()
    assert coverage["bayesian"] > coverage["least-squares"] + 5
