"""The models' programs: twins, what they generate, their exports, and edited copies."""

import json
from dataclasses import replace

import numpy as np
import pytest
import stanli
from scipy import stats
from support import largest_z, simulated

from oncotrend.errors import InputError
from oncotrend.inference.laplace import Laplace
from oncotrend.inference.stan import Stan, sample_stan, start
from oncotrend.inference.stan.backends import interpreted
from oncotrend.inference.stan.export import exported
from oncotrend.inference.stan.programs import program_path, program_text
from oncotrend.measures.expected import indirect
from oncotrend.measures.totals import predicted_deaths
from oncotrend.models import engines
from oncotrend.models.age_space_time import Splines, fit_splines
from oncotrend.models.age_space_time.program import spline_job
from oncotrend.models.apc import APC, calibration, fit_apc
from oncotrend.models.apc.design import Design
from oncotrend.models.apc.program import apc_job
from oncotrend.models.atlas import fit_atlas
from oncotrend.models.forecast import Forecaster, fit_forecast
from oncotrend.models.pbee import simulation
from oncotrend.models.pointwise import with_pointwise
from oncotrend.models.reallocation import fit_exchangeable
from oncotrend.tables.neighbours import Neighbours
from oncotrend.tables.table import RateTable

SHORT = Stan(2, 100, 50)
SPLINES, FORECASTER = {"time_splines": 4, "age_splines": 4}, Forecaster(space_intervals=1)


def with_gap(table):
    deaths = table.deaths.values.copy()
    deaths[0, 0, 1] = np.nan
    return RateTable(table.data.assign(deaths=table.deaths.copy(data=deaths)))


@pytest.fixture(scope="module")
def place():
    """Six small areas, so that the plain programs mix too."""
    table = with_gap(simulated(ages=4, periods=6, width=1, areas=6, people=2000)[0])
    points = np.random.default_rng(0).random((6, 2))
    return table, Neighbours.from_centroids(table.areas, points)


def assert_same_posterior(first, second):
    for name in set(first.posterior) & {"sd", "mixing"}:
        assert largest_z(*(np.log(f.posterior[name].values) for f in (first, second))) < 4.5
    ours, theirs = first.log_rate().values, second.log_rate().values
    assert largest_z(ours, theirs) < 4.5
    spreads = [stats.iqr(draws, axis=(0, 1)) for draws in (ours, theirs)]
    assert spreads[0] == pytest.approx(spreads[1], rel=0.2)


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("M9-SI", {}),
        ("M3", {"order": 2, "overdispersion": True}),
        pytest.param("M8-FRS", {}, marks=pytest.mark.slow),
        pytest.param("M7-SI", {"order": 2}, marks=pytest.mark.slow),
    ],
)
def test_the_spline_twin_has_the_plain_programs_posterior(place, name, options):
    model, stan = Splines.named(name, **SPLINES, **options), Stan(2, 300, 1000)
    plain = replace(stan, seed=2, program=program_path("age_space_time"))
    assert_same_posterior(*(fit_splines(*place, model, s) for s in (stan, plain)))


def test_the_forecast_twin_has_the_plain_programs_posterior(place):
    table, stan = indirect(place[0]).extend(2), Stan(2, 300, 1000)
    plain = replace(stan, seed=2, program=program_path("forecast"))
    assert_same_posterior(*(fit_forecast(table, place[1], FORECASTER, s) for s in (stan, plain)))


