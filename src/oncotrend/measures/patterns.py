"""Splits the log rates into overall, main and interaction patterns, as an analysis of variance."""

from collections.abc import Iterator

import xarray as xr

from oncotrend.inference.fit import SAMPLE_DIMS
from oncotrend.measures.summary import interval
from oncotrend.models.rate_fit import RateFit
from oncotrend.tables.table import DIMS


def pattern_draws(fit: RateFit) -> Iterator[dict[str, xr.DataArray]]:
    """Yield draws of the patterns common to all areas, then of the others a few areas at a time.

    Each pattern averages to zero over each of its dimensions, and together they are the log rate.
    """
    total = sum(log_rate.sum(axis=2) for _, log_rate in fit.chunks())
    cells = fit.table.deaths
    common = xr.DataArray(total, cells.isel(area=0, drop=True).coords, (*SAMPLE_DIMS, *DIMS[1:]))

    def split(values: xr.DataArray, *names: str) -> dict[str, xr.DataArray]:
        level = values.mean(["age", "period"], skipna=False)
        by_time, by_age = (values.mean(dim, skipna=False) - level for dim in ("age", "period"))
        return dict(
            zip(names, (level, by_time, by_age, values - level - by_time - by_age), strict=True)
        )

    common = common / cells.sizes["area"]
    yield split(common, "overall", "time", "age", "time_age")
    for areas, log_rate in fit.chunks():
        by_area = xr.DataArray(log_rate, cells.isel(area=areas).coords, (*SAMPLE_DIMS, *DIMS))
        yield split(by_area - common, "space", "space_time", "space_age", "space_time_age")


def patterns(fit: RateFit, level: float = 0.95) -> dict[str, xr.Dataset]:
    """Return each pattern's `mean`, `median`, `lower` and `upper`, on the log scale."""
    common, *parts = (
        {
            name: interval(draws, level).assign(mean=draws.mean(SAMPLE_DIMS, skipna=False))
            for name, draws in chunk.items()
        }
        for chunk in pattern_draws(fit)
    )
    return common | {name: xr.concat([part[name] for part in parts], "area") for name in parts[0]}
