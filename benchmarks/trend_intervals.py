"""How often the interval of a report's recent trend holds the true one, on simulated tables."""

import time
import warnings

import numpy as np

import oncotrend
from benchmarks.harness import Result, benchmark
from oncotrend.tables.bands import regular_bands
from oncotrend.tables.table import RateTable

YEARS = 25
SHAPES = ("steady", "turning", "wandering")
_AGES = regular_bands(30, 5, 12)
_SHOCK_SD = 0.02  # of each year's departure from the trend, which all ages share


def _log_trend(shape: str, rng: np.random.Generator) -> np.ndarray:
    """Return a true trend. None of these is drawn from the model's own prior."""
    slopes = np.full(YEARS, rng.normal(0, 0.02))
    if shape == "turning":
        slopes[YEARS - rng.integers(3, 13) :] += rng.normal(0, 0.03)
    if shape == "wandering":
        slopes += np.cumsum(rng.normal(0, 0.005, YEARS))
    return np.cumsum(slopes)


def holds(shape: str, yearly_cases: float, seed: int) -> bool:
    """Simulate one table, and return whether the 95% interval holds its last ten years' trend."""
    rng = np.random.default_rng([seed, SHAPES.index(shape)])
    trend = _log_trend(shape, rng)
    by_age = np.linspace(1, 3, len(_AGES)) ** 3
    shocks = rng.normal(0, _SHOCK_SD, YEARS)
    expected = yearly_cases * np.outer(by_age / by_age.sum(), np.exp(trend - trend[-1] + shocks))
    counts = rng.poisson(expected)[None].astype(float)
    periods = regular_bands(1990, 1, YEARS)
    table = RateTable.from_arrays(counts, np.full(counts.shape, 2e5), _AGES, periods)
    with warnings.catch_warnings(action="ignore"):
        results = oncotrend.project(table, horizon=0, outcome="cases")
    recent = results.aapc.set_index("span").loc["recent"]
    truth = 100 * np.expm1((trend[-1] - trend[-11]) / 10)
    return bool(recent["lower"] <= truth <= recent["upper"])


@benchmark("The recent trend's 95% interval, on 300 simulated tables")
def coverage() -> Result:
    start = time.perf_counter()
    shares = {
        f"{shape}, {cases:,} cases a year": np.mean([holds(shape, cases, k) for k in range(50)])
        for shape in SHAPES
        for cases in (150, 3000)
    }
    note = "; ".join(f"{name}: {share:.0%}" for name, share in shares.items())
    return Result(time.perf_counter() - start, note, np.mean(list(shares.values())) >= 0.9)
