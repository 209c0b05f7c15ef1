"""HTML and Markdown for pages. Whatever text goes in stays text."""

import html
import re
import string
from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd

from oncotrend.compendium.text import escape as escape
from oncotrend.compendium.text import plain as plain
from oncotrend.tables.bands import make_band

MISSING = "–"
LONG_TABLE = 30  # rows; a longer table scrolls
MOST_ROWS = 400  # a page shows no more; the CSV has them all


class _CellFormatter(string.Formatter):
    def format_field(self, value: Any, format_spec: str) -> str:
        if pd.isna(value):
            raise LookupError
        text = super().format_field(value, format_spec)
        if isinstance(value, str):
            return text
        return text.lstrip("-") if re.fullmatch(r"-[0.]+", text) else text.replace("-", "−")


def _cell(template: str, row: Mapping[Any, Any]) -> str:
    try:
        return _CellFormatter().vformat(template, (), row)
    except LookupError as error:
        if isinstance(error, KeyError):
            raise
        return MISSING


def _unbroken(text: str) -> str:
    """A cell that wraps only between an estimate and its brackets, unless it is prose."""
    parts = re.split(r" (?=[(\[])", text)
    return " ".join(
        f'<span class="ot-whole">{escape(part)}</span>' if len(part) < 28 else escape(part)
        for part in parts
    )


def cell_text(template: str, row: Mapping[Any, Any]) -> str:
    return _cell(template, row)


def cell_html(template: str, row: Mapping[Any, Any]) -> str:
    return _unbroken(_cell(template, row))


def minus_signs(prose: str) -> str:
    return re.sub(r"(?<=[\s(])-(?=\d)", "−", prose)


def estimate(digits: int = 1, prefix: str = "") -> str:
    """A column's template for `median (lower to upper)`."""
    median, lower, upper = (
        f"{{{prefix}{part}:,.{digits}f}}" for part in ("median", "lower", "upper")
    )
    return f"{median} ({lower} to {upper})"


def _with_bands(frame: pd.DataFrame) -> pd.DataFrame:
    """Add `ages` and `years` labels, for templates, where the frame has both ends of each."""
    for label, first, last in (("ages", "age_from", "age_to"), ("years", "year_from", "year_to")):
        if first in frame and last in frame:
            ends = zip(frame[first].astype(float), frame[last].astype(float), strict=True)
            names = ["all" if pd.isna(a) else str(make_band(a, b)) for a, b in ends]
            frame = frame.assign(**{label: names})
    return frame


def table_html(frame: pd.DataFrame, columns: Mapping[str, str]) -> str:
    """`columns` maps each heading to a template over a row, such as `"{dic:.1f}"`."""
    sides = [' class="number"' if re.search(r":[^}]*[fgd%>]}", t) else "" for t in columns.values()]

    def line(tag: str, cells: Iterable[str]) -> str:
        content = map(_unbroken if tag == "td" else escape, cells)
        parts = (f"<{tag}{side}>{c}</{tag}>" for side, c in zip(sides, content, strict=True))
        return f"<tr>{''.join(parts)}</tr>"

    records = _with_bands(frame.head(MOST_ROWS)).to_dict("records")
    body = "\n".join(line("td", (_cell(t, row) for t in columns.values())) for row in records)
    rest = f"<p>The first {MOST_ROWS} of {len(frame):,} rows.</p>" if len(frame) > MOST_ROWS else ""
    if len(frame) > LONG_TABLE:
        rest = rest or f"<p><small>The table scrolls, and has {len(frame)} rows.</small></p>"
    return (
        f'<div class="ot-scroll{" ot-long" if len(frame) > LONG_TABLE else ""}" tabindex="0">'
        f"<table><thead>{line('th', columns)}</thead><tbody>{body}</tbody></table></div>{rest}"
    )


def captioned_table(
    item: str, caption: str, frame: pd.DataFrame, columns: Mapping[str, str]
) -> str:
    return (
        f'<figure class="ot-table" id="{item}"><figcaption>{escape(caption)}</figcaption>'
        f"{table_html(frame, columns)}</figure>"
    )


def badge(word: str) -> str:
    name = html.escape(word).replace(" ", "-")
    return f'<span class="ot-badge ot-{name}">{escape(word)}</span>'


def box(kind: str, heading: str, sentences: Iterable[str]) -> str:
    """A note set off from the prose. `heading` is HTML; the sentences are text."""
    body = "".join(f"<p>{escape(sentence)}</p>" for sentence in sentences)
    return f'<div class="ot-box ot-{kind}"><p><strong>{heading}</strong></p>{body}</div>'
