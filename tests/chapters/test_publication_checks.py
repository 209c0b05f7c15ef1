"""Every check of the scorecard can fail: on shuffled results, shuffled data or a wrong model."""

import re
import zipfile
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from oncotrend.book.frozen import FROZEN
from oncotrend.chapters.age_space_time.publication import checks as goicoa
from oncotrend.chapters.age_space_time.publication.findings import check_figures
from oncotrend.chapters.age_space_time.publication.study import GALICIA, SHOWN
from oncotrend.chapters.age_space_time.publication.tables import table_4
from oncotrend.chapters.apc.publication import causes, split_normal, tables
from oncotrend.chapters.apc.publication import checks as cleries
from oncotrend.chapters.apc.publication.study import Study
from oncotrend.chapters.forecast.publication import checks as etxeberria
from oncotrend.chapters.forecast.publication.study import time_intervals
from oncotrend.chapters.pbee.publication import checks as martinez
from oncotrend.chapters.reallocation.publication import sections as raifu
from oncotrend.chapters.reallocation.publication.netherlands import order_of_models
from oncotrend.datasets.breast import load_breast
from oncotrend.datasets.netherlands import load_netherlands
from oncotrend.datasets.printed import published
from oncotrend.datasets.prostate import load_prostate
from oncotrend.datasets.spain import province_neighbours
from oncotrend.datasets.uterus import corpus_rates
from oncotrend.errors import InputError
from oncotrend.inference.laplace import Laplace
from oncotrend.measures.cells import cell_rates
from oncotrend.measures.patterns import patterns
from oncotrend.models.age_space_time import Splines, fit_splines
from oncotrend.models.forecast import Forecaster, fit_forecast
from oncotrend.report import scorecard
from oncotrend.report.blocks import verdict
from oncotrend.report.checks import Check, within
from oncotrend.report.rendering import Renderer
from oncotrend.tables.table import RateTable

KEYS = {"horizon", "level", "populations", "sample", "ratio", "runs", "converged"}
OF_TABLES = {
    "apc/table-1": cleries.table_1,
    "apc/table-2": cleries.table_2,
    "apc/table-3": cleries.table_3,
    "apc/table-s1": cleries.precisions,
    "apc/table-s2": cleries.precisions,
    "apc/table-s3": cleries.table_s3,
    "apc/table-s4": cleries.table_s4,
    "age-space-time/table-1": goicoa.check_table_1,
    "age-space-time/table-2": lambda rows: goicoa.exact(
        "", rows.assign(error=rows["error"] + 1e-6)
    ),
    "age-space-time/table-4": goicoa.check_table_4,
    "forecast/table-1": etxeberria.check_table_1,
    "forecast/table-2": etxeberria.check_anova,
    "forecast/table-2-rivals": etxeberria.check_rivals,
    "pbee/table-8-1": lambda rows: martinez.check_table(rows) + martinez.check_figure(rows),
    "pbee/table-8-2": lambda rows: martinez.check_table(rows) + martinez.check_figure(rows),
    "pbee/table-8-3": martinez.check_table,
}


def frozen(name):
    return pd.read_csv(FROZEN / "results" / f"{name}.csv", dtype={"province": str})


def always_holding(runs):
    return [same[0].claim for same in zip(*runs, strict=True) if all(c.holds for c in same)]


def shuffled(table, axis, seed):
    """With the rates, and not the sizes, in another order along an axis."""
    rng, women = np.random.default_rng(seed), table.person_years.values
    rates = (table.deaths / table.person_years).values
    known = table.past_periods
    rates[..., :known] = rng.permuted(rates[..., :known], axis=axis)
    return RateTable(table.data.assign(deaths=table.deaths.copy(data=(rates * women).round())))


@pytest.mark.parametrize("name", OF_TABLES)
def test_each_check_of_a_table_fails_on_shuffled_or_rescaled_results(name):
    rows, rng = frozen(name), np.random.default_rng(0)
    ours = [c for c in rows.select_dtypes("number") if c not in KEYS and "published" not in c[:9]]
    runs = [rows.assign(**{c: rng.permutation(rows[c]) for c in ours}) for _ in range(12)]
    factors = rng.lognormal(0, 1, (6, len(rows)))
    runs += [rows.assign(**rows[ours].mul(factor, axis=0)) for factor in factors]
    assert always_holding(map(OF_TABLES[name], runs)) == []