@pytest.mark.parametrize("family", ["apc", "splines", "forecast", "atlas", "exchangeable"])
def test_generated_likelihoods_and_replicates_belong_to_their_cells(place, family):
    (table, neighbours), stan = place, Stan(2, 100, 200, pointwise=True)
    fit = {
        "apc": lambda: fit_apc(table.extend(2), APC(overdispersion=True), stan),
        "splines": lambda: fit_splines(table, neighbours, Splines(**SPLINES), stan),
        "forecast": lambda: fit_forecast(indirect(table).extend(2), neighbours, FORECASTER, stan),
        "atlas": lambda: fit_atlas(indirect(table), stan),
        "exchangeable": lambda: fit_exchangeable(with_gap(simulated()[0]), stan=stan),
    }[family]()
    ours = with_pointwise(replace(fit, log_likelihood=None))
    assert fit.log_likelihood.sizes["cell"] == fit.table.observed.sum()
    np.testing.assert_allclose(
        fit.log_likelihood["deaths"], ours.log_likelihood["deaths"], atol=1e-6
    )
    seen = fit.table.past().observed.values
    assert largest_z(*(f.posterior_predictive["deaths"].values[..., seen] for f in (fit, ours))) < 5


def test_the_export_samples_as_it_is_and_predicts_the_reports_totals():
    table = with_gap(simulated(periods=6, areas=3)[0]).hide_after(2014).extend(5)
    model = APC(overdispersion=True, damping=0.95)
    files = exported(apc_job(table, model))
    assert "#include" not in files["model.stan"]
    data = json.loads(files["data.json"])
    run = stanli.Model(stan_code=files["model.stan"], data=data).sample(delta=0.95, refresh=0)
    totals = predicted_deaths(fit_apc(table, model, Laplace(4000))).dropna("period").values
    assert run.draws("predicted_total").shape[2:] == (6,)
    found, wanted = (
        np.quantile(t, [0.1, 0.5, 0.9], axis=(0, 1)) for t in (run.draws("predicted_total"), totals)
    )
    assert np.all(np.abs(found - wanted) < 0.08 * (wanted[2] - wanted[0]))


@pytest.mark.parametrize(
    ("ages", "periods", "model"),
    [
        (1, 3, APC(cohort=None)),
        (2, 2, APC(period=1, cohort=2)),
        (1, 2, APC(period=None, cohort=None, smooth_age=False)),
        (3, 3, APC(interactions=("age-period", "age-cohort"), interaction_order=2)),
    ],
)
def test_the_smallest_tables_give_the_variables_that_laplace_gives(ages, periods, model):
    table = simulated(ages=ages, periods=periods + 1, areas=2)[0]
    table = table.hide_after(table.periods[-2].last)
    sampled, approximate = (fit_apc(table, model, e).posterior for e in (SHORT, Laplace(100)))
    assert set(sampled) == {*approximate, "predicted_total"}
    assert sampled["parameter"].values.tolist() == approximate["parameter"].values.tolist()
    past = [p["surface"][..., :periods].median(["chain", "draw"]) for p in (sampled, approximate)]
    assert past[0].values == pytest.approx(past[1].values, abs=0.15)


@pytest.mark.parametrize(
    ("ages", "periods", "name"), [(1, 5, "M9-SI"), (3, 1, "M4"), (2, 2, "M8-SI")]
)
def test_splines_on_a_single_age_or_period_and_a_map_of_islands(ages, periods, name):
    table = simulated(ages=ages, periods=max(periods, 3), width=1, areas=3, people=1e5)[0]
    table = table.select(years=(1990, 1989 + periods))
    islands, model = Neighbours(table.areas, np.zeros((3, 3), np.int8)), Splines.named(name)
    plain = replace(SHORT, program=program_path("age_space_time"))
    *sampled, wanted = (
        fit_splines(table, islands, model, e).log_rate().median(["chain", "draw"]).values
        for e in (SHORT, plain, Laplace(100, 16))
    )
    assert sampled[0] == pytest.approx(wanted, abs=0.15)
    assert sampled[1] == pytest.approx(wanted, abs=0.15)
    assert "plain.stan" in exported(spline_job(table, islands, model))


def test_the_start_from_the_mode_leaves_the_posterior_alone():
    table = simulated(areas=3)[0].extend(5)
    fits = [fit_apc(table, APC(), Stan(2, 400, 1500, from_mode=flag)) for flag in (True, False)]
    assert [fit.settings["sampled"]["warmup"] for fit in fits] == [start.WARMUP, 400]
    assert_same_posterior(*fits)


