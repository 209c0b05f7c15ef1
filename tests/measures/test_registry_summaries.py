"""The summaries that registries print, against closed forms, known rates and the NCI tool."""

import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from support import simulated

import oncotrend
from oncotrend.chapters.apc import summary_tables, tables
from oncotrend.errors import InputError
from oncotrend.measures.burden import average_annual_change, cumulative_risk
from oncotrend.measures.estimable import References, estimable, level_excluding_zero
from oncotrend.measures.pooling import Pooling
from oncotrend.measures.standardise import standard_population, standard_title, standard_weights
from oncotrend.measures.totals import observed_rates
from oncotrend.tables.bands import Band, midpoints, regular_bands
from oncotrend.tables.table import RateTable

AGES, PERIODS = regular_bands(40, 5, 8), regular_bands(1980, 5, 7)


def known(log_rate, ages=AGES, periods=PERIODS, people=1e8):
    """Simulated counts from a function of age and year."""
    rate = np.exp(log_rate(midpoints(ages)[:, None], midpoints(periods)))
    deaths = np.random.default_rng(1).poisson(people * rate)
    return RateTable.from_arrays(deaths, np.full(rate.shape, people), ages, periods)


def cohort_bend(age, year):
    return -9 + 0.07 * (age - 60) + 0.01 * (year - 2000) + 0.2 * np.cos((year - age - 1940) / 12)


@pytest.fixture(scope="module")
def bent():
    return oncotrend.analyse("apc", known(cohort_bend), horizon=10, model="APC-RW2")


def test_estimable_functions_of_an_age_cohort_surface_are_its_own_rates(bent):
    references = References.of(bent.fit.table, cohort=1950)
    assert (references.age, references.period) == (Band(55, 59), Band(1995, 1999))
    found = {k: v.median(["chain", "draw"]) for k, v in estimable(bent.fit, references).items()}
    ages, born = found["longitudinal-age"]["at"].values, found["cohort-rr"]["at"].values
    assert ages.tolist() == midpoints(AGES).tolist()
    assert found["longitudinal-age"].values == pytest.approx(
        1e5 * np.exp(cohort_bend(ages, 1950 + ages)), rel=0.02
    )
    assert found["cohort-rr"].values == pytest.approx(
        np.exp(cohort_bend(60, born + 60) - cohort_bend(60, 2010)), rel=0.05
    )
    assert found["period-rr"].sel(at=1997.5) == 1


def test_estimable_functions_of_an_age_period_surface_are_its_own_rates():
    def truth(age, year):
        return -9 + 0.07 * (age - 60) + 0.15 * np.sin((year - 1980) / 8)

    fit = oncotrend.analyse("apc", known(truth), horizon=0).fit
    rows = summary_tables.estimable_table(fit, References.of(fit.table, period=2006))
    curve, ratios = (rows[rows["measure"] == m] for m in ("cross-sectional-age", "period-rr"))
    assert curve["median"].tolist() == pytest.approx(1e5 * np.exp(truth(curve["at"], 2007.5)), 0.03)
    assert ratios["median"].tolist() == pytest.approx(
        np.exp(truth(60, ratios["at"]) - truth(60, 2007.5)), 0.02
    )
    assert summary_tables.statements(fit)["answer"].tolist()[1:] == [
        "yes",
        "not clearly",
        "not clearly",
    ]


def test_statements_find_a_cohort_effect_and_no_period_effect(bent):
    assert summary_tables.statements(bent.fit)["answer"].tolist() == [
        "yes",
        "not clearly",
        "yes",
        "yes",
    ]


def test_a_simultaneous_band_allows_for_many_points():
    rng = np.random.default_rng(2)
    levels = [
        level_excluding_zero(rng.normal(rng.normal(size=12), size=(400, 12))) for _ in range(300)
    ]
    assert 0.02 < np.mean(np.array(levels) > 0.95) < 0.09


@pytest.mark.parametrize("name", ["Holford1983Biometrics", "ClaytonSchifflers1987StatMed"])
def test_against_the_nci_tool(name):
    """Ours are smoothed and the tool's are not, so each must lie within the tool's own limits."""
    if not (folder := os.environ.get("ONCOTREND_TEST_INPUTS")):
        pytest.skip("ONCOTREND_TEST_INPUTS is not set")
    theirs = pd.read_csv(Path(folder, "nci", "nci-tool-output.csv"))
    theirs = theirs[theirs["file"].str.startswith(name) & ~theirs["measure"].str.endswith("drift")]
    ours = summary_tables.estimable_table(oncotrend.project(Path(folder, "nci", f"{name}.csv")).fit)
    both = ours[["measure", "at", "median"]].merge(theirs, on=["measure", "at"])
    assert len(both) == len(ours) == len(theirs)
    assert both.eval("lower <= median <= upper").all()
    assert np.log(both["median"] / both["estimate"]).abs().median() < 0.03


def test_a_reference_outside_the_table_is_refused(bent):
    for name, value in {"age": 20, "period": 2020, "cohort": 1800}.items():
        with pytest.raises(InputError, match=f"reference_{name}"):
            References.of(bent.fit.table, **{name: value})


