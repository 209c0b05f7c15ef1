"""Back-testing: forecast the past from earlier origins, and score the forecasts.

A method sees a table whose deaths after the origin have been removed, and nothing else. Later
populations stay, so a back-test does not include the error of projecting them.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr
from joblib import Parallel, delayed
from scipy.special import logsumexp

from oncotrend.arrays import Array
from oncotrend.inference.fit import SAMPLE_DIMS
from oncotrend.inference.likelihood import log_density
from oncotrend.measures.summary import long_form
from oncotrend.measures.totals import poisson_draws
from oncotrend.tables.table import DIMS, RateTable

LEVELS = (50, 80, 95, 99)


@dataclass(frozen=True)
class Forecast:
    """What a method forecasts. The back-test adds Poisson variation.

    Parameters
    ----------
    mean : xarray.DataArray
        Draws of the mean deaths by period, and by area or age or both.
    limits : callable, optional
        Given a level, it returns the method's own lower and upper limits, which then replace the
        quantiles of the draws.

    Examples
    --------
    >>> from oncotrend.learn.example import example_fit
    >>> from oncotrend.measures.totals import varied_means
    >>> Forecast(varied_means(example_fit(), age="each")).mean.dims
    ('chain', 'draw', 'age', 'period')
    """

    mean: xr.DataArray
    limits: Callable[[float], tuple[xr.DataArray, xr.DataArray]] | None = None


Method = Callable[[RateTable], Forecast]


def no_change(keep: str, seed: int = 1) -> Method:
    """Return the naive method, in which each rate stays as it was in the last period.

    Parameters
    ----------
    keep : {"area", "age"}
        The dimension that is kept. The other is summed.
    seed : int
        Of the draws, which hold the sampling error of the last rate.

    Returns
    -------
    callable
        It takes a table and returns a `Forecast`.

    Examples
    --------
    >>> from oncotrend.learn.example import example_fit
    >>> sorted(no_change("age")(example_fit().table).mean.dims)
    ['age', 'chain', 'draw', 'period']
    """

    def method(table: RateTable) -> Forecast:
        summed = "age" if keep == "area" else "area"
        last = table.past_periods - 1
        has_count = table.observed.isel(period=last, drop=True)
        deaths, exposure = (
            values.isel(period=last, drop=True).where(has_count).sum(summed)
            for values in (table.deaths, table.person_years)
        )
        draws = np.random.default_rng(seed).gamma(deaths.values + 0.5, size=(1, 2000, deaths.size))
        mean_deaths = xr.DataArray(draws, deaths.coords, (*SAMPLE_DIMS, keep))
        rate = mean_deaths / exposure.where(exposure > 0)
        return Forecast(rate * table.person_years.sum(summed, skipna=False))

    return method


def crps(draws: Array, observed: Array) -> Array:
    """Return the continuous ranked probability score. Lower is better.

    Parameters
    ----------
    draws : numpy.ndarray
        Draws of the forecast, along the first axis.
    observed : numpy.ndarray

    Returns
    -------
    numpy.ndarray
        In the units of the data.

    Examples
    --------
    >>> float(crps(np.array([10.0, 10.0]), np.array(13.0)))
    3.0
    """
    ordered = np.sort(draws, axis=0)
    count = len(draws)
    ranks = (2 * np.arange(count) - count + 1) / (count * (count - 1))
    return np.abs(draws - observed).mean(axis=0) - np.tensordot(ranks, ordered, 1)


def log_score(mean: Array, observed: Array) -> Array:
    """Return minus the log probability of the counts, under a Poisson mixture. Lower is better.

    For large counts the draws lie further apart than the Poisson SD, so a kernel spreads each draw.
    All draws are moved towards their centre to make up for the kernel's variance.

    Parameters
    ----------
    mean : numpy.ndarray
        Draws of the Poisson mean, along the first axis.
    observed : numpy.ndarray

    Returns
    -------
    numpy.ndarray

    Examples
    --------
    >>> round(float(log_score(np.full(100, 2.0), np.array(0.0))), 2)
    2.0
    """
    log_mean = np.log(np.maximum(mean, 1e-12))
    centre = log_mean.mean(axis=0)
    sd = log_mean.std(axis=0) + 1e-6
    quartiles = np.quantile(log_mean, [0.25, 0.75], axis=0)
    width = np.minimum(sd, (quartiles[1] - quartiles[0]) / 1.34 + 1e-6) * len(mean) ** -0.2
    nodes = centre + (log_mean - centre) * np.sqrt(1 - (width / sd) ** 2) + width**2 / 2
    return np.log(len(mean)) - logsumexp(log_density(observed, np.exp(nodes), width), axis=0)


def _score(
    forecast: Forecast, truth: RateTable, origin: int, rng: np.random.Generator
) -> pd.DataFrame:
    future = truth.data["period"][truth.data["period"] > origin]
    kept = [dim for dim in DIMS if dim in forecast.mean.dims]
    observed = truth.deaths.sel(period=future).sum([d for d in DIMS if d not in kept], skipna=False)
    mean = forecast.mean.sel(period=future).transpose(*SAMPLE_DIMS, *kept).values
    mean = mean.reshape(-1, *observed.shape)
    counts = poisson_draws(mean, rng)
    actual = observed.values
    below = (counts < actual).mean(axis=0)
    equal = (counts == actual).mean(axis=0)
    columns = {
        "observed": actual,
        "median": np.median(counts, axis=0),
        "crps": crps(counts, actual),
        "log_score": log_score(mean, actual),
        "pit": below + equal * rng.random(actual.shape),  # randomised, as counts have ties
    }
    for level in LEVELS:
        if forecast.limits:
            ends = [
                end.sel(period=future).transpose(*kept).values
                for end in forecast.limits(level / 100)
            ]
        else:
            ends = list(np.quantile(counts, [0.5 - level / 200, 0.5 + level / 200], axis=0))
        columns |= {f"lower_{level}": ends[0], f"upper_{level}": ends[1]}
    scores = xr.Dataset({name: observed.copy(data=values) for name, values in columns.items()})
    rows = long_form(scores).dropna(subset=["observed", "median"])
    return rows.assign(origin=origin, horizon=rows["year_to"].astype(int) - origin)


def rolling_origins(
    table: RateTable, min_periods: int, max_origins: int, apart: int = 1, min_years: int = 0
) -> list[int]:
    """Return the latest years from which the table can be forecast and scored.

    Parameters
    ----------
    table : RateTable
    min_periods : int
        The fewest periods up to an origin.
    max_origins : int
    apart : int
        The fewest years between origins, and after the latest one.
    min_years : int
        The fewest years up to an origin.

    Returns
    -------
    list of int
        The last year of each training set, in order.

    Examples
    --------
    >>> from oncotrend.learn.example import example_fit
    >>> rolling_origins(example_fit().table, min_periods=4, max_origins=2)
    [1972, 1977]
    """
    periods = table.past().periods
    ends = [int(period.stop) - 1 for period in periods]
    origins = []
    latest = ends[-1]
    for end in reversed(ends[min_periods - 1 : -1]):
        if latest - end >= apart and end + 1 - periods[0].first >= min_years:
            origins.append(end)
            latest = end
    return origins[:max_origins][::-1]


def backtest(
    table: RateTable,
    methods: Mapping[str, Method],
    origins: Sequence[int],
    horizon: int,
    seed: int = 1,
    workers: int = -1,
) -> pd.DataFrame:
    """Forecast from each origin by each method, and score the forecasts.

    Parameters
    ----------
    table : RateTable
    methods : mapping of str to callable
        Each takes a table without the deaths after the origin, and returns a `Forecast`.
    origins : sequence of int
        The last year of each training set.
    horizon : int
        Years ahead.
    seed : int
        Of the Poisson variation.
    workers : int
        Processes. -1 uses every core.

    Returns
    -------
    pandas.DataFrame
        A row for each method, origin and forecast count, with `observed`, `median`, `crps`,
        `log_score`, `pit`, and the limits at 50, 80, 95 and 99%.

    Examples
    --------
    >>> from oncotrend.learn.example import example_fit
    >>> table = example_fit().table
    >>> rows = backtest(table, {"naive": no_change("age")}, [1972], horizon=10, workers=1)
    >>> rows["horizon"].unique().tolist()
    [5, 10]
    """

    def run(name: str, origin: int) -> pd.DataFrame:
        past = table.past()
        truth = RateTable(past.data.sel(period=slice(origin + horizon)))
        forecast = methods[name](truth.hide_after(origin))
        rng = np.random.default_rng([seed, origin])
        return _score(forecast, truth, origin, rng).assign(model=name)

    jobs = (delayed(run)(name, origin) for name in methods for origin in origins)
    rows = pd.concat(Parallel(workers, batch_size=1)(jobs), ignore_index=True)
    first = ["model", "origin", "horizon"]
    return rows[[*first, *rows.columns.drop(first)]]


def summarise_backtest(
    rows: pd.DataFrame, by: Sequence[str] = ("model", "horizon")
) -> pd.DataFrame:
    """Return the mean scores of a back-test.

    Parameters
    ----------
    rows : pandas.DataFrame
        From `backtest`.
    by : sequence of str
        The columns to group by.

    Returns
    -------
    pandas.DataFrame
        CRPS, log score, coverage in % and width at each level, the number of `forecasts`, and the
        absolute error as a % of the deaths.

    Examples
    --------
    >>> from oncotrend.learn.example import example_fit
    >>> table = example_fit().table
    >>> rows = backtest(table, {"naive": no_change("age")}, [1972], horizon=10, workers=1)
    >>> summarise_backtest(rows)["forecasts"].tolist()
    [10, 10]
    """
    scores = rows.assign(error=(rows["median"] - rows["observed"]).abs())
    for level in LEVELS:
        lower = rows[f"lower_{level}"]
        upper = rows[f"upper_{level}"]
        is_inside = rows["observed"].between(lower, upper)
        scores[f"coverage_{level}"] = (100 * is_inside).where(lower.notna())
        scores[f"width_{level}"] = upper - lower
    groups = scores.groupby(list(by), sort=False)
    means = groups[["crps", "log_score", *scores.filter(regex="^(coverage|width)_")]].mean()
    errors = 100 * groups["error"].sum() / groups["observed"].sum()
    return means.assign(forecasts=groups.size(), error_pct=errors).reset_index()