def test_the_start_of_a_normal_is_exact_and_a_flat_density_has_none():
    code = "parameters { real a; real b; } model { a ~ normal(3, 2); b ~ normal(a, 0.1); }"
    found = start.near_mode(interpreted(code, {}), 2, 1)
    assert found.inv_metric == pytest.approx(np.array([[4, 4], [4, 4.01]]), rel=1e-3)
    assert [values["b"] for values in found.values()] == pytest.approx(found.points[:, 1])
    assert start.near_mode(interpreted(code.replace("b ~ normal(a, 0.1);", ""), {}), 2, 1) is None


def test_a_fit_that_fails_its_checks_is_run_again_and_says_so(capsys):
    table, stan = simulated()[0], Stan(2, 100, 100, adapt_delta=0.95)
    assert not fit_apc(table, APC(), stan).diagnostics.converged
    assert capsys.readouterr() == ("", "")
    fit = fit_apc(table, APC(), replace(stan, attempts=6, progress=True))
    done, said = fit.settings["sampled"], capsys.readouterr()
    assert fit.diagnostics.converged
    assert done["draws"] == fit.posterior.sizes["draw"] == fit.sample_stats.sizes["draw"] > 100
    assert (said.out, said.err.count("100%, in")) == ("", done["attempt"])


@pytest.mark.parametrize("areas", [1, 4])
def test_any_latent_model_can_still_be_sampled(areas):
    latent = Design(simulated(areas=areas)[0], APC()).latent
    sampled, approximate = (
        engines.sample("apc", latent, e) for e in (Stan(2, 200, 500), Laplace())
    )
    ours, theirs = sampled.coefficients["drift"], approximate.coefficients["drift"]
    assert ours.mean() == pytest.approx(theirs.mean(), abs=0.2 * theirs.std())


def edit(folder, old, new, encoding="utf-8"):
    text = program_path("apc").read_text()
    assert old in text
    (folder / "my.stan").write_text(text.replace(old, new), encoding, newline="\r\n")
    return replace(SHORT, program=folder / "my.stan")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_an_edited_prior_is_the_one_that_is_sampled(tmp_path, encoding):
    table, line = simulated()[0], "sigma_beta ~ sd_prior(prior_beta);"
    for sd in (0.5, 2):  # the second must not come from the cache
        stan = edit(tmp_path, line, f"sigma_beta ~ normal({sd}, 0.01);  // é", encoding)
        fit = fit_apc(table, APC(), stan)
        assert fit.posterior["sd"].sel(parameter="period").mean() == pytest.approx(sd, rel=0.02)
    assert str(tmp_path) not in json.dumps(fit.settings)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            "u ~ exch",
            "v ~ exch",
            r"my\.stan, line {line}: .*`v ~ exch.*Identifier .v. not in scope",
        ),
        ("predicted_total", "total", r"my\.stan does not give predicted_total"),
        ("int<lower=0> Q;", "int<lower=0> Q; real smoking;", r"my\.stan cannot be set up.*smoking"),
        ("functions/walks", "functions/runs", r"includes functions/runs\.stan, which is neither"),
        ("functions/walks", "my", "includes it in turn"),
        ("vector[Q] predicted_total;", "vector[Q + 1] predicted_total;", r"has the sizes \[6\]"),
    ],
)
def test_a_faulty_edit_gets_a_clear_message(tmp_path, old, new, message):
    line = program_path("apc").read_text().partition(old)[0].count("\n") + 1
    with pytest.raises(InputError, match="(?s)" + message.format(line=line)):
        fit_apc(simulated()[0], APC(), edit(tmp_path, old, new))


def test_no_program_takes_data_from_an_earlier_fit(place):
    """A table's data for Stan, but for its counts, are the same whatever the counts."""
    table, neighbours = place
    other = RateTable(table.data.assign(deaths=3 * table.deaths + 1))
    for job in (lambda t: apc_job(t, APC()), lambda t: spline_job(t, neighbours, Splines())):
        first, second = job(table).data, job(other).data
        assert [k for k in first if not np.array_equal(first[k], second[k])] == ["deaths"]
        assert "pilot" not in program_text(job(table).program)


