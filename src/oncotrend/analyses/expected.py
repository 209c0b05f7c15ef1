"""The expected counts of a reader's table, with the words for how they were found."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import xarray as xr

from oncotrend.errors import FitError, InputError
from oncotrend.measures.expected import indirect
from oncotrend.measures.totals import PER, observed_rates
from oncotrend.models.atlas import reference_rates
from oncotrend.models.engines import require_deaths
from oncotrend.tables.labels import listing
from oncotrend.tables.table import RateTable

MOST_FOR_GEE = 1000  # areas; its time grows with them, and its gain over pooled rates does not


@dataclass(frozen=True)
class Expected:
    """`table` has one age group, and expected counts in place of person-years."""

    table: RateTable
    method: str  # a sentence
    reference: str  # what a relative risk of 1 stands for
    rates: pd.DataFrame | None = None  # per 100,000, if there are several

    def with_areas(self, areas: list[str]) -> "Expected":
        """Those that are new have no data."""
        data = self.table.data.reindex(area=np.array(areas, dtype=object))
        return replace(self, table=RateTable(data))


def _side_by_side(strata: Mapping[str, RateTable]) -> RateTable:
    """With the age groups of each stratum one after another, under numbers of their own."""
    (name, first), *others = strata.items()
    for other, table in others:
        if (table.areas, table.periods) != (first.areas, first.periods):
            odd = {*table.areas, *table.periods} ^ {*first.areas, *first.periods}
            raise InputError(
                f"To standardise over them, {name} and {other} need the same areas and years. "
                f"Only one has {listing(sorted(map(str, odd)), 6)}."
            )
    names = sorted({str(name) for table in strata.values() for name in table.data.data_vars})
    parts = [
        xr.Dataset({n: t.data.get(n, t.deaths * np.nan) for n in names}) for t in strata.values()
    ]
    data = xr.concat(parts, "age")
    numbers = np.arange(data.sizes["age"])
    return RateTable(data.assign_coords(age=numbers, age_to=("age", numbers.astype(float))))


def _summed(table: RateTable, rates: xr.DataArray, like: RateTable) -> RateTable:
    first, last = like.ages[0].first, like.ages[-1].last
    ages = {"age": [first], "age_to": ("age", [np.nan if last is None else float(last)])}
    return RateTable(indirect(table, rates).data.assign_coords(ages))


def as_given(strata: Mapping[str, RateTable], over: str = "") -> Expected:
    """From tables that have expected counts already, which are summed over ages and strata."""
    first = next(iter(strata.values()))
    table = _side_by_side(strata) if over else first
    require_deaths(table)
    counts, expected = (v.where(table.observed).sum() for v in (table.deaths, table.person_years))
    method = (
        "Expected deaths were taken as the file gives them, without rescaling. Over all areas, the "
        f"deaths are {(counts / expected).item():.2f} times those expected."
    )
    summed = _summed(table, xr.ones_like(table.data["age"], dtype=float), first)
    return Expected(summed, method, "the standard behind the file's expected deaths")


def internal(strata: Mapping[str, RateTable], over: str = "", gee: bool = True) -> Expected:
    """By the rates of all areas and years together, in each age group of each stratum.

    `over` names what the strata are of. With `gee`, the rates are the thesis's where they can be.
    """
    tables = list(strata.values())
    table = _side_by_side(strata) if over else tables[0]
    require_deaths(table)
    pooled = (observed_rates(table, period="all") / PER).fillna(0)
    fitted, how = None, "the pooled rates of all areas and years"
    if gee and len(tables[0].ages) > 1 and 5 <= len(table.areas) <= MOST_FOR_GEE:
        try:
            fitted, how = (
                reference_rates(table),
                "rates that a Poisson GEE estimated over the areas",
            )
        except FitError:
            how += ", as the GEE did not converge"
    summed = _summed(table, pooled if fitted is None else fitted, tables[0])
    if not (by := ["age"] * (len(tables[0].ages) > 1) + [over] * bool(over)):
        method = (
            "Expected deaths are each area's population times the crude rate of all areas and "
            "years. The table has no ages, so nothing is standardised for age."
        )
        return Expected(summed, method, "the crude rate of all areas")
    labels = [(name, *age) for name, own in strata.items() for age in own.ages]
    rows = pd.DataFrame(labels, columns=["stratum", "age_from", "age_to"]).astype(
        {"age_to": "Int64"}
    )
    rows = rows.drop(columns=["stratum"] * (not over))
    rows = rows.assign(
        pooled=PER * pooled.values, gee=np.nan if fitted is None else PER * fitted.values
    )
    method = f"Expected deaths came from indirect standardisation by {listing(by)}, with {how}."
    return Expected(summed, method, f"the rates of all areas, by {listing(by)}", rows)


def for_forecast(table: RateTable, given: bool) -> Expected:
    """`given` says that the table holds expected counts. Otherwise the rates are pooled ones."""
    return as_given({"": table}) if given else internal({"": table}, gee=False)
