"""The bias of rates when small counts are withheld, on simulated tables with known rates."""

import numpy as np
from joblib import Parallel, delayed

from benchmarks.harness import Result, benchmark, timed
from oncotrend.chapters.apc.choices import default_model
from oncotrend.inference.laplace import Laplace
from oncotrend.inference.stan import Stan
from oncotrend.measures.expected import indirect
from oncotrend.measures.totals import PER, expected_deaths, observed_rates
from oncotrend.models.apc import fit_apc
from oncotrend.models.atlas import EmpiricalBayes, fit_atlas
from oncotrend.tables.bands import regular_bands
from oncotrend.tables.table import RateTable


def simulated(
    areas: int, periods: int, below: int, seed: int
) -> tuple[dict[str, RateTable], float]:
    """A table in full, with the counts under `below` missing, and censored; and its true mean."""
    rng, age, year = np.random.default_rng(seed), np.arange(8)[:, None], np.arange(periods)
    people = np.exp(rng.normal(10, 0.3, (areas, 1, 1))) * np.ones((8, periods))
    risk = np.exp(rng.normal(0, 0.15, (areas, 1, 1)))
    mean = people * risk * 6e-5 * np.exp(0.3 * age - 0.015 * year) * below / 5
    deaths = rng.poisson(mean).astype(float)
    axes = regular_bands(45, 5, 8), regular_bands(2000, 1, periods), list(map(str, range(areas)))
    shown = np.where(deaths < below, np.nan, deaths)
    tables = {
        "complete": RateTable.from_arrays(deaths, people, *axes),
        "missing": RateTable.from_arrays(shown, people, *axes),
        "censored": RateTable.from_arrays(shown, people, *axes, bounds=(0, below - 1)),
    }
    return tables, mean.sum()


def total(chapter: str, table: RateTable, engine: Laplace | EmpiricalBayes | Stan) -> np.ndarray:
    """Draws of the mean deaths of the whole table."""
    if chapter == "apc":
        fit = fit_apc(table, default_model(), engine, cache=False)
        return expected_deaths(fit, period="all").values.ravel()
    reference = (observed_rates(table, period="all") / PER).fillna(0)
    fit = fit_atlas(indirect(table, reference), engine, cache=False)
    expected = (table.person_years * reference).sum("age").values[:, None]
    return (expected * np.exp(fit.log_rate().values)).sum(axis=(2, 3, 4)).ravel()


def _one(chapter: str, by_stan: bool, below: int, seed: int) -> dict[str, tuple[float, bool]]:
    tables, truth = simulated(*((1, 20) if chapter == "apc" else (20, 5)), below, seed)
    quick = Laplace(1000, 32, seed) if chapter == "apc" else EmpiricalBayes(1000, seed)
    engine = Stan(chains=2, draws=500, seed=seed, attempts=1) if by_stan else quick
    draws = {name: total(chapter, table, engine) / truth for name, table in tables.items()}
    return {name: (np.median(d) - 1, 0.025 < (d < 1).mean() < 0.975) for name, d in draws.items()}


def _bias(chapter: str, by_stan: bool, tables: int) -> Result:
    """The mean error of the total with its standard error, and how often the 95% interval held.

    The target is no upward bias.
    """
    jobs = (delayed(_one)(chapter, by_stan, 5 + 5 * (k % 2), k) for k in range(1, tables + 1))
    seconds, runs = timed(lambda: Parallel(-1)(jobs))
    found = {name: np.array([run[name] for run in runs]) for name in runs[0]}
    errors = {name: (v[:, 0].mean(), v[:, 0].std() / tables**0.5) for name, v in found.items()}
    note = "; ".join(
        f"{name} {mean:+.1%} ± {error:.1%}, covered {found[name][:, 1].mean():.0%}"
        for name, (mean, error) in errors.items()
    )
    return Result(seconds, note, errors["censored"][0] < 3 * errors["censored"][1])


@benchmark("Suppressed counts: `apc` by Laplace, 100 tables")
def apc() -> Result:
    return _bias("apc", False, 100)


@benchmark("Suppressed counts: `apc` by Stan, 20 tables")
def apc_stan() -> Result:
    return _bias("apc", True, 20)


@benchmark("Suppressed counts: `atlas` by empirical Bayes, 100 tables")
def atlas() -> Result:
    return _bias("atlas", False, 100)


@benchmark("Suppressed counts: `atlas` by Stan, 20 tables")
def atlas_stan() -> Result:
    return _bias("atlas", True, 20)
