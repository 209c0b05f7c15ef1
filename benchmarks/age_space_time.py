"""P-spline models on the breast release (or its stand-in), and on a larger simulated map."""

from dataclasses import replace

import numpy as np

from benchmarks.harness import Result, benchmark, sampled_within, timed
from oncotrend.chapters.age_space_time.rivals import compare
from oncotrend.datasets.breast import load_breast
from oncotrend.datasets.spain import province_neighbours
from oncotrend.inference.priors import FlatPrior
from oncotrend.inference.stan.programs import program_path
from oncotrend.measures.agreement import agreement
from oncotrend.measures.criteria import criteria
from oncotrend.measures.patterns import patterns
from oncotrend.models.age_space_time import MODEL_NAMES, Splines, fit_splines
from oncotrend.models.age_space_time.fit import LAPLACE, SAMPLER
from oncotrend.tables.neighbours import Neighbours
from oncotrend.tables.table import RateTable

MODEL = Splines(prior=FlatPrior())


def _with_summaries(table: RateTable, neighbours: Neighbours) -> float:
    def work() -> None:
        fit = fit_splines(table, neighbours, MODEL, cache=False)
        criteria(fit)
        patterns(fit)

    return timed(work)[0]


@benchmark("M9-SI by Laplace, with criteria and patterns", seconds=15, megabytes=1500)
def laplace() -> Result:
    table, source = load_breast()
    return Result(
        _with_summaries(table, province_neighbours()), f"50 × 11 × 26, {source.kind} data"
    )


@benchmark("The same with 500 areas")
def five_hundred() -> Result:
    table, copies = load_breast()[0], 10
    names = [f"{copy}-{area}" for copy in range(copies) for area in table.areas]
    mean = np.tile(table.deaths, (copies, 1, 1))
    deaths, women = (
        np.random.default_rng(1).poisson(mean),
        np.tile(table.person_years, (copies, 1, 1)),
    )
    large = RateTable.from_arrays(deaths, women, table.ages, table.periods, names)
    adjacency = np.kron(np.eye(copies, dtype=np.int8), province_neighbours().adjacency)
    return Result(
        _with_summaries(large, Neighbours(names, adjacency)), "simulated from ten copies of the map"
    )


@benchmark("All 14 models, with criteria", seconds=120)
def all_models() -> Result:
    table, models = load_breast()[0], {n: Splines.named(n, prior=FlatPrior()) for n in MODEL_NAMES}
    seconds, found = timed(lambda: compare(table, province_neighbours(), models, LAPLACE))
    return Result(seconds, "", all(checks.converged for checks in found.diagnostics.values()))


@benchmark("M9-SI in Stan, with diagnostics of every cell", seconds=240)
def stan() -> Result:
    table, neighbours = load_breast()[0], province_neighbours()
    seconds, fit = timed(lambda: fit_splines(table, neighbours, MODEL, SAMPLER, cache=False))
    finer = fit_splines(
        table, neighbours, MODEL, replace(LAPLACE, draws=6000, points=64), cache=False
    )
    shift, spread = (gap.item() for gap in abs(agreement(finer, fit, robust=False)).max().values())
    checks = fit.diagnostics
    note = (
        f"{checks.engine}; R-hat {checks.rhat:.3f}, bulk ESS {checks.bulk_ess:.0f}; Laplace within "
        f"{shift:.2f} SD in mean (of 0.15) and {spread:.0%} in SD (of 10%)"
    )
    return Result(seconds, note, checks.converged and shift <= 0.15 and spread <= 0.1)


@benchmark("M9-SI's plain program, with the same settings")
def plain() -> Result:
    stan = replace(SAMPLER, program=program_path("age_space_time"), progress=True)
    table, neighbours = load_breast()[0], province_neighbours()
    return sampled_within(lambda: fit_splines(table, neighbours, MODEL, stan, cache=False), 120)
