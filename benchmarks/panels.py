"""Scores borrowing between places, and the intervals of sums and ratios, on real panels.

    python -m benchmarks.panels FOLDER

FOLDER has `incidence/` and `mortality/`, each with these files:

- `series.csv.gz`: `series` (place/kind/site/sex), `year`, `age`, `count` and `population`, by
  single year and 18 age groups.
- `nordpred.csv.gz`: Nordpred's forecast of the series to score, from one `origin`: `series`, `age`,
  `year_from` and `count`, by five-year period. The other series serve as peers.
- optionally `places.csv`: each `place` and its `label`, which starts with its country.

It writes `data/borrowing-scores.csv` and `data/sum-scores.csv`, which hold averages only.
"""

import argparse
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from zlib import crc32

import numpy as np
import pandas as pd
from joblib import Memory

from oncotrend.arrays import Array
from oncotrend.batch.columns import Kind
from oncotrend.batch.dependence import CORRELATIONS, JointDraws
from oncotrend.inference.laplace import Laplace
from oncotrend.locations import ASSETS
from oncotrend.measures.standardise import standard_weights, standardise
from oncotrend.measures.totals import PER, expected_deaths, poisson_draws, rates, varied_means
from oncotrend.models.apc import Trends, fit_apc
from oncotrend.models.apc.borrowing import Borrowing, Outlook, Shares
from oncotrend.tables.bands import Band, regular_bands
from oncotrend.tables.table import RateTable

AGES = [*regular_bands(0, 5, 17), Band(85, None)]
YEARS = 15
DRAWS = 400
LEAST_HISTORY = 10  # years, for a series to serve as a peer
OUTCOMES = {"incidence": "cases", "mortality": "deaths"}
# These countries played no part in choosing the default model's priors, or the correlations.
HELD_OUT = ("The Netherlands", "Lithuania", "Austria", "Malta", "China")


@dataclass(frozen=True)
class Forecast:
    """One series' own fit. The draws are by projected year; a mere peer has none."""

    outlook: Outlook
    means_by_age: Array | None = None  # with overdispersion
    expected: Array | None = None
    rates: Array | None = None


@dataclass(frozen=True)
class Series:
    """`happened` and `people` are by age and year. Only a scored series has `nordpred`."""

    place: str
    country: str
    site: str
    sex: str
    outcome: str
    happened: Array
    people: Array
    nordpred: Array | None
    forecast: Forecast


def forecast(
    counts: Array, people: Array, first: int, origin: int, outcome: str, scored: bool
) -> Forecast:
    periods = regular_bands(first, 1, counts.shape[1])
    table = RateTable.from_arrays(counts, people, AGES, periods).hide_after(origin)
    engine = Laplace(DRAWS, 32) if scored else Laplace(100, 8)
    fit = fit_apc(table, Trends.for_outcome(outcome), engine, cache=False)
    if not scored:
        return Forecast(Outlook.of(fit))
    draws = varied_means(fit, age="each"), expected_deaths(fit), standardise(rates(fit))
    return Forecast(Outlook.of(fit), *(d.values[0, ..., -YEARS:].astype("float32") for d in draws))


def load(folder: Path, cache: Path | None) -> list[Series]:
    """Fit each series of a panel up to the panel's origin."""
    cells, nordpred = (pd.read_csv(folder / f"{name}.csv.gz") for name in ("series", "nordpred"))
    origin = int(nordpred["origin"].iloc[0])
    theirs = {
        name: rows.pivot(index="age", columns="year_from", values="count").to_numpy()
        for name, rows in nordpred.groupby("series")
    }
    countries = {}
    if (folder / "places.csv").exists():
        labels = pd.read_csv(folder / "places.csv", dtype=str).set_index("place")["label"]
        countries = labels.str.split(",").str[0].to_dict()
    cached_forecast = Memory(cache, verbose=0).cache(forecast)
    panel = []
    for name, rows in cells.groupby("series"):
        place, kind, site, sex = str(name).split("/")
        first = int(rows["year"].min())
        years = range(first, origin + YEARS + 1)
        counts, people = (
            rows.pivot(index="age", columns="year", values=column)
            .reindex(columns=years)
            .to_numpy(float)
            for column in ("count", "population")
        )
        if origin - first + 1 < LEAST_HISTORY or not np.nansum(counts[:, :-YEARS]):
            continue
        fitted = cached_forecast(counts, people, first, origin, OUTCOMES[kind], name in theirs)
        labels_of_series = place, countries.get(place, place), site, sex, OUTCOMES[kind]
        future = counts[:, -YEARS:], people[:, -YEARS:]
        panel.append(Series(*labels_of_series, *future, theirs.get(name), fitted))
    return panel


