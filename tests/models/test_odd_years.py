"""Shocks, steps, slips, steep trends and several areas, in simulated series."""

from itertools import product

import numpy as np
import pytest
from scipy import special, stats

from oncotrend import api
from oncotrend.chapters.apc.options import Options
from oncotrend.chapters.apc.results import Results
from oncotrend.errors import InputError
from oncotrend.inference.laplace import Laplace
from oncotrend.inference.laplace.selection import Evidence, probable_subsets
from oncotrend.inference.stan import Stan
from oncotrend.inference.stan.programs import program_path, program_text
from oncotrend.measures.totals import expected_deaths, predicted_deaths
from oncotrend.models.apc import APCFit, Trends, fit_apc
from oncotrend.tables.bands import regular_bands
from oncotrend.tables.table import RateTable

LAST = 2016


def series(factors=None, slopes=(-0.01,), people=2e6, ages=8, years=20, last=LAST, ahead=5):
    """Return a table with an area for each slope. `factors` multiply the rates of some years."""
    periods = regular_bands(last - years + 1, 1, years + ahead)
    time = np.arange(years + ahead) - years + 1
    rate = 1e-4 * np.exp(0.3 * np.arange(ages)[:, None] + np.reshape(slopes, (-1, 1, 1)) * time)
    rate *= [(factors or {}).get(band.first, 1) for band in periods]
    person_years = np.ones(rate.shape) * np.reshape(people, (-1, 1, 1))
    deaths = np.random.default_rng(1).poisson(person_years * rate)
    areas = [f"A{area}" for area in range(len(slopes))]
    table = RateTable.from_arrays(deaths, person_years, regular_bands(40, 5, ages), periods, areas)
    return table.hide_after(last)


def with_cell(table, cell, factor):
    deaths = table.deaths.copy()
    deaths[cell] *= factor
    return RateTable(table.data.assign(deaths=deaths))


def from_year(year, factor):
    return dict.fromkeys(range(year, 2040), factor)


def analysed(table, **options):
    return Results(table, Options(**options))


def against_clean(results, **shape):
    """Return the last projected total over that of the series without a disturbance."""
    clean = analysed(series(**shape), outcome=results.options.outcome)
    return results.totals["median"].iloc[-1] / clean.totals["median"].iloc[-1]


def test_a_clean_series_has_nothing_odd():
    results = analysed(series())
    assert results.warnings == ()
    assert results.odd_years.empty and results.slips.empty and not results.marked_years
    assert results.totals_check["agrees"].tolist() == [True] * 3


@pytest.mark.parametrize("outcome", ["cases", "deaths"])
@pytest.mark.parametrize(
    ("factors", "kind", "lasting"),
    [
        ({2015: 0.85}, "shock", 1),
        ({2005: 2}, "shock", 1),
        ({2010: 0.1}, "shock", 1),
        (from_year(2013, 1.25), "step", 1.25),
    ],
)
def test_a_shock_or_a_step_is_found_with_its_size(factors, kind, lasting, outcome):
    results = analysed(series(factors), outcome=outcome)
    year, factor = next(iter(factors.items()))
    (row,) = results.odd_years.itertuples()
    assert (row.year_from, row.kind) == (year, kind)
    assert row.lower < 100 * (factor - 1) < row.upper
    assert against_clean(results) == pytest.approx(lasting, rel=0.03)
    (warning,) = results.warnings
    assert str(year) in warning and kind in warning
    assert [text.get_text() for text in results.plot_projection().axes[0].texts] == [
        f"{year} {kind}"
    ]
    assert results.scenario("continued").totals["median"].iloc[-1] == pytest.approx(
        results.totals["median"].iloc[-1], rel=0.04
    )


@pytest.mark.parametrize("outcome", ["cases", "deaths"])
def test_an_odd_last_year_is_undecided_and_the_interval_covers_both(outcome):
    results = analysed(series({LAST: 0.8}), outcome=outcome)
    assert results.odd_years["kind"].tolist() == ["undecided"]
    assert "cannot tell" in results.warnings[0]
    unchanged = analysed(series()).totals["median"][20]
    assert results.totals["lower"][20] < 0.82 * unchanged < unchanged < results.totals["upper"][20]


