"""The chapter `joinpoint` on small simulated files, of rates and of counts."""

import json

import numpy as np
import pandas as pd
import pytest

import oncotrend
from oncotrend.errors import InputError
from oncotrend.inference.stan.programs import program_text
from oncotrend.models.joinpoint import JoinpointFit
from oncotrend.models.joinpoint.simulate import simulate_series

SERIES = simulate_series({2000: 3, 2010: -2}, 20_000)[0]
RATES = pd.DataFrame(
    {"year": range(2000, 2020), "rate": SERIES.rate / 400, "se": SERIES.standard_error / 400}
)
COUNTS = pd.concat(
    RATES[["year"]].assign(age=age, deaths=(share * SERIES.rate).round(), population=people)
    for age, share, people in (("0-64", 0.3, 2e7), ("65+", 0.7, 4e6))
)


def analyse(data, **options):
    return oncotrend.analyse("joinpoint", data, **options)


def gbd_rows():
    labels = {"measure_name": "DALYs (Disability-Adjusted Life Years)", "location_name": "Peru"}
    parts = []
    for factor, age, metric in (
        (1, "Age-standardized", "Rate"),
        (0.01, "Age-standardized", "Percent"),
        (2, "All ages", "Rate"),
        (900, "All ages", "Number"),
    ):
        value = factor * RATES["rate"]
        numbers = {"val": value, "upper": 1.25 * value, "lower": 0.8 * value}
        parts.append(RATES[["year"]].assign(**labels, age_name=age, metric_name=metric, **numbers))
    return pd.concat(parts)


def test_a_report_has_its_files(tmp_path):
    results = analyse(RATES, trend_years="2003-2008", pointwise=True)
    page = results.report(tmp_path).read_text("utf-8")
    assert "one joinpoint, in 2010" in page
    assert "deaths" not in results.answer
    folder = tmp_path / "results"
    segments = pd.read_csv(folder / "segments.csv")
    assert list(segments) == ["method", "year_from", "year_to", "estimate", "lower", "upper"]
    assert list(segments["method"]) == ["least-squares"] * 2 + ["bayesian"] * 2
    np.testing.assert_allclose(segments["estimate"], [3, -2, 3, -2], atol=0.3)
    eapc = pd.read_csv(folder / "eapc.csv")
    assert eapc[["year_from", "year_to"]].values.tolist() == [
        [2000, 2019],
        [2009, 2019],
        [2003, 2008],
    ]
    slope = np.polyfit(RATES["year"], np.log(RATES["rate"]), 1)[0]
    assert eapc["estimate"][0] == pytest.approx(100 * np.expm1(slope))
    assert json.loads((folder / "stan" / "data.json").read_text())["N"] == 20
    fit = JoinpointFit.load(folder / "fit.nc")
    assert fit.average_change(2000, 2019) == results.fit.average_change(2000, 2019)
    assert fit.log_likelihood["log_rate"].shape == (1, 4000, 20)


def test_counts_are_standardised():
    results = analyse(COUNTS, standard=[3, 1])
    deaths = COUNTS.pivot(index="year", columns="age", values="deaths").to_numpy()
    weights = 1e5 * np.array([0.75 / 2e7, 0.25 / 4e6])
    np.testing.assert_allclose(results.rates["observed"], deaths @ weights)
    np.testing.assert_allclose(results.rates["standard_error"], np.sqrt(deaths @ weights**2))
    assert "gamma intervals" in results.methods
    assert results.least_squares.joinpoints.tolist() == [2010]


def test_a_year_without_deaths_is_half_a_count():
    counts = pd.DataFrame({"year": range(2000, 2008), "deaths": [3, 2, 0, 4, 1, 2, 5, 3]})
    results = analyse(counts.assign(age="0+", population=1e5))
    assert results.rates["observed"][2] == 0
    assert results.least_squares.series.rate[2] == pytest.approx(0.5)
    assert "no deaths in 2002" in results.answer


def test_limits_give_the_weights_that_standard_errors_do():
    margin = np.exp(1.96 * RATES["se"] / RATES["rate"])
    limits = {
        "ASR lower 95% CI": RATES["rate"] / margin,
        "ASR upper 95% CI": RATES["rate"] * margin,
    }
    others = {"Crude rate": 1, "Crude rate lower": 0, "Crude rate upper": 2}
    results = analyse(RATES[["year"]].assign(**others, ASR=RATES["rate"], **limits))
    np.testing.assert_allclose(results.series.standard_error, RATES["se"], rtol=1e-4)


def test_rates_without_errors_have_equal_weights():
    assert "with equal weights" in analyse(RATES.drop(columns="se")).methods
    lacking_one = analyse(RATES.assign(se=RATES["se"].mask(RATES["year"] == 2004)))
    assert "no standard error for 2004" in lacking_one.answer


def test_gbds_standardised_dalys_are_taken_and_other_chapters_point_here():
    results = analyse(gbd_rows())
    np.testing.assert_allclose(results.series.rate, RATES["rate"])
    assert results.source.title == "DALYs, Peru"
    assert "smoother than their errors" in results.answer
    numbers = analyse(gbd_rows(), select="age=All ages; metric=Number")
    np.testing.assert_allclose(numbers.series.rate, 900 * RATES["rate"])
    for rows in (gbd_rows(), RATES):
        with pytest.raises(InputError, match="run the chapter joinpoint"):
            oncotrend.analyse("apc", rows)


