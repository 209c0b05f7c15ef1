"""Scores projections in countries that played no part in choosing the default's settings.

    python -m benchmarks.held_out FOLDER DEATHS POPULATION

FOLDER holds registries' new cases from CI5plus: `series.csv.gz`, as for `benchmarks.projections`,
and `places.csv`, with each `place` and its `label`. DEATHS and POPULATION are the tables 23211-0004
and 12411-0008 of Germany's Federal Statistical Office, as CSV. The scores are written to
`data/held-out-scores.csv`. Each total there is a multiple of the observed, so it holds no rate.
"""

import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

from benchmarks.projections import OUTCOMES, read_series, save, score_series

COUNTRIES = ("Austria", "China", "Lithuania", "Malta", "The Netherlands")
ORIGINS = {"cases": 2007, "deaths": 2009}
LEAST_YEARS = 15  # of history
LEAST_EVENTS = 20  # a year, on average up to the origin

# Sites that do not overlap, by the start of their German names
GERMAN_SITES = {
    "BN der Lippe": "lip-oral-cavity-and-pharynx",
    "BN des Ösophagus": "oesophagus",
    "BN des Magens": "stomach",
    "BN des Dickdarms": "colon",
    "BN des Rektums": "rectum-and-anus",
    "BN der Leber und": "liver",
    "BN des Pankreas": "pancreas",
    "BN der Bronchien": "lung",
    "BN der Brustdrüse": "breast",
    "BN der Cervix": "cervix-uteri",
    "BN des Corpus": "corpus-uteri",
    "BN des Ovars": "ovary",
    "BN der Prostata": "prostate",
    "BN der Niere": "kidney",
    "BN der Harnblase": "bladder",
    "BN d. lymphat.": "blood-and-lymph",
}
GERMAN_SEXES = {"männlich": "male", "weiblich": "female"}
GERMAN_AGES = range(40, 90, 5)  # many counts of younger people are suppressed


def registry_cases(folder: Path) -> Iterator[tuple[str, pd.DataFrame]]:
    labels = pd.read_csv(folder / "places.csv", dtype=str).set_index("place")["label"]
    for series, rows in pd.read_csv(folder / "series.csv.gz").groupby("series"):
        place, rest = str(series).split("/", 1)
        if labels[place].split(",")[0] in COUNTRIES:
            yield f"{labels[place]}/{rest}", rows


def _genesis(path: Path) -> pd.DataFrame:
    """Return a table by year and row label, with three levels of headings. A dash is zero."""
    cells = pd.read_csv(path, sep=";", encoding="latin-1", dtype=str, header=None, skiprows=6)
    n_headings = int(cells[0].notna().argmax())
    body = cells[cells[1].notna()]
    values = body.iloc[:, 2:].replace("-", "0").apply(pd.to_numeric, errors="coerce")
    values.index = pd.MultiIndex.from_arrays([body[0].str[-4:].astype(int), body[1]])
    values.columns = pd.MultiIndex.from_frame(cells.iloc[:n_headings, 2:].T.fillna(""))
    return values


def _first_age(label: str) -> int:
    """Return the first year of a label's five-year group, or 0 if it starts with no age."""
    digits = label.replace("-", " ").split()[0]
    return int(digits) // 5 * 5 if digits.isdecimal() else 0


def german_deaths(deaths_file: Path, population_file: Path) -> Iterator[tuple[str, pd.DataFrame]]:
    deaths = _genesis(deaths_file)
    population = _genesis(population_file)
    for german_sex, sex in GERMAN_SEXES.items():
        at_year_end = population.xs(german_sex, axis=1, level=1).sum(axis=1).unstack()
        at_year_end = at_year_end.T.groupby(_first_age).sum().T[list(GERMAN_AGES)]
        people = (at_year_end + at_year_end.shift().fillna(at_year_end)) / 2
        of_sex = deaths.xs(german_sex, axis=1, level=1).droplevel([0, 1], axis=1)
        of_sex = of_sex.rename(columns=_first_age)[list(GERMAN_AGES)]
        for start, site in GERMAN_SITES.items():
            counts = of_sex[of_sex.index.get_level_values(1).str.startswith(start)].droplevel(1)
            rows = pd.DataFrame({"count": counts.stack(), "population": people.stack()})
            yield f"Germany/mortality/{site}/{sex}", rows.rename_axis(["year", "age"]).reset_index()


def _score(seed: int, series: str, rows: pd.DataFrame) -> list[dict[str, object]]:
    outcome = OUTCOMES[series.split("/")[1]]
    origin = ORIGINS[outcome]
    totals = rows[rows["year"] <= origin].groupby("year")["count"].sum()
    if len(totals) < LEAST_YEARS or totals.mean() < LEAST_EVENTS:
        return []
    scores = score_series(read_series(rows), origin, outcome, ["trends", "nordpred"], seed)
    return [{"set": outcome, "series": series} | row for row in scores]


def main(folder: Path, deaths_file: Path, population_file: Path) -> None:
    series = [*registry_cases(folder), *german_deaths(deaths_file, population_file)]
    jobs = (delayed(_score)(seed, *named) for seed, named in enumerate(series, start=1))
    scores = pd.DataFrame(row for rows in Parallel(-1)(jobs) for row in rows)
    totals = ["median", "lower", "upper"]
    scores[totals] /= np.c_[scores["happened"]]
    save(scores.drop(columns=["happened", "ago_5", "ago_10"]), "held-out-scores.csv")


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:4]))
