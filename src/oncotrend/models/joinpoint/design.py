"""A series of rates as a regression: its log rates, their weights, and the columns to fit."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from oncotrend.arrays import Array
from oncotrend.errors import InputError
from oncotrend.tables.rate_series import RateSeries


def hinges(years: Array, joinpoints: Array | Sequence[float]) -> Array:
    """Return a column for each joinpoint: zero up to it, and then the years since it."""
    return np.maximum(years[:, None] - np.asarray(joinpoints, dtype=float), 0)


def after_steps(series: RateSeries, steps: Sequence[int]) -> Array:
    """Return a column for each step, with the share of each period that is at the new level."""
    first = series.data["period"].values[:, None]
    stop = series.data["year_to"].values[:, None] + 1
    return np.clip((stop - np.array(steps, dtype=float)) / (stop - first), 0, 1)


def is_weighted(series: RateSeries) -> bool:
    """Return whether every rate that can be fitted has a standard error."""
    return bool((series.standard_error[series.rate > 0] > 0).all())


@dataclass(frozen=True)
class Design:
    """The periods of a series that have a rate above zero.

    Attributes
    ----------
    positions
        Which of the series' periods they are.
    years, log_rate
        Their middle years, and the logarithms of their rates.
    error
        The standard errors of the log rates, or ones if the series has none.
    after_step
        A column for each known step.
    """

    positions: Array
    years: Array
    log_rate: Array
    error: Array
    after_step: Array

    @classmethod
    def of(cls, series: RateSeries, steps: Sequence[int] = ()) -> "Design":
        positions = np.flatnonzero(series.rate > 0)
        rate = series.rate[positions]
        error = np.ones(len(positions))
        if is_weighted(series):
            error = series.standard_error[positions] / rate
        after_step = after_steps(series, steps)[positions]
        design = cls(positions, series.years[positions], np.log(rate), error, after_step)
        if steps and len(design) > 2 and np.linalg.matrix_rank(design.line) < 2 + len(steps):
            raise InputError("Each of the steps needs rates before it and after it, of its own.")
        return design

    def __len__(self) -> int:
        return len(self.positions)

    @property
    def line(self) -> Array:
        """The columns of every model: the level in the first year, the slope, and the steps."""
        return np.column_stack([np.ones(len(self)), self.years - self.years[0], self.after_step])

    def columns(self, places: Sequence[int] | Array) -> Array:
        """Return the columns of the model with joinpoints at these of the rates."""
        return np.column_stack([self.line, hinges(self.years, self.years[list(places)])])

    def weighted(self, columns: Array) -> Array:
        """Return a vector or columns, with each row divided by its standard error."""
        return (columns.T / self.error).T
