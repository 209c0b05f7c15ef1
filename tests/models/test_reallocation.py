"""The rules by hand, and the models against Laplace and the rates that were simulated."""

from dataclasses import replace

import numpy as np
import pytest
import who_files
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import expit
from support import largest_z

from oncotrend.chapters.reallocation import tables
from oncotrend.chapters.reallocation.publication import checks
from oncotrend.chapters.summaries import comparison
from oncotrend.datasets import uterus
from oncotrend.datasets.printed import beside_published
from oncotrend.errors import InputError
from oncotrend.inference.laplace import Laplace, sample_laplace
from oncotrend.inference.laplace.latent import LatentModel
from oncotrend.inference.priors import Deviation
from oncotrend.inference.terms import Term
from oncotrend.measures.summary import interval
from oncotrend.models.reallocation import (
    MODELS,
    Rules,
    fit_exchangeable,
    fit_with_uncertainty,
    reallocate,
    with_transfer,
)
from oncotrend.models.reallocation.fit import PRIOR, SAMPLER, cohort_index
from oncotrend.models.reallocation.rules import READINGS, shares
from oncotrend.report.scorecard import verdict
from oncotrend.tables.bands import Band, midpoints, regular_bands
from oncotrend.tables.certified import Certified

RULES = Rules(ages=checks.AGES)


def certified(target, other, unspecified):
    target, other = np.array(target, float), np.array(other, float)
    ages, years = regular_bands(40, 5, len(target)), range(2000, 2000 + target.shape[1])
    return Certified("X", ages, years, target + other + unspecified, target, other)


@pytest.fixture(scope="module")
def correction():
    pair = uterus.load_low_countries()
    return reallocate(pair.country, pair.template, RULES)


def test_rules_1_and_3_by_hand():
    template = certified([[30], [10]], [[10], [30]], 8)
    assert reallocate(template).deaths.ravel().tolist() == [30 + 8 * 0.75, 10 + 8 * 0.25]
    country = certified([[5], [9]], [[5], [1]], 10)
    assert reallocate(country, template).deaths.ravel().tolist() == [15, 5]
    assert reallocate(country, template, Rules(bounded=True)).deaths.ravel().tolist() == [15, 9]
    with pytest.raises(InputError, match="no year with detail codes and under 25%"):
        reallocate(country)
    assert reallocate(country, rules=Rules(threshold=0.6)).deaths.ravel().tolist() == [10, 18]


@pytest.mark.parametrize("reading", READINGS)
def test_rule_2_recovers_shares_of_its_own_form(reading):
    age, year = midpoints(regular_bands(40, 5, 3))[:, None], np.arange(2000, 2020)
    by_age = np.array([[0.05], [-0.1], [0.02]]) * (year - 2010) + age / 50
    share = expit(9 - 1e-4 * age * year if reading == "printed" else by_age)
    hidden = certified(100 * share, 100 * (1 - share), 0).without_detail(
        [2000, 2001, 2009, 2010, 2019]
    )
    assert shares(hidden, Rules(reading=reading)).values == pytest.approx(share)


def test_default_windows_are_the_papers_and_can_be_set(correction):
    assert correction.shares.windows == checks.WINDOWS
    template = uterus.load_low_countries().template
    assert shares(template, Rules(sources={1963: [1980, 1981]})).windows[Band(1963, 1971)] == [
        1980,
        1981,
    ]
    with pytest.raises(InputError, match="must be among"):
        shares(template, Rules(sources={1963: [1965]}))


@given(st.integers(0, 10_000), st.floats(0.05, 4), st.sampled_from(READINGS), st.booleans())
def test_sparse_deaths_are_conserved(seed, mean, reading, bounded):
    rng = np.random.default_rng(seed)
    target, other, unspecified = rng.poisson([[[mean]], [[mean]], [[mean / 3]]], (3, 4, 12))
    target[0, 5], unspecified[:, 5] = 1, 0  # at least one good year
    country = certified(target, other, unspecified).without_detail([2001, 2002, 2011])
    found = reallocate(country, rules=Rules(reading=reading, bounded=bounded))
    assert np.all((found.deaths >= 0) & (found.deaths <= country.total))
    good = found.shares.usable
    assert np.all(found.deaths[:, good] >= target[:, good] - 1e-9)
    swapped = reallocate(
        replace(
            country, target=other * 1.0, other=np.where(np.isnan(country.other), np.nan, target)
        ),
        rules=Rules(reading=reading),
    )
    assert bounded or found.deaths + swapped.deaths == pytest.approx(country.total)


