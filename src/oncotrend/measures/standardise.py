"""Directly age-standardised rates."""

import functools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from oncotrend.arrays import Array
from oncotrend.errors import InputError
from oncotrend.locations import ASSETS
from oncotrend.tables.bands import Band, make_band, widths
from oncotrend.tables.reading.standard_population import read_weights

STANDARDS = {
    "segi": "Segi's world standard",
    "who2000": "the WHO 2000–2025 world standard",
    "europe1976": "the European standard of 1976",
    "europe2013": "the European standard of 2013",
    "us2000": "the US standard of 2000",
    "gbd2021": "the GBD 2021 world standard",
    "nordic": "the Nordic standard of 2000",
}
# People aged 85 and over fall by about half every five years. This shares a standard's open
# group among finer groups of a table.
_HALVING_YEARS = 5
_ALIASES = {"gbd": "gbd2021", "us": "us2000", "nordic2000": "nordic", "who": "who2000"}


@dataclass(frozen=True)
class OwnStandard:
    """Weights by age group, from a user's file.

    Parameters
    ----------
    file : str
        The file's name, for captions.
    groups : mapping of Band to float

    Examples
    --------
    >>> mine = OwnStandard("mine.csv", {Band(0, 64): 3, Band(65, None): 1})
    >>> standard_weights(mine, [Band(0, 64), Band(65, None)]).tolist()
    [0.75, 0.25]
    """

    file: str
    groups: Mapping[Band, float]


Standard = str | Path | OwnStandard | Sequence[float]


def find_standard(standard: Standard) -> Standard:
    """Return a standard's name as it is in `STANDARDS`, or the weights in a file.

    Parameters
    ----------
    standard : str, Path or sequence of float
        A name in `STANDARDS`, a file of weights by age group, or a weight for each age group.

    Returns
    -------
    str, OwnStandard or sequence of float
        Numbers are returned as they are.

    Examples
    --------
    >>> find_standard("WHO")
    'who2000'
    """
    if not isinstance(standard, str | Path):
        return standard
    name = str(standard).strip().lower()
    name = _ALIASES.get(name, name)
    if name in STANDARDS:
        return name
    path = Path(standard).expanduser()
    if not path.is_file():
        raise InputError(
            f"No standard population {str(standard)!r}; choose {', '.join(STANDARDS)}, or give "
            "a file of weights."
        )
    return OwnStandard(path.name, read_weights(path))


def _groups(standard: str | OwnStandard) -> Mapping[Band, float]:
    return standard_population(standard) if isinstance(standard, str) else standard.groups


def truncation(standard: Standard, ages: Sequence[Band]) -> Band | None:
    """Return the span of the table's ages, if they are only some of the standard's.

    Parameters
    ----------
    standard : str, Path or sequence of float
        A name in `STANDARDS`, a file of weights by age group, or a weight for each age group.
    ages : sequence of Band
        The table's age groups.

    Returns
    -------
    Band or None

    Examples
    --------
    >>> truncation("segi", [Band(35, 49), Band(50, 64)])
    Band(first=35, last=64)
    """
    standard = find_standard(standard)
    span = Band(ages[0].first, ages[-1].last)
    groups = list(_groups(standard)) if isinstance(standard, str | OwnStandard) else ages
    has_youngest = span.first <= groups[0].first
    has_oldest = span.last is None or span.last >= 99 or span.stop >= groups[-1].stop
    return None if has_youngest and has_oldest else span


def standard_title(standard: Standard, ages: Sequence[Band]) -> str:
    """Return a standard's name in words, to follow "standardised to".

    Parameters
    ----------
    standard : str, Path or sequence of float
        A name in `STANDARDS`, a file of weights by age group, or a weight for each age group.
    ages : sequence of Band
        The table's age groups.

    Returns
    -------
    str

    Examples
    --------
    >>> standard_title("us2000", [Band(0, 64), Band(65, None)])
    'the US standard of 2000'
    """
    standard = find_standard(standard)
    span = truncation(standard, ages)
    if isinstance(standard, str):
        title = STANDARDS[standard]
    elif isinstance(standard, OwnStandard):
        title = f"the weights in {standard.file}"
    else:
        title = "own weights"
    return f"{title}, truncated to ages {span}" if span else title


