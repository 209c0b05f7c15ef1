"""What a report opens with. There is a module for each kind of chapter."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from oncotrend.compendium import markup
from oncotrend.inference.fit import Fit
from oncotrend.tables.table import RateTable

FEW_HELD = 85  # the % of counts inside their 95% intervals, under which a back-test warns


@dataclass(frozen=True)
class Answer:
    """Sentences and warnings as plain text, the name of one of the page's figures, and a table."""

    sentences: Sequence[str]
    warnings: Sequence[str]
    figure: str
    rows: pd.DataFrame
    caption: str
    columns: Mapping[str, str]

    def worded(self, words: Callable[[str], str], warnings: Sequence[str] = ()) -> "Answer":
        """In the words for the reader's counts, and with further warnings."""
        return replace(
            self,
            sentences=[markup.minus_signs(words(text)) for text in self.sentences if text],
            warnings=[words(text) for text in (*warnings, *self.warnings) if text],
            caption=words(self.caption),
            columns={words(heading): cell for heading, cell in self.columns.items()},
        )

    @property
    def notes(self) -> list[tuple[str, str]]:
        return [
            *(("Answer", text) for text in self.sentences),
            *(("Take care", text) for text in self.warnings),
            ("Sheet answer", self.caption),
        ]

    def statements(self) -> str:
        items = "".join(f"<li>{markup.escape(text)}</li>" for text in self.sentences)
        box = markup.box("warning", "Take care", self.warnings) if self.warnings else ""
        return f"<ul>{items}</ul>{box}"

    def table(self) -> str:
        return markup.captioned_table("answer", self.caption, self.rows, self.columns)


def with_interval(row: Any, form: str, unit: str = "", prefix: str = "") -> str:
    """`12.3 per 100,000 (95% interval 11.0 to 13.9)`; without the brackets if it has no limits."""
    median, lower, upper = (row[f"{prefix}{part}"] for part in ("median", "lower", "upper"))
    limits = f" (95% interval {lower:{form}} to {upper:{form}})" if pd.notna(lower) else ""
    return f"{median:{form}}{unit}{limits}"


def rate_digits(rate: float) -> int:
    """Decimals that give a small rate two or three figures."""
    return 1 if not rate < 3 else 2 if rate >= 0.2 else 3


def doubts(fit: Fit) -> list[str]:
    """Warnings about the fit behind an answer, and about gaps in its counts."""
    found = [f"The fit is in doubt: {problem}." for problem in fit.diagnostics.problems]
    if "deaths" in fit.data and "period" in fit.data.dims:
        past = RateTable(fit.data).past()
        lacking = int((past.deaths.isnull() & (past.person_years > 0)).sum())
        if lacking > 0.05 * past.deaths.size:
            found.append(f"{lacking:,} of the {past.deaths.size:,} cells have no exact count.")
    return found
