"""A report asks for the same measures of one fit many times, so the fit remembers them."""

import functools
import inspect
from collections.abc import Callable
from typing import Any, ParamSpec, TypeVar

import xarray as xr

Parameters = ParamSpec("Parameters")
Measure = TypeVar("Measure", xr.DataArray, xr.Dataset)
_LARGEST = 64 * 1024**2  # bytes


def remembered(measure: Callable[Parameters, Measure]) -> Callable[Parameters, Measure]:
    """For a function whose first argument is a fit. Each caller gets a copy of its own."""
    signature = inspect.signature(measure)

    @functools.wraps(measure)
    def recall(*args: Parameters.args, **kwargs: Parameters.kwargs) -> Measure:
        given = signature.bind(*args, **kwargs)
        given.apply_defaults()
        fit, *options = given.arguments.values()
        if not all(isinstance(option, str | int) for option in options):
            return measure(*args, **kwargs)
        known: dict[Any, Measure] = vars(fit).setdefault("_measures", {})
        if (key := (measure.__name__, *options)) not in known:
            if (found := measure(*args, **kwargs)).nbytes > _LARGEST:
                return found
            known[key] = found
        return known[key].copy(deep=True)

    return recall
