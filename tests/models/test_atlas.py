from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, stats
from scipy.special import logsumexp
from support import largest_z, simulated

from oncotrend.chapters.atlas import tables
from oncotrend.chapters.atlas.publication.municipalities import simulate_municipalities
from oncotrend.errors import InputError
from oncotrend.inference.stan import Stan
from oncotrend.measures.agreement import agreement
from oncotrend.models.atlas import build_zones, fit_atlas, reference_rates
from oncotrend.tables.bands import Band, regular_bands
from oncotrend.tables.neighbours import Neighbours
from oncotrend.tables.table import RateTable

YEARS = np.arange(-6, 7, 3)


def small_areas(count, trend_sd=0.03):
    rng = np.random.default_rng(0)
    level, trend = rng.normal(0, 0.3, count), rng.normal(0, trend_sd, count)
    expected = rng.uniform(3, 40, (count, 1, 1)) * np.ones(5)
    deaths = rng.poisson(
        expected * np.exp(0.1 + level[:, None] + (trend[:, None] - 0.02) * YEARS)[:, None]
    )
    names = list(map(str, range(count)))
    return RateTable.from_arrays(
        deaths, expected, [Band(0, None)], regular_bands(1990, 3, 5), names
    ), level


def test_maximum_is_that_of_brute_force_integration():
    table = small_areas(30)[0]
    grid = np.array(np.meshgrid(*[np.linspace(-5, 5, 81)] * 2)).reshape(2, -1)
    deaths, expected = table.deaths.values[:, 0], table.person_years.values[:, 0]

    def deviance(p):
        log_risk = p[0] + p[2] * grid[0] + YEARS[:, None] * (p[1] + p[3] * grid[1]) / 10
        heights = (
            deaths @ log_risk - expected @ np.exp(log_risk) + stats.norm.logpdf(grid).sum(axis=0)
        )
        return -logsumexp(heights, axis=1).sum()

    best = optimize.minimize(deviance, [0, 0, 0.3, 0.3], method="Nelder-Mead").x * [1, 0.1, 1, 0.1]
    found = fit_atlas(table).posterior.mean(["chain", "draw"])
    assert found["sd"].values == pytest.approx(best[2:], rel=0.01)
    assert found["overall"].values == pytest.approx(best[:2], rel=0.05)


def test_empirical_bayes_agrees_with_stan_and_covers_the_truth():
    table, level = small_areas(200)
    empirical, sampled = fit_atlas(table), fit_atlas(table, Stan())
    gaps = abs(agreement(empirical, sampled)).mean()
    assert sampled.diagnostics.converged
    assert max(gaps["shift"], gaps["spread"]) < 0.1
    rows = tables.areas(empirical)
    assert (
        0.9
        < ((rows["risk_lower"] < np.exp(level)) & (np.exp(level) < rows["risk_upper"])).mean()
        < 0.99
    )
    flagged = tables.standing_out(rows)
    high = flagged.index[flagged["stands_out"].str.contains("high")].astype(int)
    assert len(high) > 20
    assert (level[high] > 0).mean() > 0.95


def test_identical_trends_are_not_told_apart():
    flagged = tables.standing_out(tables.areas(fit_atlas(small_areas(100, trend_sd=0)[0])))
    assert not flagged["stands_out"].str.contains("trend").any()


@pytest.mark.slow
def test_back_ends_agree(cmdstan, monkeypatch):
    table = small_areas(20)[0]
    compiled = fit_atlas(table, Stan())
    monkeypatch.setenv("ONCOTREND_STAN", "stanli")
    assert (
        largest_z(compiled.log_rate().values, fit_atlas(table, Stan(seed=2)).log_rate().values) < 4
    )


def test_reference_rates_solve_the_exchangeable_equations():
    table = simulated(areas=30, area_sd=0.3)[0]
    table.deaths[:, 0] = 0
    table.data["person_years"] *= np.random.default_rng(0).lognormal(0, 0.1, (30, 8, 1))
    rates = reference_rates(table).values
    deaths, exposure = (v.sum("period").values[:, 1:] for v in (table.deaths, table.person_years))
    mean = exposure * rates[1:]
    residual = (deaths - mean) / np.sqrt(mean)
    pairs = (residual.sum(axis=1) ** 2 - (residual**2).sum(axis=1)).sum() / 2
    correlation = pairs / (30 * 21 - 7) / ((residual**2).sum() / (30 * 7 - 7))
    working = np.linalg.inv((1 - correlation) * np.eye(7) + correlation)
    assert rates[0] == 0
    assert (np.sqrt(mean) * (residual @ working)).sum(axis=0) == pytest.approx(0, abs=0.01)
    assert np.abs(rates[1:] * exposure.sum(axis=0) / deaths.sum(axis=0) - 1).max() > 1e-3


def chain(people, income):
    names = list("abcdefg"[: len(people)])
    places = np.column_stack([np.arange(len(names)), np.arange(len(names)) % 2])
    graph = Neighbours(names, np.zeros((len(names),) * 2, np.int8), centroids=places)
    graph = graph.joined(pairwise(names))
    return build_zones(
        graph, dict(zip(names, people, strict=True)), dict(zip(names, income, strict=True))
    )


@pytest.mark.parametrize(
    ("people", "income", "zones", "rule"),
    [
        ([5000, 2000, 1900, 5000], [1, 1, 1, 1], "abbd", "same income"),
        ([500, 9000, 4000], [1, 4, 1], "bbc", "enclave"),
        ([4000, 500, 9000], [4, 1, 2], "acc", "neighbourhood"),
        ([500, 20_000, 4000, 4000, 4000], [1, 1, 4, 2, 2], "dbcde", "proximity"),
    ],
)
def test_each_rule(people, income, zones, rule):
    found = chain(people, income)
    assert "".join(found.areas["zone"]) == zones
    assert set(found.areas["rule"]) == {"", rule}


def test_a_zone_that_cannot_reach_the_minimum_is_reported():
    assert chain([500, 20_000, 700], [1, 1, 1]).short == ["c"]
    with pytest.raises(InputError, match="income class for b"):
        chain([500, 600, 700], [1, None, 1])


@given(st.integers(0, 1000), st.integers(4, 40), st.floats(100, 10_000))
def test_zones_conserve_people_reach_the_minimum_and_ignore_the_order(seed, count, minimum):
    towns = simulate_municipalities(count, seed)
    graph, inputs = Neighbours.from_shapes(towns), (towns["population"], towns["income"], minimum)
    zones = build_zones(graph, *inputs)
    assert zones.populations.sum() == towns["population"].sum()
    assert sorted(zones.short) == list(zones.populations.index[zones.populations < minimum])
    assert len(zones.short) <= 1
    sizes = zones.areas.groupby("zone")["population"].transform("size")
    assert (sizes[towns["population"] >= 10_000] == 1).all()
    shuffled = Neighbours.from_shapes(towns.sample(frac=1, random_state=seed))
    assert build_zones(shuffled, *inputs).areas.equals(zones.areas)


def test_merging_a_table_by_zone():
    table = simulated(areas=3)[0]
    zones = chain([500, 9000, 4000], [1, 4, 1])
    merged = replace(zones, areas=zones.areas.set_axis(table.areas)).merge(table)
    assert merged.areas == ["b", "c"]
    assert (merged.deaths[0] == table.deaths[:2].sum("area")).all()