def test_printed_table_3_implies_the_printed_standardised_rates(correction):
    country = correction.certified
    expected = uterus.printed_rates(country.years)[1:-1] * country.person_years
    rates = tables.standardised_rates(replace(correction, deaths=expected))["rate"]
    assert rates.iloc[[0, -1]].tolist() == pytest.approx(checks.ASMR, abs=0.05)


def test_stan_agrees_with_laplace(correction):
    table = correction.table()
    fit = fit_exchangeable(table)
    assert table.periods[-1] == Band(1994, 1997)
    age, period = np.indices((13, 9)).reshape(2, -1)
    cohort = np.delete(np.eye(21), 10, axis=1)[cohort_index(table).ravel() - 1]
    designs = {"age": np.eye(13)[age], "period": np.eye(9)[period, 1:], "cohort": cohort}
    terms = [Term(k, x, {Deviation(k, PRIOR): np.ones(x.shape[1])}) for k, x in designs.items()]
    model = LatentModel(
        table.deaths.values.reshape(1, -1), table.person_years.values.reshape(1, -1), terms
    )
    laplace = sample_laplace(model, Laplace(draws=8000)).coefficients["period"][0, :, 0]
    stan = fit.posterior["period_effect"].values.reshape(-1, 9)[:, 1:]
    assert np.all(abs(laplace.mean(axis=0) - stan.mean(axis=0)) < 0.15 * stan.std(axis=0))
    assert laplace.std(axis=0) == pytest.approx(stan.std(axis=0), rel=0.1)


def test_table_3_is_recovered_from_counts_simulated_from_it(correction):
    country, covered = correction.certified, []
    expected = uterus.printed_rates(country.years)[1:-1] * country.person_years
    for seed in range(8):  # one set's errors are shared through the reference levels
        table = correction.table(np.random.default_rng(seed).poisson(expected))
        effects = tables.effects(
            fit_exchangeable(table, stan=replace(SAMPLER, chains=2, draws=500))
        )
        rows = beside_published(effects, "raifu-table-3", ["effect", "at"])
        covered.append(rows["published_mean"].between(rows["lower"], rows["upper"]).mean())
    assert abs(np.mean(covered) - 0.95) < 3 * np.std(covered, ddof=1) / 8**0.5
    assert correction.deaths.sum() == pytest.approx(expected.sum(), rel=0.03)
    assert country.target.sum() < 0.7 * expected.sum()


def chapter_checks(pair, own=False):
    """As the chapter makes them. With `own`, the printed numbers are replaced by the run's."""
    correction = reallocate(pair.country, pair.template, RULES)
    fits = {name: fit_exchangeable(correction.table(), name) for name in MODELS}
    table_2 = beside_published(comparison(fits, loo=False), "raifu-table-2", ["model"])
    effects = tables.effects(fits[MODELS[-1]])
    table_3 = beside_published(effects, "raifu-table-3", ["effect", "at"])
    assert table_2["pd"][:2].tolist() == pytest.approx([13, 14], abs=0.4)
    for rows in (table_2, table_3) if own else ():
        for name in rows.filter(like="published_"):
            rows[name] = rows[name.removeprefix("published_")].round(2)
    asmr = tables.standardised_rates(correction)
    return checks.checks(correction.shares, asmr, table_2, table_3, fits)


