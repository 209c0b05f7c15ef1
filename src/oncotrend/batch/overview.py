"""The pages of a run on many strata: one for all of them, and one for each."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from oncotrend.chapters.sentences import rate_digits
from oncotrend.report import markup
from oncotrend.report.document import document, heading
from oncotrend.report.text import escape
from oncotrend.wording import Words

FOLDER = "pages"  # in results/
MOST_CURVES = 600
_MOST_FAILURES = 10
_WITH_WARNING = "take care"


@dataclass(frozen=True)
class Stratum:
    """`number` is its row of strata.csv. `digest` is an `outcome.Digest`, or empty if it failed.

    `named_once` is how many of its warnings the overview gives for all strata together.
    """

    number: int
    name: str
    status: str
    message: str
    notes: Sequence[str]
    digest: Mapping[str, Any]
    named_once: int = 0

    @property
    def flag(self) -> str:
        if self.status == "ok" and len(self.digest["warnings"]) > self.named_once:
            return _WITH_WARNING
        return self.status

    def link(self, content: str) -> str:
        return f'<a href="results/{FOLDER}/{self.number}.html">{content}</a>'

    def badge(self) -> str:
        if self.flag == "ok":
            return ""
        kind = "failed" if self.status == "failed" else "doubtful"
        return f'<span class="ot-badge ot-{kind}">{self.flag}</span>'


def stratum_page(stratum: Stratum, title: str, methods: str) -> str:
    """Return a stratum's page. `methods` is HTML, for a page that is not a whole report."""
    parts = [
        '<p><a href="../../report.html#overview">All strata</a></p>',
        heading(stratum.name, title),
    ]
    if stratum.digest:
        parts.append(stratum.digest["page"])
    else:
        parts.append(markup.box("warning", "This stratum failed", [stratum.message]))
    if not stratum.digest.get("is_whole_report"):
        if stratum.notes:
            parts.append(markup.box("note", "How it was read", stratum.notes))
        if stratum.digest:
            parts += [markup.box("note", "Diagnostics", [stratum.message]), methods]
    return document(stratum.name, parts)


@dataclass(frozen=True)
class _Column:
    """`key` names the value in a stratum's headline. A rate's `digits` follow from its size."""

    heading: str
    key: str
    digits: int | None = None

    def _text(self, headline: Mapping[str, Any]) -> str:
        value = headline[self.key]
        if isinstance(value, str):
            return escape(value)
        digits = rate_digits(value) if self.digits is None else self.digits
        prefix = self.key.removesuffix("median")
        if pd.isna(headline.get(f"{prefix}lower")):
            return markup.cell_html(f"{{{self.key}:,.{digits}f}}", headline)
        return markup.cell_html(markup.estimate(digits, prefix), headline)

    def cell(self, headline: Mapping[str, Any]) -> str:
        value = headline.get(self.key)
        if pd.isna(value):
            return f'<td class="number">{markup.MISSING}</td>'
        order = "" if isinstance(value, str) else f' data-order="{value}"'
        return f'<td class="number"{order}>{self._text(headline)}</td>'


def _columns(headlines: pd.DataFrame, counts: str) -> list[_Column]:
    columns = [
        _Column("Latest", "period"),
        _Column(f"{Words(counts).Counts}, observed", "count", 0),
        _Column("Rate, observed", "rate"),
        _Column("Recent fitted trend, % a year", "trend_median", 1),
        _Column("Projected to", "projected_period"),
        _Column("Projected rate", "projected_median"),
    ]
    known = headlines.dropna(axis=1, how="all")  # a series of rates has no counts
    return [column for column in columns if column.key in known]


def _button(text: str) -> str:
    return f'<button type="button">{escape(text)}</button>'


