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
    """Weights by age group, from a user's file."""

    file: str
    groups: Mapping[Band, float]


Standard = str | Path | OwnStandard | Sequence[float]


def find_standard(standard: Standard) -> Standard:
    """A name as `STANDARDS` has it, or the weights in a file. Numbers stay as they are."""
    if not isinstance(standard, str | Path):
        return standard
    name = str(standard).strip().lower()
    if (name := _ALIASES.get(name, name)) in STANDARDS:
        return name
    if not (path := Path(standard).expanduser()).is_file():
        raise InputError(
            f"No standard population {str(standard)!r}; choose {', '.join(STANDARDS)}, or give "
            "a file of weights."
        )
    return OwnStandard(path.name, read_weights(path))


def _groups(standard: str | OwnStandard) -> Mapping[Band, float]:
    return standard_population(standard) if isinstance(standard, str) else standard.groups


def truncation(standard: Standard, ages: Sequence[Band]) -> Band | None:
    """The table's ages, if they are only some of the standard's."""
    found, span = find_standard(standard), Band(ages[0].first, ages[-1].last)
    whole = list(_groups(found)) if isinstance(found, str | OwnStandard) else ages
    reaches = span.last is None or span.last >= 99 or span.stop >= whole[-1].stop
    return None if span.first <= whole[0].first and reaches else span


def standard_title(standard: Standard, ages: Sequence[Band]) -> str:
    """The words after "standardised to"."""
    found, span = find_standard(standard), truncation(standard, ages)
    if isinstance(found, str):
        title = STANDARDS[found]
    else:
        title = f"the weights in {found.file}" if isinstance(found, OwnStandard) else "own weights"
    return f"{title}, truncated to ages {span}" if span else title


@functools.cache
def standard_population(name: str) -> dict[Band, float]:
    if name not in STANDARDS:
        raise InputError(f"No standard population {name!r}; choose {', '.join(STANDARDS)}.")
    rows = pd.read_csv(ASSETS / "data" / "standard-populations.csv").query("standard == @name")
    return dict(zip(map(make_band, rows["age_from"], rows["age_to"]), rows["weight"], strict=True))


def _share(part: Band, group: Band) -> float:
    """The share of a standard's `group` that falls in `part`."""
    start, stop = max(part.first, group.first), min(part.stop, group.stop)
    if stop <= start:
        return 0.0
    if group.last is None:
        beyond_start, beyond_stop = 0.5 ** (
            (np.array([start, stop]) - group.first) / _HALVING_YEARS
        )
        return float(beyond_start - beyond_stop)
    return (stop - start) / widths([group])[0]


def _check_covers(standard: OwnStandard, ages: Sequence[Band], weights: Array) -> None:
    given = Band(min(standard.groups).first, max(standard.groups).last)
    reach = Band(given.first, None) if given.stop > 99 else given
    if not (all(map(reach.holds, ages)) and weights.sum() > 0):
        raise InputError(
            f"{standard.file} has weights for ages {given}, and the table needs them for "
            f"{Band(ages[0].first, ages[-1].last)}. Add the rest, or choose ages with --ages."
        )


def standard_weights(standard: Standard, ages: Sequence[Band], truncated: bool = True) -> Array:
    """A weight for each age group, from a named standard, a file or your own numbers.

    Truncated weights sum to 1 over `ages`. Otherwise they are shares of the whole standard,
    which counts the rate at all other ages as zero.
    """
    standard = find_standard(standard)
    if isinstance(standard, str | OwnStandard):
        groups = _groups(standard)
        weights = np.array([sum(w * _share(a, g) for g, w in groups.items()) for a in ages])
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
    """The weighted mean over age of age-specific rates, observed or drawn."""
    if "age_to" not in rates.coords:
        raise InputError("Standardising needs the rates of each age group: use age='each'.")
    ages = list(map(make_band, rates["age"].values, rates["age_to"].values))
    weights = xr.Variable("age", standard_weights(standard, ages, truncated))
    return (rates * weights).sum("age", skipna=False)