def grouped(panel: Iterable[Series], *names: str) -> list[list[Series]]:
    groups: dict[tuple[str, ...], list[Series]] = {}
    for series in panel:
        groups.setdefault(tuple(getattr(series, name) for name in names), []).append(series)
    return list(groups.values())


def _part(series: Sequence[Series]) -> str:
    """Return the part of the panel that some series are all in: held out, or tuning."""
    return "held out" if series[0].country in HELD_OUT else "tuning"


# Borrowing


def _shifts(series: Series, peers: Sequence[Series], shares: Shares | None = None) -> Array:
    outlooks = [peer.forecast.outlook for peer in peers if peer is not series]
    if not outlooks:
        return np.zeros(1)
    shares = shares or Shares.for_outcome(series.outcome)
    return Borrowing(series.forecast.outlook, outlooks, shares).shifts(DRAWS, seed=1)


def period_scores(series: Series, shifts: Array) -> Iterator[dict[str, object]]:
    """Yield the scores of each five years whose counts are all known."""
    assert series.nordpred is not None
    means = series.forecast.means_by_age * np.exp(shifts)
    rng = np.random.default_rng(1)
    for period, nordpred in enumerate(series.nordpred.T):
        years = slice(5 * period, 5 * period + 5)
        happened = series.happened[:, years].sum(axis=1)
        if np.isnan(happened).any():
            continue
        counts = rng.poisson(means[..., years].sum(axis=2))
        total = happened.sum() + 0.5
        lower, median, upper = np.quantile(counts.sum(axis=1) + 0.5, [0.025, 0.5, 0.975])
        yield {
            "outcome": series.outcome,
            "part": _part([series]),
            "country": series.country,
            "site": series.site,
            "series": f"{series.place}/{series.site}/{series.sex}",
            "error": 100 * abs(np.log(median / total)),
            "error_nordpred": 100 * abs(np.log((nordpred.sum() + 0.5) / total)),
            "age_error": 100 * np.abs(np.median(counts, axis=0) - happened).sum() / total,
            "age_error_nordpred": 100 * np.abs(nordpred - happened).sum() / total,
            "in_95": 100 * (lower <= total <= upper),
            "width": upper / lower,
        }


def _peer_choices(series: Series, group: Sequence[Series]) -> dict[str, Sequence[Series]]:
    others = [other for other in group if other is not series]
    three = np.random.default_rng(crc32(series.place.encode())).permutation(len(others))[:3]
    return {
        "alone": [],
        "borrowed": others,
        "three peers": [others[position] for position in three],
        "own country": [other for other in others if other.country == series.country],
    }


def borrowing_scores(panel: Sequence[Series]) -> pd.DataFrame:
    """Return the mean scores of each choice of peers: overall, by country and by site."""
    rows = []
    for group in grouped(panel, "outcome", "site", "sex"):
        for series in (series for series in group if series.nordpred is not None):
            for method, peers in _peer_choices(series, group).items():
                if peers or method != "own country":
                    scores = period_scores(series, _shifts(series, peers))
                    rows += [row | {"method": method} for row in scores]
    scores = pd.DataFrame(rows)
    keys = ["outcome", "series"]
    with_compatriots = scores.merge(
        scores.loc[scores["method"] == "own country", keys].drop_duplicates()
    )
    scores = scores[scores["method"] != "own country"]
    parts = [
        scores.assign(by="all", group="all"),
        scores.assign(by="part", group=scores["part"]),
        scores.assign(by="country", group=scores["country"]),
        scores.assign(by="site", group=scores["site"]),
        with_compatriots.assign(by="subset", group="has peers in its country"),
    ]
    means = dict.fromkeys(
        ["error", "error_nordpred", "age_error", "age_error_nordpred", "in_95"], "mean"
    )
    by_group = pd.concat(parts).groupby(["outcome", "by", "group", "method"])
    return by_group.agg({"series": "nunique", **means, "width": "median"}).reset_index()


# Sums and ratios


def _joint(group: Sequence[Series], kind: Kind, correlation: float) -> JointDraws:
    def draws(row: int) -> dict[str, Array]:
        own = group[row].forecast
        assert own.means_by_age is not None
        years = np.arange(YEARS)
        return {
            "periods": np.column_stack([years, years]),
            "past_periods": np.array(0),
            "counts": poisson_draws(own.means_by_age.sum(axis=1), np.random.default_rng(row)),
            "means": np.asarray(own.expected),
            "rates": np.asarray(own.rates),
        }

    labels = pd.DataFrame({kind: [getattr(series, kind) for series in group]})
    return JointDraws(labels, {kind: kind}, draws, 1, {kind: correlation})


