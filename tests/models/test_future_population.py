"""The projection of a population, on simulated populations whose future is known exactly."""

import numpy as np
import pytest

import oncotrend
from oncotrend.chapters.apc import tables
from oncotrend.errors import InputError
from oncotrend.measures.totals import expected_deaths
from oncotrend.models.population.cohorts import CohortRatios, History, by_cohort
from oncotrend.models.population.future import project_population
from oncotrend.models.population.jumps import aligned, find_jump
from oncotrend.tables.bands import Band, midpoints, regular_bands, widths
from oncotrend.tables.table import RateTable

AGES = regular_bands(0, 5, 18, open_ended=True)
YEARS = regular_bands(1990, 1, 40)


def simulated_table(seed=1):
    """Single ages under fixed survival, with uneven cohorts and then steady births."""
    survival = np.exp(-5e-5 * np.exp(0.09 * np.arange(120)))
    people = 5e4 * np.cumprod(survival) * (1 + 0.3 * np.sin(np.arange(120) / 5))
    columns = []
    for _ in YEARS:
        columns.append(np.add.reduceat(people, np.arange(0, 90, 5)))
        people = np.r_[5e4, (people * survival)[:-1]]
    person_years = np.array(columns).T
    rates = 1e-5 * np.exp(0.07 * midpoints(AGES))[:, None]
    deaths = np.random.default_rng(seed).poisson(rates * person_years)
    return RateTable.from_arrays(deaths, person_years, AGES, YEARS).hide_after(2014)


TRUTH = simulated_table()
PAST = TRUTH.past()


def with_person_years(table, values):
    return RateTable(table.data.assign(person_years=table.person_years.copy(data=values)))


