import numpy as np
import pytest
import xarray as xr
from scipy import stats
from support import simulated

from oncotrend.chapters.apc import rivals as apc_rivals
from oncotrend.chapters.forecast import rivals as forecast_rivals
from oncotrend.inference.laplace import Laplace
from oncotrend.measures.backtest import (
    Forecast,
    backtest,
    crps,
    log_score,
    no_change,
    rolling_origins,
    summarise_backtest,
)
from oncotrend.measures.expected import indirect
from oncotrend.models.apc import APC
from oncotrend.models.forecast import Forecaster
from oncotrend.tables.neighbours import Neighbours
from oncotrend.tables.table import RateTable


def test_crps_is_the_normal_closed_form():
    draws, z = np.random.default_rng(0).normal(size=(50_000, 1)), 0.7
    exact = z * (2 * stats.norm.cdf(z) - 1) + 2 * stats.norm.pdf(z) - np.pi**-0.5
    assert crps(draws, np.array([z])) == pytest.approx(exact, abs=0.01)


@pytest.mark.parametrize("mean", [4, 300_000])
def test_log_score_is_the_negative_binomial_closed_form(mean):
    exact = stats.nbinom(100, 100 / (100 + mean))
    observed = exact.ppf([0.05, 0.5, 0.9])
    draws = np.random.default_rng(0).gamma(100, mean / 100, (4000, 3))
    assert log_score(draws, observed) == pytest.approx(-exact.logpmf(observed), abs=0.12)


def test_the_true_model_is_calibrated_and_beats_the_baseline():
    table, truth = simulated(ages=10, periods=12, width=1, areas=20, drift=-0.05, people=1e5)
    mean = (table.person_years * np.exp(truth)).expand_dims(chain=1, draw=1000)
    methods = {"truth": lambda _: Forecast(mean), "naive": no_change("age")}
    rows = backtest(
        table, methods, rolling_origins(table, min_periods=3, max_origins=20), horizon=1, workers=1
    )
    assert sorted(set(rows["origin"])) == list(range(1992, 2001))
    scores = summarise_backtest(rows).set_index("model")
    assert scores["coverage_95"]["truth"] == pytest.approx(95, abs=2)
    assert scores["error_pct"]["naive"] > 3
    assert scores["coverage_95"]["naive"] < 70
    assert stats.kstest(rows.query("model == 'truth'")["pit"], "uniform").pvalue > 0.01


def test_the_future_cannot_leak_into_a_forecast():
    table = simulated(ages=4, periods=12, width=1, areas=8)[0]
    neighbours = Neighbours.from_centroids(table.areas, np.random.default_rng(0).random((8, 2)))
    factor = xr.where(table.data["period"] > 1998, table.data["age"] / 10, 1)
    altered = RateTable(table.data.assign(deaths=table.deaths * factor))
    methods = {
        "apc": apc_rivals.method(APC(overdispersion=True), Laplace(200, 16)),
        "anova": forecast_rivals.method(Forecaster(space_intervals=2), neighbours),
        "naive": no_change("area"),
    }
    before, after = (
        backtest(t, methods, [1998], 3, workers=w) for t, w in ((table, 1), (altered, 2))
    )
    forecasts = before.filter(regex="^(median|lower|upper)").columns
    assert before[forecasts].equals(after[forecasts])
    assert (before["observed"] < after["observed"]).all()
    assert set(before["horizon"]) == {1, 2, 3}


def test_expected_deaths_add_up_to_the_observed():
    table = simulated(areas=5)[0]
    table.deaths[0, 0, 0] = np.nan
    expected = indirect(table.extend(5))
    assert expected.past().person_years.sum() == pytest.approx(table.deaths.sum().item())
    assert expected.person_years[..., -1].isnull().all()
