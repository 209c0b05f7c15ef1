"""Joinpoint regression, on simulated series."""

import tempfile
import time
from pathlib import Path

import pandas as pd

from benchmarks.harness import Result, benchmark, command
from oncotrend.models.joinpoint import fit_joinpoint, fit_least_squares
from oncotrend.models.joinpoint.simulate import simulate_series

_FIFTY_YEARS = {1970: 1.5, 1985: -1, 2000: -3}


def _rows(trend: dict[int, float], seed: int = 1) -> pd.DataFrame:
    series = simulate_series(trend, 2000, seed=seed)[0]
    return pd.DataFrame({"year": series.years, "rate": series.rate, "se": series.standard_error})


def _run(rows: pd.DataFrame, *options: str) -> float:
    with tempfile.TemporaryDirectory() as folder:
        rows.astype({"year": int}).to_csv(path := Path(folder, "rates.csv"), index=False)
        return command("run", "joinpoint", path, "--out", f"{folder}/out", *options)


@benchmark("Joinpoints by both methods: 50 years, up to five, CPU time", seconds=1)
def both_methods() -> Result:
    series = simulate_series(_FIFTY_YEARS, 2000)[0]
    start = time.process_time()
    usual = fit_least_squares(series)
    fit_joinpoint(usual)
    seconds = time.process_time() - start
    return Result(seconds, "simulated", sound=usual.criteria["joinpoints"].max() == 5)


@benchmark("`run joinpoint`: a report on 50 years", seconds=8)
def report() -> Result:
    return Result(_run(_rows(_FIFTY_YEARS)), "simulated")


@benchmark("`run joinpoint --by`: 204 places, with their pages", seconds=60)
def places(count: int = 204) -> Result:
    trend = {1986: 1, 2000: -2}
    rows = pd.concat(_rows(trend, seed).assign(location=f"Place {seed}") for seed in range(count))
    return Result(_run(rows, "--by", "location"), "simulated, 34 years each")
