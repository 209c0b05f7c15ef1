"""The decomposition, prevention and targets of the chapter `apc`, on simulated tables."""

from itertools import permutations

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from support import simulated

import oncotrend
from oncotrend.errors import InputError
from oncotrend.measures.decomposition import das_gupta
from oncotrend.measures.prevention import Intervention
from oncotrend.measures.standardise import standardise
from oncotrend.measures.totals import expected_deaths, rates
from oncotrend.tables.bands import Band, regular_bands
from oncotrend.tables.table import RateTable

TABLE = simulated(ages=6, periods=25, width=1)[0].hide_after(2004)  # from 1990, and on to 2014


@pytest.fixture(scope="module")
def results():
    return oncotrend.project(TABLE, horizon=15, change_years="1995-2010")


def by_age(values):
    return xr.DataArray(np.array(values, float), dims="age")


def test_das_gupta_is_the_mean_over_all_orders_of_change():
    rng = np.random.default_rng(1)
    people, rate = rng.uniform(1e3, 1e5, (2, 7)), rng.uniform(1e-4, 1e-2, (2, 7))
    size = people.sum(axis=1)

    def count(risk, structure, size_at):
        return size[size_at] * (people[structure] / size[structure]) @ rate[risk]

    parts = np.zeros(3)
    for order in permutations(range(3)):
        dates = [0, 0, 0]
        for factor in order:
            before = count(*dates)
            dates[factor] = 1
            parts[factor] += (count(*dates) - before) / 6
    split = das_gupta(*map(by_age, rate * people), *map(by_age, people))
    np.testing.assert_allclose(split, 100 * np.r_[parts, parts.sum()] / count(0, 0, 0))


def test_an_age_group_that_was_empty_brings_no_change_of_risk():
    split = das_gupta(*map(by_age, ([10, 0], [10, 30], [100, 0], [100, 100])))
    assert split.sel(component="risk") == 0
    assert split[:3].sum() == pytest.approx(300)


def test_the_past_the_future_and_any_two_years_are_split(results):
    rows = results.decomposition.set_index(["span", "method", "component"])
    spans = results.decomposition[["span", "from", "to"]].drop_duplicates().to_numpy().tolist()
    assert spans == [
        ["observed", "1990", "2004"],
        ["projected", "2004", "2019"],
        ["asked", "1995", "2010"],
    ]
    counts = results.totals["observed"]
    net = rows.loc["observed", "das-gupta", "net"]
    assert net["observed"] == pytest.approx(100 * (counts[14] / counts[0] - 1))
    expected = expected_deaths(results.fit)
    assert net["count_median"] == pytest.approx((expected[..., 14] - expected[..., 0]).median())
    as_released = results.decomposition.query("span == 'projected' and method == 'bashir-esteve'")
    np.testing.assert_allclose(as_released["upper"], results.change["upper"])
    assert as_released["observed"].isna().all()
    np.testing.assert_allclose(results.decompose(1995, 2010)["median"], rows.loc["asked"]["median"])


@pytest.mark.parametrize(
    ("years", "message"),
    [
        ("1995", "two years"),
        ("2000-1995", "a later one"),
        ("1995-2050", "horizon"),
        ("1995-2019", "no population"),
    ],
)
def test_years_that_cannot_be_split_are_refused(years, message):
    results = oncotrend.analyse(
        "apc", TABLE, horizon=15, future_population="none", change_years=years, model="age-drift"
    )
    with pytest.raises(InputError, match=message):
        _ = results.decomposition


def test_shares_are_those_of_random_points_in_each_cell():
    ages, periods = regular_bands(20, 5, 4), regular_bands(2020, 5, 3)
    table = RateTable.from_arrays(np.zeros((4, 3)), np.ones((4, 3)), ages, periods)
    effect = Intervention(
        rate_ratio=0.5,
        first_year=2023,
        born_from=1994,
        born_to=2003,
        ages=Band(22, 36),
        coverage=80,
    )
    within = 5 * np.random.default_rng(1).random((2, 40_000, 1, 1))
    age = np.arange(20, 40, 5)[:, None] + within[0]
    time = np.arange(2020, 2035, 5) + within[1]
    has_effect = (
        (time >= 2023) & (time - age >= 1994) & (time - age < 2004) & (age >= 22) & (age < 37)
    )
    np.testing.assert_allclose(effect.shares(table), 0.8 * has_effect.mean(axis=0), atol=0.008)


