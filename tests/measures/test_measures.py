import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy import stats
from support import simulated

from oncotrend.errors import InputError
from oncotrend.inference.laplace import Laplace
from oncotrend.measures import totals
from oncotrend.measures.criteria import criteria
from oncotrend.measures.decomposition import decompose
from oncotrend.measures.standardise import STANDARDS, standard_weights, standardise
from oncotrend.models import rate_fit
from oncotrend.models.apc import APC, fit_apc
from oncotrend.tables.bands import Band, regular_bands
from oncotrend.tables.table import RateTable


@pytest.fixture(scope="module")
def fit():
    return fit_apc(simulated(areas=4)[0].extend(5))


def test_groups_are_sums_of_cells_whatever_the_chunks(fit, monkeypatch):
    monkeypatch.setattr(rate_fit, "CHUNK_VALUES", 1)
    cells = np.exp(fit.log_rate()) * fit.table.person_years
    found = totals.expected_deaths(fit, area={"x": ["001", "004"]}, age={"old": (65, None)})
    expected = cells.sel(area=["001", "004"], age=slice(65, None)).sum(
        ["area", "age"], skipna=False
    )
    np.testing.assert_allclose(found.squeeze(["area", "age"]), expected)
    assert found[..., -1].isnull().all()
    assert totals.rates(fit).notnull().all()


def test_group_that_cuts_an_age_group_is_refused(fit):
    with pytest.raises(InputError, match="cut through the table's group 60–64"):
        totals.expected_deaths(fit, age={"x": (62, None)})


def test_predictions_add_poisson_chance_and_overlapping_groups_add_up(fit):
    mean, counts = totals.expected_deaths(fit)[..., 0], totals.predicted_deaths(fit)[..., 0]
    assert counts.var() == pytest.approx(float(mean.var() + mean.mean()), rel=0.1)
    parts = totals.predicted_deaths(fit, age={"a": (40, 59), "b": (60, 79), "ab": (40, 79)})
    np.testing.assert_allclose(parts.sel(age="a") + parts.sel(age="b"), parts.sel(age="ab"))


def test_dic_is_aic_without_random_effects():
    table = simulated(period_sd=0, cohort_sd=0)[0]
    found = criteria(fit_apc(table, APC.named("age-drift", smooth_age=False), Laplace(draws=8000)))
    assert found.pd == pytest.approx(9, abs=0.2)
    assert found.dic_c > found.dic


def test_waic_and_loo_are_near_exact_leave_one_out():
    table = simulated(ages=4, periods=8, period_sd=0, cohort_sd=0)[0]
    model, engine = APC.named("age-drift", smooth_age=False), Laplace(draws=4000)
    exact = 0
    for cell in np.ndindex(table.deaths.shape):
        deaths = table.deaths.values.copy()
        deaths[cell] = np.nan
        without = RateTable.from_arrays(
            deaths, table.person_years.values, table.ages, table.periods
        )
        rate = np.exp(fit_apc(without, model, engine, cache=False).log_rate().values[0][:, *cell])
        mean = rate * table.person_years.values[cell]
        exact -= 2 * np.log(stats.poisson(mean).pmf(table.deaths.values[cell]).mean())
    found = criteria(fit_apc(table, model, engine), loo=True)
    assert found.p_loo > 3  # so that ignoring the penalty would fail
    assert [found.loo, found.waic, 2 * 32 * found.ls] == pytest.approx([exact] * 3, abs=1)


@pytest.mark.parametrize(
    ("standard", "share_over_65"),
    [("segi", 0.07), ("who2000", 0.08235 / 1.00035), ("europe1976", 0.11), ("europe2013", 0.195)],
)
def test_standards_have_their_known_share_of_old_people(standard, share_over_65):
    weights = standard_weights(standard, [Band(0, 64), Band(65, None)])
    assert weights[1] == pytest.approx(share_over_65)


@given(st.sampled_from(list(STANDARDS)), st.sets(st.integers(1, 110), min_size=1, max_size=20))
def test_any_partition_of_ages_holds_the_whole_standard(standard, cuts):
    starts = [0, *sorted(cuts)]
    ages = list(map(Band, starts, [*(start - 1 for start in starts[1:]), None]))
    assert standard_weights(standard, ages, truncated=False).sum() == pytest.approx(1)


def test_standardising_by_hand():
    table = RateTable.from_arrays(
        [[10], [40]], [[1e5], [1e5]], regular_bands(50, 5, 2), [Band(2000, 2000)]
    )
    rates = totals.observed_rates(table)
    assert standardise(rates, "segi").item() == pytest.approx((5 * 10 + 4 * 40) / 9)
    assert standardise(rates, "segi", truncated=False).item() == pytest.approx(0.5 + 1.6)
    assert standardise(rates, [1, 3]).item() == pytest.approx(32.5)
    with pytest.raises(InputError, match="2 weights"):
        standardise(rates, [1, 2, 3])


def by_age(*values):
    return [xr.DataArray(np.array(v, dtype=float), dims="age") for v in values]


@pytest.mark.parametrize(
    ("deaths", "people", "expected"),
    [
        ([5, 15], [100, 100], [-50, 0, 0, -50]),
        ([5, 45], [50, 150], [0, 25, 0, 25]),
        ([20, 60], [200, 200], [0, 0, 100, 100]),
    ],
)
def test_each_cause_alone_is_credited_alone(deaths, people, expected):
    assert decompose(*by_age([10, 30], deaths, [100, 100], people)).values == pytest.approx(
        expected
    )


@given(arrays(float, (4, 5), elements=st.floats(1, 1e4)), st.floats(0.1, 10))
def test_scaling_the_later_population_moves_neither_risk_nor_structure(values, factor):
    before = decompose(*by_age(*values))
    after = decompose(*by_age(*(values * [[1], [factor], [1], [factor]])))
    assert after.values[:2] == pytest.approx(before.values[:2], rel=1e-6, abs=1e-6)
    assert after[:3].sum() == pytest.approx(after[3].item(), rel=1e-6, abs=1e-4)
