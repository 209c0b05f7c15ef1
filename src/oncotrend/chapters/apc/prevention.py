"""A user's what-if for prevention: the counts that it avoids, and what the report says of it."""

import math
from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from oncotrend.chapters.apc.options import Options
from oncotrend.chapters.apc.tables import limits_of
from oncotrend.chapters.sentences import with_interval
from oncotrend.errors import InputError
from oncotrend.measures.prevention import Intervention, rate_factors
from oncotrend.measures.summary import summarise
from oncotrend.measures.totals import expected_deaths
from oncotrend.models.apc import APCFit
from oncotrend.report.blocks import Table
from oncotrend.report.markup import estimate
from oncotrend.tables.bands import Band
from oncotrend.tables.spans import parse_span
from oncotrend.tables.table import RateTable
from oncotrend.wording import Words

_PARTS = ["median", "lower", "upper"]
COLUMNS = [
    *("year_from", "year_to", *_PARTS),
    *(f"{kind}_{part}" for kind in ("percent", "cumulative") for part in _PARTS),
]
_ENOUGH_TO_SHOW = 20  # past counts in the chosen cohorts, from which a fit can learn their risk


def intervention(options: Options, table: RateTable) -> Intervention | None:
    """Return the intervention that the options describe, if they have a rate ratio."""
    if options.rate_ratio is None:
        return None
    last_counted = table.periods[table.past_periods - 1]
    first_year = int(last_counted.stop) if options.effect_from is None else options.effect_from
    if first_year < last_counted.stop:
        raise InputError(
            f"effect_from must follow the last counts, of {last_counted}, and is {first_year}. "
            "What has happened is in the counts already."
        )
    return Intervention(
        rate_ratio=options.rate_ratio,
        first_year=first_year,
        limits=options.rate_ratio_limits,
        born_from=options.born_from,
        born_to=options.born_to,
        ages=parse_span(options.effect_ages, "effect_ages"),
        phase_in=options.phase_in or 0,
        coverage=100 if options.coverage is None else options.coverage,
    )


def _cohorts(intervention: Intervention) -> str:
    first, last = intervention.born_from, intervention.born_to
    if first is not None and last is not None:
        return f"those born in {Band(first, last)}"
    if first is not None:
        return f"those born in {first} or later"
    if last is not None:
        return f"those born in {last} or earlier"
    return ""


def describe(intervention: Intervention) -> str:
    """Return a phrase such as `a rate ratio of 0.2 from 2025, in those born in 2000 or later`."""
    text = f"a rate ratio of {intervention.rate_ratio:g}"
    if intervention.limits:
        lower, upper = intervention.limits
        text += f" (95% limits {lower:g} to {upper:g})"
    parts = [f"{text} from {intervention.first_year}"]
    if intervention.phase_in:
        parts.append(f"in full by the end of {intervention.first_year + intervention.phase_in - 1}")
    people = _cohorts(intervention)
    if intervention.coverage < 100:
        parts.append(f"in {intervention.coverage:g}% of {people or 'people'}")
    elif people:
        parts.append(f"in {people}")
    if intervention.ages:
        parts.append(f"at ages {intervention.ages}")
    return ", ".join(parts)