@pytest.mark.parametrize(
    ("age_width", "period_width", "error"), [(5, 1, 0.02), (5, 5, 0.02), (10, 1, 0.04)]
)
def test_cohorts_are_followed_under_fixed_survival(age_width, period_width, error):
    ages = regular_bands(0, age_width, 90 // age_width, open_ended=True)
    table = TRUTH.regroup(ages, regular_bands(1990, period_width, 40 // period_width))
    past = table.past()
    history = History.of(past.person_years.values[0], ages, past.periods)
    future = table.periods[table.past_periods :]
    people = by_cohort(history, midpoints(future), CohortRatios(mortality_decline=0))
    truth = table.person_years.values[0, :, table.past_periods :] / widths(future)
    np.testing.assert_allclose(people[:-2], truth[:-2], rtol=error)
    # The ages within the oldest groups shift, which ratios of whole groups cannot follow.
    np.testing.assert_allclose(people[-2:], truth[-2:], rtol=0.15)


def test_a_given_population_comes_first_and_is_extended():
    table = TRUTH.select(years=(1990, 2019)).extend(15)
    future = project_population(table)
    assert str(future.filled_years) == "2020–2029"
    assert future.table.select(years=(1990, 2019)).data.equals(
        table.select(years=(1990, 2019)).data
    )
    assert not future.log_sd[:, :30].any()
    assert (np.diff(future.log_sd[:, 29:]) > 0).all()


def test_areas_add_up_to_the_projection_of_the_whole():
    shares = np.array([0.3, 0.7, 0])[:, None, None]
    arrays = 0 * shares * PAST.deaths.values, shares * PAST.person_years.values
    areas = RateTable.from_arrays(*arrays, AGES, PAST.periods, "abc")
    whole = project_population(PAST.extend(10)).table.person_years.values
    np.testing.assert_allclose(
        project_population(areas.extend(10)).table.person_years, shares * whole
    )


@pytest.mark.parametrize(
    ("part", "reason"),
    [({"years": (2011, 2014)}, "too short"), ({"ages": (60, 69)}, "too few age")],
)
def test_it_falls_back_to_a_constant_population_and_says_so(part, reason):
    results = oncotrend.analyse("apc", PAST.select(**part), horizon=3)
    assert set(results.future_population["source"]) == {"constant"}
    assert reason in " ".join(results.short_answer().sentences)
    assert "does not age" in results.data_warnings[-1]
    assert results.future.log_sd[:, -1].all()


def test_a_jump_is_found_and_removed():
    assert find_jump(TRUTH) is None
    factor = np.interp(np.arange(1990, 2030), [2016, 2018], [1, 0.95])  # 2017 is interpolated
    jumped = with_person_years(TRUTH, factor * TRUTH.person_years.values)
    jump = find_jump(jumped)
    assert (jump.before, jump.after) == (26, 28)
    assert jump.excess == pytest.approx(-0.05, abs=0.003)
    np.testing.assert_allclose(
        aligned(jumped, jump).person_years[:, :-2], TRUTH.person_years[:, :-2], rtol=0.015
    )
    with pytest.warns(UserWarning, match="in 2018, which is .* below its trend"):
        as_given = oncotrend.project(jumped)
    mended = oncotrend.project(jumped, align_population=True)
    assert mended.warnings == ()
    assert list(mended.future_population["source"].unique()) == ["given", "aligned"]
    after, before = (r.fit.table.person_years.values[0, :, -1] for r in (mended, as_given))
    rates = np.exp(as_given.fit.log_rate().values[:, :, 0, :, -1])
    np.testing.assert_allclose(expected_deaths(mended.count_fit)[..., -1], rates @ after)
    assert after.sum() / before.sum() == pytest.approx(1 / 0.95, abs=0.005)


def test_a_jump_is_not_repeated_when_the_population_is_extended():
    short = TRUTH.select(years=(1990, 2019))
    factor = np.where(np.arange(1990, 2020) > 2014, 1.2, 1)
    jumped = with_person_years(short, factor * short.person_years.values)
    ends = [
        oncotrend.analyse("apc", table, horizon=15).future.table.person_years[..., -1].sum()
        for table in (jumped, short)
    ]
    assert ends[0] / ends[1] == pytest.approx(1.2, abs=0.01)


def test_counts_are_rates_times_the_populations_draws():
    results = oncotrend.project(PAST)
    rates = np.exp(results.fit.log_rate().isel(area=0))
    by_hand = (rates * results.person_years).sum("age")
    np.testing.assert_allclose(expected_deaths(results.count_fit), by_hand)
    crude = results.summary.query("measure == 'crude-rate'")["median"].iloc[-1]
    assert crude == pytest.approx(
        1e5 * (by_hand / results.person_years.sum("age"))[..., -1].median()
    )
    saved = results.future_population.query("year_from == 2024")
    limits = results.person_years.isel(period=-1).quantile([0.025, 0.975], ["chain", "draw"])
    np.testing.assert_allclose(saved[["lower", "upper"]].T, limits, rtol=0.05)
    assert results.scenarios["count_lower"].notna().all()
    assert results.time_series().count_draws.notnull().all()
    assert results.change["to"][0] == "2024"
    other_site = oncotrend.project(simulated_table(seed=2).past(), leave_out=2014)
    assert other_site.person_years.equals(results.person_years)


def test_stans_totals_are_kept_where_it_had_the_population():
    results = oncotrend.project(PAST)
    by_stan = 0 * expected_deaths(results.fit) + 7  # missing in the future, as Stan's are
    results.fit.posterior["predicted_total"] = by_stan
    draws = tables.total_draws(results.count_fit, 1)
    assert (draws[..., :25] == 7).all()
    assert (draws[..., 25:] > 1000).all()


def test_nordpred_gives_a_count_without_an_interval():
    results = oncotrend.project(PAST, model="nordpred")
    rates = results.rates.query("year_from == 2024")["median"].to_numpy() / 1e5
    people = results.future_population.query("year_from == 2024")["population"]
    assert results.totals["median"].iloc[-1] == pytest.approx(rates @ people)
    assert results.totals["lower"].isna().all()


def test_the_other_choices():
    assert oncotrend.project(PAST, future_population="none").totals["median"][25:].isna().all()
    constant = oncotrend.project(PAST, future_population="constant").person_years
    assert (constant[:, 25:] == constant[:, 24]).all()
    with pytest.raises(InputError, match="--population"):
        oncotrend.project(PAST, future_population="people.csv")


def test_a_population_of_all_ages_has_the_error_of_adults_and_not_of_births():
    def last_sd(ages):
        shape = (1, len(ages), 10)
        years = regular_bands(2000, 1, 10)
        table = RateTable.from_arrays(np.ones(shape), np.full(shape, 1e5), ages, years)
        return project_population(table.extend(10)).log_sd[-1, -1]

    assert last_sd([Band(0, None)]) == pytest.approx(last_sd([Band(50, None)]))