def _sortable_table(
    strata: Sequence[Stratum], by: str, columns: Sequence[_Column], label: str
) -> str:
    head = f"<th scope=col>{_button(by)}</th><th scope=col>{_button('Flag')}</th>"
    for column in columns:
        head += f"<th scope=col class=number>{_button(column.heading)}</th>"
    body = ""
    for stratum in strata:
        cells = "".join(column.cell(stratum.digest.get("headline", {})) for column in columns)
        name = stratum.link(escape(stratum.name))
        body += f"<tr><td>{name}</td><td>{stratum.badge()}</td>{cells}</tr>"
    classes = "ot-scroll"
    the_table = "the table"
    if len(strata) > markup.LONG_TABLE:
        classes += " ot-long"
        the_table += ", which scrolls"
    table = f"<table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>"
    script = Path(__file__).with_name("sortable.js").read_text("utf-8")
    return (
        f'<figure class="ot-table" id="overview"><figcaption>{escape(label)}. Brackets hold 95% '
        f"intervals.</figcaption><p class=ot-hint>A heading sorts {the_table}, and a name opens "
        f"that stratum's page.</p>{markup.scroll_region(table, 'The strata', classes)}</figure>"
        f"<script>{script}</script>"
    )


def opening_sentences(strata: Sequence[Stratum]) -> list[str]:
    """Return how many strata have each flag, and in how many the rate falls and rises."""
    parts = []
    for flag, count in Counter(stratum.flag for stratum in strata).most_common():
        parts.append(f"{count:,} {'with a warning' if flag == _WITH_WARNING else flag}")
    sentences = [f"Of {len(strata):,} strata: {', '.join(parts)}."]
    headlines = _headlines(strata)
    if "trend_lower" in headlines and headlines["trend_lower"].notna().any():
        falls = (headlines["trend_upper"] < 0).sum()
        rises = (headlines["trend_lower"] > 0).sum()
        sentences.append(
            f"Of late the smoothed rate has clearly fallen in {falls:,}, and risen in {rises:,}."
        )
    return sentences


def _headlines(strata: Sequence[Stratum]) -> pd.DataFrame:
    return pd.DataFrame([stratum.digest["headline"] for stratum in strata if stratum.digest])


def _failures(strata: Sequence[Stratum]) -> str:
    messages = [f"{s.name}: {s.message}" for s in strata if s.status == "failed"]
    if not messages:
        return ""
    if len(messages) > _MOST_FAILURES:
        messages[_MOST_FAILURES:] = ["…"]
    return markup.box("warning", "Failed", messages)


def _small_figures(fitted: Sequence[Stratum], label: str) -> str:
    if not fitted:
        return ""
    title = "Each stratum" if len(fitted) <= MOST_CURVES else f"The first {MOST_CURVES}"
    figures = "".join(
        stratum.link(f"{escape(stratum.name)} {stratum.badge()}{stratum.digest['small']}")
        for stratum in fitted[:MOST_CURVES]
    )
    return (
        f"<h2>{title}</h2><p>{escape(label)}, each on its own scale: observed (points), and from "
        f'the model with its 95% interval.</p><div class="ot-multiples">{figures}</div>'
    )


def overview(
    strata: Sequence[Stratum],
    titles: tuple[str, str],
    by: str,
    counts: str,
    sentences: Sequence[str],
    sections: Sequence[str],
    lead: Sequence[str] = (),
    warnings: Sequence[str] = (),
) -> str:
    """Return the page of all strata.

    `titles` are the data's and the chapter's, and `counts` is the word for what is counted.
    `sections` are HTML, and the last of them, the methods, ends the page. `lead` is HTML for
    the top of the page.
    """
    fitted = [stratum for stratum in strata if stratum.digest]
    label = fitted[0].digest["label"] if fitted else "No stratum was fitted"
    doubtful_first = sorted(strata, key=lambda stratum: stratum.status == "ok")
    parts = [
        heading(*titles),
        markup.bullets([*sentences, *opening_sentences(strata)]),
        markup.box("warning", "Take care", warnings) if warnings else "",
        _failures(strata),
        *lead,
        "<h2>The strata</h2>" if lead else "",
        _sortable_table(doubtful_first, by, _columns(_headlines(strata), counts), label),
        *sections[:-1],
        _small_figures(fitted, label),
        sections[-1],
    ]
    return document(titles[0] or titles[1], parts)
