"""Scores projections of real populations, and writes `data/population-scores.csv`.

    python -m benchmarks.populations FILE [FILE…]

Each FILE has the columns `series` (place/kind/site/sex), `year`, `age`, `count` and `population`,
by single year and five-year age group. A place is a country's three letters, or a registry's code
in Cancer Incidence in Five Continents.

Each population is projected from every fifth year that has ten years before it. An error is that
of the count which the place's mean rates by age, of all its cancers together, would give.
"""

import sys
from collections.abc import Iterator

import numpy as np
import pandas as pd

from oncotrend.arrays import Array
from oncotrend.locations import ASSETS
from oncotrend.models.population.future import project_population
from oncotrend.models.population.jumps import find_jump
from oncotrend.tables.bands import regular_bands
from oncotrend.tables.table import RateTable

# The settings were chosen on Australia, Denmark, Spain and Poland, and on the registries of
# Australia, China, Croatia, Cyprus and Austria. All other places are the test.
TUNING = ("AUS", "DNK", "ESP", "POL", "360", "156", "191", "196", "400")
HORIZON = 15
SHORTEST_PAST = 10
AGES = regular_bands(0, 5, 18, open_ended=True)


def populations(path: str) -> Iterator[tuple[str, pd.DataFrame, Array]]:
    """Yield the place, the people (age, year) and the mean rates of each place and sex."""
    cells = pd.read_csv(path)
    parts = cells["series"].str.split("/", expand=True)
    for (place, _), own in cells.groupby([parts[0], parts[3]]):
        people = own.groupby(["age", "year"])["population"].first().unstack()
        sums = own.groupby("age")[["count", "population"]].sum()
        if (people > 0).all(axis=None):
            yield str(place), people, (sums["count"] / sums["population"]).to_numpy()


def forecasts(people: pd.DataFrame, rates: Array) -> Iterator[pd.DataFrame]:
    """Yield the errors of each method from each origin, with a row for each year ahead."""
    values = people.to_numpy(float)
    years = regular_bands(people.columns[0], 1, values.shape[1])
    whole = RateTable.from_arrays(0 * values, values, AGES, years)
    for known in range(len(years) - 5, SHORTEST_PAST - 1, -5):
        truth = values[:, known : known + HORIZON]
        table = whole.hide_after(years[known - 1].first)
        has_jump = find_jump(table.select(years=(years[0].first, years[known].first + HORIZON - 1)))
        for method in ("projected", "constant"):
            future = project_population(table.past().extend(truth.shape[1]), method)
            median = future.table.person_years.values[0, :, known:]
            errors = future.log_errors((1, 1000), seed=1).values[0, :, :, known:]
            share_below = (rates @ (median * np.exp(errors)) < rates @ truth).mean(axis=0)
            yield pd.DataFrame(
                {
                    "method": method,
                    "ahead": np.arange(truth.shape[1]) // 5 * 5 + 5,
                    "error": 100 * np.log((rates @ median) / (rates @ truth)),
                    "outside": 2 * np.abs(share_below - 0.5),
                    "origin": known,
                    "has_jump": has_jump is not None,
                }
            )


def main(paths: list[str]) -> None:
    parts = []
    for path in paths:
        for number, (place, people, rates) in enumerate(populations(path)):
            labels = {
                "set": "tuning" if place.startswith(TUNING) else "test",
                "kind": "registries" if place.isdigit() else "countries",
                "place": place,
                "population": f"{place}/{number}",
            }
            parts += [rows.assign(**labels) for rows in forecasts(people, rates)]
    rows = pd.concat(parts)
    scores = rows.groupby(["set", "kind", "method", "ahead"]).agg(
        places=("place", "nunique"),
        years=("error", "size"),
        error=("error", lambda errors: errors.abs().mean()),
        bias=("error", "mean"),
        in_80=("outside", lambda outside: 100 * (outside <= 0.8).mean()),
        in_95=("outside", lambda outside: 100 * (outside <= 0.95).mean()),
    )
    scores = scores.reset_index().round(2)
    scores.loc[scores["method"] == "constant", ["in_80", "in_95"]] = np.nan  # it has no interval
    scores.to_csv(ASSETS / "data" / "population-scores.csv", index=False)
    print(scores.to_string(index=False))
    origins = rows.drop_duplicates(["population", "origin"])
    print("Share of origins with a jump in the recorded population of the next 15 years:")
    print(origins.groupby("kind")["has_jump"].agg(["mean", "size"]).round(2).to_string())


if __name__ == "__main__":
    main(sys.argv[1:])
