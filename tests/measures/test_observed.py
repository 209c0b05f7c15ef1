"""Intervals of observed rates, against their definitions and an agency's printed limits."""

import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import oncotrend
from oncotrend.locations import ASSETS
from oncotrend.measures.observed import (
    crude_with_limits,
    gamma_limits,
    poisson_limits,
    standardised_with_limits,
)
from oncotrend.measures.standardise import standardise
from oncotrend.measures.totals import observed_rates
from oncotrend.tables.bands import regular_bands
from oncotrend.tables.table import RateTable


def test_poisson_limits_leave_the_right_tails():
    counts = np.array([1, 2, 7, 40, 3000])
    lower, upper = poisson_limits(counts)
    np.testing.assert_allclose(stats.poisson.sf(counts - 1, lower), 0.025)
    np.testing.assert_allclose(stats.poisson.cdf(counts, upper), 0.025)


def test_gamma_intervals_hold_with_few_counts_and_uneven_weights():
    means, weights = np.array([0.3, 2, 6]), np.array([8, 2, 0.5])
    counts = np.random.default_rng(1).poisson(means[:, None], (3, 20_000))
    lower, upper = gamma_limits(counts, weights[:, None])
    assert (lower > means @ weights).mean() < 0.025
    assert (upper < means @ weights).mean() < 0.025


def test_a_missing_count_has_no_limits_and_a_zero_has_an_upper_one():
    deaths = [[0, np.nan, 3], [0, 4, 5]]
    bands = regular_bands(60, 5, 2), regular_bands(2000, 1, 3)
    table = RateTable.from_arrays(deaths, np.full((2, 3), 1e5), *bands)
    by_age = crude_with_limits(table)
    assert by_age["observed"].equals(observed_rates(table))
    assert by_age["observed_upper"][0, 0] == pytest.approx(-np.log(0.025))
    rates = standardised_with_limits(table)
    np.testing.assert_allclose(rates["observed"], standardise(observed_rates(table)))
    assert rates["observed_lower"][0] == 0 < rates["observed_upper"][0]
    assert rates.isel(period=1).to_array().isnull().all()


def test_a_projection_saves_and_states_the_limits():
    results = oncotrend.project(ASSETS / "data" / "denmark-lung.csv", years="1943-1992")
    rates = results.summary[results.summary["measure"].str.endswith("rate")]
    for rows in (rates, results.rates, results.standardised):
        past = rows.dropna(subset="observed")
        assert past.eval("observed_lower < observed < observed_upper").all()
        assert rows["observed_upper"].count() == len(past)
    last = results.standardised.dropna(subset="observed").iloc[-1]
    limits = f"{last['observed_lower']:.1f} to {last['observed_upper']:.1f}"
    assert limits in results.short_answer().sentences[0]
    assert "gamma intervals" in results.methods


def test_the_limits_that_public_health_scotland_prints():
    if not (folder := os.environ.get("ONCOTREND_TEST_INPUTS")):
        pytest.skip("ONCOTREND_TEST_INPUTS is not set")
    rows = pd.read_csv(Path(folder, "agencies", "opendata_inc9721_scotland.csv"))
    rows = rows.query("CancerSite == 'All cancer types' and Sex.str.startswith('F')")
    counts = rows.filter(regex="^IncidencesAge").to_numpy().T
    people = 1e5 * counts / rows.filter(regex="^IncidenceRateAge").to_numpy().T
    bands = regular_bands(0, 5, 19, open_ended=True), regular_bands(1997, 1, 25)
    table = RateTable.from_arrays(counts, people, *bands)
    crude = crude_with_limits(table, age="all")
    european = standardised_with_limits(table, "europe2013")
    # The printed upper limit of a standardised rate does not allow for one more case.
    for side, tolerance in (("Lower", 1e-6), ("Upper", 1e-3)):
        ours = f"observed_{side.lower()}"
        printed = rows.filter(regex=f"{side}95pcConfidenceInterval$").to_numpy().T
        np.testing.assert_allclose(crude[ours], printed[0], rtol=1e-6)
        np.testing.assert_allclose(european[ours], printed[1], rtol=tolerance)
