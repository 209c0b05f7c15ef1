"""The registry's table as the overview shows it, and the sentences on its total."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from oncotrend.batch.columns import names_places, of_kind, site_column
from oncotrend.batch.registry import COUNT, RATE, Cell, Registry
from oncotrend.chapters.sentences import rate_digits, with_interval
from oncotrend.report import markup
from oncotrend.report.text import escape, escape_xml
from oncotrend.tables.bands import Band
from oncotrend.tables.reading.cells.names import role_of
from oncotrend.wording import Words

_MOST_PLACES = 60  # that get a table of their own
_MARK = "†"


Row = dict[str, Any]


def _at(cell: Cell, measure: str, period: Band) -> Row:
    """Return a cell's row for one measure and period. Its values are NaN if there is none."""
    values = cell.arrays
    is_wanted = (values["year_from"] == period.first) & (values["year_to"] == period.last)
    for position in np.flatnonzero(is_wanted & (values["measure"] == measure)):
        return {name: column[position] for name, column in values.items()}
    return dict.fromkeys(values, np.nan)


def _last(rows: pd.DataFrame) -> Band | None:
    if rows.empty:
        return None
    return Band(int(rows["year_from"].iloc[-1]), int(rows["year_to"].iloc[-1]))


def _ends(cell: Cell) -> tuple[Band | None, Band | None]:
    """Return a cell's last observed period, and the last projected one after it."""
    counts = cell.values[cell.values["measure"] == COUNT]
    has_observed = (counts["kind"] == "fitted") | counts["observed"].notna()
    return _last(counts[has_observed]), _last(counts[~has_observed])


def _most_common(periods: Iterable[Band | None]) -> Band | None:
    counted = Counter(period for period in periods if period).most_common(1)
    return counted[0][0] if counted else None


def _number_html(row: Row, measure: str, projected: bool) -> str:
    value = row["estimate" if projected else "observed"]
    if pd.isna(value) or (projected and row["kind"] != "projected"):
        return markup.MISSING
    form = ",.0f" if measure == COUNT else f",.{rate_digits(value)}f"
    text = f"{value:{form}}"
    prefix = "" if projected else "observed_"
    lower, upper = row[f"{prefix}lower"], row[f"{prefix}upper"]
    if pd.notna(lower):
        text += f"<small>{lower:{form}} to {upper:{form}}</small>"
    return text


