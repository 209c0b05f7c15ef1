"""The results of the chapter `age-space-time`, without its notebook. All counts are simulated."""

import pickle

import numpy as np
import pandas as pd
import pytest
from matplotlib.text import Text
from small_tables import grid_map

import oncotrend
from oncotrend.chapters.age_space_time import data
from oncotrend.chapters.age_space_time.options import Options
from oncotrend.chapters.age_space_time.publication import sections as publication
from oncotrend.chapters.age_space_time.publication.study import MAPPED_AGES
from oncotrend.chapters.age_space_time.results import Results
from oncotrend.errors import InputError
from oncotrend.models.age_space_time import Splines
from oncotrend.tables.table import RateTable
from oncotrend.wording import Citation

AREAS = list("ABCDEFGHI")
POPULATION = 200_000
FIGURES = [
    "observed_rates",
    "observed_rates_in_two_areas",
    "neighbours",
    "residuals",
    "main_patterns",
    "space_by_age",
    "time_by_age",
    "fitted_rates",
    "maps_over_time",
    "age_basis",
    "probabilities",
]


def true_rate(area_number, age, year):
    """Per 100,000. It falls over time, and is higher in the last area than in the others."""
    return 100 * np.exp(0.05 * (age - 60) - 0.04 * (year - 2010) + 0.4 * (area_number == 8))


def simulated_rows(ages=(60, 65, 70), years=range(2010, 2015)):
    cells = pd.MultiIndex.from_product([range(9), ages, years], names=["number", "age", "year"])
    cells = cells.to_frame(index=False)
    rates = true_rate(cells["number"], cells["age"], cells["year"])
    return pd.DataFrame(
        {
            "area": [AREAS[number] for number in cells["number"]],
            "age": [f"{age}-{age + 4}" for age in cells["age"]],
            "year": cells["year"],
            "cases": np.random.default_rng(1).poisson(rates * POPULATION / 1e5),
            "population": POPULATION,
            "longitude": cells["number"] // 3,
            "latitude": cells["number"] % 3,
        }
    )


@pytest.fixture(scope="module")
def results():
    return oncotrend.analyse("age-space-time", simulated_rows(), model="M1")


def test_rates_and_probabilities_are_near_the_truth(results):
    rates = results.rates
    truth = true_rate(rates["area"].map(AREAS.index), rates["age_from"], rates["year_from"])
    np.testing.assert_allclose(rates["median"], truth, rtol=0.1)
    chances = results.probabilities.set_index("area")
    assert list(chances.index[chances["above_national"] > 0.95]) == ["I"]
    assert chances["falling"].min() > 0.95


def test_the_figures_are_in_the_users_words(results):
    figures = [getattr(results, f"plot_{name}")() for name in FIGURES]
    labels = " ".join(text.get_text() for figure in figures for text in figure.findobj(Text))
    assert "Cases per 100,000" in labels
    assert "death" not in labels.lower()


def test_the_answer_and_the_methods_speak_of_cases_and_of_the_refit(results):
    assert "it fell in 9 of the areas" in results.answer
    assert "it is higher in 1 of the areas" in results.answer
    assert "death" not in (results.answer + results.methods).lower()
    assert results.flexible_fit.model.overdispersion
    assert "allows for overdispersion" in results.methods
    assert Citation("goicoa") in results.cited_methods().parts


def test_a_stratum_needs_only_the_main_fit_and_says_so(results):
    stratum = Results(*pickle.loads(pickle.dumps((results.table, results.options, results.source))))
    assert "fit" not in vars(stratum)
    assert "These numbers come from M1" in stratum.answer_block(tested=False).sentences[-1]
    assert "overdispersion" not in str(stratum.short_methods())
    pd.testing.assert_frame_equal(stratum.stratum_tables()["rates"], results.rates)
    totals = simulated_rows().groupby("year")["cases"].sum()
    np.testing.assert_array_equal(stratum.time_series().observed_counts, totals)
    assert not {"flexible_fit", "rivals", "stan_fit"} & set(vars(stratum))


