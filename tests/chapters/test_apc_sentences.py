"""Each sentence of an `apc` report must be true of the table and the model at hand."""

import re

import numpy as np
import pandas as pd
import pytest
from support import simulated

import oncotrend
from benchmarks.trend_intervals import SHAPES, holds
from oncotrend.chapters.apc import sections
from oncotrend.report.blocks import Figure


def rows_with(rate, ages=range(30, 80, 10), years=range(2000, 2021), people=1e6, seed=0):
    """Simulated counts, from a rate per 100,000 that is a function of age and year."""
    rows = pd.MultiIndex.from_product([ages, years], names=["age_from", "year"]).to_frame(False)
    expected = people * rate(rows["age_from"], rows["year"]) / 1e5
    deaths = np.random.default_rng(seed).poisson(expected)
    return rows.assign(age_to=rows["age_from"] + 9, deaths=deaths, population=people)


def page_text(results):
    return re.sub(r"<[^>]*>", "", "".join(results.contents().parts()))


@pytest.mark.parametrize(
    ("model", "present", "absent"),
    [
        ("trends", "h(a, c)", "RW2"),
        ("APC-RW2", r"\gamma_c", "RW1"),
        ("AP-RW1", "period (RW1)", r"\gamma_c"),
        ("nordpred", ")^5", r"\log \lambda"),
    ],
)
def test_the_equations_are_the_fitted_models(model, present, absent):
    (block,) = sections.model(oncotrend.analyse("apc", simulated()[0], model=model))
    assert present in block.source and absent not in block.source


def test_a_trend_is_called_smoothed_beside_observed_rates_that_disagree():
    rows = rows_with(lambda age, year: 50 * 1.02 ** (year - 2000))
    rows.loc[rows["year"] == 2010, "deaths"] = (1.25 * rows["deaths"]).astype(int)
    sentence = oncotrend.analyse("apc", rows).short_answer().sentences[1]
    assert "smoothed trend of the rate rose" in sentence
    assert "The observed rates at those two ends were" in sentence


def test_a_year_that_was_left_out_is_not_given_as_the_projected_count():
    results = oncotrend.project(
        rows_with(lambda age, year: 50 + 0 * age), future_population="none", leave_out=2020
    )
    projection = results.short_answer().sentences[2]
    assert projection.startswith("For 2030 ") and "2020" not in projection
    assert results.change["from"][0] != "2019"


def test_risk_and_the_standardised_rate_are_reconciled_where_they_disagree():
    def rising_in_the_young(age, year):
        return np.where(age < 50, 100 * 1.03 ** (year - 2000), 300 * 0.985 ** (year - 2000))

    rows = rows_with(rising_in_the_young)
    young_standard = oncotrend.project(rows, standard=[10, 10, 1, 1, 1], horizon=0)
    assert "standardised rate rises over those years" in young_standard.short_answer().sentences[3]
    own_ages = oncotrend.project(rows, standard=[1, 1, 1, 1, 1], horizon=0)
    assert "weights the ages" not in own_ages.short_answer().sentences[3]


def test_a_rare_cancer_keeps_its_digits_and_loses_its_cohort_figure():
    rows = rows_with(lambda age, year: 0.002 + 0 * age, people=2e7)
    results = oncotrend.project(rows)
    # This population never changes, so its parts of the decomposition are truly zero.
    text = re.sub(r"Why the expected .*?Scenarios", "", page_text(results), flags=re.DOTALL)
    assert not re.search(r"\b0\.0+ \((95% interval )?0\.0+ to", text)
    assert len(results.plot_observed_rates().axes) == 1
    figures = [b.name for b in results.contents().blocks if isinstance(b, Figure)]
    assert "projection-by-age" not in figures


def test_nordpred_claims_no_intervals():
    results = oncotrend.project(simulated(periods=7)[0], model="nordpred")
    scores = results.backtest().set_index("model")
    assert scores.loc["nordpred", ["coverage_95", "crps"]].isna().all(axis=None)
    assert scores.loc["nordpred", "error_pct"].notna().all()
    assert scores.loc["APC-RW2", "coverage_95"].notna().all()
    assert not re.search("posterior (interval|draw)|intervals held", page_text(results))


def test_a_guess_at_the_outcome_stands_in_the_answer():
    rows = rows_with(lambda age, year: 50 + 0 * age).rename(columns={"deaths": "count"})
    for outcome, is_said in ((None, True), ("cases", False)):
        answer = oncotrend.analyse("apc", rows, outcome=outcome).answer_block(tested=False)
        assert any("Nothing in the file says" in text for text in answer.sentences) == is_said


def test_the_interval_of_the_recent_trend_holds_on_simulated_tables():
    held = [holds(shape, 150, seed) for shape in SHAPES for seed in range(100, 108)]
    assert sum(held) >= 20  # of 24; an honest 95% interval fails this once in 170
