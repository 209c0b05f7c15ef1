"""What the measures need from a fit of rates by area, age and period."""

from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr

from oncotrend.arrays import Array
from oncotrend.inference.fit import SAMPLE_DIMS, Fit
from oncotrend.tables.table import DIMS, RateTable

CHUNK_VALUES = 4_000_000  # log rates held at a time


def label_draws(
    values: Mapping[str, Array], dims: Mapping[str, tuple[str, ...]], **coords: Any
) -> xr.Dataset:
    """Return a posterior from arrays that start with (chain, draw) and go on with `dims`."""
    sample = next(iter(values.values())).shape[:2]
    variables = {name: ((*SAMPLE_DIMS, *dims.get(name, ())), v) for name, v in values.items()}
    used = {dim for name in values for dim in dims.get(name, ())}
    labels = {k: v for k, v in coords.items() if used.issuperset(getattr(v, "dims", [k]))}
    return xr.Dataset(
        variables, dict(zip(SAMPLE_DIMS, map(np.arange, sample), strict=True)) | labels
    )


class RateFit(Fit):
    """A fit that stores effects, and makes log rates from them a few areas at a time."""

    # The measures ask whether a posterior has these, so an added variable must not take the name.
    OPTIONAL_VARIABLES = (
        "area_age",
        "area_period",
        "coefficient",
        "cohort",
        "cohort_effect",
        "known_step",
        "last_slope",
        "local",
        "mixing",
        "odd_shock",
        "odd_step",
        "parameter",
        "predicted_total",
        "sd",
        "share",
        "shock",
        "step",
    )

    @cached_property
    def table(self) -> RateTable:
        return RateTable(self.data)

    @property
    def sample_shape(self) -> tuple[int, int]:
        return self.posterior.sizes["chain"], self.posterior.sizes["draw"]

    @property
    def overdispersion(self) -> Array | None:
        """Draws (chain, draw) of the SD of the cells' extra variation, if the model has any."""
        if "sd" not in self.posterior:
            return None
        names = self.posterior.indexes["parameter"]
        if "overdispersion" not in names:
            return None
        return self.posterior.variables["sd"].values[..., names.get_loc("overdispersion")]

    def log_rate_of(self, areas: Array) -> Array:
        """Return log rates (chain, draw, area, age, period) of the areas at these positions."""
        raise NotImplementedError

    def chunks(self, areas: Array | None = None) -> Iterator[tuple[Array, Array]]:
        """Yield positions and log rates of all areas, or of those given, a few at a time."""
        areas = np.arange(self.data.sizes["area"]) if areas is None else areas
        values_per_area = (
            np.prod(self.sample_shape) * self.data.sizes["age"] * self.data.sizes["period"]
        )
        step = max(1, CHUNK_VALUES // int(values_per_area))
        for start in range(0, len(areas), step):
            yield areas[start : start + step], self.log_rate_of(areas[start : start + step])

    def log_rate(self, areas: list[str] | None = None) -> xr.DataArray:
        """Return labelled draws of the log rate per person-year. All areas' can be large."""
        part = self.table.select(areas=areas)
        values = self.log_rate_of(self.data.indexes["area"].get_indexer(part.areas))
        return xr.DataArray(values, part.deaths.coords, (*SAMPLE_DIMS, *DIMS), name="log_rate")