def test_a_dip_in_2020_is_expected_to_pass():
    pandemic = analysed(series({2020: 0.9}, last=2020))
    assert pandemic.odd_years[["year_from", "kind"]].values.tolist() == [[2020, "shock"]]
    assert against_clean(pandemic, last=2020) == pytest.approx(1, abs=0.03)
    assert "2020" in pandemic.methods
    assert against_clean(analysed(series({LAST: 0.9}))) < against_clean(pandemic, last=2020) - 0.01
    assert analysed(series(last=2022)).warnings == ()


@pytest.mark.parametrize("factor", [10, 0.1, 0])
def test_a_slip_is_named_and_changes_nothing(factor):
    results = analysed(with_cell(series(), (0, 6, 17), factor))
    assert results.slips[["age_from", "year_from"]].values.tolist() == [[70, 2014]]
    (warning,) = results.warnings
    assert "2014" in warning and "70–74" in warning
    assert against_clean(results) == pytest.approx(1, abs=0.01)


def test_a_year_of_zeros_is_pointed_out_and_left_out():
    table = series({2010: 0})
    with pytest.warns(UserWarning, match="2010 are zero.*unobserved"):
        results = api.project(table.to_frame())
    assert any("2010 are zero" in note for note in results.reading_notes)
    left_out = analysed(series({2010: 0}), leave_out=2010, outcome=results.words.counts)
    assert results.totals["median"].iloc[-1] == pytest.approx(
        left_out.totals["median"].iloc[-1], rel=0.01
    )
    assert "takes them as true" in analysed(table, model="nordpred").warnings[0]
    assert not any("zero" in warning for warning in analysed(series(people=500)).warnings)


def test_known_steps_are_estimated_and_saved(tmp_path):
    results = analysed(series(from_year(2008, 0.94)), steps="2008, 2012", outcome="deaths")
    real, absent = results.odd_years.itertuples()
    assert real.lower < -6 < real.upper < 0
    assert absent.lower < 0 < absent.upper
    assert "known step in 2008" in " ".join(results.short_answer().sentences)
    assert "2008 and 2012" in results.methods
    results.fit.save(tmp_path / "fit.nc")
    assert APCFit.load(tmp_path / "fit.nc").model == Trends.for_outcome(
        "deaths", steps=(2008, 2012)
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"steps": 1997}, "years from 1998 to 2016"),
        ({"steps": 2017}, "years from 1998 to 2016"),
        ({"steps": "2000-2003"}, "not the span"),
        ({"steps": "soon"}, "steps takes"),
        ({"steps": 2005, "model": "nordpred"}, "takes no steps"),
    ],
)
def test_steps_that_cannot_be_estimated_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        _ = analysed(series(), **options).fit


def test_a_steep_rise_fades_and_is_warned_of():
    results = analysed(series({2010 + k: 1.15**k for k in range(7)}, ahead=15))
    assert any("seldom keep that up" in warning for warning in results.warnings)
    rates = results.standardised["median"]
    assert rates.iloc[-1] < 1.5 * rates[19]
    moderate = analysed(series(slopes=[0.03]))
    assert moderate.warnings == ()
    assert moderate.aapc["median"].iloc[-1] > 1.8


def test_areas_keep_their_own_trends_and_a_small_one_borrows():
    table = series(slopes=[0.03, -0.04], people=[2e6, 2e6])
    results = analysed(table)
    assert results.warnings == ()
    together = expected_deaths(results.fit, area="each").median(["chain", "draw"])[:, -1]
    apart = [analysed(table.select(areas=[area])).totals["median"].iloc[-1] for area in table.areas]
    np.testing.assert_allclose(together, apart, rtol=0.03)
    stopped = expected_deaths(results.scenario("stopped").fit, area="each").values
    np.testing.assert_allclose(stopped[..., -1], stopped[..., -5])
    assert "does not follow" in " ".join(analysed(table, model="age-drift").warnings)

    table = series(slopes=[-0.02] * 4, people=[2e6, 2e6, 2e6, 2e3])
    pooled = expected_deaths(analysed(table).fit, area="each").isel(area=-1)
    alone = expected_deaths(analysed(table.select(areas=["A3"])).fit)
    spreads = [np.log(draws[..., -1] / draws[..., 0]).std() for draws in (pooled, alone)]
    assert spreads[0] < spreads[1] / 2


