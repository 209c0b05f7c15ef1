"""The ANOVA-type model on the prostate data (or their stand-in)."""

import shutil
import subprocess
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.harness import Result, benchmark, sampled_within, timed
from oncotrend.chapters.forecast.publication.study import ORIGINS
from oncotrend.chapters.forecast.publication.tables import table_2
from oncotrend.chapters.forecast.rivals import methods
from oncotrend.datasets.prostate import load_prostate
from oncotrend.inference.stan.programs import program_path
from oncotrend.measures.backtest import backtest
from oncotrend.models.forecast import fit_forecast
from oncotrend.models.forecast.bayes import SAMPLER

# Smaller bases than ours (13 × 13 × 11): mgcv's work grows with the cube of their product.
MGCV = """
library(mgcv)
cells <- read.csv("cells.csv")
seconds <- system.time(fit <- bam(
  deaths ~ te(x, y, bs = "ps", k = 7) + s(year_from, bs = "ps", k = 11)
    + ti(x, y, year_from, bs = "ps", k = c(7, 7, 11)) + offset(log(population)),
  family = poisson, data = cells, method = "fREML"))[["elapsed"]]
write.csv(data.frame(seconds, log_risk = log(fitted(fit) / cells$population)), "fit.csv")
"""


@benchmark("ANOVA-type model by PQL, with forecast and MSE", seconds=3)
def pql() -> Result:
    table, neighbours, source = load_prostate()
    seconds, _ = timed(lambda: fit_forecast(table, neighbours, cache=False))
    return Result(seconds, f"50 × 37, {source.kind} data")


@benchmark("The same in Stan")
def stan() -> Result:
    table, neighbours, _ = load_prostate()
    seconds, fit = timed(lambda: fit_forecast(table, neighbours, engine=SAMPLER, cache=False))
    return Result(seconds, str(fit.diagnostics), fit.diagnostics.converged)


@benchmark("Its plain program, with the same settings")
def plain() -> Result:
    table, neighbours, _ = load_prostate()
    stan = replace(SAMPLER, program=program_path("forecast"), progress=True)
    return sampled_within(lambda: fit_forecast(table, neighbours, engine=stan, cache=False), 60)


@benchmark("The nearest model in R's mgcv, fit only")
def mgcv() -> Result:
    if not shutil.which("Rscript"):
        return Result(float("nan"), "not run: R is not installed")
    table, neighbours, _ = load_prostate()
    x, y = np.repeat(neighbours.locations(), table.past_periods, axis=0).T
    with tempfile.TemporaryDirectory() as folder:
        table.past().to_frame().assign(x=x, y=y).to_csv(Path(folder, "cells.csv"))
        subprocess.run(
            ["Rscript", "-"], input=MGCV, text=True, cwd=folder, check=True, capture_output=True
        )
        theirs = pd.read_csv(Path(folder, "fit.csv"))
    ours = fit_forecast(table.past(), neighbours).data["estimate"].values.ravel()
    gap = np.abs(ours - theirs["log_risk"]).mean()
    return Result(
        theirs["seconds"][0], f"`bam`, 7 × 7 × 11 splines; log risks {gap:.3f} from ours on average"
    )


@benchmark("Table 2 of `forecast`: 8 models × 16 origins", seconds=300)
def all_origins() -> Result:
    table, neighbours, _ = load_prostate()
    seconds, rows = timed(lambda: backtest(table, methods(table, neighbours), ORIGINS["full"], 3))
    coverage = table_2(rows).query("model == 'anova' and horizon == 3 and years == 'paper'")
    close = (coverage["coverage"] - coverage["published_coverage"]).abs().max() <= 3
    return Result(
        seconds, "three-year coverage {:.2f} and {:.2f}".format(*coverage["coverage"]), close
    )
