"""PQL against dense textbook formulas, Laplace, Stan, and the authors' saved fit."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import optimize
from support import largest_z

from oncotrend.chapters.forecast.publication.checks import check_table_1
from oncotrend.chapters.forecast.publication.tables import distances, table_1
from oncotrend.datasets.prostate import load_prostate
from oncotrend.errors import InputError
from oncotrend.inference.laplace.latent import LatentModel
from oncotrend.inference.penalties import bspline_basis
from oncotrend.inference.pql import PQL, solve_pql
from oncotrend.inference.pql.mixed import MixedModel
from oncotrend.inference.stan import Stan
from oncotrend.inference.terms import VAGUE
from oncotrend.measures.agreement import agreement
from oncotrend.models.forecast import MODELS, Forecaster, ForecastFit, fit_forecast
from oncotrend.models.forecast.margins import time_margin
from oncotrend.tables.bands import Band, regular_bands
from oncotrend.tables.neighbours import Neighbours
from oncotrend.tables.table import RateTable

YEARS, PAST = np.arange(14.0), 12
SMALL = {"space_intervals": 2, "time_intervals": 4}


@pytest.fixture(scope="module")
def place():
    """Twelve simulated areas with two years to forecast, and their true log risks."""
    rng = np.random.default_rng(3)
    points, time = rng.random((12, 2)), YEARS / 13
    east, north = points.T[..., None]
    truth = 0.4 * np.sin(5 * east) * np.cos(4 * north) + 0.3 * np.sin(4 * time)
    truth += 0.5 * np.sin(4 * east + 5 * north) * np.sin(3 * time) + rng.normal(
        0, 0.02, truth.shape
    )
    expected = rng.uniform(150, 600, (12, 1, 1)) * np.ones(14)
    deaths = rng.poisson(expected * np.exp(truth[:, None])).astype(float)
    deaths[..., PAST:] = deaths[3, 0, 4] = np.nan
    areas = [f"a{i}" for i in range(12)]
    table = RateTable.from_arrays(
        deaths, expected, [Band(0, None)], regular_bands(2000, 1, 14), areas
    )
    return table, Neighbours.from_centroids(areas, points), truth


@pytest.mark.parametrize("name", MODELS)
def test_pql_is_the_dense_mixed_model(place, name):
    table, neighbours, _ = place
    terms = Forecaster(name, **SMALL).terms(YEARS, PAST, neighbours)
    deaths, expected = table.deaths.values[:, 0], table.person_years.values[:, 0]
    model = MixedModel(deaths, expected, terms)
    at, cells, seen = solve_pql(model), np.arange(14), np.isfinite(deaths).ravel()
    errors, estimate = at.errors(cells, 4000, np.random.default_rng(0)), at.predict(cells)

    design = np.hstack([np.kron(t.across_matrix(12), t.basis) for t in terms])
    fixed = np.concatenate([np.broadcast_to(t.vague == VAGUE, t.shape(12)).ravel() for t in terms])
    x, z = design[:, fixed], design[:, ~fixed]
    mean = (expected * np.exp(estimate)).ravel()[seen]
    response = estimate.ravel()[seen] + deaths.ravel()[seen] / mean - 1

    def covariances(free):
        precisions = [
            np.broadcast_to(t.precision(model.values(free)), t.shape(12)).ravel() for t in terms
        ]
        prior = z / np.concatenate(precisions)[~fixed] @ z.T
        return prior, prior[np.ix_(seen, seen)] + np.diag(1 / mean)

    def weights(free):
        prior, v = covariances(free)
        return np.linalg.solve(v, prior[seen]).T

    def reml(free):
        v = covariances(free)[1]
        gram = x[seen].T @ np.linalg.solve(v, x[seen])
        residual = response - x[seen] @ np.linalg.solve(
            gram, x[seen].T @ np.linalg.solve(v, response)
        )
        return (
            np.linalg.slogdet(v)[1]
            + np.linalg.slogdet(gram)[1]
            + residual @ np.linalg.solve(v, residual)
        )

    best = optimize.minimize(reml, at.free, bounds=[(u - 1, u + 1) for u in at.free])
    assert reml(at.free) - best.fun < 0.01

    (prior, v), b = covariances(at.free), weights(at.free)
    vx = np.linalg.solve(v, x[seen])
    beta_covariance, gap = np.linalg.inv(x[seen].T @ vx), x - b @ x[seen]
    assert estimate.ravel() == pytest.approx(
        gap @ beta_covariance @ vx.T @ response + b @ response, abs=1e-4
    )
    known = np.diag(prior - b @ prior[seen] + gap @ beta_covariance @ gap.T)
    assert errors.known.ravel() == pytest.approx(known, rel=1e-3)

    steps, p = 1e-3 * np.eye(at.free.size), np.linalg.inv(v) - vx @ beta_covariance @ vx.T
    dv = np.array(
        [p @ (covariances(at.free + h)[1] - covariances(at.free - h)[1]) / 2e-3 for h in steps]
    )
    db = np.array([(weights(at.free + h) - weights(at.free - h)) / 2e-3 for h in steps])
    information = np.einsum("jab,kba->jk", dv, dv) / 2
    g3 = np.einsum("jk,jca,kca->c", np.linalg.inv(information), db @ v, db)
    assert errors.tuning.ravel() == pytest.approx(g3, rel=0.02, abs=1e-6)
    assert errors.draws.var(axis=0) == pytest.approx(errors.mse, rel=0.1)

    latent = LatentModel(deaths, expected, [replace(t, name=str(k)) for k, t in enumerate(terms)])
    free = dict(zip(model.hyperparameters, at.free, strict=True))
    mode = latent.condition(
        np.array([free[h] for h in latent.hyperparameters]), tolerance=1e-10
    ).mode
    assert estimate == pytest.approx(latent.layout.predict(mode), abs=2e-3)


def test_forecast_continues_the_coefficients_in_a_line():
    years = np.arange(1975.0, 2020)
    margin, basis = time_margin(years, 34, 8), bspline_basis(years, 8, 2008)
    assert basis[:34, :11] == pytest.approx(bspline_basis(years[:34], 8))
    coefficients = np.linalg.lstsq(basis, np.hstack([margin.curves, margin.shocks]))[0]
    later = np.diff(coefficients, 2, axis=0)[9:]
    assert later == pytest.approx(np.hstack([np.zeros((3, 9)), np.eye(3)]), abs=1e-6)


def test_stan_and_pql_agree_and_cover_the_truth(place):
    table, neighbours, truth = place
    pql = fit_forecast(table, neighbours, Forecaster(**SMALL), PQL(draws=4000))
    stan = fit_forecast(
        table, neighbours, Forecaster(**SMALL), Stan(2, 300, 1000, adapt_delta=0.95)
    )
    gaps = abs(agreement(pql, stan)).mean()
    assert gaps["shift"] < 0.15
    assert gaps["spread"] < 0.10
    limits = pql.intervals()
    assert (
        (limits["risk_lower"] < np.exp(truth)) & (np.exp(truth) < limits["risk_upper"])
    ).mean() > 0.75


@pytest.mark.slow
def test_back_ends_agree(cmdstan, monkeypatch, place):
    compiled = fit_forecast(*place[:2], Forecaster(**SMALL), Stan(2, 300, 700))
    monkeypatch.setenv("ONCOTREND_STAN", "stanli")
    interpreted = fit_forecast(*place[:2], Forecaster(**SMALL), Stan(2, 300, 700, seed=2))
    assert largest_z(compiled.log_rate().values, interpreted.log_rate().values) < 4


def test_parts_add_up_and_the_fit_reloads(place, tmp_path):
    fit = fit_forecast(*place[:2], Forecaster(as_published=True, **SMALL), cache=False)
    fit.save(tmp_path / "fit.nc")
    loaded = ForecastFit.load(tmp_path / "fit.nc")
    assert loaded.intervals().equals(fit.intervals())
    parts = sum(loaded.data[name] for name in ("level", "space", "time", "interaction"))
    assert abs(parts - loaded.data["estimate"]).max() < 1e-8


def test_what_cannot_be_forecast_is_refused(place):
    table, neighbours, _ = place
    with pytest.raises(InputError, match="at least 6 areas and 6 periods"):
        fit_forecast(table.hide_after(2003), neighbours)
    with pytest.raises(InputError, match="longitude and latitude"):
        fit_forecast(table, replace(neighbours, centroids=None))


def test_published_numbers_come_out(mirror):
    table, neighbours, _ = load_prostate()
    assert table.deaths.sum() == 150_616
    fits = {
        "equations": fit_forecast(table, neighbours),
        "as_published": fit_forecast(table, neighbours, Forecaster(as_published=True)),
    }
    theirs = pd.read_csv(mirror / "prostate-authors-fit.csv").pivot(
        index="province", columns="year"
    )
    ours = fits["as_published"].data.isel(period=slice(34))
    assert abs(ours["estimate"] - np.log(theirs["risk"].to_numpy()[:, :34])).max() < 0.005
    assert np.median(ours["mse"] / theirs["mse_log_risk"].to_numpy()[:, :34]) == pytest.approx(
        1, abs=0.01
    )
    rows = table_1(fits)
    gaps = distances(rows)["risk"]
    assert gaps["as_published"] < 0.01
    assert gaps["equations"] < 0.035
    assert all(check.holds for check in check_table_1(rows))
    wrong = rows.assign(variant=rows["variant"].to_numpy()[::-1])
    assert not check_table_1(wrong)[0].holds
