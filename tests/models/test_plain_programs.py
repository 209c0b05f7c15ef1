"""The plain programs: that they are short, and that they have their general twins' posteriors."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats
from support import largest_z, simulated

from oncotrend.chapters.apc.choices import chosen_model, default_model
from oncotrend.errors import InputError
from oncotrend.inference.stan import Stan, sample_stan
from oncotrend.inference.stan.programs import program_path
from oncotrend.measures.expected import indirect
from oncotrend.models.age_space_time import Splines
from oncotrend.models.age_space_time.program import spline_job
from oncotrend.models.apc import fit_apc
from oncotrend.models.apc.plain import plain_job, unmet_need
from oncotrend.models.apc.simulate import simulate_apc
from oncotrend.models.forecast import Forecaster
from oncotrend.models.forecast.fit import forecast_job
from oncotrend.tables.bands import Band, regular_bands
from oncotrend.tables.neighbours import Neighbours
from oncotrend.tables.table import RateTable

EXPONENTIAL = [1, 1, 0]  # the short programs' prior of each SD, as the general ones take it
BACKENDS = ["stanli", pytest.param("cmdstan", marks=pytest.mark.slow)]


def assert_same_draws(ours, theirs):
    assert largest_z(ours, theirs) < 4.5
    spreads = [stats.iqr(draws, axis=(0, 1)) for draws in (ours, theirs)]
    assert spreads[0] == pytest.approx(spreads[1], rel=0.2)


@pytest.mark.parametrize(
    "name", ["apc_rw1", "apc_rw2", "short/age_space_time", "short/forecast", "short/fading_trend"]
)
def test_a_plain_program_is_whole_in_80_lines(name):
    text = program_path(name).read_text()
    assert len(text.splitlines()) <= 80
    assert "#include" not in text


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize("order", [1, 2])
def test_the_plain_apc_program_has_the_general_ones_posterior(order, backend, request):
    # Periods are twice as wide as age groups, so that the two walks are damped differently.
    ages, periods = regular_bands(50, 2, 5), regular_bands(1990, 4, 7)
    table = simulate_apc(ages, periods, people=10_000, overdispersion=0.1)[0].hide_after(2009)
    table.data["deaths"].values[0, 1, 2] = np.nan
    model = default_model(f"APC-RW{order}", damping=0.9)
    stan = Stan(2, 300, 1500, adapt_delta=0.95)
    general = fit_apc(table, model, stan).posterior
    if backend == "cmdstan":
        request.getfixturevalue("cmdstan")
    plain = fit_apc(table, model, replace(stan, seed=2, program=program_path(f"apc_rw{order}")))
    assert plain.diagnostics.engine == backend
    assert set(plain.posterior) == set(general)
    for name, draws in general.items():
        if name != "area_effect":
            assert_same_draws(plain.posterior[name].values, draws.values)


def test_a_copy_of_a_plain_program_stands_for_its_model():
    first, second = program_path("apc_rw1"), program_path("apc_rw2")
    assert chosen_model(stan_file=first) == default_model("APC-RW1")
    assert chosen_model(stan_file=second, damping=0.9) == default_model("APC-RW2", 0.9)
    with pytest.raises(InputError, match="takes no damping"):
        chosen_model(stan_file=first, damping=0.9)
    for name in ("APC-RW1", "AP-RW2", "trends"):
        with pytest.raises(InputError, match="fits only APC-RW2"):
            fit_apc(simulated()[0], chosen_model(name), Stan(program=second))


def test_tables_that_the_plain_programs_cannot_take():
    table = simulated()[0]
    assert unmet_need(table) is None
    uneven = [Band(0, 0), Band(1, 4), *regular_bands(5, 5, 3)]
    unsuited = {
        "a single area": simulated(areas=2)[0],
        "at least three": simulated(ages=2)[0],
        "whole counts": RateTable(table.data.assign(deaths=table.deaths + 0.5)),
        "age groups of one width": simulate_apc(uneven, table.periods)[0],
        "a multiple of the other": simulated(width=3)[0],
    }
    for need, other in unsuited.items():
        with pytest.raises(InputError, match=need):
            plain_job(other, default_model())


@pytest.fixture(scope="module")
def place():
    """Six small areas, so that the short programs mix."""
    table = simulated(ages=4, periods=6, width=1, areas=6, people=2000, area_sd=0.6)[0]
    points = np.random.default_rng(0).random((6, 2))
    return table, Neighbours.from_centroids(table.areas, points)


def test_the_short_spline_program_has_the_tuned_ones_posterior(place):
    job = spline_job(*place, Splines(time_splines=4, age_splines=4))
    data = {**job.data, "pointwise": 0, "prior_phi": EXPONENTIAL}
    data |= dict.fromkeys(["prior_sigma", "prior_sigma_area"], [EXPONENTIAL] * 4)
    names = ["gamma", "phi", "rho", "sigma_phi", "sigma", "sigma_area"]
    stan = Stan(2, 300, 1000)
    tuned, _ = sample_stan(job.program, data, [*names, "theta", "theta_area"], stan)
    short, _ = sample_stan("short/age_space_time", job.data, [*names, "log_rate"], stan)
    theta = tuned["theta"][:, :, None] + tuned["theta_area"]
    levels = tuned["gamma"][..., None] + tuned["phi"]
    tuned["log_rate"] = levels[..., None] + theta @ np.kron(data["B_time"], data["B_age"]).T
    for name in ("sigma", "sigma_area"):
        tuned[name] = tuned[name][..., 2:]  # the first two belong to curves, which M9 lacks
    for name, draws in short.items():
        assert_same_draws(draws, tuned[name])


@pytest.mark.slow
def test_the_short_forecast_program_has_the_tuned_ones_posterior(place):
    job = forecast_job(indirect(place[0]).extend(2), place[1], Forecaster(space_intervals=1))
    data = {**job.data, "pointwise": 0, "prior_sigma": [EXPONENTIAL] * 6}
    stan = Stan(2, 300, 1000)
    tuned, _ = sample_stan(job.program, data, ["log_risk", "sigma"], stan)
    short, _ = sample_stan("short/forecast", job.data, ["log_risk", "sigma"], stan, radius=0.01)
    for name, draws in short.items():
        assert_same_draws(draws, tuned[name])


def test_the_fading_trend_projects_as_its_gaussian_process_does():
    """With known SDs and hundreds of deaths a year, the posterior has a closed form."""
    past, years = 12, np.arange(20)
    deaths = np.random.default_rng(1).poisson(600 * np.exp(-0.02 * years[:past]))
    slope, step, shock = 0.02, 0.015, 0.03
    data = {"T": past, "H": 8, "deaths": deaths, "expected": np.full(past, 600.0)}
    data |= {"slope_years": 6.0, "prior_median": [slope, step, shock], "prior_log_sd": 0.01}
    draws = sample_stan("short/fading_trend", data, ["log_ratio"], Stan(2, 300, 1000))[0]

    changes = slope**2 * np.exp(-np.abs(years[:, None] - years) / 6) + step**2 * np.eye(20)
    prior = 100 + changes.cumsum(axis=0).cumsum(axis=1) + shock**2 * np.eye(20)
    gain = prior[:, :past] @ np.linalg.inv(prior[:past, :past] + np.diag(1 / deaths))
    sd = np.sqrt(np.diag(prior - gain @ prior[:past]))
    errors = draws["log_ratio"].mean(axis=(0, 1)) - gain @ np.log(deaths / 600)
    assert np.abs(errors / sd).max() < 0.15
    assert draws["log_ratio"].std(axis=(0, 1)) == pytest.approx(sd, rel=0.08)
