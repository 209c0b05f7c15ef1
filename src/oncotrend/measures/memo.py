"""A report asks for the same measures of one fit many times, so the fit stores them."""

import functools
import inspect
from collections.abc import Callable
from typing import Any, ParamSpec, TypeVar

import xarray as xr

Parameters = ParamSpec("Parameters")
Measure = TypeVar("Measure", xr.DataArray, xr.Dataset)
_MAX_BYTES = 64 * 1024**2


def memoised(measure: Callable[Parameters, Measure]) -> Callable[Parameters, Measure]:
    """Store the results of a function whose first argument is a fit. Each caller gets a copy."""
    signature = inspect.signature(measure)

    @functools.wraps(measure)
    def look_up(*args: Parameters.args, **kwargs: Parameters.kwargs) -> Measure:
        arguments = signature.bind(*args, **kwargs)
        arguments.apply_defaults()
        fit, *options = arguments.arguments.values()
        if not all(isinstance(option, str | int) for option in options):
            return measure(*args, **kwargs)
        stored: dict[Any, Measure] = vars(fit).setdefault("_measures", {})
        key = (measure.__name__, *options)
        if key not in stored:
            draws = measure(*args, **kwargs)
            if draws.nbytes > _MAX_BYTES:
                return draws
            stored[key] = draws
        return stored[key].copy(deep=True)

    return look_up