@dataclass(frozen=True)
class RegistryPage:
    """`standard` is the standard population in words. `notes` are on the list of strata."""

    registry: Registry
    standard: str
    notes: Sequence[str] = ()
    failed_strata: int = 0

    @cached_property
    def _periods(self) -> tuple[Band | None, Band | None]:
        """The observed and the projected period: the total's, or else those of most strata."""
        ends = [_ends(cell) for cell in self.registry.cells if len(cell.rows) == 1]
        observed, projected = _ends(self.registry.cells[0])
        latest_observed = max((end for end, _ in ends if end), default=None)
        if observed and projected and latest_observed and projected > latest_observed:
            return observed, projected
        return _most_common(end for end, _ in ends), _most_common(end for _, end in ends)

    @cached_property
    def _sex_column(self) -> str | None:
        sexes = of_kind(self.registry.joint.kinds, "sex")
        return next((column for column in sexes if column in self.registry.columns), None)

    @cached_property
    def _row_columns(self) -> list[str]:
        """The columns that give a table its rows, with that of sites first."""
        columns = [column for column in self.registry.columns if column != self._sex_column]
        kinds = self.registry.joint.kinds
        return sorted(columns, key=lambda column: kinds[column] != "site")

    def _all(self, column: str) -> str:
        """Return the name of a column's margin."""
        kinds = self.registry.joint.kinds
        if kinds[column] == "sex":
            return "Both sexes"
        if role_of(column) == "cause":
            return "All sites" if self.registry.parts.all_sites else "All listed sites"
        if names_places(column):
            return "All places"
        return f"All of {column}"

    def sentences(self) -> list[str]:
        """Return sentences on the grand total, if it has a projection."""
        observed, projected = self._periods
        total = self.registry.cells[0]
        if observed is None or projected is None:
            return []
        count, rate = (_at(total, measure, projected) for measure in (COUNT, RATE))
        count_then, rate_then = (_at(total, m, observed)["observed"] for m in (COUNT, RATE))
        count["median"], rate["median"] = count["estimate"], rate["estimate"]
        whole = ", ".join(self._all(column) for column in self.registry.columns).capitalize()
        if self.failed_strata and not self.registry.parts.standing_in:
            whole += ", without the strata that failed"
        sentences = []
        if pd.notna(count["median"]):
            counts = with_interval(count, ",.0f", f" {self.registry.counts}")
            text = f"{whole}: {counts} are projected for {projected}"
            if pd.notna(count_then):
                text += f", against {count_then:,.0f} observed in {observed}"
            sentences.append(f"{text}.")
        if pd.notna(rate["median"]):
            form = f",.{rate_digits(rate['median'])}f"
            subject = "Their projected rate" if sentences else f"{whole}: the rate for {projected}"
            text = f"{subject} is {with_interval(rate, form, ' per 100,000')}"
            if pd.notna(rate_then):
                text += f", against {rate_then:{form}} observed in {observed}"
            sentences.append(f"{text}. Rates are standardised to {self.standard}.")
        return sentences

    def _sexes(self) -> dict[str, dict[str, str]]:
        """Return the labels of each pair of columns, by its heading."""
        if self._sex_column is None:
            return {"": {}}
        column = self._sex_column
        sexes = {s[:1].upper() + s[1:]: {column: s} for s in self.registry.labels_in(column)}
        return sexes | {self._all(column): {}}

    def _row_html(self, name: str, labels: dict[str, str], period: Band, projected: bool) -> str:
        parts = [f"<th scope=row>{escape(name)}</th>"]
        for sex in self._sexes().values():
            cell = self.registry.cell(labels | sex)
            for measure in (COUNT, RATE):
                text = markup.MISSING
                if cell:
                    text = _number_html(_at(cell, measure, period), measure, projected)
                if cell and cell.covers and measure == RATE:
                    text = f'<abbr title="{escape_xml(cell.covers)}">{_MARK}</abbr>{text}'
                parts.append(f'<td class="number">{text}</td>')
        return "".join(parts)

    def _table_html(self, column: str | None, within: dict[str, str], projected: bool) -> str:
        """Return a table with a row for each label of `column`, among the strata `within`."""
        observed_period, projected_period = self._periods
        period = projected_period if projected else observed_period
        if period is None:
            return ""
        body = ""
        for label in self.registry.labels_in(column)[: markup.MOST_ROWS] if column else ():
            labels = within | {str(column): label}
            if self.registry.cell(labels):
                body += f"<tr>{self._row_html(label, labels, period, projected)}</tr>"
        name = self._all(column) if column else "All"
        body += f'<tr class="ot-total">{self._row_html(name, within, period, projected)}</tr>'
        sexes = self._sexes()
        head = ""
        if self._sex_column:
            headings = "".join(
                f'<th scope=col colspan=2 class="number">{escape(sex)}</th>' for sex in sexes
            )
            head = f"<tr><td></td>{headings}</tr>"
        counts = escape(Words(self.registry.counts).Counts)
        pair = f'<th scope=col class="number">{counts}</th><th scope=col class="number">Rate</th>'
        corner = f"<th scope=col>{escape(column)}</th>" if column else "<td></td>"
        head += f"<tr>{corner}{pair * len(sexes)}</tr>"
        caption = f"Projected for {period}" if projected else f"Observed in {period}"
        if "<small>" in body:
            caption += ", with 95% intervals"
        summed = [c for c in self._row_columns if c != column and c not in within]
        caption += "".join(f"; {self._all(other).lower()} together" for other in summed) + "."
        if _MARK + "</abbr>" in body:
            caption += f" {_MARK} The rate is that of the one sex, or the places, with this row."
        table = f"<table><thead>{head}</thead><tbody>{body}</tbody></table>"
        return (
            f'<figure class="ot-table ot-registry"><figcaption>{escape(caption)}</figcaption>'
            f"{markup.scroll_region(table, caption)}</figure>"
        )

    def _both_tables(self, column: str | None, within: dict[str, str]) -> str:
        return self._table_html(column, within, True) + self._table_html(column, within, False)

    def remarks(self) -> list[str]:
        """Return what a reader must know of the table."""
        parts = self.registry.parts
        remarks = [
            f"Rates are per 100,000 person-years, standardised to {self.standard}. A total's rate "
            "is that of its pooled counts and people. A projected total is the sum of its parts' "
            "medians, so that the table adds up; its interval comes from joint draws.",
            *self.notes,
        ]
        if len({_ends(cell)[0] for cell in self.registry.cells if len(cell.rows) == 1}) > 1:
            remarks.append(
                "The strata's counts end in different periods. A total is called projected "
                "if any of its parts is."
            )
        for name in of_kind(self.registry.joint.kinds, "site"):
            if name in self.registry.columns and role_of(name) != "cause":
                remarks.append(
                    f"The strata of {name} have the same population, so they were taken to be of "
                    "the same people, as sites are. Their rates add up."
                )
        column = site_column(self.registry.joint.kinds)
        if column in self.registry.columns and not parts.all_sites:
            remarks.append(
                "The file has no stratum of all cancers, so the total is that of its sites only."
            )
        if parts.standing_in:
            remarks.append(
                "Where the sites do not add up to the file's own total of them, “all sites” is the "
                "projection of that total."
            )
        elif parts.all_sites:
            remarks.append(self._as_one_series())
        return remarks

    def _as_one_series(self) -> str:
        """Return what the file's own total of the sites gives, where it is the whole table's."""
        text = "The file's own total of the sites was also projected as one series"
        _, projected = self._periods
        rows = self.registry.parts.all_sites
        own = Cell({}, rows, "", self.registry.values_of(rows))
        summed = self.registry.cells[0].values
        is_whole = np.isclose(own.values["observed"].sum(), summed["observed"].sum(), rtol=0.01)
        if projected and is_whole:
            count = _at(own, COUNT, projected)
            count["median"] = count["estimate"]
            if pd.notna(count["median"]):
                counts = with_interval(count, ",.0f", f" {self.registry.counts}")
                text += f", which gives {counts} for {projected}"
        return f"{text}. The two ways need not agree, as the sites have trends of their own."

    def html(self) -> str:
        first = next(iter(self._row_columns), None)
        others = self._row_columns[1:]
        parts = [f"<h2>{escape(Words(self.registry.counts).Counts)} and standardised rates</h2>"]
        for column in (first, *others):
            parts.append(self._both_tables(column, {}))
        for column in others:
            for label in self.registry.labels_in(column)[:_MOST_PLACES]:
                tables = self._both_tables(first, {column: label})
                parts.append(f"<details><summary>{escape(label)}</summary>{tables}</details>")
        remarks = [*self.remarks(), "The file registry.csv has every stratum, total and period."]
        parts.append(markup.box("note", "About the table", remarks))
        return "".join(parts)