def test_each_outcome_has_its_priors_and_an_unknown_one_the_wider():
    by_outcome = {name: analysed(series(), outcome=name) for name in ("deaths", "cases", None)}
    assert by_outcome[None].model == by_outcome["cases"].model != by_outcome["deaths"].model
    deaths, cases = (by_outcome[name].totals.iloc[-1] for name in ("deaths", "cases"))
    assert cases["lower"] < deaths["lower"] < deaths["upper"] < cases["upper"]
    assert "mortality" in by_outcome["deaths"].methods and "incidence" in by_outcome[None].methods


def test_nordpreds_continued_trend_survives_an_age_group_without_cases():
    table = with_cell(series(people=2e5, ahead=25), (0, 0, slice(5, 10)), 0)
    results = analysed(table, model="nordpred")
    continued = results.scenario("continued").totals["median"].iloc[-1]
    assert continued == pytest.approx(results.totals["median"].iloc[-1], rel=0.25)
    falling = analysed(series(slopes=[-0.02], ahead=25), model="nordpred")
    uncut = falling.scenario("continued").totals["median"]
    np.testing.assert_allclose(uncut[:25], falling.totals["median"][:25])
    assert uncut.iloc[-1] < 0.85 * falling.totals["median"].iloc[-1]


def test_the_search_lists_the_sets_that_brute_force_finds():
    rng = np.random.default_rng(1)
    columns = rng.standard_normal((12, 6))
    values = columns @ [3, 0, 0, 0.7, 0, 0] + rng.standard_normal(12)
    pairs = np.eye(6, k=1) + np.eye(6, k=-1)
    precision = columns.T @ columns + np.eye(6)
    evidence = Evidence((values @ columns)[None], precision[None], special.logit([0.1] * 6), pairs)
    exact = {}
    for is_present in map(np.array, product([False, True], repeat=6)):
        covariance = np.eye(12) + columns[:, is_present] @ columns[:, is_present].T
        log_prior = (
            stats.bernoulli.logpmf(is_present, 0.1).sum() + is_present @ pairs @ is_present / 2
        )
        log_likelihood = stats.multivariate_normal.logpdf(values, cov=covariance)
        exact[tuple(np.flatnonzero(is_present))] = log_prior + log_likelihood
    listed = probable_subsets(evidence)
    for subset, log_probability in listed.items():
        assert log_probability == pytest.approx(exact[subset] - exact[()])
    shares = dict(zip(exact, special.softmax(list(exact.values())), strict=True))
    assert sum(shares[subset] for subset in listed) > 0.995


def test_stans_filter_against_the_sum_over_all_histories():
    stanli = pytest.importorskip("stanli")
    counts, odd = (
        program_text(program_path(f"functions/{name}")) for name in ("counts", "odd_years")
    )
    filtered = stanli.Function("filtered_levels", stan_code=f"functions {{\n{counts}{odd}}}")
    # Of nothing, a shock and a step, with a row for what the period before had
    probability = np.array([[0.94, 0.03, 0.03], [0.57, 0.4, 0.03], [0.94, 0.03, 0.03]])
    shock_variance = 0.01**2 + np.array([0, 0.15**2, 0])
    step_variance = 0.015**2 + np.array([0, 0, 0.15**2])
    by_period = [np.tile(np.log(probability), (5, 1, 1))]
    by_period += [np.tile(row, (5, 1)) for row in (np.zeros(3), shock_variance, step_variance)]
    names = ("log_prior", "shock_mean", "shock_variance", "step_variance")
    after = np.tri(5)
    for effect in ([0, 0.01, 0, 0.02, 0], [0, 0, -0.2, 0, 0], [0, 0, 0.2, 0.21, 0.15]):
        terms = []
        for history in map(list, product(range(3), repeat=5)):
            covariance = after * step_variance[history] @ after.T + np.diag(shock_variance[history])
            log_density = stats.multivariate_normal.logpdf(effect, cov=covariance)
            terms.append(np.log(probability[[0, *history[:-1]], history]).sum() + log_density)
        rows = filtered(effect=np.array(effect, float), **dict(zip(names, by_period, strict=True)))
        constant = 5 * np.log(2 * np.pi) / 2
        assert rows[-1, -1] - constant == pytest.approx(special.logsumexp(terms), abs=0.1)


