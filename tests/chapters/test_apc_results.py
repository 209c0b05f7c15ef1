"""The results of the chapter `apc`, without its notebook."""

import pickle
import re

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from matplotlib.figure import Figure
from matplotlib.text import Text
from support import simulated

import oncotrend
from oncotrend.chapters.apc.choices import chosen_model
from oncotrend.errors import InputError
from oncotrend.inference.stan.programs import program_path, program_text
from oncotrend.models.apc import APC, Nordpred, Trends
from oncotrend.models.apc.power5 import power5_rates
from oncotrend.tables.table import RateTable

ROWS = simulated(ages=5, periods=8)[0].hide_after(2019).to_frame()


@pytest.fixture(scope="module")
def results():
    cases = ROWS.rename(columns={"deaths": "cases"})
    return oncotrend.project(cases, target_rate=50, yearly_change=-2, trend_years="1990-2004")


@pytest.fixture(scope="module")
def folder(results, tmp_path_factory):
    return results.report(tmp_path_factory.mktemp("report")).parent / "results"


def test_each_table_of_the_report_is_an_attribute_of_its_name(results, folder):
    names = {path.stem for path in folder.glob("*.csv")} - {"answer", "backtest"}
    assert names >= {"summary", "aapc", "estimable", "target", "backtest-forecasts"}
    tables = {name: getattr(results, name.replace("-", "_")) for name in names}
    for name, rows in (tables | {"backtest": results.backtest()}).items():
        saved = pd.read_csv(folder / f"{name}.csv")
        assert list(saved) == list(rows), name
        numbers = list(rows.select_dtypes("number"))
        np.testing.assert_allclose(
            saved[numbers].astype(float), rows[numbers].astype(float), 1e-5, 1e-9
        )


def test_each_figure_of_the_report_is_a_method_in_the_users_words(results, folder):
    names = [path.stem.replace("-", "_") for path in folder.glob("*.png")]
    assert "projection" in names
    for name in names:
        figure = getattr(results, f"plot_{name}")()
        assert isinstance(figure, Figure)
        labels = " ".join(text.get_text() for text in figure.findobj(Text))
        assert not re.search("death|mortality", labels, re.IGNORECASE)


def test_the_answer_and_methods_are_the_reports(results, folder):
    notes = pd.read_excel(folder / "results.xlsx", "notes", engine="openpyxl").groupby("topic")
    assert results.answer.startswith("\n".join(notes.get_group("Answer")["note"]))
    assert results.methods == re.sub(r" \[\d\]", "", notes.get_group("Methods")["note"].iloc[0])
    assert "In 2015–2019 there were" in results._repr_html_()
    assert results.warnings == ()


def test_nothing_is_made_until_it_is_asked_for():
    results = oncotrend.analyse("apc", ROWS)
    assert "fit" not in vars(results)
    assert len(results.totals) == 8
    assert not {"summary", "estimable", "rivals"} & set(vars(results))
    assert pickle.loads(pickle.dumps(results)).totals.equals(results.totals)


@pytest.mark.parametrize("model", [APC.named("AP-RW1"), Nordpred(), Trends()], ids=repr)
def test_a_model_may_be_an_object(model):
    assert oncotrend.project(ROWS, model=model).fit.model == model


def test_options_are_converted_or_refused_by_name():
    yearly = simulated(ages=3, periods=8, width=1)[0]
    converted = oncotrend.project(yearly, leave_out=1993.0, damping="0.9")
    assert converted.fit.model.damping == 0.9
    assert converted.totals["observed"].isna().tolist()[2:5] == [False, True, False]
    for name, value in [("seed", None), ("damping", "x"), ("reading", "abc"), ("horizon", 1.5)]:
        with pytest.raises(InputError, match=f"^{name} takes"):
            oncotrend.project(ROWS, **{name: value})
    with pytest.raises(InputError, match="no parameter 'colour'"):
        oncotrend.project(ROWS, colour="red")


def test_an_edited_programs_model_follows_from_its_data_and_not_its_text(save):
    walks = program_text(program_path("apc")) + "\n// by_cohort\n"
    trends = program_text(program_path("trends"))
    assert isinstance(chosen_model(stan_file=str(save(walks, "a.stan"))), APC)
    assert isinstance(chosen_model(stan_file=str(save(trends, "b.stan"))), Trends)


def test_the_package_lists_its_public_names():
    assert {"analyse", "project", "read", "run", "tidy"} < set(dir(oncotrend))


def test_net_drift_is_the_poisson_glms():
    table, _ = simulated(ages=10, periods=20, width=1, period_sd=0, cohort_sd=0, people=1e5)
    rows = table.to_frame()
    design = pd.get_dummies(rows["age_from"], dtype=float).assign(year=rows["year_from"] - 2000)
    glm = sm.GLM(rows["deaths"], design, sm.families.Poisson(), exposure=rows["population"]).fit()
    net = oncotrend.project(rows).drift["median"][0]
    assert net == pytest.approx(100 * np.expm1(glm.params["year"]), abs=100 * glm.bse["year"])


def test_power_5_baseline_continues_its_own_model_with_a_fading_drift():
    table = simulated(periods=8)[0]
    age, period = np.arange(8)[:, None], np.r_[np.arange(5), 4 + np.cumsum([1, 0.75, 0.5])]
    rate = (2 + 0.2 * age - 0.05 * period) ** 5 / 1e5
    exact = RateTable(table.data.assign(deaths=table.person_years * rate)).hide_after(2014)
    assert power5_rates(exact) == pytest.approx(rate[:, 5:], rel=1e-5)
