"""Age-space-time models, on simulated tables unless a test asks for the mirror."""

from dataclasses import replace

import numpy as np
import pytest
import statsmodels.api as sm
import xarray as xr
from support import largest_z, simulated

from oncotrend.chapters.age_space_time import tables
from oncotrend.chapters.age_space_time.publication.tables import table_2, table_3
from oncotrend.datasets.breast import load_breast
from oncotrend.datasets.spain import province_neighbours
from oncotrend.inference.laplace import Laplace
from oncotrend.inference.priors import FlatPrior
from oncotrend.inference.stan import Stan
from oncotrend.measures.agreement import agreement
from oncotrend.measures.cells import cell_rates, residuals
from oncotrend.measures.patterns import pattern_draws, patterns
from oncotrend.models import rate_fit
from oncotrend.models.age_space_time import MODEL_NAMES, SplineFit, Splines, fit_splines
from oncotrend.tables.neighbours import Neighbours
from oncotrend.tables.table import RateTable

SMALL = {"time_splines": 4, "age_splines": 4}


@pytest.fixture(scope="module")
def place():
    """A chain of four areas, a separate pair and an island, with their true log rates."""
    table, truth = simulated(ages=5, periods=6, width=1, areas=7, period_sd=0, cohort_sd=0)
    truth = truth + np.linspace(-0.08, 0.08, 7)[:, None, None] * (np.arange(6) - 2.5)
    deaths = np.random.default_rng(0).poisson(table.person_years * np.exp(truth)).astype(float)
    deaths[2, 1, 3] = np.nan
    table = RateTable.from_arrays(
        deaths, table.person_years, table.ages, table.periods, table.areas
    )
    links = [(table.areas[i], table.areas[i + 1]) for i in (0, 1, 2, 4)]
    return table, Neighbours(table.areas, np.zeros((7, 7), np.int8)).joined(links), truth


@pytest.fixture(scope="module")
def fit(place):
    return fit_splines(*place[:2], Splines(**SMALL))


@pytest.mark.parametrize(
    ("name", "options"),
    [
        *(  # M1, M4 and M9 have, between them, every kind of term
            pytest.param(name, {}, marks=[pytest.mark.slow] * (name[:2] not in ("M1", "M4", "M9")))
            for name in MODEL_NAMES
        ),
        pytest.param("M9-SI", {"order": 2}, marks=pytest.mark.slow),
        ("M7-FRS", {"overdispersion": True}),
    ],
)
def test_laplace_agrees_with_stan(place, name, options):
    model = Splines.named(name, **SMALL, **options)
    laplace = fit_splines(*place[:2], model, Laplace(4000, 64), cache=False)
    sampler = Stan(2, 300, 2000, seed=2)
    stan = fit_splines(*place[:2], model, sampler, cache=False)
    if stan.diagnostics.rhat > 1.05:  # chains that disagree are no reference
        stan = fit_splines(*place[:2], model, replace(sampler, attempts=3), cache=False)
    assert stan.diagnostics.rhat <= 1.05
    gaps = abs(agreement(laplace, stan, robust=False)).max()
    assert gaps["shift"] < 0.15
    assert gaps["spread"] < 0.10


@pytest.mark.slow
def test_back_ends_agree(cmdstan, monkeypatch, place):
    compiled = fit_splines(*place[:2], Splines(**SMALL), Stan())
    monkeypatch.setenv("ONCOTREND_STAN", "stanli")
    interpreted = fit_splines(*place[:2], Splines(**SMALL), Stan(seed=2))
    assert largest_z(compiled.log_rate().values, interpreted.log_rate().values) < 4


def test_known_rates_and_trends_are_recovered(place, fit):
    limits, truth = cell_rates(fit), 1e5 * np.exp(place[2])
    assert ((limits["lower"] < truth) & (truth < limits["upper"])).mean() > 0.85
    chances = tables.probabilities(fit)
    assert chances["falling"].iloc[0] > 0.95
    assert chances["falling"].iloc[-1] < 0.05
    latest = place[2][:, 0, -1]
    assert chances["above_national"].iloc[[latest.argmin(), latest.argmax()]].round().tolist() == [
        0,
        1,
    ]


def test_patterns_add_up_to_the_log_rate_in_every_draw(fit, monkeypatch):
    monkeypatch.setattr(rate_fit, "CHUNK_VALUES", 1)
    common, *chunks = pattern_draws(fit)
    parts = common | {name: xr.concat([c[name] for c in chunks], "area") for name in chunks[0]}
    assert (len(parts), len(chunks)) == (8, 7)
    assert abs(sum(parts.values()) - fit.log_rate()).max() < 1e-10
    for part in parts.values():
        assert all(abs(part.mean(dim)).max() < 1e-10 for dim in part.dims[2:])


def test_additive_model_has_no_interactions(place):
    found = patterns(fit_splines(*place[:2], Splines.named("M1", **SMALL)))
    assert [name for name, pattern in found.items() if abs(pattern["upper"]).max() > 1e-10] == [
        "overall",
        "time",
        "age",
        "space",
    ]


def test_penalties_and_constraints_are_the_papers(place):
    table = simulated(ages=11, periods=26, width=1, areas=7)[0]
    assert table_2(table)["error"].max() < 1e-9
    constraints = table_3(table, place[1]).set_index("model")
    assert constraints["error"].max() < 1e-9
    assert constraints["constraints"][["M1", "M4", "M9"]].tolist() == [3, 15, 9]


@pytest.mark.parametrize("overdispersion", [False, True])
def test_residuals_are_those_of_statsmodels(place, overdispersion):
    fit = fit_splines(*place[:2], Splines.named("M1", overdispersion=overdispersion))
    found, seen = residuals(fit), place[0].observed.values
    family = (
        sm.families.NegativeBinomial(alpha=np.median(fit.overdispersion) ** 2)
        if overdispersion
        else sm.families.Poisson()
    )
    deaths, fitted = place[0].deaths.values[seen], found["fitted"].values[seen]
    assert found["deviance"].values[seen] == pytest.approx(
        family.resid_dev(deaths, fitted), abs=1e-6
    )
    assert found["pearson"].values[seen] == pytest.approx(
        (deaths - fitted) / family.variance(fitted) ** 0.5
    )


def test_saved_fit_gives_the_same_rates(fit, tmp_path):
    fit.save(tmp_path / "fit.nc")
    loaded = SplineFit.load(tmp_path / "fit.nc")
    assert loaded.model == fit.model
    assert loaded.log_rate().equals(fit.log_rate())


def test_more_age_splines_mend_the_misfit_of_the_release(mirror):
    table, neighbours, model = (
        load_breast()[0],
        province_neighbours(),
        Splines.named("M5-SI", prior=FlatPrior()),
    )
    stiff, supple = (
        tables.observed_over_fitted(fit_splines(table, neighbours, m))
        for m in (model, replace(model, age_splines=11))
    )
    assert stiff.sel(age=40) > 1.2
    assert abs(supple - 1).max() < 0.01