@dataclass(frozen=True, eq=False)
class Prevention:
    """An intervention applied to a projection. `fit` is the one to take counts from."""

    intervention: Intervention
    fit: APCFit
    first_future: int  # the position of the first period after the data
    seed: int
    words: Words

    @cached_property
    def avoided(self) -> pd.DataFrame:
        """The expected count avoided in each projected period, in %, and summed up to it."""
        future = {"period": slice(self.first_future, None)}
        expected = expected_deaths(self.fit, age="each")
        by_age = expected * (1 - rate_factors(self.fit, self.intervention, self.seed))
        avoided = by_age.isel(future).sum("age", skipna=False)
        if not avoided.size:
            return pd.DataFrame(columns=COLUMNS)
        others = {
            "percent_": 100 * avoided / expected.isel(future).sum("age", skipna=False),
            "cumulative_": avoided.cumsum("period", skipna=False),
        }
        rows = limits_of(self.fit, summarise(avoided))
        for prefix, draws in others.items():
            rows = rows.join(limits_of(self.fit, summarise(draws))[_PARTS].add_prefix(prefix))
        return rows

    @property
    def reaches_anyone(self) -> bool:
        return bool(self.intervention.shares(self.fit.table).any())

    @property
    def _counted(self) -> pd.DataFrame:
        """The rows from the effect's start, as far as there is a population."""
        rows = self.avoided.dropna(subset="cumulative_median")
        return rows[rows["year_to"] >= self.intervention.first_year]

    @property
    def _digits(self) -> int:
        return 1 if self._counted["median"].abs().max() < 10 else 0

    def sentence(self) -> str:
        """Say what is assumed, and what it would avoid."""
        text = f"You assumed {describe(self.intervention)}."
        if not self.reaches_anyone:
            return text
        if self._counted.empty:
            return f"{text} The {self.words.counts} avoided would need the future population."
        row = self._counted.iloc[-1]
        last_period = Band(int(row["year_from"]), int(row["year_to"]))
        verb = "avoid"
        if self.intervention.rate_ratio > 1:
            verb = "add"
            row = -row.rename(
                {"cumulative_lower": "cumulative_upper", "cumulative_upper": "cumulative_lower"}
            )
        count = with_interval(row, f",.{self._digits}f", f" {self.words.counts}", "cumulative_")
        return (
            f"{text} That would {verb} {count} up to {last_period.last}, and "
            f"{row['percent_median']:.1f}% of those projected for {last_period}. The effect is "
            "your assumption, and was not estimated from the data."
        )

    @property
    def warnings(self) -> list[str]:
        table = self.fit.table
        if not self.reaches_anyone:
            return [
                f"The assumed effect reaches nobody of the table's ages by {table.periods[-1]}. "
                "Check its years and ages, or lengthen the horizon."
            ]
        if self.intervention.born_from is not None:
            cohorts = _cohorts(self.intervention)
            shares = self.intervention.shares(table, always=True)
            past_count = (table.deaths * shares).sum().item()
            if past_count >= _ENOUGH_TO_SHOW:
                return [
                    f"The table already has {self.words.counts} in {cohorts}. If the effect was at "
                    "work in them, the projection holds part of it, and that part counts twice."
                ]
        return []

    def methods(self) -> str:
        text = (
            f"The scenario of prevention assumes {describe(self.intervention)}. It was applied to "
            "each projected rate in proportion to the person-years that it reaches, with the "
            "population unchanged."
        )
        if self.intervention.limits:
            text += " The ratio was drawn as log-normal on each side of its median."
        return text

    def table(self) -> Table | None:
        """Return the table of a report; None if nothing can be counted."""
        rows = self._counted
        if rows.empty or not self.reaches_anyone:
            return None
        step = math.ceil(len(rows) / 10)
        shown = rows.iloc[::-step].iloc[::-1]  # counted back from the last
        caption = f"The expected {self.words.counts} avoided under your assumption."
        if self.intervention.rate_ratio > 1:
            caption += " Negative numbers are added ones."
        templates = {
            "Avoided": (self._digits, ""),
            "% of the projected": (1, "percent_"),
            "Avoided so far": (self._digits, "cumulative_"),
        }
        if rows["lower"].isna().all():
            columns = {name: f"{{{p}median:,.{d}f}}" for name, (d, p) in templates.items()}
        else:
            columns = {name: estimate(*template) for name, template in templates.items()}
            caption += " Brackets hold 95% intervals, from the uncertainty of the projection"
            if self.intervention.limits:
                caption += " and of your rate ratio."
            else:
                caption += " alone; rate_ratio_limits adds that of the ratio."
        if step > 1:
            caption += " avoided.csv has every period."
        columns = {"Period": "{years}", **columns}
        return Table("avoided", self.avoided, caption, columns, shown=shown)
