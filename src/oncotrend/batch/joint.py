"""The overview's sections on several strata together: their total, and rate ratios."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import pandas as pd

from oncotrend.batch import sums
from oncotrend.batch.outcome import Draws, labelled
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
    "The total adds the strata's draws, one by one. It assumes that nobody is counted in two "
    "strata. Its first interval takes their errors as independent, which is too narrow if they "
    "will share a new treatment, a screening programme or a change of coding. Its second takes "
    "the errors as moving in step, which is too wide."
)
_RATIO_ASSUMES = "A ratio of standardised rates takes the two fits as independent."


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
        parts += [f"<p>{escape(note)}</p>" for note in self.notes]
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


@dataclass(frozen=True)
class JointResults:
    """Sums and ratios of strata, which are given by their rows of `labels`."""

    labels: pd.DataFrame
    draws: Callable[[int], Draws]
    seed: int

    def _name(self, row: int) -> str:
        return ", ".join(self.labels.loc[row])

    def _left_out(self, rows: Sequence[int], reason: str) -> str:
        return f"Left out, {reason}: {'; '.join(map(self._name, rows[:_MOST_NAMED]))}."

    def _counts(self, row: int) -> tuple[pd.Series, pd.DataFrame]:
        draws = self.draws(row)
        return labelled(draws, "observed").iloc[0], labelled(draws, "counts")

    def total(self, tables: Mapping[int, RateTable], counts: str, failed: Sequence[int]) -> Section:
        """Add up the strata that count the same thing, which `counts` names."""
        overlapping = sums.overlapping(self.labels, tables)
        parts = [row for row in tables if row not in overlapping]
        if len(parts) < 2:
            return Section()
        rows = sums.total(map(self._counts, parts), self.seed).dropna(subset="median")
        if rows.empty:
            return Section(["The strata share no period, so there is no total."])
        rows = rows.assign(outcome=counts, strata=len(parts))
        notes = [_TOTAL_ASSUMES]
        if overlapping:
            notes.append(self._left_out(overlapping, "as they hold others"))
        if failed:
            notes.append(self._left_out(failed, "as they failed"))
        if len({_ages(tables[row]) for row in parts}) > 1:
            notes.append("The strata do not all have the same ages.")
        last = rows.iloc[-1]
        sentence = (
            f"For {Band(int(last['year_from']), int(last['year_to']))} the model gives "
            f"{len(parts):,} strata together {with_interval(last, ',.0f', f' {counts}')}, if their "
            "errors are independent."
        )
        columns = {
            "Period": "{years}",
            "Observed": "{observed:,.0f}",
            "Total, independent": markup.estimate(0),
            "Interval, in step": "{lower_together:,.0f} to {upper_together:,.0f}",
        }
        step = len(rows) // _MOST_ROWS + 1
        shown = rows.iloc[(len(rows) - 1) % step :: step]  # it ends with the last period
        table = Table("total", rows, "With 95% intervals.", columns, shown=shown)
        return Section([sentence], f"Total {counts}", notes, table, f"Total {counts}")

    def ratios(self, pairs: Sequence[tuple[int, int]], tables: Mapping[int, RateTable]) -> Section:
        """Divide the standardised rate of the first of each pair by that of the second."""
        sentences = []
        parts = []
        for above, below in pairs:
            names = {"numerator": self._name(above), "denominator": self._name(below)}
            if reason := _why_no_ratio(tables.get(above), tables.get(below)):
                sentences.append(f"No ratio of {listing(names.values())}: {reason}.")
                continue
            rate_above = labelled(self.draws(above), "rates")
            rate_below = labelled(self.draws(below), "rates")
            rows = sums.ratio(rate_above, rate_below, self.seed)
            latest = min(tables[row].past().periods[-1].first for row in (above, below))
            parts.append(pd.DataFrame(names, rows.index).join(rows.assign(latest=latest)))
        if not parts:
            return Section(sentences)
        rows = pd.concat(parts, ignore_index=True)
        is_latest = rows["year_from"] == rows.pop("latest")
        if len(parts) == 1 and is_latest.any():
            row = rows[is_latest].iloc[0]
            sentences.append(
                f"In {Band(row['year_from'], row['year_to'])} the rate of {row['numerator']} was "
                f"{with_interval(row, '.2f', ' times')} that of {row['denominator']}."
            )
        is_last = ~rows.duplicated(["numerator", "denominator"], keep="last")
        columns = {
            "Rate of": "{numerator}",
            "Over that of": "{denominator}",
            "Period": "{years}",
            "Rate ratio": markup.estimate(2),
        }
        caption = "In the last observed period and the last of all, with 95% intervals."
        table = Table("rate-ratio", rows, caption, columns, shown=rows[is_latest | is_last])
        return Section(sentences, "Rate ratios", [_RATIO_ASSUMES], table)
