"""Simulated tables with known rates, for teaching, tests and benchmarks."""

from collections.abc import Sequence

import numpy as np

from oncotrend.arrays import Array
from oncotrend.tables.bands import Band, midpoints, widths
from oncotrend.tables.table import RateTable


def simulate_apc(
    ages: Sequence[Band],
    periods: Sequence[Band],
    areas: int = 1,
    people: float = 20_000,
    drift: float = -0.01,
    period_sd: float = 0.02,
    cohort_sd: float = 0.02,
    area_sd: float = 0.1,
    overdispersion: float = 0.0,
    seed: int = 1,
) -> tuple[RateTable, Array]:
    """Return a simulated table, and its true log rates (area, age, period).

    `people` live in each year of age of an average area. `drift` is the yearly change of the log
    rate, about which period and cohort effects follow second-order walks.
    """
    rng = np.random.default_rng(seed)
    age = midpoints(ages)[:, None]
    time = midpoints(periods)

    def walk(x: Array, sd: float) -> Array:
        nodes, position = np.unique(x, return_inverse=True)
        values = rng.normal(0, sd, nodes.size).cumsum().cumsum()
        line = np.polynomial.Polynomial.fit(nodes, values, 1)
        return (values - line(nodes))[position.reshape(x.shape)]

    surface = -7.6 + 2.5 * np.log(age / 60) + drift * (time - time.mean())
    surface += walk(time, period_sd) + walk(time - age, cohort_sd)
    log_rate = surface + rng.normal(0, area_sd, (areas, 1, 1))
    sizes = rng.lognormal(0, 0.6, (areas, 1, 1))
    person_years = people * sizes / sizes.mean() * widths(ages)[:, None] * widths(periods)
    mean = person_years * np.exp(log_rate)
    if overdispersion:
        mean = rng.gamma(overdispersion**-2, mean * overdispersion**2)
    names = [f"{i + 1:03}" for i in range(areas)] if areas > 1 else ["all"]
    return RateTable.from_arrays(rng.poisson(mean), person_years, ages, periods, names), log_rate
