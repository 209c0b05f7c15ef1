"""APC-RW2 on tables of the shape that Clèries et al. fit, and on a long national series."""

import os
import tempfile
from pathlib import Path

import pandas as pd

from benchmarks.harness import Result, benchmark, timed
from oncotrend import api
from oncotrend.chapters.apc.choices import default_model
from oncotrend.chapters.apc.publication.study import Study
from oncotrend.inference.laplace import Laplace
from oncotrend.inference.priors import GammaPrior
from oncotrend.inference.stan import Stan
from oncotrend.measures.drift import curvatures, local_drifts, net_drift
from oncotrend.measures.standardise import standardise
from oncotrend.measures.totals import rates
from oncotrend.models.apc import APC, fit_apc
from oncotrend.models.apc.simulate import simulate_apc
from oncotrend.tables.bands import regular_bands
from oncotrend.tables.table import RateTable

MODEL = APC(prior=GammaPrior(0.5, 0.001))


def paper_shape() -> RateTable:
    table, _ = simulate_apc(regular_bands(30, 5, 12), regular_bands(1990, 5, 6), 52, people=5000)
    return table.hide_after(2009)


@benchmark("APC by Laplace, 52 × 12 × 4, with projection", seconds=1, megabytes=1000)
def laplace() -> Result:
    table = paper_shape()
    seconds, fit = timed(lambda: fit_apc(table, MODEL, cache=False))
    return Result(seconds, "", fit.diagnostics.converged)


@benchmark("APC in Stan, 50 provinces × 10 × 4, with projection", seconds=20, megabytes=1000)
def stan() -> Result:
    study = Study.load(Laplace())
    fit_apc(study.table, MODEL, Stan(2, 20, 20), cache=False)  # CmdStan compiles once
    seconds, fit = timed(lambda: fit_apc(study.table, MODEL, Stan(attempts=3), cache=False))
    reported = [fit.log_rate(), fit.posterior["sd"], standardise(rates(fit)), rates(fit, age="all")]
    reported += [net_drift(fit), local_drifts(fit), *curvatures(fit).values()]
    checks = fit.diagnostics.judged_on(draws.values for draws in reported)
    return Result(seconds, f"{study.kind} data; {checks}", checks.converged)


def national() -> tuple[pd.DataFrame, str]:
    """18 ages × 50 single years: the CSV file `ONCOTREND_BENCHMARK_SERIES`, or else simulated."""
    if path := os.environ.get("ONCOTREND_BENCHMARK_SERIES"):
        return pd.read_csv(path), Path(path).stem
    bands = regular_bands(0, 5, 18), regular_bands(1970, 1, 50)
    table = simulate_apc(*bands, people=30_000, period_sd=0.002, cohort_sd=0.001)[0]
    return table.to_frame(), "simulated"


@benchmark("APC in Stan, 18 ages × 50 single years, overdispersed", seconds=60)
def stan_national() -> Result:
    rows, name = national()
    table = api.read(rows).extend(10)
    seconds, fit = timed(lambda: fit_apc(table, default_model(), Stan(attempts=3), cache=False))
    note = f"{name}; attempt {fit.settings['sampled']['attempt']} {fit.diagnostics}"
    return Result(seconds, note, fit.diagnostics.converged)


@benchmark("`run apc -p engine stan` on that table, with comparison and back-test")
def stan_report() -> Result:
    rows, name = national()
    with tempfile.TemporaryDirectory() as out:
        seconds, report = timed(lambda: api.run("apc", rows, out, engine="stan"))
        return Result(seconds, name, "take care" not in report.read_text("utf-8"))