def test_named_columns_decimal_commas_and_years_across(tmp_path):
    path = tmp_path / "own.csv"
    RATES.set_axis(["Jahr", "x", "fehler"], axis=1)[::-1].to_csv(
        path, sep=";", decimal=",", index=False
    )
    named = analyse(path, columns="rate=x; se=fehler", years="2002-2019")
    np.testing.assert_allclose(named.series.standard_error, RATES["se"][2:])
    across = RATES.assign(country="Peru").pivot(index="country", columns="year", values="rate")
    across.to_csv(path)
    np.testing.assert_allclose(analyse(path).series.rate, RATES["rate"])


def test_leaving_out_a_year_is_the_same_as_not_having_it():
    with_dip = RATES.assign(rate=RATES["rate"].mask(RATES["year"] == 2015, 45))
    assert "set leave_out to 2015" in analyse(with_dip).answer
    left_out = analyse(with_dip, leave_out=2015)
    pd.testing.assert_frame_equal(left_out.segments, analyse(RATES.query("year != 2015")).segments)
    assert left_out.rates["observed"][15] == 45


def test_a_step_is_reported_and_is_no_part_of_the_trend():
    factor = np.where(RATES["year"] >= 2005, 0.8, 1)
    results = analyse(
        RATES.assign(rate=factor * RATES["rate"], se=factor * RATES["se"]), steps=2005
    )
    np.testing.assert_allclose(results.steps["estimate"], -20, atol=2)
    np.testing.assert_allclose(results.segments["estimate"], [3, -2, 3, -2], atol=0.4)
    assert "The level changed by −" in results.answer


@pytest.mark.parametrize(
    ("rows", "options", "message"),
    [
        (pd.concat([RATES.assign(sex="f"), RATES.assign(sex="m")]), {}, "--by 'sex'"),
        (pd.concat([RATES, RATES[:1].assign(rate=1)]), {}, "row 22: 2000 has a second rate"),
        (RATES.assign(rate=-RATES["rate"]), {}, "row 2: .* negative"),
        (RATES.assign(lower=1, upper=2), {}, "row 2: rate is not between"),
        (RATES[:2], {}, "at least 3 periods"),
        (RATES, {"standard": "who2000"}, "rates already"),
        (RATES, {"ages": "40+"}, "cannot be summed over --ages"),
        (RATES, {"select": "site=lung"}, "no column 'site'"),
        (RATES, {"steps": 2000}, "from 2001 to 2019"),
        (RATES, {"trend_years": "1990-2005"}, "from 2000 to 2019"),
        (RATES, {"joinpoints": 1, "max_joinpoints": 2}, "not both"),
    ],
)
def test_what_cannot_be_fitted_is_refused(rows, options, message):
    with pytest.raises(InputError, match=message):
        _ = analyse(rows, **options).answer


def test_an_edited_program_changes_the_bayesian_results(tmp_path):
    text = program_text("joinpoint").replace("odds_of_another = 0.5", "odds_of_another = 1e9")
    text = text.replace(
        "generated quantities {", "generated quantities {\n  real twice = 2 * sigma;"
    )
    (tmp_path / "mine.stan").write_text(text)
    results = analyse(RATES, stan_file=tmp_path / "mine.stan", max_joinpoints=2)
    assert results.number_of_joinpoints["probability"].tolist() == [0, 0, 1]
    assert results.added["quantity"].tolist() == ["twice"]


def test_the_overview_names_a_warning_that_most_strata_have():
    places = pd.concat(gbd_rows().assign(location_name=name) for name in ("Peru", "Chile", "Cuba"))
    assert "In 3 strata: The rates are much smoother" in analyse(places, by="location").answer


def test_strata_of_rates_equal_lone_runs(tmp_path):
    rows = pd.concat([RATES.assign(sex="male"), RATES.assign(sex="female", rate=RATES["se"] * 99)])
    strata = analyse(rows, by="sex")
    lone = analyse(rows, select="sex=female")
    female = strata.tables["segments"].query("sex == 'female'")
    np.testing.assert_allclose(female["estimate"], lone.segments["estimate"])
    assert strata.overview["trend_median"][1] == pytest.approx(lone.aapc["estimate"][3])
    first_table = strata.tables["first-table"]
    assert first_table["change_median"][1] == pytest.approx(lone.aapc["estimate"][1])
    assert "Of 2 strata" in strata.report(tmp_path).read_text("utf-8")


def test_counts_by_age_beside_their_rates_are_new_cases_with_a_population():
    wide = pd.DataFrame({"Year": range(2000, 2010)})
    for ages, cases in (("50To54", 40), ("55To59", 60), ("60To64", 90)):
        wide[f"IncidencesAge{ages}"] = cases + wide.index
        wide[f"IncidenceRateAge{ages}"] = (cases + wide.index) / 2
    results = analyse(wide, columns="rate=IncidenceRate")
    assert results.words.counts == "cases"
    assert np.allclose(results.table.person_years, 200_000)
