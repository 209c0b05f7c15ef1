"""The default for projections, Nordpred's method, odd years and scenarios."""

import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from made_up import cells
from scipy import integrate

from oncotrend import api
from oncotrend.chapters.apc import tables
from oncotrend.chapters.apc.choices import chosen_model, default_model
from oncotrend.datasets.denmark import load_denmark
from oncotrend.errors import InputError
from oncotrend.inference.laplace import Laplace
from oncotrend.inference.stan.programs import program_path
from oncotrend.measures.accuracy import score_period, summarise_scores
from oncotrend.measures.criteria import criteria
from oncotrend.measures.drift import curvatures
from oncotrend.measures.odd_years import odd_last_year
from oncotrend.measures.totals import expected_deaths
from oncotrend.models.apc import APCFit, Nordpred, Trends, fit_apc
from oncotrend.models.apc.nordpred import nordpred
from oncotrend.models.apc.trends import shapes
from oncotrend.tables.bands import regular_bands
from oncotrend.tables.table import RateTable


def falling(years=25, size=5e5, areas=1, width=1, ages=10, seed=1):
    """Simulated rates that fall by 2% a year, with people for ten further years."""
    periods = regular_bands(1995, width, (years + 10) // width)
    time = np.arange(len(periods)) * width
    people = np.full((areas, ages, len(periods)), size * width)
    rate = 1e-4 * np.exp(0.3 * np.arange(ages))[:, None] * 0.98**time
    deaths = np.random.default_rng(seed).poisson(people * rate)
    names = list(map(str, range(areas)))
    table = RateTable.from_arrays(deaths, people, regular_bands(40, 5, ages), periods, names)
    return table.hide_after(1994 + years)


def project(table, horizon=None, **options):
    results = api.analyse("apc", table, horizon=horizon, **options)
    assert results.fit  # a table or an option that cannot be used is refused here
    return results


def with_last(table, factor):
    last = table.data["period"] == table.past().periods[-1].first
    return RateTable(table.data.assign(deaths=table.deaths * np.where(last, factor, 1)))


@given(st.floats(1, 30), st.floats(2, 40))
def test_fading_slope_against_its_double_integral(lag, years):
    covariance = shapes.fading_slope(np.array([0, lag]), years)
    wanted = 2 * integrate.quad(lambda h: (lag - h) * np.exp(-h / years), 0, lag)[0]
    assert [1, -1] @ covariance @ [1, -1] == pytest.approx(wanted)


@given(st.integers(2, 11))
def test_all_shapes_together_give_the_process_back(past):
    covariance = shapes.centred(shapes.fading_slope(np.arange(12.0), 10), past)
    found = shapes.shapes(covariance, 12, past, 1 / np.arange(past + 3, 3, -1))
    np.testing.assert_allclose(found.columns @ found.columns.T, covariance, atol=1e-6)
    assert not found.columns[:past, found.seen :].any()


@pytest.mark.parametrize(
    "shape", [{}, {"width": 5}, {"years": 4}, {"years": 10, "width": 5}, {"areas": 4}, {"ages": 1}]
)
def test_the_default_recovers_a_drift_and_serves_every_measure(shape, tmp_path):
    found = project(falling(**shape | {"size": 5e6 if "ages" in shape else 5e5}))
    fit, net = found.fit, found.drift.iloc[0]
    assert (fit.model, fit.diagnostics.converged, found.data_warnings) == (Trends(), True, [])
    assert abs(net["median"] + 2) < 0.75 * (net["upper"] - net["lower"])  # three SDs
    assert net["median"] == pytest.approx(-2, abs=1 if "years" in shape else 0.3)
    assert np.isfinite([criteria(fit).waic, *tables.change(fit)["median"]]).all()
    assert np.abs(curvatures(fit)["period_curvature"].median(["chain", "draw"])).max() < 0.02
    fit.save(tmp_path / "fit.nc")
    assert APCFit.load(tmp_path / "fit.nc").model == Trends()


def test_the_past_does_not_depend_on_the_horizon():
    short, long = (project(falling(), horizon).standardised for horizon in (0, 30))
    np.testing.assert_allclose(short["median"], long["median"][:25], rtol=1e-6)


def test_one_odd_year_sets_no_trend():
    def moved(model):
        plain, odd = (project(t, model=model) for t in (falling(), with_last(falling(), 0.93)))
        return abs(np.log(odd.totals["median"].iloc[-1] / plain.totals["median"].iloc[-1]))

    assert moved("trends") < min(0.1, moved("APC-RW2") / 2)


def test_an_odd_last_year_is_named_and_can_be_left_out():
    table = with_last(falling(), 0.85)
    with pytest.warns(UserWarning, match="2019 is 1.% below the trend.*leave_out"):
        api.project(table.to_frame())
    found = api.project(table.to_frame(), leave_out="2005, 2018-2019")
    assert found.totals["observed"].isna().to_numpy().nonzero()[0][:3].tolist() == [10, 23, 24]
    assert (found.warnings, found.totals["year_to"].max()) == ((), 2029)
    truth = 50 * np.exp(0.3 * np.arange(10)).sum() * 0.98**24
    assert found.totals["median"][24] == pytest.approx(truth, rel=0.03)
    for years, message in ((1980, "no years in 1980"), ("soon", "leave_out takes")):
        with pytest.raises(InputError, match=message):
            project(table, leave_out=years)


def test_ordinary_years_are_seldom_called_odd():
    alarms = [odd_last_year(falling(size=1e4, seed=seed)) for seed in range(150)]
    assert sum(map(bool, alarms)) <= 3
    assert odd_last_year(load_denmark("lung")[0].select(years=(1943, 1992))) is None  # it bends


def test_scenarios_and_targets():
    found = project(falling())
    last = found.standardised["median"][24]
    for trend, factor in (("stopped", 1), ("continued", 0.98**10), (3, 1.03**10)):
        rows = found.scenario(trend).standardised
        assert rows["median"].iloc[-1] == pytest.approx(last * factor, rel=0.025)
        assert rows["median"][:25].equals(found.standardised["median"][:25])
    end = found.standardised.iloc[-1]
    chances = [found.chance_of_target(end[part], 2029) for part in ("lower", "median", "upper")]
    assert chances == pytest.approx([0.025, 0.5, 0.975], abs=0.002)
    with pytest.raises(InputError, match="Lengthen the horizon"):
        found.chance_of_target(10, 2050)


def test_a_damping_or_an_edited_apc_program_still_means_the_random_walks():
    assert chosen_model("APC-RW2") == chosen_model(damping=0.97) == default_model()
    assert chosen_model(stan_file=program_path("apc")) == default_model()
    assert chosen_model(stan_file=program_path("trends")) == Trends()
    with pytest.raises(InputError, match="takes no damping"):
        chosen_model("trends", 0.9)


@pytest.mark.parametrize(("bend", "recent"), [(0, False), (-0.003, True)])
def test_nordpred_on_rates_that_follow_its_model(bend, recent):
    age, period = np.indices((18, 6))
    linear = 0.1 + 0.01 * age - 0.002 * period + bend * (period == 4)
    found = nordpred(1e9 * linear**5, np.full((18, 6), 1e9), 5)
    slope = (linear[:, -1] - linear[:, -2])[:, None]
    wanted = (linear[:, -1:] + slope * np.array([1, 1.75, 2.25, 2.5, 2.75])) ** 5
    np.testing.assert_allclose(found.rates[4:, 6:], wanted[4:], rtol=1e-6)
    assert (found.periods, found.first_age) == (6, 3)
    assert found.recent or not recent
    np.testing.assert_allclose(found.rates[:4, -1], (linear[:4, -2:] ** 5).mean(axis=1))


def test_nordpred_takes_years_or_periods_and_gives_no_interval():
    table = falling(years=27)
    fives = table.select(years=(1997, 2031)).regroup(periods=regular_bands(1997, 5, 7))
    yearly, grouped = (project(t, model="nordpred").totals for t in (table, fives))
    assert yearly["median"][-5:].sum() == pytest.approx(grouped["median"].iloc[-1])
    assert yearly["lower"].isna().all()
    for wrong, message in ((falling(years=12), "three periods"), (falling(areas=2), "one area")):
        with pytest.raises(InputError, match=message):
            project(wrong, model="nordpred")


def test_nordpred_against_the_r_package():
    folder = Path(os.environ.get("ONCOTREND_TEST_INPUTS", "none"), "..", "forecasts")
    if not folder.is_dir():
        pytest.skip("ONCOTREND_TEST_INPUTS has no folder forecasts beside it")
    series = pd.read_csv(folder / "series.csv.gz").groupby("series")
    for name, theirs in pd.read_csv(folder / "nordpred.csv.gz").groupby("series"):
        table = api.read(series.get_group(name).iloc[:, 2:]).hide_after(theirs["origin"].iloc[0])
        wanted = theirs.groupby("year_from")["count"].sum()
        fit = fit_apc(table, Nordpred(), Laplace(100), cache=False)
        ours = expected_deaths(fit, period={str(y): (y, y + 4) for y in wanted.index})[0, 0]
        np.testing.assert_allclose(ours, wanted, rtol=1e-3, err_msg=name)


def test_scores_of_forecasts_that_are_right_by_construction():
    rng, rows = np.random.default_rng(1), []
    for k in range(400):
        draws = rng.poisson(np.exp(rng.normal(7, 0.1, (401, 1))) * [1, 2])
        for method, own in (("trends", draws[1:]), ("nordpred", 2 * draws[1:2])):
            labels = {"set": "a", "series": k, "ahead": 5, "method": method}
            rows.append(labels | score_period(own, draws[0], 3000))
    found = summarise_scores(pd.DataFrame(rows), ["set"]).iloc[0]
    assert found[["in_80", "in_95", "wins"]].tolist() == pytest.approx([80, 95, 100], abs=4)
    assert found["crps"] == pytest.approx(10 / np.sqrt(np.pi), rel=0.12)


def test_a_report_with_nordpred(tmp_path):
    table = falling(15, ages=4)
    results = api.analyse("apc", table, model="nordpred", leave_out=2003, yearly_change=-1)
    page = results.report(tmp_path / "out").read_text()
    assert "power-5" in page and "2003 were treated as unobserved" in page


def test_targets_and_scenarios_by_stratum(monkeypatch):
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "1")  # workers take longer to start than the fits
    rows = pd.concat(
        falling(15, ages=4, seed=k).to_frame().assign(sex=sex) for k, sex in enumerate("FM")
    )
    strata = api.analyse("apc", rows, by="sex", leave_out=2003, yearly_change=-1, target_rate=1000)
    assert strata.tables["target"]["probability"].tolist() == [1, 1]
    assert "at -1% a year" in set(strata.tables["scenarios"]["scenario"])


def test_an_age_group_without_a_case():
    rows = cells(range(0, 90, 5), range(2000, 2020), rate=1e-6)
    totals = api.project(rows.assign(deaths=rows["deaths"] * (rows.index > 30))).standardised
    assert (totals["upper"] < 4 * totals["median"]).all()