def test_a_ratio_for_everyone_avoids_its_share_of_the_count(results):
    screened = results.what_if(rate_ratio=0.8, effect_from=2008, phase_in=4, coverage=50)
    assert screened.fit is results.fit
    percent = np.r_[0, 0, 0, 1.25, 3.75, 6.25, 8.75, [10] * 8]
    np.testing.assert_allclose(screened.avoided["percent_lower"], percent, atol=1e-9)
    total = expected_deaths(results.count_fit).values[..., 15:] @ percent / 100
    last = screened.avoided.iloc[-1][["cumulative_lower", "cumulative_median", "cumulative_upper"]]
    np.testing.assert_allclose(last.to_numpy(float), np.quantile(total, [0.025, 0.5, 0.975]))
    rate = screened.scenarios.groupby("scenario")["median"].last()
    assert rate["prevention"] == pytest.approx(0.9 * rate["projection"])
    sentence = screened.short_answer().sentences[-1]
    assert f"would avoid {np.median(total):,.0f} deaths" in sentence
    assert "your assumption" in sentence


def test_the_ratios_limits_come_back_as_those_of_the_share_avoided(results):
    last = results.what_if(rate_ratio=0.3, rate_ratio_limits="0.1-0.4").avoided.iloc[-1]
    limits = last[["percent_lower", "percent_median", "percent_upper"]].to_numpy(float)
    np.testing.assert_allclose(limits, [60, 70, 90], atol=0.2)


def test_doubtful_assumptions_are_warned_of(results):
    assert "reaches nobody" in results.what_if(rate_ratio=0.5, born_from=2015).warnings[-1]
    assert "counts twice" in results.what_if(rate_ratio=0.5, born_from=1940).warnings[-1]
    assert "would add" in results.what_if(rate_ratio=1.5).short_answer().sentences[-1]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"born_from": 2000}, "needs a rate_ratio"),
        ({"rate_ratio": 80}, "rate_ratio is above 0"),
        ({"rate_ratio": 0.5, "rate_ratio_limits": "0.6-0.9"}, "either side"),
        ({"rate_ratio": 0.5, "rate_ratio_limits": 0.4}, "two numbers"),
        ({"rate_ratio": 0.5, "coverage": 0.8}, "such as 80"),
        ({"rate_ratio": 0.5, "effect_from": 2004}, "must follow the last counts"),
        ({"horizon": 5}, "what_if takes"),
    ],
)
def test_a_wrong_what_if_is_refused(results, options, message):
    with pytest.raises(InputError, match=message):
        _ = results.what_if(**options).avoided


def test_the_year_of_a_target_follows_from_a_steady_fall(results):
    start = standardise(rates(results.scenario("stopped").fit), "segi").values[..., -1]
    target = 0.7 * np.median(start)
    falling = results.what_if(yearly_change=-5, target_rate=target)
    years_needed = np.ceil(np.log(target / start) / np.log(0.95))
    rows = falling.target_years.set_index("scenario").loc["at -5% a year"]
    np.testing.assert_allclose(
        rows["probability"], [np.mean(years_needed == k) for k in range(1, 16)]
    )
    summary = falling.target_summary.set_index("scenario")
    assert summary.loc["at -5% a year", "median"] == 2004 + np.median(years_needed)
    assert pd.isna(summary.loc["stopped", "lower"])
    assert summary.loc["projection", "probability"] >= falling.target["probability"].item()


def test_each_stratum_has_the_new_tables(tmp_path):
    rows = TABLE.to_frame()
    both = pd.concat([rows.assign(part="a"), rows.assign(part="b")])
    oncotrend.project(both, by="part", horizon=12, rate_ratio=0.5, target_rate=40, results=tmp_path)
    for name in ("avoided", "decomposition", "future-population", "target-years", "target-summary"):
        (path,) = tmp_path.rglob(f"{name}.csv")
        assert set(pd.read_csv(path)["part"]) == {"a", "b"}