def _coverage(
    draws: Array, happened: Array, years_ahead: Iterable[int]
) -> Iterator[dict[str, float]]:
    for ahead, column, value in zip(years_ahead, draws.T, happened, strict=True):
        if np.isfinite(value):
            limits = np.quantile(column, [0.025, 0.25, 0.75, 0.975])
            yield {
                "ahead": ahead,
                "in_50": 100 * (limits[1] <= value <= limits[2]),
                "in_95": 100 * (limits[0] <= value <= limits[3]),
                "width": limits[3] / limits[0],
            }


def _sum_coverage(
    group: Sequence[Series], kind: Kind, correlation: float
) -> Iterator[dict[str, float]]:
    """Of the total count of the first, fifth, tenth and fifteenth year, as far as known."""
    joint = _joint(group, kind, correlation)
    draws = np.sum([joint.counts(row) for row in range(len(group))], axis=0)
    happened = np.sum([series.happened for series in group], axis=(0, 1))
    ahead = np.array([1, 5, 10, 15])
    return _coverage(draws[:, ahead - 1], happened[ahead - 1], ahead)


def _ratio_coverage(
    pair: Sequence[Series], kind: Kind, correlation: float
) -> Iterator[dict[str, float]]:
    """Of the ratio of standardised rates in the same years, with the counts' chance added."""
    joint = _joint(pair, kind, correlation)
    weights = PER * standard_weights("segi", AGES)
    rng = np.random.default_rng(2)
    draws = []
    observed = []
    for row, series in enumerate(pair):
        rate = weights @ (series.happened / series.people)
        chance = np.sqrt(weights**2 @ (series.happened / series.people**2)) / rate
        draws.append(joint.rates(row).to_numpy() * rng.lognormal(0, chance, (DRAWS, YEARS)))
        observed.append(rate)
    ahead = np.array([1, 5, 10, 15])
    return _coverage(
        (draws[0] / draws[1])[:, ahead - 1], (observed[0] / observed[1])[ahead - 1], ahead
    )


def sum_scores(
    panel: Sequence[Series], correlations: Mapping[Kind, float] = CORRELATIONS
) -> pd.DataFrame:
    """Return how often the intervals of sums and ratios held, with and without the correlations."""
    scored = [series for series in panel if series.nordpred is not None]
    halves = [
        [series for series in scored if _part([series]) == part] for part in ("tuning", "held out")
    ]
    tests: list[tuple[str, Kind, list[list[Series]]]] = [
        ("sum over sites", "site", grouped(scored, "outcome", "place", "sex")),
        (
            "sum over places",
            "place",
            [g for half in halves for g in grouped(half, "outcome", "site", "sex")],
        ),
        (
            "sum over one country's places",
            "place",
            grouped(scored, "outcome", "country", "site", "sex"),
        ),
        ("sum over the sexes", "sex", grouped(scored, "outcome", "place", "site")),
        ("ratio of the sexes", "sex", grouped(scored, "outcome", "place", "site")),
    ]
    rows = []
    for test, kind, groups in tests:
        coverage = _ratio_coverage if test.startswith("ratio") else _sum_coverage
        fewest = 2 if kind == "sex" else 3
        for group in (group for group in groups if len(group) >= fewest):
            labels = {"outcome": group[0].outcome, "part": _part(group), "test": test}
            for method, correlation in (("independent", 0), ("joint", correlations[kind])):
                rows += [
                    labels | {"method": method} | row for row in coverage(group, kind, correlation)
                ]
    by_test = pd.DataFrame(rows).groupby(["outcome", "part", "test", "method"])
    return by_test.agg(
        intervals=("ahead", "size"),
        in_50=("in_50", "mean"),
        in_95=("in_95", "mean"),
        width=("width", "median"),
    ).reset_index()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument(
        "--cache", type=Path, help="a folder for the fits; empty it if the model changes"
    )
    arguments = parser.parse_args()
    panel = [
        series for name in OUTCOMES for series in load(arguments.folder / name, arguments.cache)
    ]
    for name, scores in (("borrowing", borrowing_scores(panel)), ("sum", sum_scores(panel))):
        scores.round(3).to_csv(ASSETS / "data" / f"{name}-scores.csv", index=False)


if __name__ == "__main__":
    main()
