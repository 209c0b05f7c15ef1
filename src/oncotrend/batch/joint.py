"""The overview's sections on several strata together: their total, and rate ratios."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from oncotrend.arrays import Array
from oncotrend.batch import sums
from oncotrend.batch.dependence import JointDraws
from oncotrend.batch.kept import labelled, period_index
from oncotrend.batch.parts import Parts
from oncotrend.chapters.sentences import with_interval
from oncotrend.report import markup
from oncotrend.report.blocks import Table
from oncotrend.report.curves import curve_figure
from oncotrend.report.rendering import Renderer
from oncotrend.report.text import escape
from oncotrend.tables.bands import Band
from oncotrend.tables.labels import listing
from oncotrend.tables.table import RateTable

_MOST_ROWS = 12
_MOST_NAMED = 12
_TOTAL_ASSUMES = (
    "The total adds the strata's joint draws, and assumes that nobody is counted in two strata. "
    "The second interval takes their errors as moving fully in step, which is too wide."
)


@dataclass(frozen=True)
class Section:
    """A part of the overview. Its `sentences` go to the top of the page, and it may have no more.

    `curve_label` names a figure of the table's rows, if there is to be one.
    """

    sentences: Sequence[str] = ()
    heading: str = ""
    notes: Sequence[str] = ()
    table: Table | None = None
    curve_label: str = ""

    def html(self) -> str:
        if self.table is None:
            return ""
        parts = [f"<h2>{escape(self.heading)}</h2>"]
        if self.notes:
            parts.append(f"<p>{escape(' '.join(self.notes))}</p>")
        if self.curve_label:
            parts.append(curve_figure(self.table.rows, self.curve_label))
        parts.append(Renderer().html(self.table))
        return "".join(parts)


def _ages(table: RateTable) -> Band:
    return Band(table.ages[0].first, table.ages[-1].last)


def _why_no_ratio(above: RateTable | None, below: RateTable | None) -> str:
    if above is None or below is None:
        return "one of them failed, or has no intervals"
    if _ages(above) != _ages(below):
        return "their ages differ, so choose common ones with --ages"
    if not set(above.periods) & set(below.periods):
        return "they share no period"
    return ""


def _kinds_of_periods(rows: pd.DataFrame, first_projected: float) -> Array:
    return np.where(rows["year_from"] < first_projected, "fitted", "projected")


@dataclass(frozen=True)
class JointResults:
    """Sums and ratios of strata, which are given by their rows of `joint.labels`."""

    joint: JointDraws

    def _name(self, row: int) -> str:
        return ", ".join(self.joint.labels.loc[row])

    def _left_out(self, rows: Sequence[int], reason: str) -> str:
        names = list(map(self._name, rows[:_MOST_NAMED]))
        if len(rows) > _MOST_NAMED:
            names.append(f"{len(rows) - _MOST_NAMED:,} more")
        return f"Left out, {reason}: {'; '.join(names)}."

    def _counts(self, row: int) -> tuple[pd.Series, pd.DataFrame]:
        return labelled(self.joint.draws(row), "observed").iloc[0], self.joint.counts(row)

    def _medians(self, row: int) -> pd.Series:
        arrays = self.joint.draws(row)
        if "count_limits" in arrays:
            return labelled(arrays, "count_limits").iloc[0]
        return labelled(arrays, "counts").median()

    def _first_projected(self, rows: Sequence[int]) -> float:
        """Return the first year that is projected for any of these strata."""
        arrays = map(self.joint.draws, rows)
        return min(own["periods"][own["past_periods"] - 1, 1] + 1 for own in arrays)

    def total(
        self, tables: Mapping[int, RateTable], parts: Parts, counts: str, failed: Sequence[int]
    ) -> Section:
        """Add up the strata that count the same thing, which `counts` names."""
        if len(parts.single) < 2:
            return Section()
        summed = parts.summed
        rows = sums.total(map(self._counts, summed)).dropna(subset="median")
        if rows.empty:
            return Section(["The strata share no period, so there is no total."])
        kinds = _kinds_of_periods(rows, self._first_projected(summed))
        medians = pd.concat(map(self._medians, summed), axis=1).sum(axis=1)
        rows = rows.assign(outcome=counts, strata=len(summed), kind=kinds)
        rows = rows.join(medians.rename("sum_of_medians"), on=["year_from", "year_to"])
        notes = [_TOTAL_ASSUMES, self.joint.description()]
        if wider := [row for row in parts.overlapping if row not in summed]:
            notes.append(self._left_out(wider, "as they hold others"))
        if replaced := [row for row in parts.single if row not in summed]:
            notes.append(self._left_out(replaced, "as the file's own total of the sites stands in"))
        if failed:
            notes.append(self._left_out(failed, "as they failed"))
        if len({_ages(tables[row]) for row in summed}) > 1:
            notes.append("The strata do not all have the same ages.")
        last = rows.iloc[-1]
        sentence = (
            f"For {Band(int(last['year_from']), int(last['year_to']))} the {last['kind']} total of "
            f"{len(summed):,} strata is {with_interval(last, ',.0f', f' {counts}')}."
        )
        columns = {
            "Period": "{years}",
            "Observed": "{observed:,.0f}",
            "Model": "{kind}",
            "Sum of the medians": "{sum_of_medians:,.0f}",
            "Median of the sum": markup.estimate(0),
            "Interval, in step": "{lower_together:,.0f} to {upper_together:,.0f}",
        }
        step = len(rows) // _MOST_ROWS + 1
        shown = rows.iloc[(len(rows) - 1) % step :: step]  # it ends with the last period
        table = Table("total", rows, "With 95% intervals.", columns, shown=shown)
        return Section([sentence], f"Total {counts}", notes, table, f"Total {counts}")

    def _observed_rates(self, row: int) -> pd.Series:
        arrays = self.joint.draws(row)
        if "observed_rates" not in arrays:
            return pd.Series(np.nan, period_index(arrays))
        return pd.Series(arrays["weights"] @ arrays["observed_rates"], period_index(arrays))

    def _ratio(self, above: int, below: int) -> pd.DataFrame:
        rows = sums.ratio(self.joint.rates(above), self.joint.rates(below))
        denominator = self._observed_rates(below)
        observed = self._observed_rates(above) / denominator.where(denominator > 0)
        rows = rows.join(observed.rename("observed"), on=["year_from", "year_to"])
        rows["kind"] = _kinds_of_periods(rows, self._first_projected([above, below]))
        names = {"numerator": self._name(above), "denominator": self._name(below)}
        return pd.DataFrame(names, rows.index).join(rows)

    def ratios(self, pairs: Sequence[tuple[int, int]], tables: Mapping[int, RateTable]) -> Section:
        """Divide the standardised rate of the first of each pair by that of the second."""
        sentences = []
        parts = []
        for above, below in pairs:
            if reason := _why_no_ratio(tables.get(above), tables.get(below)):
                names = listing(map(self._name, (above, below)))
                sentences.append(f"No ratio of {names}: {reason}.")
            else:
                parts.append(self._ratio(above, below))
        if not parts:
            return Section(sentences)
        rows = pd.concat(parts, ignore_index=True)
        shown = rows.drop_duplicates(["numerator", "denominator", "kind"], keep="last")
        if len(parts) == 1:
            sentences.append(_ratio_sentence(shown.iloc[0]))
        columns = {
            "Rate of": "{numerator}",
            "Over that of": "{denominator}",
            "Period": "{years}",
            "Observed ratio": "{observed:#.3g}",
            "Model": "{kind}",
            "Its ratio": "{median:#.3g} ({lower:#.3g} to {upper:#.3g})",
        }
        caption = "In the last fitted period and the last projected one, with 95% intervals."
        table = Table("rate-ratio", rows, caption, columns, shown=shown)
        notes = ["These are ratios of standardised rates.", self.joint.description()]
        return Section(sentences, "Rate ratios", notes, table)


def _ratio_sentence(row: pd.Series) -> str:
    text = (
        f"In {Band(row['year_from'], row['year_to'])} the {row['kind']} rate of {row['numerator']} "
        f"was {with_interval(row, '.2f', ' times')} that of {row['denominator']}."
    )
    if pd.notna(row["observed"]):
        text += f" The ratio of the observed rates was {row['observed']:.2f}."
    return text
