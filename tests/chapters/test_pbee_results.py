"""The results of the chapter `pbee`, on small simulated surveys."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from matplotlib.text import Text

import oncotrend
from oncotrend.book.frozen import FROZEN
from oncotrend.chapters.pbee.options import Options
from oncotrend.chapters.pbee.publication import checks, tables
from oncotrend.chapters.pbee.publication import sections as publication
from oncotrend.chapters.pbee.results import Results
from oncotrend.errors import InputError
from oncotrend.inference.stan.programs import program_text
from oncotrend.models.pbee import estimate
from oncotrend.models.pbee.simulation import Scenario, simulate

SURVEY = simulate(Scenario("simple", 20, 40, 1))
MARKUP = "<script>deaths</script> $x$ *y*"


def frames():
    people = pd.DataFrame(
        {
            "town": np.repeat([f"{k:02}" for k in range(20)], 40),
            "died": SURVEY.outcome.astype(int),
            MARKUP: SURVEY.z[0],
            "smoker": np.where(SURVEY.z[1] > 0, "yes", "no"),
        }
    )
    totals = pd.DataFrame({"town": range(20), "deaths": SURVEY.deaths, "population": SURVEY.size})
    return people.sample(frac=1, random_state=0), totals


def test_files_and_frames_give_the_estimates_of_the_survey(save):
    people, totals = frames()
    files = save(people, "people.csv"), save(totals, "totals.csv")
    direct = estimate(replace(SURVEY, covariates=["x"], z=SURVEY.z[:1]))
    for given in (files, (people, totals)):
        results = oncotrend.analyse("pbee", *given, engine="equations", covariates=[MARKUP])
        row = results.rate_ratios.set_index("method").loc["PBEE"]
        assert row["rate_ratio"] == pytest.approx(np.exp(direct.coefficients[1]), rel=1e-4)
        assert results.fit is None
        assert f"one unit of {MARKUP} is {row['rate_ratio']:.2f}" in results.answer
        assert "fewer than about 30 populations" in results.warnings[0]
        assert "Stan" not in results.methods


def test_variances_recover_those_of_the_design():
    results = Results(simulate(Scenario("none", 2000, 5, 4)), Options())
    assert results.variances["within"].tolist() == pytest.approx([4, 1], rel=0.05)
    assert results.variances["between"].tolist() == pytest.approx([1, 1], rel=0.15)


def test_a_report_on_cases_has_both_engines_and_keeps_the_users_labels(tmp_path):
    results = oncotrend.analyse("pbee", *frames(), outcome="cases")
    page = results.report(tmp_path / "out").read_text("utf-8")
    ratios = pd.read_csv(tmp_path / "out" / "results" / "rate-ratios.csv")
    assert set(ratios["covariate"]) == {MARKUP, "smoker: yes against no"}
    assert ratios.eval("lower < rate_ratio < upper").sum() == 10
    assert "<script" not in page
    assert "deaths" not in page.replace("&lt;script&gt;deaths", "")
    labels = " ".join(text.get_text() for text in results.plot_design().findobj(Text))
    assert "total cases" in labels
    assert "sandwich standard errors, and by a gamma-frailty model" in results.methods
    for name in ("fit.nc", "variances.csv", "design.svg", "stan/model.stan", "results.xlsx"):
        assert (tmp_path / "out" / "results" / name).exists()


def test_an_edited_program_gives_the_answer_and_what_it_adds(save):
    ending = "  real variance_of_h = square(sigma);\n}\n"
    program = save(program_text("pbee").rstrip().removesuffix("}") + ending, "my.stan")
    results = Results(SURVEY, Options(stan_file=program))
    assert set(results.rate_ratios["method"]) == {"Stan"}
    added = results.added.set_index("quantity").loc["variance_of_h", "median"]
    assert added == pytest.approx(results.rate_ratios["frailty_variance"][0], rel=0.01)
    assert "your own program, my.stan" in results.answer


def test_a_failure_of_every_method_is_reported(tmp_path):
    twins = replace(SURVEY, z=SURVEY.z[[0, 0]])
    results = Results(twins, Options(engine="equations"))
    assert "No method that uses both" in results.answer
    assert "PBEE did not converge" in results.report(tmp_path / "out").read_text("utf-8")


def test_bad_input_is_refused():
    people, totals = frames()
    with pytest.raises(InputError, match="one table of individuals"):
        oncotrend.analyse("pbee", people)
    with pytest.raises(InputError, match="no covariate height"):
        oncotrend.analyse("pbee", people, totals, covariates="smoker, height")
    with pytest.raises(InputError, match="working_variance is text or appendix"):
        Options(working_variance="book")
    totals.loc[3, "deaths"] = 0
    with pytest.raises(InputError, match=r"totals, row 5: Population 3 has \d+ deaths in its"):
        oncotrend.analyse("pbee", people, totals)


def test_only_the_books_survey_has_a_publication():
    assert publication.load(Results(SURVEY, Options())) is None
    assert publication.load(oncotrend.analyse("pbee", profile="full")).runs == 1000


@pytest.mark.parametrize("item", tables.TABLES)
def test_the_tables_checks_refuse_the_other_working_variance(item):
    rows = pd.read_csv(FROZEN / "results" / "pbee" / f"{item}.csv")
    swapped = rows.replace({"working_variance": {"text": "appendix", "appendix": "text"}})
    assert checks.check_table(rows)[0].holds
    assert not checks.check_table(swapped)[0].holds


@pytest.mark.parametrize("item", ["table-8-1", "table-8-2"])
def test_the_figures_checks_fail_when_the_methods_are_mixed_up(item):
    rows = pd.read_csv(FROZEN / "results" / "pbee" / f"{item}.csv")
    mixed_up = rows.replace({"method": {"IRM": "PBEE", "ARM": "IRM", "PBEE": "ARM"}})
    assert [check.holds for check in checks.check_figure(rows)] == [True, True]
    assert [check.holds for check in checks.check_figure(mixed_up)] == [False, False]


def oversampled(seed=0, populations=150):
    """Return a survey that oversamples the exposed, the more so in some populations."""
    rng = np.random.default_rng(seed)
    size, sample = 20_000, 200
    exposed = rng.uniform(0.1, 0.6, populations)
    sampled_share = rng.uniform(0.5, 0.8, populations).repeat(sample)
    z = rng.random(populations * sample) < sampled_share
    share = exposed.repeat(sample)
    weights = np.where(z, share / sampled_share, (1 - share) / (1 - sampled_share))
    baseline = 0.02 * rng.gamma(100, 0.01, populations)
    outcome = rng.random(z.size) < baseline.repeat(sample) * np.where(z, 2, 1)
    deaths = rng.binomial(size, baseline * (1 + exposed))
    people = {"town": np.arange(populations).repeat(sample), "died": outcome, "exposed": z}
    totals = pd.DataFrame({"town": range(populations), "deaths": deaths, "population": size})
    return pd.DataFrame(people).astype(int).assign(weight=weights), totals


def test_weights_undo_oversampling():
    people, totals = oversampled()
    weighted = oncotrend.analyse("pbee", people, totals, engine="equations")
    rows = weighted.rate_ratios.set_index("method")
    assert set(rows["covariate"]) == {"exposed"}
    assert rows.loc[["IRM", "ARM", "PBEE"], "rate_ratio"].tolist() == pytest.approx(
        [2] * 3, rel=0.15
    )
    assert "with the survey weights" in weighted.answer
    assert "disagree" not in weighted.answer
    ignored = oncotrend.analyse("pbee", people.drop(columns="weight"), totals, engine="equations")
    assert ignored.rate_ratios.set_index("method").loc["ARM", "upper"] < 1.7
    assert "The methods disagree on exposed" in ignored.answer


def test_weights_that_are_equal_within_each_population_change_nothing():
    weighted = replace(SURVEY, weights=np.arange(1.0, 21).repeat(40))
    for method in ("IRM", "ARM", "PBEE", "ERM"):
        expected = estimate(SURVEY, method).coefficients
        assert estimate(weighted, method).coefficients == pytest.approx(expected)


def test_a_weight_is_a_risk_factor_if_it_is_named_as_one():
    people, totals = oversampled(populations=10)
    named = oncotrend.analyse("pbee", people, totals, covariates="exposed, weight").table
    assert (named.covariates, named.weights) == (["exposed", "weight"], None)
    people.loc[4, "weight"] = 0
    with pytest.raises(InputError, match="row 6: weight is 0, but a survey weight"):
        oncotrend.analyse("pbee", people, totals)


def test_a_weighted_survey_without_outcomes(tmp_path):
    people, totals = oversampled(populations=30)
    with pytest.raises(InputError, match="whether tumour is the outcome"):
        oncotrend.analyse("pbee", people.rename(columns={"died": "tumour"}), totals)
    results = oncotrend.analyse("pbee", people.drop(columns="died"), totals)
    rows = results.rate_ratios.set_index("method")
    assert list(rows.index) == ["ARM", "ERM", "Stan"]
    assert rows.loc["Stan", "lower"] < 2 < rows.loc["Stan", "upper"] < 3.5
    assert (
        "by the Bayesian model (Stan), with the survey weights. The survey has no" in results.answer
    )
    assert "outcomes are not known" in results.report(tmp_path / "out").read_text("utf-8")


@pytest.mark.parametrize(("ratio", "method"), [(1, "PBEE"), (16, "IRM")])
def test_the_equations_lead_with_the_method_whose_intervals_hold(ratio, method):
    results = Results(simulate(Scenario("simple", 100, 50, ratio)), Options(engine="equations"))
    assert set(results.short_answer().rows["method"]) == {method}


def test_the_opening_gives_both_working_variances(monkeypatch):
    folder = FROZEN / "results" / "pbee"
    paper = publication.Paper("full", 1, uses_stan=True)
    monkeypatch.setattr(paper, "table", lambda item: pd.read_csv(folder / f"{item}.csv"))
    paper.against_stan = pd.read_csv(folder / "against-stan.csv")
    rows = pd.concat([paper.table("table-8-1"), paper.table("table-8-2")])
    lowest = rows.query("method == 'PBEE' and working_variance == 'text'")["coverage"].min()
    (opening,) = publication.opening(paper)
    assert f"coverage fell to {lowest:.0f}%" in opening.text
    assert "the Bayesian model's lowest coverage" in opening.text
