"""The expected counts of a table, with a sentence on how they were found."""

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
from oncotrend.wording import DEATHS, Words

NO_AGES = (
    "Nothing is standardised for age, as the table has no age groups: an area or a year may be "
    "high only because its people are older."
)
FEWEST_FOR_GEE = 5  # areas
MOST_FOR_GEE = 1000  # areas; its time grows with them, and its gain over pooled rates does not


@dataclass(frozen=True)
class Expected:
    """Observed and expected counts by area and period.

    Attributes
    ----------
    table : RateTable
        It has one age group, and expected counts in place of person-years.
    method : str
        A sentence on how they were found.
    reference : str
        What a relative risk of 1 stands for.
    rates : DataFrame or None
        The reference rates per 100,000, if there are several.
    caveat : str
        A sentence for the answer, if nothing is standardised for age.
    """

    table: RateTable
    method: str
    reference: str
    rates: pd.DataFrame | None = None
    caveat: str = ""

    def with_areas(self, areas: list[str]) -> "Expected":
        """Return the counts for these areas. Those that are new have no data."""
        data = self.table.data.reindex(area=np.array(areas, dtype=object))
        return replace(self, table=RateTable(data))


def _side_by_side(strata: Mapping[str, RateTable]) -> RateTable:
    """Return one table whose "ages" are the age groups of each stratum in turn, numbered."""
    (first_name, first), *others = strata.items()
    for name, table in others:
        if (table.areas, table.periods) != (first.areas, first.periods):
            in_one = {*table.areas, *table.periods} ^ {*first.areas, *first.periods}
            raise InputError(
                f"To standardise over them, {first_name} and {name} need the same areas and years. "
                f"Only one has {listing(sorted(map(str, in_one)), 6)}."
            )
    variables = sorted({str(name) for table in strata.values() for name in table.data.data_vars})
    parts = []
    for table in strata.values():
        missing = table.deaths * np.nan
        parts.append(xr.Dataset({name: table.data.get(name, missing) for name in variables}))
    data = xr.concat(parts, "age")
    numbers = np.arange(data.sizes["age"])
    return RateTable(data.assign_coords(age=numbers, age_to=("age", numbers.astype(float))))


def _summed(table: RateTable, rates: xr.DataArray, like: RateTable) -> RateTable:
    """Return the counts expected at these rates, in one age group that spans those of `like`."""
    first, last = like.ages[0].first, like.ages[-1].last
    ages = {"age": [first], "age_to": ("age", [np.nan if last is None else float(last)])}
    return RateTable(indirect(table, rates).data.assign_coords(ages))


def as_given(strata: Mapping[str, RateTable], over: str = "", words: Words = DEATHS) -> Expected:
    """Sum tables that have expected counts already, over ages and strata."""
    first = next(iter(strata.values()))
    table = _side_by_side(strata) if over else first
    require_deaths(table)
    observed = table.deaths.where(table.observed).sum().item()
    expected = table.person_years.where(table.observed).sum().item()
    method = (
        f"Expected {words.counts} were taken as the file gives them, without rescaling. Over all "
        f"areas, the {words.counts} are {observed / expected:.2f} times those expected."
    )
    summed = _summed(table, xr.ones_like(table.data["age"], dtype=float), first)
    return Expected(summed, method, f"the standard behind the file's expected {words.counts}")


def _rate_table(
    strata: Mapping[str, RateTable], pooled: xr.DataArray, by_gee: xr.DataArray | None
) -> pd.DataFrame:
    labels = [(name, *age) for name, table in strata.items() for age in table.ages]
    rows = pd.DataFrame(labels, columns=["stratum", "age_from", "age_to"])
    rows["age_to"] = rows["age_to"].astype("Int64")
    rows["pooled"] = PER * pooled.values
    rows["gee"] = np.nan if by_gee is None else PER * by_gee.values
    return rows


def internal(
    strata: Mapping[str, RateTable], over: str = "", gee: bool = True, words: Words = DEATHS
) -> Expected:
    """Standardise indirectly, by the rates of all areas and years in each age group and stratum.

    `over` names what the strata are of, such as "sex". With `gee`, a Poisson GEE estimates the
    rates where it can. Otherwise they are pooled.
    """
    first = next(iter(strata.values()))
    table = _side_by_side(strata) if over else first
    require_deaths(table)
    has_ages = len(first.ages) > 1
    pooled = (observed_rates(table, period="all") / PER).fillna(0)
    by_gee = None
    which_rates = "the pooled rates of all areas and years"
    if gee and has_ages and FEWEST_FOR_GEE <= len(table.areas) <= MOST_FOR_GEE:
        try:
            by_gee = reference_rates(table)
            which_rates = "rates that a Poisson GEE estimated over the areas"
        except FitError:
            which_rates += ", as the GEE did not converge"
    summed = _summed(table, pooled if by_gee is None else by_gee, first)

    factors = ["age"] if has_ages else []
    if over:
        factors.append(over)
    if not factors:
        method = (
            f"Expected {words.counts} are each area's population times the crude rate of all areas "
            "and years. The table has no ages, so nothing is standardised for age."
        )
        return Expected(summed, method, "the crude rate of all areas", caveat=NO_AGES)
    caveat = "" if has_ages else NO_AGES
    rates = _rate_table(strata, pooled, by_gee)
    if not over:
        rates = rates.drop(columns="stratum")
    method = (
        f"Expected {words.counts} came from indirect standardisation by {listing(factors)}, with "
        f"{which_rates}."
    )
    return Expected(summed, method, f"the rates of all areas, by {listing(factors)}", rates, caveat)


def for_forecast(table: RateTable, given: bool, words: Words = DEATHS) -> Expected:
    """Return the table's own expected counts if they are `given`, or else those at pooled rates."""
    if given:
        return as_given({"": table}, words=words)
    return internal({"": table}, gee=False, words=words)