def test_cleries_figure_fails_on_shuffled_periods():
    study = Study.load(Laplace(200, 16)).national()
    runs = (replace(study, table=shuffled(study.table, 2, seed)) for seed in range(8))
    assert always_holding(map(cleries.figure_s1, runs)) == []


def test_goicoas_figures_fail_on_shuffled_data_under_a_wrong_model():
    areas = [*SHOWN.values(), *GALICIA]
    table, runs = load_breast()[0].select(areas=areas), []
    backwards = table.data.copy(deep=True)  # in time and age, with Madrid and Huelva swapped
    for name in ("deaths", "person_years"):
        backwards[name].values = 20 * table.data[name].values[[2, 1, 0, 3, 4, 5, 6], ::-1, ::-1]
    for wrong in (shuffled(table, 2, 0), RateTable(backwards)):
        fit = fit_splines(wrong, province_neighbours(), Splines.named("M4"), Laplace(200, 16))
        found = check_figures(wrong, patterns(fit), cell_rates(fit)["median"], fit)
        runs.append([check for checks in found.values() for check in checks])
    assert always_holding(runs) == []


def test_etxeberrias_figure_fails_on_shuffled_data():
    table, neighbours, _ = load_prostate()
    model = Forecaster(as_published=True, space_intervals=3, time_intervals=4)
    fits = (fit_forecast(shuffled(table, 2, seed), neighbours, model) for seed in range(5))
    assert always_holding(map(etxeberria.check_figure_1, fits)) == []


def test_the_national_deaths_are_the_papers_where_it_says_so(mirror):
    study = Study.load(Laplace(200, 16)).national()
    first = cleries.table_1(tables.table_1(study))
    assert [check.holds for check in first] == [True, False, False, True]
    assert study.happened.deaths[..., -1].sum() == 31_986


def test_only_matching_numbers_are_called_reproduced():
    numbers, finding = within("a", [1, 2], [1.004, np.nan], 0.005, "rounding"), Check("b", True, "")
    labels = [
        scorecard.label(scorecard.verdict("original", own), scorecard.basis("original", own))
        for own in ([numbers, finding], [finding], [replace(finding, kind="definition")])
    ]
    assert labels == ["reproduced", "same direction", "as defined"]
    assert not within("a", [1, np.nan], [1, 2], 0.5, "rounding").holds
    failed = replace(finding, holds=False)
    explained = failed, failed.because("x"), failed.because("x", tested=True)
    assert [check.cause_status for check in explained] == ["unknown", "conjecture", "tested"]


def test_a_verdict_lists_each_number_beside_the_printed_one():
    labels = ["<a>", "b", "c", "not printed", "e"]
    check = within("x", [1, 2, 3, 4, 5], [1, 2, 3.5, np.nan, 5], 0.1, "rounding", ".1f", labels)
    assert check.evidence.endswith("the furthest is 3.0 for 3.5, at c")
    html = Renderer().html(verdict("table-2-rivals", "original", [check]))
    rows = [re.sub("<.*?>", " ", row).split() for row in re.findall("<tr>.*?</tr>", html)]
    assert rows[1] == ["&lt;a&gt;", "1.0", "1.0", "0.1", "✓", "holds"]
    assert rows[3] == ["c", "3.0", "3.5", "0.1", "✗", "fails"]
    assert len(rows) == 5
    assert "Table 2, rivals" in html
    assert "<table" not in Renderer().html(verdict("table-2", "stand-in", [check]))


def test_a_split_normal_is_recovered_from_its_log_density():
    below, above = np.array([0.5, 3.0]), np.array([2.0, 1.0])

    def fall(step):
        return np.sum((step / np.where(step > 0, above, below)) ** 2) / 2

    sds = split_normal.marginal_sds(fall, np.diag([1.0, 4.0]))
    assert np.array(sds) == pytest.approx(np.array([below, above]))
    x = np.linspace(-20, 20, 400_001)
    mass = np.cumsum(np.exp(-((x / np.where(x > 0, 2.0, 0.5)) ** 2) / 2))
    for level in (0.025, 0.5, 0.975):
        by_summing = np.interp(level, mass / mass[-1], x)
        assert split_normal.quantile(level, below, above)[0] == pytest.approx(by_summing, abs=1e-3)


def test_the_split_normal_of_a_correlated_normal_has_its_marginal_sds():
    covariance = np.array([[4, 1.5], [1.5, 1]])
    sds = split_normal.marginal_sds(lambda x: x @ np.linalg.solve(covariance, x) / 2, covariance)
    assert np.array(sds) == pytest.approx(np.array([[2, 1], [2, 1]]))


