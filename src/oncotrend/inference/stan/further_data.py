"""Data that a user passes to an edited program, beside those of the model."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from oncotrend.errors import InputError
from oncotrend.inference.stan.declarations import declarations
from oncotrend.inference.stan.job import Job

_STAN_NAME = re.compile(r"[A-Za-z][A-Za-z0-9_]*")
_YEARS = re.compile(r"(\d{4})(?:\.0)?(?:\s*[-–]\s*(\d{4}))?")


def _numbers(value: Any, what: str) -> Any:
    """Return a number, or nested lists of numbers."""
    problem = InputError(f"{what} must be a finite number or a regular array, not {value!r:.60}.")
    try:
        array = np.asarray(value)
    except ValueError:
        raise problem from None
    if array.dtype.kind == "b":
        array = array.astype(int)
    if array.dtype.kind not in "iuf" or not np.isfinite(array).all():
        raise problem
    return array.tolist()


def _by_year(name: str, column: Any) -> dict[str, Any]:
    """Return a value for each single year. Empty values are left out."""
    values = {}
    for label, value in column.items():
        span = _YEARS.fullmatch(str(label).strip())
        if not span or (span[2] and span[2] < span[1]):
            raise InputError(
                f"{name} is given by year, but {label!r} is not a year or a span such as "
                "2010-2014. Give other values as a list."
            )
        if value is None or (isinstance(value, float) and np.isnan(value)):
            continue
        number = _numbers(value, f"{name} in {label}")
        for year in range(int(span[1]), int(span[2] or span[1]) + 1):
            if str(year) in values:
                raise InputError(f"{name} has two values for {year}.")
            values[str(year)] = number
    if len({np.shape(value) for value in values.values()}) > 1:
        raise InputError(f"{name} must have the same size in every year.")
    return values


def checked(given: Mapping[str, Any]) -> dict[str, Any]:
    """Return further data as JSON can hold them: numbers, lists, and dictionaries by year."""
    data = {}
    for name, value in given.items():
        if not isinstance(name, str) or not _STAN_NAME.fullmatch(name):
            raise InputError(
                f"{name!r} cannot name a Stan variable. Use letters, digits and underscores, "
                "with a letter first."
            )
        if hasattr(value, "items"):  # a dictionary, or a pandas Series
            data[name] = _by_year(name, value)
        else:
            data[name] = _numbers(value, name)
    return data


def _by_period(name: str, by_year: Mapping[str, Any], job: Job) -> Any:
    """Return the mean over each period's years."""
    if not job.years:
        raise InputError(
            f"{name} is given by year, which this chapter cannot line up. Give a list."
        )
    missing = [year for period in job.years for year in period if str(year) not in by_year]
    if missing:
        which = ", ".join(map(str, missing[:3]))
        if len(missing) > 3:
            which += f" and {len(missing) - 3} more years"
        raise InputError(
            f"{name} has no value for {which}. It needs one for every year from {job.years[0][0]} "
            f"to {job.years[-1][-1]}, any projected years included."
        )
    means = np.array([np.mean([by_year[str(y)] for y in period], axis=0) for period in job.years])
    if (means == np.round(means)).all() and np.abs(means).max() < 2**31:
        return means.astype(int).tolist()  # so that the program may declare integers
    return means.tolist()


def used_names(given: Mapping[str, Any], text: str) -> list[str]:
    """Return the names of the further data that a program declares."""
    declared = declarations(text)
    return [name for name in given if name in declared and declared[name].block == "data"]


def further_data(given: Mapping[str, Any] | None, job: Job, text: str) -> dict[str, Any]:
    """Return the further data that a program declares, with those by year as one for a period."""
    if not given:
        return {}
    names = used_names(given, text)
    if not names:
        raise InputError(
            f"Your program's data block declares none of the further data: {', '.join(given)}."
        )
    data = checked({name: given[name] for name in names})
    for name, value in data.items():
        if name in job.data or name == "pointwise":
            raise InputError(f"The model's own data already have {name}. Give yours another name.")
        if isinstance(value, dict):
            data[name] = _by_period(name, value, job)
    return data