def test_a_model_object_is_fitted_compared_and_described(tmp_path):
    model = Splines(smooths=("time",), order=2, overdispersion=True)
    results = oncotrend.analyse("age-space-time", simulated_rows(ages=[60]), model=model)
    folder = results.report(tmp_path).parent / "results"
    assert results.fit.model == model
    assert list(results.comparison["model"]) == ["M1", "M3", "M7-FRS", "your model"]
    assert "overdispersed Poisson counts by a model with the terms time" in results.methods
    assert "penalties of order 2" in results.methods

    names = {path.stem for path in folder.glob("*.csv")} - {"answer"}
    assert names == {
        "rates",
        "refit-rates",
        "patterns",
        "probabilities",
        "comparison",
        "hyperparameters",
    }
    for name in names:
        saved = pd.read_csv(folder / f"{name}.csv")
        rows = getattr(results, name.replace("-", "_"))
        assert list(saved) == list(rows), name
        numbers = list(rows.select_dtypes("number"))
        np.testing.assert_allclose(saved[numbers], rows[numbers].astype(float), 1e-5, 1e-9)
    drawn = {path.stem.replace("-", "_") for path in folder.glob("*.png")}
    assert drawn == set(FIGURES) - {"space_by_age", "time_by_age", "age_basis"}
    with pytest.raises(InputError, match="several age groups"):
        results.plot_space_by_age()


def test_one_period_of_expected_counts_gives_relative_risks(tmp_path):
    deaths = np.arange(160, 250, 10)
    rows = pd.DataFrame({"area": AREAS, "deaths": deaths, "expected": 200})
    map_file = grid_map(AREAS, tmp_path / "map.gpkg")
    results = oncotrend.analyse("age-space-time", rows, map_file=map_file)
    np.testing.assert_allclose(results.rates["median"], deaths / 200, rtol=0.12)
    assert results.flexible_fit is results.fit
    assert results.probabilities["falling"].isna().all()
    assert "expected deaths were the offset" in results.methods
    assert "changed by" not in results.answer


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"model": "M10"}, "No model 'M10'"),
        ({"model": 9}, "takes a name"),
        ({"model": None}, "takes a name"),
        ({"order": 3}, "1 or 2"),
        ({"model": Splines(), "order": 2}, "its own order"),
    ],
)
def test_wrong_options_are_refused(results, options, message):
    with pytest.raises(InputError, match=message):
        _ = Results(results.table, Options(**options), results.source).rates


def test_a_bare_table_needs_a_map(results):
    with pytest.raises(InputError, match="where the areas are"):
        _ = oncotrend.analyse("age-space-time", results.table).rates


def test_the_publications_sections_keep_to_its_table(results):
    assert publication.load(results) is None
    table, source = data.load(Options())
    unchanged = Results(table, Options(), source)
    assert publication.load(unchanged).results is unchanged
    assert tuple(unchanged.mapped_ages) == MAPPED_AGES

    changed = Results(RateTable(table.data.isel(area=slice(10))), Options(), source)
    assert set(changed.shown_areas) < set(changed.table.areas)
    assert publication.load(changed).results.table.data.equals(table.data)


def test_standardised_rates_weight_the_refit_and_are_near_the_truth():
    rows = simulated_rows()
    results = oncotrend.analyse("age-space-time", rows, model="M1", standard=[1, 2, 5])
    first = results.standardised.query("area == 'I' and year_from == 2012").iloc[0]
    weights = np.array([1, 2, 5]) / 8
    assert first["median"] == pytest.approx(weights @ true_rate(8, np.r_[60, 65, 70], 2012), 0.04)
    cells = results.refit_rates.query("area == 'I' and year_from == 2012")
    assert first["median"] == pytest.approx(weights @ cells["median"], rel=0.005)
    assert first["observed"] == pytest.approx(weights @ cells["observed"])


def test_a_sparse_table_has_few_rivals_unless_the_profile_is_full():
    rows = simulated_rows()
    counts = "cases" if "cases" in rows else "deaths"
    rows[counts] = (rows.index % 5 == 0).astype(int)
    quick = oncotrend.analyse("age-space-time", rows)
    assert list(quick.compared_models) == ["M1", "M5-SI", "M9-SI"]
    assert len(oncotrend.analyse("age-space-time", rows, profile="full").compared_models) == 14
