"""Results across strata that were fitted apart: their total, and the ratio of two."""

import re
from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from oncotrend.arrays import Array
from oncotrend.errors import InputError
from oncotrend.tables.labels import folded, listing
from oncotrend.tables.reading.cells.names import sex_of, value_key
from oncotrend.tables.reading.checks.area_totals import is_everywhere, sums_of_others
from oncotrend.tables.reading.grid import Grid
from oncotrend.tables.spans import is_total
from oncotrend.tables.table import RateTable

DRAWS = 1000  # kept of each stratum
_ALL_CAUSES = re.compile(r"all (cancers?|sites?|causes?|malignan\w+|neoplasms)\b.*|neoplasms")
_LEVELS = {"median": 0.5, "lower": 0.025, "upper": 0.975}


def _holds_others(label: str) -> bool:
    wide = is_total(label) or is_everywhere(label) or sex_of(label) == "both"
    return wide or bool(_ALL_CAUSES.fullmatch(folded(label)))


def holding_others(labels: pd.DataFrame) -> pd.Series:
    """Whether each row has a label such as "both sexes", in a column that has narrower ones."""
    marks = labels.map(_holds_others)
    return marks.loc[:, ~marks.all()].any(axis=1)


def overlapping(labels: pd.DataFrame, tables: dict[int, RateTable]) -> list[int]:
    """The strata among `tables` that hold others of them, by their labels or their numbers."""
    found = [k for k, wide in holding_others(labels.loc[list(tables)]).items() if wide]
    rest = {k: table.past() for k, table in tables.items() if k not in found}
    if len(rest) > 2 and len({(*t.ages, *t.periods) for t in rest.values()}) == 1:
        deaths, people = (
            np.stack([table.data[name].values.sum(axis=0) for table in rest.values()])
            for name in ("deaths", "person_years")
        )
        values, first = {"deaths": deaths, "population": people}, next(iter(rest.values()))
        rows = np.indices(deaths.shape)[0] + 1
        sums = set(
            sums_of_others(Grid("", [*map(str, rest)], first.ages, first.periods, values, rows))
        )
        # Causes share their population, so only the counts can show a sum.
        whole = np.isclose(2 * deaths, deaths.sum(axis=0), equal_nan=True).all(axis=(1, 2))
        found += [k for p, k in enumerate(rest) if p in sums or whole[p]]
    return sorted(found)


def _apart(draws: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
    """Strata share a seed, which would tie their draws together. Shuffling undoes that."""
    return draws.iloc[rng.permutation(len(draws))].reset_index(drop=True)


def _quantiles(draws: pd.DataFrame) -> pd.DataFrame:
    values: Array = np.quantile(draws.to_numpy(float), list(_LEVELS.values()), axis=0)
    return pd.DataFrame(values.T, draws.columns, list(_LEVELS))


def total(strata: Iterable[tuple[pd.Series, pd.DataFrame]], seed: int) -> pd.DataFrame:
    """Sums of observed counts and of draws (draw × period), in the periods that all strata have.

    `lower` and `upper` take the strata's errors as independent. `lower_together` and
    `upper_together` take them as moving in step, each stratum at the same quantile.
    """
    rng, sums = np.random.default_rng([seed, 3]), None
    for observed, draws in strata:
        own = observed, _apart(draws, rng), _quantiles(draws)[["lower", "upper"]]
        sums = own if sums is None else tuple(a + b for a, b in zip(sums, own, strict=True))
    if sums is None:
        raise InputError("A total needs at least one stratum.")
    rows = _quantiles(sums[1]).join(sums[2].add_suffix("_together"))
    rows.insert(0, "observed", sums[0])
    return rows.dropna(subset=["observed", "median"], how="all").reset_index()


def ratio(above: pd.DataFrame, below: pd.DataFrame, seed: int) -> pd.DataFrame:
    """The ratio of two independent strata's draws (draw × period), in the periods of both."""
    rng = np.random.default_rng([seed, 4])
    draws = (_apart(above, rng) / _apart(below, rng)).dropna(axis=1)
    return _quantiles(draws).assign(p_above_1=(draws > 1).mean()).reset_index()


def pairs(labels: pd.DataFrame, compare: Sequence[str]) -> list[tuple[int, int]]:
    """The rows to compare. Two values of one column are compared at each value of the others."""
    if len(compare) != 2 or value_key(compare[0]) == value_key(compare[1]):
        raise InputError("--compare takes two different strata.")
    keys = labels.map(value_key)
    for column in keys:
        sides = [keys[keys[column] == value_key(label)].drop(columns=column) for label in compare]
        above, below = ({tuple(row): k for k, row in side.iterrows()} for side in sides)
        if found := [(k, below[rest]) for rest, k in above.items() if rest in below]:
            return found
    names = labels.agg(", ".join, axis=1)
    spelt = names.map(_spelling)
    for label in compare:
        if _spelling(label) not in set(spelt):
            raise InputError(
                f"--compare: no stratum {label!r}; there are {listing(names.map(repr), 6)}."
            )
    first, second = (spelt.index[spelt == _spelling(label)][0] for label in compare)
    return [(first, second)]


def _spelling(name: str) -> str:
    return ",".join(map(value_key, name.split(",")))