def censored(table, most):
    hidden = np.where(table.deaths <= most, np.nan, table.deaths)
    bounds = (0, np.where(table.deaths.notnull(), most, np.nan))
    axes = table.ages, table.periods, table.areas
    return RateTable.from_arrays(hidden, table.person_years.values, *axes, bounds=bounds)


def two_areas_with_a_shock_a_step_and_a_slip():
    factors = {2009: 0.6} | from_year(2013, 1.5)
    table = series(factors, [0.07, 0.05], [6e5, 1e5], ages=4, years=10, ahead=3)
    return censored(with_cell(table, (0, 3, 4), 10), 7), Trends(steps=(2011,))


def an_undecided_last_year():
    return series({LAST: 0.75}, ages=4, years=10, ahead=3), Trends.for_outcome("deaths")


def a_dip_and_a_rebound():
    return series({2014: 0.7, 2015: 1.08}, ages=4, years=10, ahead=3), Trends()


def the_pandemic():
    return series({2020: 0.9}, people=5e5, ages=4, years=10, last=2021, ahead=3), Trends()


@pytest.mark.parametrize(
    "case",
    [
        two_areas_with_a_shock_a_step_and_a_slip,
        pytest.param(an_undecided_last_year, marks=pytest.mark.slow),
        pytest.param(a_dip_and_a_rebound, marks=pytest.mark.slow),
        pytest.param(the_pandemic, marks=pytest.mark.slow),
    ],
)
def test_stan_has_the_same_posterior_and_the_same_future(case):
    table, model = case()
    quick = fit_apc(table, model, Laplace(6000), cache=False)
    exact = fit_apc(table, model, Stan(chains=2, draws=1500, attempts=2), cache=False)
    assert exact.diagnostics.converged
    assert set(exact.posterior) == {*quick.posterior, "predicted_total"}
    for name in ("odd_shock", "odd_step"):
        ours, stans = ((f.posterior[name] != 0).mean(["chain", "draw"]) for f in (quick, exact))
        np.testing.assert_allclose(ours, stans, atol=0.07)
    pairs = {
        "log rate": (quick.log_rate(), exact.log_rate()),
        "sd": (np.log(quick.posterior["sd"]), np.log(exact.posterior["sd"])),
        "total": (predicted_deaths(quick), exact.posterior["predicted_total"]),
    }
    for name in {"known_step", "last_slope"} & set(quick.posterior):
        pairs[name] = quick.posterior[name], exact.posterior[name]
    levels = [0.1, 0.5, 0.9]
    for name, pair in pairs.items():
        ours, stans = (v.quantile(levels, ["chain", "draw"]).values for v in pair)
        # The fast engine takes the log overdispersion to be normal, which widens its upper tail.
        tolerance = 0.3 if name == "sd" else 0.15
        is_close = np.abs(ours - stans) / (stans[2] - stans[0]) < tolerance
        # A year that may be a step gives two modes. Between them, Monte Carlo error moves a
        # quantile far, so there the shares of draws below it are compared.
        draws = pair[0].transpose("chain", "draw", ...).values
        shares = [(draws < quantile).mean(axis=(0, 1)) for quantile in stans]
        is_alike = [abs(share - level) < 0.02 for share, level in zip(shares, levels, strict=True)]
        assert (is_close | np.array(is_alike)).all(), name
