"""Age-period-cohort models, on simulated tables unless a test asks for the mirror."""

import numpy as np
import pytest
import statsmodels.api as sm
from support import simulated

from oncotrend.chapters.apc.publication.study import Study
from oncotrend.errors import InputError
from oncotrend.inference.laplace import Laplace
from oncotrend.inference.priors import GammaPrior
from oncotrend.inference.stan import Stan
from oncotrend.measures.agreement import agreement
from oncotrend.measures.drift import curvatures, local_drifts, net_drift
from oncotrend.measures.summary import interval
from oncotrend.measures.totals import observed_deaths, predicted_deaths
from oncotrend.models.apc import APC, fit_apc
from oncotrend.models.apc.lexis import Lexis
from oncotrend.models.apc.projection import carry_forward
from oncotrend.models.apc.simulate import simulate_apc
from oncotrend.tables.bands import Band, midpoints, regular_bands
from oncotrend.tables.table import RateTable

PAPER = GammaPrior(0.5, 0.001)


def assert_engines_agree(table, model):
    laplace = fit_apc(table, model, Laplace(draws=12_000, points=256), cache=False)
    stan = fit_apc(table, model, Stan(draws=3000, seed=2), cache=False)
    gaps = abs(agreement(laplace, stan)).max()
    assert stan.diagnostics.rhat < 1.01
    assert gaps["shift"] < 0.15
    assert gaps["spread"] < 0.10


@pytest.mark.parametrize(
    "model",
    [
        APC(prior=PAPER),
        APC(period=1, cohort=1, prior=PAPER),
        APC(overdispersion=True),
        APC(cohort=1, interactions=("age-period",)),
        APC(period=None, cohort=None, smooth_age=False, area_effect=False),
    ],
    ids=["RW2", "RW1", "overdispersed", "interaction", "drift"],
)
def test_laplace_agrees_with_stan(model):
    table = simulated(periods=4, areas=8, overdispersion=0.1 * model.overdispersion)[0]
    assert_engines_agree(table.extend(10), model)


def test_laplace_agrees_with_stan_on_the_release(mirror):
    assert_engines_agree(Study.load(Laplace()).assessment, APC(prior=PAPER))


def test_laplace_agrees_with_stan_on_an_awkward_table():
    ages = [Band(30, 39), *regular_bands(40, 5, 5), Band(65, 74), Band(75, None)]
    table = simulate_apc(
        ages, regular_bands(2000, 1, 12), people=5000, period_sd=0.002, cohort_sd=0.002
    )[0]
    deaths = table.deaths.values * 0.9
    deaths[0, 3, 4] = deaths[0, :, 6] = np.nan
    deaths[0, 0, :3] = 0
    awkward = RateTable.from_arrays(deaths, table.person_years.values, ages, table.periods)
    assert_engines_agree(awkward.extend(3), APC())


def test_intervals_cover_the_truth_at_their_nominal_rate():
    # Coverage is nominal on average over the prior, so the true SDs are drawn from it.
    prior, rng = GammaPrior(2, 0.001), np.random.default_rng(0)
    fitted, projected, totals = [], [], []
    for seed in range(80):
        period, cohort, area = rng.gamma(prior.shape, 1 / prior.rate, 3) ** -0.5
        table, truth = simulated(
            8, 6, areas=4, period_sd=period, cohort_sd=cohort, area_sd=area, seed=seed
        )
        fit = fit_apc(table.hide_after(2014), APC(prior=prior), Laplace(500, 32, seed), cache=False)
        limits = interval(fit.log_rate(), 0.8)
        inside = ((limits["lower"] < truth) & (truth < limits["upper"])).values
        fitted.append(inside[..., :-1].mean())
        projected.append(inside[..., -1].mean())
        limits = interval(predicted_deaths(fit, seed=seed), 0.8).isel(period=-1)
        totals.append(bool(limits["lower"] <= observed_deaths(table)[-1] <= limits["upper"]))
    for shares in (fitted, projected, totals):
        assert abs(np.mean(shares) - 0.8) < 3 * np.std(shares) / len(shares) ** 0.5


def test_overdispersion_is_recovered():
    table = simulated(areas=20, overdispersion=0.15)[0]
    sd = fit_apc(table, APC(overdispersion=True)).overdispersion
    assert abs(sd.mean() - 0.15) < 3 * sd.std() < 0.03


def poisson_glm(table, design):
    exposure = table.person_years.values.ravel()
    return sm.GLM(
        table.deaths.values.ravel(), design, sm.families.Poisson(), exposure=exposure
    ).fit()


