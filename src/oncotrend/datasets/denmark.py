"""Danish cancer incidence, which ships with the project. The tables' `deaths` are new cases."""

from typing import Literal

from oncotrend.datasets.provenance import Provenance
from oncotrend.locations import ASSETS
from oncotrend.tables.reading import read_table
from oncotrend.tables.table import RateTable


def load_denmark(cancer: Literal["testis", "lung"]) -> tuple[RateTable, Provenance]:
    """Return men's testis cancer by year, or their lung cancer by five-year period."""
    path = ASSETS / "data" / f"denmark-{cancer}.csv"
    statement = (
        f"New cases of {cancer} cancer among Danish men, 1943–1996, from the Danish Cancer "
        "Registry and Statistics Denmark, by way of the R package Epi of Bendix Carstensen and "
        "colleagues."
    )
    return read_table(path), Provenance.of_files("real", statement, path)
