"""Scores projections of real series, and writes `data/projection-scores.csv`.

    python -m benchmarks.projections FOLDER

FOLDER holds `series.csv.gz`, with the columns `series` (country/kind/site/sex), `year`, `age`,
`count` and `population`, by single year and five-year age group.
"""

import sys
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

import oncotrend
from oncotrend._released.projection import project
from oncotrend.locations import ASSETS
from oncotrend.measures.accuracy import score_period, summarise_scores
from oncotrend.measures.odd_years import odd_last_year
from oncotrend.measures.totals import expected_deaths, predicted_deaths
from oncotrend.tables.table import RateTable

SMALL = (25, 400)  # events a year in a thinned series; its size is log-uniform between them


def _cases(table: RateTable, rng: np.random.Generator) -> Iterator[tuple[str, RateTable, int]]:
    """Each set's table and origin. A series of under 30 years is projected for 10, and not 15."""
    first, last = table.periods[0].first, table.periods[-1].first
    origin = last - (15 if last - first >= 30 else 10)
    yield "latest", table, origin
    if (earlier := origin - 10 if origin - first >= 24 else origin - 4) - first >= 14:
        yield "earlier", table, table.hide_after(earlier).past().periods[-1].first
    deaths = table.deaths.values
    share = min(1, np.exp(rng.uniform(*np.log(SMALL))) / np.nanmean(deaths.sum(axis=1)))
    kept = rng.binomial(np.nan_to_num(deaths).round().astype(int), share) + 0 * deaths
    people = share * table.person_years.values
    yield "small", RateTable.from_arrays(kept, people, table.ages, table.periods), origin


def _scores(name: str, table: RateTable, origin: int, seed: int) -> Iterator[dict[str, object]]:
    deaths, people = table.deaths.values[0], table.person_years.values[0]
    end = origin + 1 - table.periods[0].first
    known = np.where(np.isnan(deaths), np.nan, people)
    usual = np.nansum(deaths[:, end - 5 : end], 1) / np.nansum(known[:, end - 5 : end], 1)
    horizon = min(15, (deaths.shape[1] - end) // 5 * 5)
    methods = {"no-change": (usual[:, None] * people)[None]}
    seconds = {}
    for model in ("trends", "nordpred", *["APC-RW2"] * (name == "latest")):
        start = time.process_time()
        fit = project(table.hide_after(origin), horizon, model, seed=seed).fit
        seconds[model] = time.process_time() - start
        if model == "nordpred":
            methods[model] = expected_deaths(fit, age="each").values[0, :1]
        else:
            methods[model] = predicted_deaths(fit, age="each", seed=seed).values[0]

    def index(ago: int) -> float:
        years = slice(max(0, end - 5 - ago), end - ago)
        return np.nansum(deaths[:, years]) / np.nansum(usual[:, None] * known[:, years])

    for ahead in range(5, horizon + 1, 5):
        years = np.arange(end + ahead - 5, end + ahead)
        observed, unchanged = deaths[:, years].sum(axis=1), usual @ people[:, years].sum(axis=1)
        for method, draws in methods.items() if np.isfinite(observed).all() else ():
            labels = {"set": name, "origin": origin, "ahead": ahead, "method": method}
            found = score_period(draws[..., years].sum(axis=-1), observed, unchanged)
            before = {"ago_5": index(5), "ago_10": index(10)} if method == "trends" else {}
            yield labels | found | before | {"seconds": seconds.get(method)}


def _series(seed: int, name: str, rows: pd.DataFrame) -> tuple[pd.DataFrame, list[bool]]:
    """Its scores; and whether a last year is called odd as it is, and with a tenth of it lost."""
    table = oncotrend.read(rows[["age", "year", "count", "population"]])
    cases = list(_cases(table, np.random.default_rng(seed)))
    scores = pd.DataFrame(row for case in cases for row in _scores(*case, seed))
    past = table.hide_after(cases[0][2]).past()
    short = past.data.assign(
        deaths=past.deaths * np.where(past.data["period"] == cases[0][2], 0.9, 1)
    )
    return scores.assign(series=name), [bool(odd_last_year(t)) for t in (past, RateTable(short))]


def main(folder: Path) -> None:
    series = pd.read_csv(folder / "series.csv.gz").groupby("series")
    jobs = (delayed(_series)(k, *named) for k, named in enumerate(series, start=1))
    parts, odd = zip(*Parallel(-1)(jobs), strict=True)
    scores = pd.concat(parts).set_index(["set", "series"]).reset_index()
    path = ASSETS / "data" / "projection-scores.csv"
    scores.drop(columns="seconds").to_csv(path, index=False, float_format="%.4g")
    print(summarise_scores(scores, ["set"]).round(2).to_string(index=False))
    print(scores.query("set == 'latest'").groupby("method")["seconds"].median().round(2))
    print("Last years called odd, as they are and 10% short:", np.mean(odd, axis=0))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
