"""Every check of the scorecard can fail: on shuffled results, shuffled data or a wrong model."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from oncotrend.book.frozen import FROZEN
from oncotrend.chapters.age_space_time.publication import checks as goicoa
from oncotrend.chapters.age_space_time.publication.findings import check_figures
from oncotrend.chapters.age_space_time.publication.study import GALICIA, SHOWN
from oncotrend.chapters.apc.publication import checks as cleries
from oncotrend.chapters.apc.publication import tables
from oncotrend.chapters.apc.publication.study import Study
from oncotrend.chapters.forecast.publication import checks as etxeberria
from oncotrend.chapters.pbee.publication import checks as martinez
from oncotrend.datasets.breast import load_breast
from oncotrend.datasets.prostate import load_prostate
from oncotrend.datasets.spain import province_neighbours
from oncotrend.inference.laplace import Laplace
from oncotrend.measures.cells import cell_rates
from oncotrend.measures.patterns import patterns
from oncotrend.models.age_space_time import Splines, fit_splines
from oncotrend.models.forecast import Forecaster, fit_forecast
from oncotrend.report import scorecard
from oncotrend.report.checks import Check, within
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
    "forecast/table-2": etxeberria.check_table_2,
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
    causes = failed, failed.because("x"), failed.because("x", tested=True)
    assert [check.cause_status for check in causes] == ["unknown", "conjecture", "tested"]
