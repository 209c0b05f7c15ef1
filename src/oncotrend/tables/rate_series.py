"""One rate for each period, such as a standardised rate, with what is known of its error."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from oncotrend.arrays import Array
from oncotrend.errors import InputError
from oncotrend.tables.bands import Band, make_band

Z_95 = 1.959963984540054  # a 95% interval reaches this many standard errors to each side


@dataclass(frozen=True)
class RateSeries:
    """Rates by period. Make one with `from_arrays`.

    Attributes
    ----------
    data : xarray.Dataset
        `rate`, `standard_error`, the 95% limits `lower` and `upper`, and `count`, along `period`.
        Each is NaN where it is not known. `attrs["label"]` says what the rates are.

    Examples
    --------
    >>> series = RateSeries.from_arrays([2020, 2021], [50, 48], standard_error=[1, 1])
    >>> series.data["lower"].values.round(1).tolist()
    [48.1, 46.1]
    """

    data: xr.Dataset

    @classmethod
    def from_arrays(
        cls,
        periods: Sequence[int | Band],
        rate: ArrayLike,
        standard_error: ArrayLike | None = None,
        limits: tuple[ArrayLike, ArrayLike] | None = None,
        count: ArrayLike | None = None,
        label: str = "Rate",
    ) -> "RateSeries":
        """Make a series from years or periods, in order, and a rate for each.

        Standard errors and 95% limits follow from each other, on the log scale, if only one of
        the two is given.
        """
        bands = [p if isinstance(p, Band) else Band(int(p), int(p)) for p in periods]
        for earlier, later in pairwise(bands):
            if earlier.stop > later.first:
                raise InputError(f"The periods {earlier} and {later} overlap, or are out of order.")

        def column(values: ArrayLike | None) -> Array:
            if values is None:
                return np.full(len(bands), np.nan)
            array = np.array(values, dtype=float)
            if array.shape != (len(bands),) or np.isinf(array).any():
                raise InputError(f"A series of {len(bands)} periods needs as many finite numbers.")
            return array

        rates = column(rate)
        errors = column(standard_error)
        if (rates < 0).any() or (errors < 0).any():
            raise InputError("Rates and their standard errors cannot be negative.")
        if limits is None:
            lower, upper = _limits_from_errors(rates, errors)
        else:
            lower, upper = map(column, limits)
            if standard_error is None:
                errors = _errors_from_limits(rates, lower, upper)
        columns = {"rate": rates, "standard_error": errors, "lower": lower, "upper": upper}
        columns["count"] = column(count)
        coords = {
            "period": [band.first for band in bands],
            "year_to": ("period", [band.last for band in bands]),
        }
        variables = {name: ("period", values) for name, values in columns.items()}
        return cls(xr.Dataset(variables, coords, {"label": label}))

    @property
    def label(self) -> str:
        return self.data.attrs["label"]

    @property
    def periods(self) -> list[Band]:
        return list(map(make_band, self.data["period"].values, self.data["year_to"].values))

    @property
    def past_periods(self) -> int:
        """The number of periods. A series has none that are still to come."""
        return self.data.sizes["period"]

    @property
    def years(self) -> Array:
        """The middle year of each period."""
        return (self.data["period"].values + self.data["year_to"].values) / 2

    @property
    def rate(self) -> Array:
        return self.data["rate"].values

    @property
    def standard_error(self) -> Array:
        return self.data["standard_error"].values


def _limits_from_errors(rates: Array, errors: Array) -> tuple[Array, Array]:
    with np.errstate(all="ignore"):
        factor = np.exp(Z_95 * errors / np.where(rates > 0, rates, np.nan))
    return rates / factor, rates * factor


def _errors_from_limits(rates: Array, lower: Array, upper: Array) -> Array:
    """A lower limit of zero or less has no logarithm, so there the plain width is used."""
    with np.errstate(all="ignore"):
        width = np.where(lower > 0, rates * np.log(upper / lower), upper - lower)
    return width / (2 * Z_95)
