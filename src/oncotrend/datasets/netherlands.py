"""Deaths from cancers of the uterus in the Netherlands, as Statistics Netherlands has them."""

from pathlib import Path

import numpy as np
import pandas as pd

from oncotrend.arrays import Array
from oncotrend.datasets import sources
from oncotrend.datasets.provenance import Provenance
from oncotrend.datasets.registry import locate_all
from oncotrend.datasets.uterus import AGES, NETHERLANDS
from oncotrend.errors import InputError
from oncotrend.tables.certified import Certified
from oncotrend.tables.reading.sources.who.raw_rows import read_population

_CAUSES = ["cervix", "corpus_and_unspecified"]


def _read_deaths(path: Path, years: range) -> tuple[Array, Array]:
    """Return the deaths of the two causes, each by age group and year."""
    try:
        rows = pd.read_csv(path, usecols=["year", "age", *_CAUSES], dtype={"age": str})
        first_age = rows["age"].str.extract(r"(\d+)", expand=False).astype(int)
        counts = rows[_CAUSES].astype(float)
    except ValueError as error:
        raise InputError(f"{path}: it cannot be read ({error}). Replace or remove it.") from error
    group = np.searchsorted([age.first for age in AGES], first_age, side="right") - 1
    cells = pd.MultiIndex.from_product([range(len(AGES)), years])
    deaths = counts.groupby([group, rows["year"]]).sum(min_count=1).reindex(cells)
    cervix, rest = (deaths[cause].to_numpy().reshape(len(AGES), -1) for cause in _CAUSES)
    return cervix, rest


def load_netherlands(years: range = NETHERLANDS.years) -> tuple[Certified, Provenance] | None:
    """Return the real deaths with WHO's population, or None if either file is not available.

    Corpus and unspecified are one count in every year, so these deaths cannot be corrected.
    """
    paths = locate_all((sources.CBS_UTERUS, sources.WHO_POPULATION))
    if not paths:
        return None
    cervix, rest = _read_deaths(paths[0], years)
    person_years = read_population(paths[1], NETHERLANDS.code, "female", AGES, years)
    corpus = np.full_like(rest, np.nan)
    deaths = Certified(NETHERLANDS.name, AGES, years, cervix + rest, cervix, corpus, person_years)
    statement = (
        "Deaths in the Netherlands from Statistics Netherlands (CBS, StatLine table 7052_95), by "
        "way of the repository MJacobs1985/ZonMw_Uitgestelde_Zorg. The population is from the WHO "
        f"Mortality Database. {sources.WHO_CREDIT}"
    )
    return deaths, Provenance.of_files("substitute", statement, *paths)
