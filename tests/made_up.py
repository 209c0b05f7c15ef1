"""Small made-up tables, and what the reader makes of them."""

import numpy as np
import pandas as pd

from oncotrend.tables.reading import Options, Reader

YEARS = range(2015, 2020)


def cells(starts=range(40, 90, 5), years=YEARS, rate=2e-4, size=2e5, seed=1, **labels):
    """Five-year ages, the last of them open. `start` is for the tests, and is not to be saved."""
    rng = np.random.default_rng(seed)
    rows = pd.MultiIndex.from_product([starts, years], names=["start", "year"]).to_frame(
        index=False
    )
    start, top = rows["start"], rows["start"].max()
    people = size * np.exp(-((start / 75) ** 4)) * (1 + 0.01 * (rows["year"] - 2015))
    people = (people * rng.uniform(0.9, 1.1, 30)[start // 5]).round().astype(int)
    return rows.assign(
        **labels,
        age=[f"{a}+" if a == top else f"{a}-{a + 4}" for a in start],
        deaths=rng.poisson(people * rate * np.exp(0.06 * (start - 50))),
        population=people,
    ).set_index("start")


def read(data, population=None, **options):
    """The cells that have a count, and the notes as one text."""
    reading = Reader(data, population, Options.of(**options)).read()
    return reading.table.to_frame().dropna(subset="deaths"), " ".join(reading.notes)


def assert_reads_as(right, data, population=None, says="", **options):
    """The same counts and populations, in any order, and a note that `says` something."""
    found, notes = read(data, population, **options)
    assert len(found) == len(right)
    keys = ["population", "deaths"]
    ours, theirs = (frame[keys].round(3).sort_values(keys) for frame in (found, right))
    np.testing.assert_allclose(ours, theirs, rtol=1e-6, atol=2e-3)
    assert says in notes
    return found


def summed(rows, keys=("age", "year")):
    return rows.groupby(list(keys), sort=False)[["deaths", "population"]].sum().reset_index()


def counts(rows):
    return rows.drop(columns="population")


def people(rows):
    return rows.drop(columns="deaths")


def as_gbd(rows, measure="Deaths", **labels):
    """Numbers and rates, in the layout of IHME's results tool."""
    named = {"location": "Chad", "sex": "Female", "cause": "Leukemia"} | labels
    named = {name: rows.get(name, label) for name, label in named.items()}
    base = rows[["age", "year"]].assign(measure=measure, **named)
    values = {"Number": rows["deaths"], "Rate": 1e5 * rows["deaths"] / rows["population"]}
    both = pd.concat(
        base.assign(metric=k, val=v, upper=2 * v, lower=v / 2) for k, v in values.items()
    )
    return both.rename(columns=lambda c: f"{c}_name" if c in (*named, "age", "measure") else c)