def test_summary_holds_the_observed_numbers_and_leaves_out_what_needs_a_population(bent):
    rows = summary_tables.summary(bent.fit, "segi", tables.totals(bent.fit, 1)).set_index(
        ["measure", "year_from"]
    )
    deaths = bent.fit.table.deaths[0, :, 0].values
    first = rows.xs(1980, level=1)
    assert first["observed"]["crude-rate"] == pytest.approx(1e5 * deaths.sum() / 8e8)
    assert first["observed"]["cumulative-risk"] == pytest.approx(
        100 * (1 - np.exp(-5 * deaths[:7].sum() / 1e8))
    )
    assert first["median"].tolist() == pytest.approx(first["observed"].tolist(), rel=0.01)
    assert rows.xs(2020, level=1)["median"].notna().tolist() == [False, False, True, True]


def test_cumulative_risk_takes_part_of_a_group_that_runs_past_75():
    table = known(lambda a, y: np.log(1e-3) + 0 * a * y, regular_bands(50, 10, 4, True))
    assert cumulative_risk(observed_rates(table))[0] == pytest.approx(100 * -np.expm1(-0.025), 0.01)


@given(st.floats(-8, 8), st.integers(1980, 1999), st.integers(2005, 2014))
def test_a_steady_trend_is_its_own_average_over_any_span(percent, first, last):
    coords = known(cohort_bend).data["period"].coords
    rate = xr.DataArray((1 + percent / 100) ** (midpoints(PERIODS) - 2000), coords, "period")
    assert average_annual_change(rate, Band(first, last)) == pytest.approx(percent, abs=1e-9)


def test_trends_over_asked_spans():
    years = regular_bands(1990, 1, 25)
    table = known(lambda a, y: -8 + 0.05 * (a - 60) - 0.02 * np.abs(y - 2002.5), periods=years)
    fit = oncotrend.analyse("apc", table, horizon=5).fit
    rows = summary_tables.trends(fit, "who2000", "1990-2002, 2002-2014")
    assert rows["span"].tolist() == ["observed", "recent", "projected", "asked", "asked"]
    assert rows["median"][[0, 1, 3, 4]].tolist() == pytest.approx([0, -2, 2, -2], abs=0.1)
    with pytest.raises(InputError, match="within 1990–2019"):
        summary_tables.trends(fit, "segi", "1970-2000")


@pytest.mark.parametrize(
    ("name", "total", "from_65"),
    [("us2000", 274_633_642, 0.126387), ("nordic", 1e5, 0.158), ("gbd2021", 1e5, 0.08875)],
)
def test_standards_have_their_published_totals(name, total, from_65):
    assert sum(standard_population(name).values()) == pytest.approx(total)
    assert standard_weights(name, [Band(65, None)], False)[0] == pytest.approx(from_65, abs=1e-5)


@pytest.mark.parametrize(
    "text",
    [
        "age,weight\n0-49,70\n50-64,20.5\n65+,9.5\nTotal,100\n",
        "My standard\nEdad;Peso\n0;70\n50;20,5\n65;9,5\n",
        "pop,age_from,age_to\n95,65,\n700,0,49\n205,50,64\n",
        "<50\t0.7\n50 to 64\t0.205\n65 and over\t0.095\n",
    ],
)
def test_own_weights_as_people_save_them(save, text):
    ages, path = [Band(50, 64), Band(65, None)], save(text, "mine.csv")
    assert standard_weights(str(path), ages) == pytest.approx([20.5 / 30, 9.5 / 30])
    assert standard_title(path, ages) == "the weights in mine.csv, truncated to ages 50+"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("age,w\n0-49,70\n55+,30\n", "row 3: the ages 55\\+ do not follow on from 0–49"),
        ("age,w\n0-49,70\n50+,-3\n", "row 3: the weight is '-3'"),
        ("age,w\n0-49,70\n50-59,\n60+,1\n", "row 3: the weight is missing"),
        ("age,w\n0-49,70\nold,3\n", "row 3: 'old' is not an age"),
        ("age,men,women\n0-49,7,7\n50+,3,4\n", "one column of weights"),
        ("age,w\n0-49,70\n50-59,3\n", "weights for ages 0–59, and the table needs them for 40–79"),
    ],
)
def test_bad_weights(save, text, message):
    with pytest.raises(InputError, match=message):
        standard_weights(save(text), AGES)


def test_a_truncated_standard_is_named_as_such():
    assert standard_title("segi", regular_bands(0, 5, 18, True)) == "Segi's world standard"
    assert standard_title("US2000", AGES).endswith("of 2000, truncated to ages 40–79")


@given(st.sampled_from([1, 5]), st.floats(2.5, 7), st.integers(3, 40))
def test_pooling_covers_the_table_with_few_well_filled_groups(width, size, years):
    ages = regular_bands(0, width, 90 // width, True)
    table = known(
        lambda a, y: -13 + 0.08 * a + 0 * y, ages, regular_bands(1980, 1, years), 10**size
    )
    pooled = Pooling.of(table)
    counts = table.regroup(pooled.ages, pooled.periods).deaths
    assert counts.sum() == table.deaths.sum()
    assert len(pooled.ages) <= 15
    assert len(pooled.ages) == 1 or counts.mean("period").min() >= 25


def test_a_common_cancer_is_not_pooled():
    assert Pooling.of(table := simulated(people=1e7)[0]).note(table) == ""