def test_the_fast_survey_simulator_has_the_stan_programs_distribution():
    scenario = simulation.Scenario("simple", 10, 30, 16)  # some risks reach their cap
    within, between = scenario.covariances()
    data = {"K": 10, "n": simulation.POPULATION_SIZE, "m": 30, "within": within, "between": between}
    data |= {"gamma_0": simulation.BASELINE, "beta": [simulation.EFFECT] * 2}
    data |= {"frailty_variance": simulation.FRAILTY_VARIANCE}
    slow = sample_stan("pbee_simulate", data, ["z", "outcome", "deaths"], Stan(2, 20, 150))[0]
    surveys = [simulation.simulate(scenario, run) for run in range(1000)]
    fast = {name: np.array([getattr(s, name) for s in surveys]) for name in ("outcome", "deaths")}
    fast["z"] = np.array([s.z.T for s in surveys])

    def summaries(found):
        z, died = found["z"].reshape(-1, 30, 2), found["outcome"].reshape(-1, 30)
        total, means = np.log(found["deaths"].ravel()), z.mean(axis=1)
        spread = z - means[:, None]
        columns = [total, total**2, died.sum(axis=1), total * died.sum(axis=1), *(total * means.T)]
        columns += [*(died[..., None] * z).sum(axis=1).T, *means.T**2, means.prod(axis=1)]
        return np.column_stack(
            [*columns, *(spread**2).mean(axis=1).T, spread.prod(axis=2).mean(axis=1)]
        )

    assert stats.ttest_ind(summaries(slow), summaries(fast), equal_var=False).pvalue.min() > 1e-3


@pytest.mark.slow
@pytest.mark.parametrize("plain", [False, True])
@pytest.mark.parametrize("family", ["splines", "forecast", "others"])
def test_cmdstan_runs_every_branch_of_the_programs(cmdstan, place, family, plain):
    (table, neighbours), stan = place, replace(SHORT, pointwise=True)
    if family == "splines":
        stan = replace(stan, program=program_path("age_space_time") if plain else None)
        models = [
            Splines.named(n, **SPLINES, overdispersion=n == "M2") for n in ("M1", "M2", "M9-SI")
        ]
        fits = [fit_splines(table, neighbours, model, stan) for model in models]
    elif family == "forecast":
        stan = replace(stan, program=program_path("forecast") if plain else None)
        tables = [indirect(table), indirect(table).extend(4)]
        fits = [fit_forecast(t, neighbours, FORECASTER, stan) for t in tables]
    elif plain:
        fits = [fit_exchangeable(simulated()[0], name, stan) for name in ("age", "age-drift")]
        fits.append(fit_atlas(indirect(table), stan))
    else:
        models = [APC.named("age-drift"), APC(period=1, interactions=("age-period",))]
        fits = [fit_apc(table.extend(2), model, stan) for model in models]
        fits.append(fit_apc(simulated(ages=1)[0], APC(cohort=None), stan))
    for fit in fits:
        assert fit.diagnostics.engine == "cmdstan"
        ours = with_pointwise(replace(fit, log_likelihood=None)).log_likelihood["deaths"]
        np.testing.assert_allclose(fit.log_likelihood["deaths"], ours, atol=1e-4)


@pytest.mark.slow
def test_simulation_based_calibration():
    ranks = calibration.calibrate(400, seed=2)
    assert ranks["converged"].mean() > 0.99
    assert calibration.uniformity(ranks).min() > 0.01 / 12  # 1% over the twelve tests


@pytest.mark.slow
def test_calibration_catches_a_wrong_prior():
    wrong = {**calibration.PRIORS, "prior_beta": [1, 100, 0]}
    assert calibration.uniformity(calibration.calibrate(100, priors=wrong))["SD of period"] < 1e-6
