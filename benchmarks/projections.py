"""Scores projections of the series that set the default's settings.

    python -m benchmarks.projections FOLDER

FOLDER holds `series.csv.gz`, with the columns `series` (country/kind/site/sex), `year`, `age`,
`count` and `population`, by single year and five-year age group. The scores are written to
`data/projection-scores.csv`. `benchmarks.held_out` scores other countries.
"""

import sys
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

import oncotrend
from oncotrend.arrays import Array
from oncotrend.chapters.apc.options import Options
from oncotrend.chapters.apc.results import Results
from oncotrend.locations import ASSETS
from oncotrend.measures.accuracy import score_period, summarise_scores
from oncotrend.measures.totals import expected_deaths, predicted_deaths
from oncotrend.tables.table import RateTable

SMALL = (25, 400)  # events a year in a thinned series; its size is log-uniform between them
OUTCOMES = {"mortality": "deaths", "incidence": "cases"}


def read_series(rows: pd.DataFrame) -> RateTable:
    return oncotrend.read(rows[["age", "year", "count", "population"]], accept=["jump"])


def _forecast(table: RateTable, options: Options) -> Array:
    """Return draws (draw, age, period) of the counts. Nordpred's method has one."""
    fit = Results(table, options).fit
    if options.model == "nordpred":
        return expected_deaths(fit, age="each").values[0, :1]
    return predicted_deaths(fit, age="each", seed=options.seed).values[0]


def score_series(
    table: RateTable, origin: int, outcome: str, models: Sequence[str], seed: int
) -> Iterator[dict[str, object]]:
    """Yield a row for each method and each whole period of five years, up to 15 years ahead."""
    counts = table.deaths.values[0]
    people = table.person_years.values[0]
    end = origin + 1 - table.periods[0].first
    counted_people = np.where(np.isnan(counts), np.nan, people)
    last_rates = np.nansum(counts[:, end - 5 : end], axis=1)
    last_rates /= np.nansum(counted_people[:, end - 5 : end], axis=1)
    horizon = min(15, (counts.shape[1] - end) // 5 * 5)
    forecasts = {"no-change": (last_rates[:, None] * people)[None]}
    for model in models:
        options = Options(horizon=horizon, model=model, outcome=outcome, seed=seed)
        forecasts[model] = _forecast(table.hide_after(origin), options)

    def relative_rate(years_ago: int) -> float:
        years = slice(max(0, end - 5 - years_ago), end - years_ago)
        unchanged = np.nansum(last_rates[:, None] * counted_people[:, years])
        return np.nansum(counts[:, years]) / unchanged

    for ahead in range(5, horizon + 1, 5):
        years = np.arange(end + ahead - 5, end + ahead)
        observed = counts[:, years].sum(axis=1)
        if np.isnan(observed).any():
            continue
        unchanged = last_rates @ people[:, years].sum(axis=1)
        for method, draws in forecasts.items():
            row: dict[str, object] = {"origin": origin, "ahead": ahead, "method": method}
            row |= score_period(draws[..., years].sum(axis=-1), observed, unchanged)
            if method == "trends":
                row |= {"ago_5": relative_rate(5), "ago_10": relative_rate(10)}
            yield row


def _sets(table: RateTable, rng: np.random.Generator) -> Iterator[tuple[str, RateTable, int]]:
    """Yield each set's table and origin. A series of under 30 years is projected for 10."""
    first = table.periods[0].first
    last = table.periods[-1].first
    origin = last - (15 if last - first >= 30 else 10)
    yield "latest", table, origin
    earlier = origin - (10 if origin - first >= 24 else 4)
    if earlier - first >= 14:
        yield "earlier", table, table.hide_after(earlier).past().periods[-1].first
    counts = table.deaths.values
    share = min(1, np.exp(rng.uniform(*np.log(SMALL))) / np.nanmean(counts.sum(axis=1)))
    kept = rng.binomial(np.nan_to_num(counts).round().astype(int), share)
    thinned = np.where(np.isnan(counts), np.nan, kept)
    people = share * table.person_years.values
    yield "small", RateTable.from_arrays(thinned, people, table.ages, table.periods), origin


def _score_sets(seed: int, series: str, rows: pd.DataFrame) -> list[dict[str, object]]:
    outcome = OUTCOMES[series.split("/")[1]]
    scores = []
    for name, table, origin in _sets(read_series(rows), np.random.default_rng(seed)):
        models = ["trends", "nordpred"]
        if name == "latest":
            models.append("APC-RW2")
        for row in score_series(table, origin, outcome, models, seed):
            scores.append({"set": name, "series": series} | row)
    return scores


def save(scores: pd.DataFrame, file_name: str) -> None:
    scores.to_csv(ASSETS / "data" / file_name, index=False, float_format="%.4g")
    print(summarise_scores(scores, ["set"]).round(2).to_string(index=False))


def main(folder: Path) -> None:
    series = pd.read_csv(folder / "series.csv.gz").groupby("series")
    jobs = (delayed(_score_sets)(seed, *named) for seed, named in enumerate(series, start=1))
    save(pd.DataFrame(row for rows in Parallel(-1)(jobs) for row in rows), "projection-scores.csv")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
