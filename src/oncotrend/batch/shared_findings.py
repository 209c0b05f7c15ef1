"""What the overview says once, rather than for each stratum: odd years, and the population."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from oncotrend.batch.outcome import Outcome, tables_in
from oncotrend.tables.bands import Band
from oncotrend.tables.labels import listing

# A year is odd in many strata if it is so in this many, and in this share of them.
_FEWEST_STRATA = 3
_LEAST_SHARE = 0.25
_MOST_WARNINGS = 6
_KINDS = {"shock": "a shock", "step": "a lasting step", "undecided": "a shock or a step"}


def _odd_year_sentence(period: Band, rows: pd.DataFrame, strata: int) -> str:
    is_below = rows["median"] < 0
    sides = [
        f"below the trend in {len(side):,}" if below else f"above it in {len(side):,}"
        for below, side in ((True, rows[is_below]), (False, rows[~is_below]))
        if len(side)
    ]
    if len(sides) == 1:
        sides = ["below the trend" if is_below.all() else "above the trend"]
    kinds = [f"{_KINDS[str(kind)]} in {n:,}" for kind, n in rows["kind"].value_counts().items()]
    if len(kinds) == 1:
        kinds = [_KINDS[rows["kind"].iloc[0]]]
    return (
        f"{period} is odd in {len(rows):,} of {strata:,} strata: the rate is {listing(sides)}, "
        f"typically by {rows['median'].abs().median():.0f}%. The model took it for "
        f"{listing(kinds)}. If you know the cause, name it in leave_out or in steps."
    )


@dataclass(frozen=True)
class SharedFindings:
    """`outcomes` are those of the fitted strata by row, and `names` those of all strata."""

    outcomes: Mapping[int, Outcome]
    names: Sequence[str]

    @cached_property
    def _odd_years(self) -> dict[Band, pd.DataFrame]:
        """The periods that are odd in many strata, with each one's row of `odd-years.csv`."""
        tables = {
            row: rows
            for row, outcome in self.outcomes.items()
            for rows in tables_in(outcome, ["odd-years"]).values()
            if len(rows)
        }
        if not tables:
            return {}
        found = pd.concat(tables).droplevel(1).query("kind != 'known step'")
        fewest = max(_FEWEST_STRATA, _LEAST_SHARE * len(self.outcomes))
        return {
            Band(int(rows["year_from"].iloc[0]), int(rows["year_to"].iloc[0])): rows
            for _, rows in found.groupby(["year_from", "year_to"])
            if len(rows) >= fewest
        }

    def warnings_named_once(self, row: int) -> int:
        """Return how many of a stratum's warnings are about years that are odd in many."""
        return sum(row in rows.index for rows in self._odd_years.values())

    def _of_population(self, row: int, part: str) -> Sequence[str]:
        return self.outcomes[row].get("population", {}).get(part, [])

    @property
    def population_sentences(self) -> list[str]:
        """What was assumed of the future population, with the number of strata unless it is all."""
        rows_by_sentence: dict[str, list[int]] = {}
        for row in self.outcomes:
            for sentence in self._of_population(row, "assumptions"):
                rows_by_sentence.setdefault(sentence, []).append(row)
        return [
            text
            if len(rows) == len(self.outcomes)
            else f"{text} That is so in {len(rows):,} strata."
            for text, rows in rows_by_sentence.items()
        ]

    @property
    def warnings(self) -> list[str]:
        strata = len(self.outcomes)
        odd = [_odd_year_sentence(period, rows, strata) for period, rows in self._odd_years.items()]
        names_by_warning: dict[str, list[str]] = {}
        for row in self.outcomes:
            for warning in self._of_population(row, "warnings"):
                names_by_warning.setdefault(warning, []).append(self.names[row])
        of_population = []
        for warning, names in names_by_warning.items():
            more = f" and {len(names) - 1:,} more" if len(names) > 1 else ""
            of_population.append(f"{names[0]}{more}: {warning}")
        if len(of_population) > _MOST_WARNINGS:
            of_population[_MOST_WARNINGS:] = ["strata.csv has further warnings on the population."]
        return odd + of_population + self._in_most_strata(set(names_by_warning))

    def _in_most_strata(self, already_named: set[str]) -> list[str]:
        """Return the warnings that over half of the strata have, word for word."""
        counts = Counter(
            warning
            for outcome in self.outcomes.values()
            for warning in outcome["digest"]["warnings"]
            if warning not in already_named
        )
        return [
            f"In {count:,} strata: {warning}"
            for warning, count in counts.items()
            if count >= _FEWEST_STRATA and 2 * count > len(self.outcomes)
        ]