@functools.cache
def standard_population(name: str) -> dict[Band, float]:
    """Return a named standard's weight for each of its age groups.

    Parameters
    ----------
    name : str
        A name in `STANDARDS`.

    Returns
    -------
    dict of Band to float

    Examples
    --------
    >>> round(sum(standard_population("segi").values()))
    100000
    """
    if name not in STANDARDS:
        raise InputError(f"No standard population {name!r}; choose {', '.join(STANDARDS)}.")
    rows = pd.read_csv(ASSETS / "data" / "standard-populations.csv").query("standard == @name")
    return dict(zip(map(make_band, rows["age_from"], rows["age_to"]), rows["weight"], strict=True))


def _share(part: Band, group: Band) -> float:
    """Return the share of a standard's `group` that falls in `part`."""
    start = max(part.first, group.first)
    stop = min(part.stop, group.stop)
    if stop <= start:
        return 0.0
    if group.last is None:
        beyond_start, beyond_stop = 0.5 ** (
            (np.array([start, stop]) - group.first) / _HALVING_YEARS
        )
        return float(beyond_start - beyond_stop)
    return (stop - start) / widths([group])[0]


@functools.lru_cache(maxsize=32)
def _shared_out(
    groups: tuple[tuple[Band, float], ...], ages: tuple[Band, ...]
) -> tuple[float, ...]:
    """Return the weight that falls in each age group, from a standard's groups and weights."""
    return tuple(sum(weight * _share(age, group) for group, weight in groups) for age in ages)


def _check_covers(standard: OwnStandard, ages: Sequence[Band], weights: Array) -> None:
    given = Band(min(standard.groups).first, max(standard.groups).last)
    covered = Band(given.first, None) if given.stop > 99 else given
    if not (all(map(covered.holds, ages)) and weights.sum() > 0):
        raise InputError(
            f"{standard.file} has weights for ages {given}, and the table needs them for "
            f"{Band(ages[0].first, ages[-1].last)}. Add the rest, or choose ages with --ages."
        )


def standard_weights(standard: Standard, ages: Sequence[Band], truncated: bool = True) -> Array:
    """Return a weight for each age group, from a named standard, a file or your own numbers.

    Parameters
    ----------
    standard : str, Path or sequence of float
        A name in `STANDARDS`, a file of weights by age group, or a weight for each age group.
    ages : sequence of Band
        The table's age groups.
    truncated : bool
        If True, the weights sum to 1 over these ages. Otherwise they are shares of the whole
        standard, which counts the rate at all other ages as zero.

    Returns
    -------
    numpy.ndarray

    Examples
    --------
    >>> standard_weights("segi", [Band(0, 64), Band(65, None)]).round(2).tolist()
    [0.93, 0.07]
    """
    standard = find_standard(standard)
    if isinstance(standard, str | OwnStandard):
        groups = _groups(standard)
        weights = np.array(_shared_out(tuple(groups.items()), tuple(ages)))
        if isinstance(standard, OwnStandard):
            _check_covers(standard, ages, weights)
        return weights / (weights.sum() if truncated else sum(groups.values()))
    weights = np.array(standard, dtype=float)
    usable = np.isfinite(weights).all() and (weights >= 0).all() and weights.sum() > 0
    if weights.shape != (len(ages),) or not usable:
        raise InputError(
            f"Give {len(ages)} weights, one an age group: none negative, not all zero."
        )
    return weights / weights.sum()


def standardise(
    rates: xr.DataArray, standard: Standard = "segi", truncated: bool = True
) -> xr.DataArray:
    """Return the directly standardised rate: the weighted mean of the age groups' rates.

    Parameters
    ----------
    rates : xarray.DataArray
        Rates of each age group, from `totals.rates` or `totals.observed_rates`.
    standard : str, Path or sequence of float
        A name in `STANDARDS`, a file of weights by age group, or a weight for each age group.
    truncated : bool
        If True, the weights sum to 1 over these ages. Otherwise they are shares of the whole
        standard, which counts the rate at all other ages as zero.

    Returns
    -------
    xarray.DataArray
        Along the dimensions of `rates` other than `age`.

    Examples
    --------
    >>> from oncotrend.learn.example import example_fit
    >>> from oncotrend.measures.totals import rates
    >>> standardise(rates(example_fit()), "europe2013").dims
    ('chain', 'draw', 'period')
    """
    if "age_to" not in rates.coords:
        raise InputError("Standardising needs the rates of each age group: use age='each'.")
    ages = list(map(make_band, rates["age"].values, rates["age_to"].values))
    weights = xr.Variable("age", standard_weights(standard, ages, truncated))
    return (rates * weights).sum("age", skipna=False)