def test_whos_belgian_files_are_checked_against_the_printed_numbers(tmp_path, monkeypatch):
    countries = {
        c.code: uterus.simulate_certified(c, None) for c in (uterus.BELGIUM, uterus.NETHERLANDS)
    }
    belgium, dutch = (who_files.certified_rows(c, code) for code, c in countries.items())
    for name in dutch:
        (tmp_path / name).write_bytes(
            who_files.zipped(who_files.DEATHS, belgium[name] + dutch[name])
        )
    women = zip(uterus.BELGIUM.years, countries[4020].person_years.T, strict=True)
    rows = [
        who_files.population_row(y, who_files.by_first_age(countries[4020], n)) for y, n in women
    ]
    (tmp_path / "mort_pop.zip").write_bytes(who_files.zipped(who_files.POPULATION, rows))
    monkeypatch.setenv("ONCOTREND_DATA", str(tmp_path))
    pair = uterus.load_low_countries()
    printed, own = (
        {
            item: verdict(pair.provenance.kind, found)
            for item, found in chapter_checks(pair, same).items()
        }
        for same in (False, True)
    )
    # These files hold simulated deaths, so the tables of numbers must not come out as printed.
    assert (printed["table-2"], printed["table-3"]) == ("differs", "differs")
    assert {own[item] for item in ("table-1", "table-2", "table-3", "figure-1")} == {"reproduced"}
    assert len(printed) == 12 and "illustrated" not in printed.values()


def test_the_figures_checks_fail_when_time_runs_backwards():
    pair = uterus.load_low_countries()
    parts = ("total", "target", "other")
    backwards = (
        replace(c, **{part: getattr(c, part)[:, ::-1] for part in parts})
        for c in (pair.country, pair.template)
    )
    found = chapter_checks(uterus.Pair(*backwards, pair.provenance))
    items = ("figure-1", "figure-2a", "figure-2b", "figure-4")
    assert [check.claim for item in items for check in found[item] if check.holds] == []


def test_moving_the_trend_changes_the_prior_and_not_the_likelihood(correction):
    splits = tables.trend_splits(fit_exchangeable(correction.table()))
    assert np.ptp(splits["log_likelihood"]) < 1e-6
    assert np.ptp(splits["log_prior"]) > 5


@pytest.mark.slow
def test_joint_model_covers_the_true_rates():
    """One table's cells share their errors, so the share that is covered is taken over three."""
    quick = replace(SAMPLER, dense=False, warmup=300, draws=300)
    countries = uterus.BELGIUM, uterus.NETHERLANDS
    truth = np.log(uterus.printed_rates(uterus.BELGIUM.years)[1:-1, ::5])
    covered = []
    for seed in (1, 2, 3):
        pair = [uterus.simulate_certified(c, None, seed).at_ages((20, 84)) for c in countries]
        fit = fit_with_uncertainty(reallocate(*pair), quick)
        limits = interval(fit.posterior["surface"])
        covered.append((limits["lower"] < truth) & (truth < limits["upper"]))
    assert np.mean(covered) > 0.85


def test_joint_model_widens_with_doubt(correction):
    quick = replace(SAMPLER, dense=False, warmup=300, draws=300)
    fit = fit_with_uncertainty(correction, quick)
    lender = correction.shares.certified
    thin = replace(lender, target=lender.target / 50, other=lender.other / 50)
    unsure = fit_with_uncertainty(
        replace(correction, shares=replace(correction.shares, certified=thin)), quick
    )
    fits = {
        "joint": fit,
        "small template": unsure,
        "doubt": with_transfer(fit, 0.25),
        "none": with_transfer(fit, 0),
    }
    widths = tables.interval_widths(fits)["width_rate"]
    assert min(widths[1:3]) > 1.5
    assert widths[3] == pytest.approx(1)


@pytest.mark.slow
def test_back_ends_agree(cmdstan, monkeypatch, correction):
    compiled = fit_exchangeable(correction.table())
    monkeypatch.setenv("ONCOTREND_STAN", "stanli")
    interpreted = fit_exchangeable(correction.table(), stan=replace(SAMPLER, seed=2))
    assert largest_z(*(f.posterior["surface"].values for f in (compiled, interpreted))) < 4


def test_real_nordic_deaths(mirror):
    pair = uterus.load_nordic()
    assert pair.provenance.kind == "substitute"
    assert np.nanmin(pair.country.unspecified_share) > np.nanmedian(pair.template.unspecified_share)
    hidden = tables.hidden_years(pair.template, RULES)
    assert (hidden["rule_1"] != hidden["rule_2"]).all()
    assert (
        hidden.groupby("reading")["year"]
        .nunique()
        .eq(shares(pair.template, RULES).usable.sum())
        .all()
    )
