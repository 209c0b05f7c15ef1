"""Options for single strata: `per_stratum={"Prostate": {"steps": 2003}}`, or `steps@Prostate`."""

import json
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from itertools import combinations, permutations
from typing import Any

import pandas as pd

from oncotrend.batch.sums import spelling
from oncotrend.errors import InputError
from oncotrend.tables.labels import listing

NAME = "per_stratum"
# The strata could not be read together, added up or compared if these differed.
_SHARED = (
    *("data", "population", "select", "reading", "results", "outcome", "standard", "horizon"),
    *("seed", "profile", "stan_file", "pointwise", "map_file", "map_column"),
)


@dataclass(frozen=True)
class Override:
    """Options for the strata that have some labels. `strata` is those labels, joined by commas."""

    strata: str
    options: Mapping[str, Any]

    def __post_init__(self) -> None:
        for name in self.options:
            if name in _SHARED:
                raise InputError(f"{name} is the same for all strata; set it without a stratum.")

    def __str__(self) -> str:
        settings = ", ".join(f"{name} {value}" for name, value in self.options.items())
        return f"{self.strata}: {settings}"


def is_override(name: str) -> bool:
    """Return whether a parameter's name is that of options for single strata."""
    return name == NAME or "@" in name


def _from_mapping(given: Any) -> list[Override]:
    by_strata = given
    if isinstance(given, str):
        with suppress(ValueError):
            by_strata = json.loads(given)
    is_nested = isinstance(by_strata, Mapping) and all(
        isinstance(options, Mapping) for options in by_strata.values()
    )
    if not is_nested:
        raise InputError(
            f'{NAME} takes options by stratum, such as {{"Prostate": {{"leave_out": 2020}}}}, not '
            f"{given!r}. On the command line that is -p leave_out@Prostate 2020."
        )
    return [
        Override(", ".join(map(str, key)) if isinstance(key, tuple) else str(key), dict(options))
        for key, options in by_strata.items()
    ]


def overrides_in(given: Mapping[str, Any]) -> list[Override]:
    """Return the options for single strata that are among a run's parameters."""
    overrides = []
    for name, value in given.items():
        if name == NAME and value is not None:
            overrides += _from_mapping(value)
        elif "@" in name:
            option, _, strata = name.partition("@")
            overrides.append(Override(strata, {option: value}))
    return overrides


def _matching(labels: pd.DataFrame, name: str) -> tuple[list[int], int]:
    """Return the rows that a name stands for, and how many labels it holds.

    Labels may come in any order. That of the columns is tried first, as codes can be in several.
    """
    wanted = spelling(name)
    spelled = labels.map(spelling)
    for arrangements in (combinations, permutations):
        for size in range(1, len(labels.columns) + 1):
            matches = {}
            for columns in arrangements(labels.columns, size):
                is_match = spelled[list(columns)].agg(",".join, axis=1) == wanted
                if is_match.any():
                    matches[", ".join(columns)] = list(labels.index[is_match])
            if len(matches) > 1:
                raise InputError(
                    f"{name!r} could be in {' or in '.join(matches)}. Give the stratum's labels in "
                    f"all columns, in the order {', '.join(labels.columns)}."
                )
            if matches:
                return matches.popitem()[1], size
    names = labels.agg(", ".join, axis=1)
    raise InputError(
        f"No stratum {name!r} to set options for; there are {listing(names.map(repr), 6)}."
    )


def options_by_row(
    labels: pd.DataFrame, overrides: Iterable[Override]
) -> dict[int, dict[str, Any]]:
    """Return each stratum's own options. A name with more labels comes before one with fewer."""
    matched = [(*_matching(labels, override.strata), override) for override in overrides]
    by_row: dict[int, dict[str, Any]] = {}
    for rows, _, override in sorted(matched, key=lambda match: match[1]):
        for row in rows:
            by_row.setdefault(row, {}).update(override.options)
    return by_row
