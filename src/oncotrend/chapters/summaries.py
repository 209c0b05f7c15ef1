"""Result tables that several chapters make."""

from collections.abc import Mapping
from dataclasses import asdict

import pandas as pd
import xarray as xr

from oncotrend.measures.criteria import criteria
from oncotrend.measures.summary import interval, long_form
from oncotrend.models.rate_fit import RateFit

OBSERVED_LIMITS = ["observed_lower", "observed_upper"]


def beside_observed(observed: xr.DataArray, draws: xr.DataArray) -> pd.DataFrame:
    """Return the draws' medians and intervals in long form, beside what was observed."""
    return long_form(xr.Dataset({"observed": observed, **interval(draws)}))


def beside_observed_rates(observed: xr.Dataset, draws: xr.DataArray) -> pd.DataFrame:
    """Return what `beside_observed` does, and then the observed rates' own limits."""
    limits = {name: observed[name] for name in OBSERVED_LIMITS}
    return long_form(xr.Dataset({"observed": observed["observed"], **interval(draws), **limits}))


def comparison(fits: Mapping[str, RateFit], loo: bool = True) -> pd.DataFrame:
    """Return a row of information criteria for each fit."""
    rows = [{"model": name, **asdict(criteria(fit, loo))} for name, fit in fits.items()]
    return pd.DataFrame(rows)


def stacked(parts: Mapping[str, pd.DataFrame], column: str) -> pd.DataFrame:
    """Return tables one under another, with each one's name in a new first column."""
    return pd.concat(parts, names=[column]).reset_index(level=0).reset_index(drop=True)
