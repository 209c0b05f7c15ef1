"""Deaths from breast cancer among all women in Spain from the age of 30, 1990–2019."""

from pathlib import Path

from oncotrend.datasets import sources
from oncotrend.datasets.provenance import Provenance, without_folders
from oncotrend.datasets.registry import locate, locate_all
from oncotrend.errors import InputError
from oncotrend.models.apc.simulate import simulate_apc
from oncotrend.tables.bands import regular_bands
from oncotrend.tables.reading import Options, Reader
from oncotrend.tables.reading.sources.who.deaths import WhoDeaths
from oncotrend.tables.table import RateTable

AGES = regular_bands(30, 5, 12, open_ended=True)
YEARS = range(1990, 2020)
_WHAT = "Breast cancer deaths and population of women in all Spain, from the WHO Mortality Database"


def _provenance(statement: str, paths: list[Path]) -> Provenance:
    return Provenance.of_files("substitute", f"{statement} {sources.WHO_CREDIT}", *paths)


def _from_who() -> tuple[RateTable, Provenance] | None:
    if extract := locate(sources.WHO_BREAST).path:
        table = Reader(extract, None, Options.of(ages="30+", years="1990-2019")).read().table
        repository = "robertmaszkiewski/global-cancer-trends-analysis"
        statement = f"{_WHAT}, by way of an extract in the repository {repository}."
        return table, _provenance(statement, [extract])
    if paths := locate_all((*sources.WHO_DEATHS_FROM_1990, sources.WHO_POPULATION)):
        deaths = WhoDeaths.read(paths[:-1], sources.SPAIN, "female")
        return deaths.table("breast", paths[-1], AGES, YEARS)[0], _provenance(f"{_WHAT}.", paths)
    return None


def load_national_breast() -> tuple[RateTable, Provenance]:
    """Return WHO's deaths if they are available, and otherwise a simulated stand-in."""
    try:
        if real := _from_who():
            return real
        reason = "were not available"
    except InputError as error:  # WHO replaces its files in place
        reason = f"could not be used ({without_folders(str(error))})"
    periods = regular_bands(YEARS[0], 1, len(YEARS))
    table = simulate_apc(AGES, periods, people=1e5, period_sd=0.002, cohort_sd=0.001)[0]
    return table, Provenance(
        "stand-in",
        f"WHO's national breast cancer deaths {reason}. Deaths and population are simulated from "
        "made-up rates, and say nothing about Spain.",
    )
