"""The results of the chapter `forecast`, without its notebook. All counts are simulated."""

import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from matplotlib.text import Text
from small_tables import grid_map

import oncotrend
from oncotrend.chapters.forecast import data, sections
from oncotrend.chapters.forecast.options import Options
from oncotrend.chapters.forecast.publication import sections as publication
from oncotrend.chapters.forecast.results import Results
from oncotrend.errors import InputError
from oncotrend.tables.bands import Band, regular_bands
from oncotrend.tables.table import RateTable
from oncotrend.wording import Citation

AREAS = list("ABCDEFGHI")
EXPECTED = 400


def true_risk(area_number, year):
    return np.exp(0.1 * (area_number - 4) - 0.03 * (year - 2010))


def simulated_rows(last_observed=2018):
    """Cases on a grid of nine areas, with the expected cases of two further years."""
    years = range(2010, last_observed + 3)
    rows = pd.MultiIndex.from_product([range(9), years], names=["number", "year"]).to_frame()
    number = rows.pop("number")
    cases = np.random.default_rng(1).poisson(EXPECTED * true_risk(number, rows["year"]))
    return rows.reset_index(drop=True).assign(
        area=[AREAS[k] for k in number],
        cases=np.where(rows["year"] <= last_observed, cases, np.nan),
        expected=EXPECTED,
        longitude=number.to_numpy() // 3,
        latitude=number.to_numpy() % 3,
    )


@pytest.fixture(scope="module")
def results():
    return oncotrend.analyse("forecast", simulated_rows(), horizon=2)


@pytest.fixture(scope="module")
def folder(results, tmp_path_factory):
    return results.report(tmp_path_factory.mktemp("report")).parent / "results"


def test_forecasts_are_near_the_true_risks(results):
    rows = results.forecast
    truth = true_risk(np.arange(9), 2020)
    assert list(rows["area"]) == AREAS
    np.testing.assert_allclose(rows["risk"], truth, rtol=0.1)
    np.testing.assert_allclose(rows["count"], EXPECTED * truth, rtol=0.1)
    assert list(rows["observed"]) == list(simulated_rows().query("year == 2018")["cases"])


def test_each_table_of_the_report_is_an_attribute_of_its_name(results, folder):
    names = {path.stem for path in folder.glob("*.csv")} - {"answer", "backtest"}
    assert names == {"risks", "forecast", "backtest-forecasts"}
    tables = {name: getattr(results, name.replace("-", "_")) for name in names}
    for name, rows in (tables | {"backtest": results.backtest()}).items():
        saved = pd.read_csv(folder / f"{name}.csv")
        assert list(saved) == list(rows), name
        numbers = list(rows.select_dtypes("number"))
        np.testing.assert_allclose(saved[numbers], rows[numbers].astype(float), 1e-5, 1e-9)


def test_each_figure_of_the_report_is_a_method_in_the_users_words(results, folder):
    names = {path.stem.replace("-", "_") for path in folder.glob("*.png")}
    assert names == {"components", "forecast_maps", "neighbours", "pit"}
    figures = [getattr(results, f"plot_{name}")() for name in names]
    labels = " ".join(text.get_text() for figure in figures for text in figure.findobj(Text))
    assert "SIR" in labels
    assert "death" not in labels.lower()


def test_the_answer_and_the_methods_speak_of_cases(results):
    assert "fall in 9 of the areas, and to rise in 0" in results.answer
    assert "cases (95% interval" in results.answer
    assert "Tested on this file's own past, from 2017" in results.answer
    assert "death" not in (results.answer + results.methods).lower()
    assert Citation("etxeberria") in results.cited_methods().parts


def test_a_stratum_needs_only_the_main_fit(results):
    stratum = Results(*pickle.loads(pickle.dumps((results.table, results.options, results.source))))
    assert "pql_fit" not in vars(stratum)
    stratum.answer_block(tested=False)
    stratum.short_methods()
    series = stratum.time_series()
    pd.testing.assert_frame_equal(stratum.stratum_tables()["risks"], results.risks)
    assert series.rates["observed"][0] == pytest.approx(true_risk(np.arange(9), 2010).mean(), 0.05)
    assert not {"stan_fit", "origins"} & set(vars(stratum))


def test_a_short_table_with_a_map_has_no_backtest_and_no_future_counts(tmp_path):
    counts = np.random.default_rng(1).poisson(100, (9, 1, 7))
    population = np.full(counts.shape, 1e5)
    years = regular_bands(2010, 1, 7)
    table = RateTable.from_arrays(counts, population, [Band(0, None)], years, AREAS)
    results = oncotrend.analyse("forecast", table, map_file=grid_map(AREAS, tmp_path / "map.gpkg"))
    assert "Counts would need the population of 2019" in results.answer
    assert "too short to test" in results.answer
    assert "too few periods" in sections.backtest(results)[0].text
    with pytest.raises(InputError, match="too few periods"):
        results.backtest()


@pytest.mark.parametrize(
    ("rows", "options", "message"),
    [
        (simulated_rows().drop(columns=["longitude", "latitude"]), {}, "where the areas are"),
        (simulated_rows(2013), {}, "at least 6 areas and 6 periods"),
        (simulated_rows(), {"horizon": "soon"}, "horizon takes a whole number"),
        (simulated_rows(), {"horizon": -1}, "from 0 to"),
        (simulated_rows(), {"engine": "laplace"}, "pql or stan"),
    ],
)
def test_what_cannot_be_forecast_is_refused(rows, options, message):
    with pytest.raises(InputError, match=message):
        _ = oncotrend.analyse("forecast", rows, **options).risks


def test_the_publications_sections_keep_to_its_table_and_horizon(results):
    assert publication.load(results) is None
    options = Options()
    table, source = data.load(options)
    unchanged = Results(table, options, source)
    assert publication.load(unchanged).results is unchanged

    changed = Results(table.hide_after(2000).past(), replace(options, horizon=5), source)
    assert changed.modelled_table.periods[-1].last == 2005
    assert changed.origins == [1995]
    assert publication.load(changed).results.modelled_table.data.equals(table.data)


def test_areas_are_set_against_the_region_in_the_forecast_year_and_have_rates():
    rows = simulated_rows().rename(columns={"expected": "population"}).assign(population=1e6)
    results = oncotrend.analyse("forecast", rows, horizon=2)
    forecast = results.forecast
    risks = true_risk(np.arange(9), 2020)
    assert forecast["relative_median"].values == pytest.approx(risks / risks.mean(), rel=0.08)
    assert forecast["rate"].values == pytest.approx(EXPECTED * risks / 10, rel=0.1)
    assert forecast["rate"].values == pytest.approx(forecast["count"].values / 10)
    assert "Nothing is standardised for age" in results.answer
    (hover,) = (block for block in sections.risks(results) if getattr(block, "name", "") == "map")
    assert "Rate per 100,000" in hover.html