def test_inlas_summary_gives_the_limits_of_table_s1_only_for_the_real_deaths(mirror):
    study = Study.load(Laplace(200, 16)).national()
    printed = published("cleries-table-s1").set_index(["model", "parameter", "prior"])
    rows = printed.add_prefix("published_").reset_index()

    def close_limits(study):
        return cleries.close_limits(rows.join(causes.split_normal_precisions(study, rows)), "")

    assert close_limits(study) == 42
    assert close_limits(replace(study, table=shuffled(study.table, 2, 0))) < 21


def test_a_calibration_is_a_tested_cause_only_if_it_holds_in_other_rows():
    table_s3 = frozen("apc/table-s3")
    table_2 = pd.DataFrame({"model": ["APC-RW1"], "independent_median": 3e4, "published_median": 1})
    scaled = table_s3.assign(independent_median=table_s3["published_median"] / 1.1)
    calibration = causes.population_calibration(table_2, scaled)
    assert calibration["calibrated_median"].iloc[-1] == pytest.approx(3e4 + 20_454 * (1 - 1 / 1.1))
    predictions = cleries.table_s3(scaled, None, calibration)[0]
    assert (predictions.holds, predictions.cause_status) == (False, "tested")

    scaled.loc[scaled["model"] == causes.CALIBRATED_ON, "independent_median"] *= 1.09
    calibration = causes.population_calibration(table_2, scaled)
    assert cleries.table_s3(scaled, None, calibration)[0].cause_status == "conjecture"


def test_the_quasi_dic_restores_goicoas_choices_and_is_the_dic_of_poisson_counts():
    rows = frozen("age-space-time/table-4")
    # Some pairs differ in WAIC and log score by less than Monte Carlo error, so those are set.
    rows = rows.assign(waic=rows["published_waic"], ls=rows["published_waic"])
    comparison = rows.filter(regex="^(?!published)")
    best, pairs, _, *quasi = goicoa.check_table_4(table_4(comparison))
    assert [check.cause_status for check in (best, pairs)] == ["tested", "tested"]
    assert [check.holds for check in quasi] == [True, True]

    poisson = table_4(comparison.assign(dispersion=1.0))
    assert poisson["quasi_dic"].equals(poisson["dic_c"])
    best, _, _, *quasi = goicoa.check_table_4(poisson)
    assert (best.cause_status, [check.holds for check in quasi]) == ("conjecture", [False, False])


def test_etxeberrias_knots_follow_the_years():
    assert list(map(time_intervals, (18, 20, 21, 29, 34))) == [5, 5, 6, 8, 8]


def test_the_dutch_deaths_are_read_and_give_the_stand_ins_corpus_rates(mirror):
    deaths, provenance = load_netherlands()
    rows = pd.read_csv(mirror / "cbs-uterus-netherlands.csv").query("year <= 1997")
    assert deaths.target.sum() == rows["cervix"].sum()
    assert deaths.target[5].tolist() == rows.query("age == '40-44'")["cervix"].tolist()
    assert "Statistics Netherlands" in provenance.statement
    corpus = deaths.total - deaths.target
    expected = deaths.person_years * corpus_rates(deaths.years)
    assert expected.sum(axis=1) == pytest.approx(corpus.sum(axis=1), rel=0.05)
    late = slice(24, None)
    assert expected[:, late].sum() == pytest.approx(corpus[:, late].sum(), rel=0.05)


def test_the_page_says_when_the_dutch_deaths_are_missing_or_damaged(tmp_path, monkeypatch):
    monkeypatch.setenv("ONCOTREND_DATA", str(tmp_path))
    (note,) = raifu.the_netherlands(raifu.Paper(None, None, None))
    assert "no Dutch results" in note.text
    (tmp_path / "cbs-uterus-netherlands.csv").write_text("year,deaths\n1950,1\n")
    zipfile.ZipFile(tmp_path / "mort_pop.zip", "w").close()
    with pytest.raises(InputError, match=r"cbs-uterus-netherlands\.csv: it cannot be read"):
        load_netherlands()


def test_another_order_of_the_dutch_models_is_said():
    rows = published("raifu-table-2").rename(columns={"dic": "published_dic"})
    assert "is the paper's order" in order_of_models(rows.assign(dic=rows["published_dic"] / 2))
    assert "not the paper's order" in order_of_models(rows.assign(dic=-rows["published_dic"]))