def test_age_drift_model_is_the_poisson_glm():
    table = simulated()[0]
    design = np.column_stack([np.repeat(np.eye(8), 5, axis=0), np.tile(np.arange(0, 25, 5), 8)])
    glm = poisson_glm(table, design)
    draws = np.log1p(net_drift(fit_apc(table, APC.named("age-drift", smooth_age=False))) / 100)
    assert draws.mean() == pytest.approx(glm.params[-1], abs=0.1 * glm.bse[-1])
    assert draws.std() == pytest.approx(glm.bse[-1], rel=0.05)


@pytest.mark.parametrize("order", [1, 2])
def test_identified_quantities_are_those_of_the_full_glm(order):
    # So many people that the priors, and with them the split of the trend, no longer matter.
    table = simulated(people=1e9, period_sd=0.05, cohort_sd=0.05)[0]
    age, period = np.indices((8, 5)).reshape(2, -1)
    cohort = period - age + 7
    columns = [np.eye(8)[age], np.eye(5)[period, 1:], np.eye(12)[cohort, 2:]]
    glm = poisson_glm(table, np.hstack(columns))
    by_period, by_cohort = np.r_[0, glm.params[8:12]], np.r_[0, 0, glm.params[12:]]
    slope = (
        np.polyfit(period, by_period[period], 1)[0] + np.polyfit(cohort, by_cohort[cohort], 1)[0]
    )
    local = np.polyfit(np.arange(5), np.log(glm.mu).reshape(8, 5).T, 1)[0]
    fit = fit_apc(table, APC(period=order, cohort=order))
    assert net_drift(fit).mean() == pytest.approx(100 * np.expm1(slope / 5), abs=1e-3)
    assert local_drifts(fit).mean(["chain", "draw"]).values == pytest.approx(
        100 * np.expm1(local / 5), abs=1e-3
    )
    bends = curvatures(fit).mean(["chain", "draw"])
    for name, effect in (("period", by_period), ("cohort", by_cohort), ("age", glm.params[:8])):
        assert np.diff(bends[f"{name}_curvature"], 2) == pytest.approx(np.diff(effect, 2), abs=1e-3)


def test_walks_spread_as_their_closed_forms():
    rng, past, h = np.random.default_rng(0), np.tile([0.0, 1.0], (40_000, 1)), np.arange(1, 5)
    first, second = (carry_forward(past, np.arange(6.0), k, 0.5, rng)[:, 2:] for k in (1, 2))
    assert first.mean(axis=0) == pytest.approx(1, abs=0.02)
    assert first.var(axis=0) == pytest.approx(0.25 * h, rel=0.03)
    assert second.mean(axis=0) == pytest.approx(1 + h, abs=0.05)
    assert second.var(axis=0) == pytest.approx(0.25 * np.cumsum(h**2), rel=0.03)
    damped = carry_forward(past[0], np.arange(6.0), 2, 0.0, rng, damping=0.5)
    assert damped[2:] == pytest.approx(2 - 0.5**h)


def test_horizon_does_not_change_the_fit():
    table = simulated()[0]
    short, long = (fit_apc(t).posterior["surface"].values for t in (table, table.extend(20)))
    assert long[..., :5] == pytest.approx(short)


def test_cohorts_of_annual_data_follow_the_year_of_birth():
    lexis = Lexis(simulated(ages=3, periods=7, width=1)[0])
    assert lexis.cohort_shares.argmax(axis=-1).tolist() == [
        [5 * (2 - a) + p for p in range(7)] for a in range(3)
    ]
    ages, periods = [Band(0, 0), Band(1, 4), Band(5, 14), Band(15, None)], regular_bands(1990, 5, 3)
    uneven = Lexis(simulate_apc(ages, periods)[0])
    births = midpoints(periods) - midpoints(ages)[:, None]
    assert uneven.cohort_shares @ uneven.cohorts == pytest.approx(births)


def test_sparse_table_gives_finite_rates():
    table = simulated(areas=3, people=15)[0]
    assert (table.deaths == 0).mean() > 0.7
    fit = fit_apc(table.extend(5), APC(overdispersion=True))
    assert np.isfinite(fit.log_rate()).all()
    limits = interval(predicted_deaths(fit, period={"past": (1990, 2014)}))
    assert limits["lower"] <= table.deaths.sum() <= limits["upper"]


@pytest.mark.parametrize(
    ("options", "model", "message"),
    [
        ({"periods": 2}, APC(), "at least 3 periods"),
        ({"ages": 1}, APC(), "one age group"),
        ({"people": 1e-9}, APC(), "no deaths"),
        ({"areas": 3000}, APC(), "limit"),
    ],
)
def test_unusable_tables_are_refused(options, model, message):
    with pytest.raises(InputError, match=message):
        fit_apc(simulated(**options)[0], model)
