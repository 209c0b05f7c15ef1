"""The study's design, laid over the provincial release or the national deaths."""

from dataclasses import dataclass, field, replace
from typing import Any

import geopandas as gpd
import numpy as np

from oncotrend.datasets.breast import later_population, load_breast
from oncotrend.datasets.national import load_national_breast
from oncotrend.datasets.provenance import DataKind, Provenance
from oncotrend.datasets.spain import provinces
from oncotrend.inference.diagnostics import Diagnostics
from oncotrend.inference.laplace import Laplace
from oncotrend.inference.priors import GammaPrior
from oncotrend.inference.stan import Stan
from oncotrend.models.apc import APC, APCFit, fit_apc
from oncotrend.tables.bands import regular_bands
from oncotrend.tables.table import RateTable, Span

PRIORS = (GammaPrior(0.5, 0.001), GammaPrior(0.001, 0.001), GammaPrior(1, 0.001))
AGE_GROUPS: dict[str, Span] = {"40+": (40, None), "45–64": (45, 64), "65+": (65, None)}
LAST_FITTED_YEAR = 2004  # of the model assessment, which predicts 2005–09
# The supplement's code lists the densely populated provinces by these numbers.
LISTED_AS_DENSE = ("29", "08", "34", "43", "45", "48", "19", "01", "02")


@dataclass
class Study:
    """The periods 1990–2009, with the population of 2010–19."""

    table: RateTable
    deaths_source: Provenance
    population_source: Provenance
    shapes: gpd.GeoDataFrame
    engine: Laplace
    diagnostics: dict[str, Diagnostics] = field(default_factory=dict)  # of every fit so far
    stan: Stan | None = None  # if given, it fits in place of `engine`
    provinces: RateTable | None = None  # among which a national table's cells are shared out
    happened: RateTable | None = None  # `table` with the deaths of 2010–19

    @classmethod
    def load(cls, engine: Laplace, stan: Stan | None = None) -> "Study":
        """On the provincial release, from the age of 40."""
        yearly, deaths_source = load_breast()
        yearly = yearly.select(ages=AGE_GROUPS["40+"])
        simulated = deaths_source.kind == "stand-in"
        later_years, population_source = later_population(yearly, range(2010, 2020), simulated)
        past = yearly.select(years=(1990, 2009))
        table = RateTable.from_arrays(
            np.dstack([past.deaths, np.full_like(later_years, np.nan)]),
            np.dstack([past.person_years, later_years]),
            yearly.ages,
            regular_bands(1990, 1, 30),
            yearly.areas,
        ).regroup(periods=regular_bands(1990, 5, 6))
        return cls(table, deaths_source, population_source, provinces(), engine, stan=stan)

    def national(self) -> "Study":
        """On all Spain's real deaths, at the paper's own ages."""
        yearly, source = load_national_breast()
        whole = yearly.regroup(periods=regular_bands(1990, 5, 6))
        # The results that draw cells one by one also need the provinces' populations.
        weakest = self.deaths_source if self.kind == "stand-in" else source
        return replace(
            self,
            table=whole.hide_after(2009),
            deaths_source=source,
            population_source=weakest,
            provinces=self.table,
            happened=whole,
        )

    @property
    def age_groups(self) -> dict[str, Span]:
        """All the table's ages, and the paper's two ranges."""
        first = self.table.ages[0].first
        return {f"{first}+": (first, None)} | {g: AGE_GROUPS[g] for g in ("45–64", "65+")}

    @property
    def engine_name(self) -> str:
        return "stan" if self.stan else "laplace"

    @property
    def sweep(self) -> "Study":
        """The same study by nested Laplace, for tables of many fits. It shares the diagnostics."""
        return replace(self, stan=None)

    @property
    def kind(self) -> DataKind:
        return self.deaths_source.kind

    @property
    def projection_kind(self) -> DataKind:
        return self.population_source.kind

    @property
    def assessment(self) -> RateTable:
        """1990–2009, with the deaths of the last period hidden."""
        return self.table.past().hide_after(LAST_FITTED_YEAR)

    def fit(self, table: RateTable, name: str, **options: Any) -> APCFit:
        """A named model, under the paper's main prior unless another is given."""
        model = APC.named(name, **{"prior": PRIORS[0], **options})
        fit = fit_apc(table, model, self.stan or self.engine)
        span = f"ages {table.ages[0]} to {table.ages[-1]} until {table.past().periods[-1].last}"
        label = ", ".join(map(str, [name, span, *options.values()]))
        if self.stan:
            label += ", Stan"
        self.diagnostics[label] = fit.diagnostics
        return fit

    def densest(self) -> list[str]:
        """The provinces with most women per square kilometre, as many as the paper lists."""
        population = self.table.past().person_years.sum(["age", "period"]).to_series()
        density = population / self.shapes.to_crs("EPSG:3035").area
        return sorted(density.nlargest(len(LISTED_AS_DENSE)).index)

    def split(self, dense: list[str]) -> dict[str, list[str]]:
        return {"dense": dense, "other": [a for a in self.table.areas if a not in dense]}
