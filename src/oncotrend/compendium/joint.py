"""The overview's sections on several strata together: their total, and rate ratios."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import pandas as pd

from oncotrend.arrays import Array
from oncotrend.batch import sums as across
from oncotrend.chapters.sentences import with_interval
from oncotrend.compendium.digest import labelled
from oncotrend.report import markup
from oncotrend.report.curves import curve_figure
from oncotrend.tables.bands import Band
from oncotrend.tables.labels import listing
from oncotrend.tables.table import RateTable

_ROWS = 12
_ASSUMES = (
    "The total adds the strata's draws, one by one. It assumes that nobody is counted in two "
    "strata. Its first interval takes their errors as independent, which is too narrow if they "
    "will share a new treatment, a screening programme or a change of coding. Its second takes "
    "the errors as moving in step, which is too wide."
)
Draws = Callable[[int], dict[str, Array]]  # by a stratum's row


def _ages(table: RateTable) -> Band:
    return Band(table.ages[0].first, table.ages[-1].last)


def _obstacle(above: RateTable | None, below: RateTable | None) -> str | None:
    if above is None or below is None:
        return "one of them failed, or has no intervals"
    if _ages(above) != _ages(below):
        return "their ages differ, so choose common ones with --ages"
    return None if set(above.periods) & set(below.periods) else "they share no period"


@dataclass
class Joint:
    """Sentences for the top of the overview, sections of it, and tables and notes to save."""

    labels: pd.DataFrame
    draws: Draws
    seed: int
    sentences: list[str] = field(default_factory=list)
    sections: list[str] = field(default_factory=list)
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    notes: list[tuple[str, str]] = field(default_factory=list)

    def _name(self, row: int) -> str:
        return ", ".join(self.labels.loc[row])

    def _keep(self, item: str, rows: pd.DataFrame, notes: Sequence[str]) -> str:
        self.tables[item] = pd.concat([self.tables.get(item), rows], ignore_index=True)
        self.notes += [(f"Sheet {item}", note) for note in notes]
        return "".join(f"<p>{markup.escape(note)}</p>" for note in notes)

    def add_total(self, tables: dict[int, RateTable], counts: str, failed: Sequence[int]) -> None:
        """Over the strata of one kind of `counts`."""
        twice = across.overlapping(self.labels, tables)
        if len(parts := [k for k in tables if k not in twice]) < 2:
            return
        own = (self.draws(k) for k in parts)
        pairs = ((labelled(d, "observed").iloc[0], labelled(d, "counts")) for d in own)
        rows = across.total(pairs, self.seed).dropna(subset="median")
        if rows.empty:
            self.sentences.append("The strata share no period, so there is no total.")
            return
        notes = [_ASSUMES]
        for left, why in ((twice, "as they hold others"), (failed, "as they failed")):
            notes += [f"Left out, {why}: {'; '.join(map(self._name, left[:12]))}."] * bool(left)
        if len({_ages(tables[k]) for k in parts}) > 1:
            notes.append("The strata do not all have the same ages.")
        last = rows.iloc[-1]
        self.sentences.append(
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
        shown = rows.iloc[:: -(len(rows) // _ROWS + 1)].iloc[::-1]
        self.sections.append(
            f"<h2>Total {markup.escape(counts)}</h2>"
            + self._keep("total", rows.assign(outcome=counts, strata=len(parts)), notes)
            + curve_figure(rows, f"Total {counts}")
            + markup.captioned_table("total", "With 95% intervals.", shown, columns)
        )

    def add_ratios(self, pairs: Sequence[tuple[int, int]], tables: dict[int, RateTable]) -> None:
        found, notes = [], ["A ratio of standardised rates takes the two fits as independent."]
        for a, b in pairs:
            names = {"numerator": self._name(a), "denominator": self._name(b)}
            if why := _obstacle(tables.get(a), tables.get(b)):
                self.sentences.append(f"No ratio of {listing(names.values())}: {why}.")
                continue
            above, below = (labelled(self.draws(k), "rates") for k in (a, b))
            rows = across.ratio(above, below, self.seed)
            latest = min(tables[k].past().periods[-1].first for k in (a, b))
            found.append(pd.DataFrame(names, rows.index).join(rows.assign(latest=latest)))
        if not found:
            return
        rows = pd.concat(found, ignore_index=True)
        now = rows["year_from"] == rows.pop("latest")
        if len(found) == 1 and now.any():
            row = rows[now].iloc[0]
            self.sentences.append(
                f"In {Band(row['year_from'], row['year_to'])} the rate of {row['numerator']} was "
                f"{with_interval(row, '.2f', ' times')} that of {row['denominator']}."
            )
        ends = ~rows.duplicated(["numerator", "denominator"], keep="last")
        columns = {"Rate of": "{numerator}", "Over that of": "{denominator}", "Period": "{years}"}
        columns["Rate ratio"] = markup.estimate(2)
        caption = "In the last observed period and the last of all, with 95% intervals."
        self.sections.append(
            "<h2>Rate ratios</h2>"
            + self._keep("rate-ratio", rows, notes)
            + markup.captioned_table("rate-ratio", caption, rows[now | ends], columns)
        )
