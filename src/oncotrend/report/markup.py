"""Tables and boxes as HTML. Whatever text goes in stays text."""

import base64
import re
import string
from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd

from oncotrend.report.text import escape, escape_xml, first_sentence
from oncotrend.tables.bands import make_band

MISSING = "–"
LONG_TABLE = 30  # rows; a longer table scrolls
MOST_ROWS = 400  # a page shows no more; the CSV has them all
_PROSE_LENGTH = 28  # characters; a longer part of a cell may wrap
_NUMBER_FIELD = re.compile(r":[^}]*[fgd%>]}")


class _MissingValueError(Exception):
    """A cell's template asks for a value that the row does not have."""


class _CellFormatter(string.Formatter):
    def format_field(self, value: Any, format_spec: str) -> str:
        if pd.isna(value):
            raise _MissingValueError
        text = super().format_field(value, format_spec)
        if isinstance(value, str):
            return text
        if re.fullmatch(r"-[0.]+", text):
            return text.lstrip("-")
        return text.replace("-", "−")


def cell_text(template: str, row: Mapping[Any, Any]) -> str:
    """Fill a template such as `"{dic:.1f}"` from a row. A missing value gives a dash."""
    try:
        return _CellFormatter().vformat(template, (), row)
    except _MissingValueError:
        return MISSING


def cell_html(template: str, row: Mapping[Any, Any]) -> str:
    """Return a cell that wraps only between an estimate and its brackets, unless it is prose."""
    parts = []
    for part in re.split(r" (?=[(\[])", cell_text(template, row)):
        if len(part) < _PROSE_LENGTH:
            parts.append(f'<span class="ot-whole">{escape(part)}</span>')
        else:
            parts.append(escape(part))
    return " ".join(parts)


def observed_estimate(digits: int = 1, value: str = "observed", limits: str = "observed") -> str:
    """Return a column's template for an observed rate, with its limits in brackets."""
    form = f",.{digits}f"
    return f"{{{value}:{form}}} ({{{limits}_lower:{form}}} to {{{limits}_upper:{form}}})"


def estimate(digits: int = 1, prefix: str = "") -> str:
    """Return a column's template for `median (lower to upper)`."""
    median, lower, upper = (
        f"{{{prefix}{part}:,.{digits}f}}" for part in ("median", "lower", "upper")
    )
    return f"{median} ({lower} to {upper})"


def _with_bands(frame: pd.DataFrame) -> pd.DataFrame:
    """Add `ages` and `years` labels, for templates, where the frame has both ends of each."""
    for label, first, last in (("ages", "age_from", "age_to"), ("years", "year_from", "year_to")):
        if first in frame and last in frame:
            ends = zip(frame[first].astype(float), frame[last].astype(float), strict=True)
            names = ["all" if pd.isna(start) else str(make_band(start, end)) for start, end in ends]
            frame = frame.assign(**{label: names})
    return frame


def _alignment(template: str) -> str:
    return ' class="number"' if _NUMBER_FIELD.search(template) else ""


def _heading_html(heading: str, template: str) -> str:
    return f'<th scope="col"{_alignment(template)}>{escape(heading)}</th>'


def _row_html(row: Mapping[Any, Any], templates: Iterable[str]) -> str:
    cells = (f"<td{_alignment(template)}>{cell_html(template, row)}</td>" for template in templates)
    return f"<tr>{''.join(cells)}</tr>"


def scroll_region(content: str, label: str, classes: str = "ot-scroll") -> str:
    """Return HTML in a frame that scrolls, by keyboard too. Screen readers announce `label`."""
    name = escape_xml(first_sentence(label))
    return f'<div class="{classes}" role="group" aria-label="{name}" tabindex="0">{content}</div>'


def table_html(frame: pd.DataFrame, columns: Mapping[str, str], label: str = "Table") -> str:
    """Return a table. `columns` maps each heading to a template over a row.

    `label` names the table for screen readers.
    """
    head = "".join(_heading_html(heading, template) for heading, template in columns.items())
    rows = _with_bands(frame.head(MOST_ROWS)).to_dict("records")
    body = "\n".join(_row_html(row, columns.values()) for row in rows)
    classes = "ot-scroll"
    remark = ""
    if len(frame) > LONG_TABLE:
        classes += " ot-long"
        remark = f"<p><small>The table scrolls, and has {len(frame)} rows.</small></p>"
    if len(frame) > MOST_ROWS:
        remark = f"<p>The first {MOST_ROWS} of {len(frame):,} rows.</p>"
    table = f"<table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>"
    return scroll_region(table, label, classes) + remark


def captioned_table(
    item: str, caption: str, frame: pd.DataFrame, columns: Mapping[str, str]
) -> str:
    return (
        f'<figure class="ot-table" id="{item}"><figcaption>{escape(caption)}</figcaption>'
        f"{table_html(frame, columns, caption)}</figure>"
    )


def png_address(png: bytes) -> str:
    """Return an address that holds the image itself, for a page that needs no other file."""
    return "data:image/png;base64," + base64.b64encode(png).decode()


def bullets(sentences: Iterable[str]) -> str:
    items = "".join(f"<li>{escape(sentence)}</li>" for sentence in sentences)
    return f"<ul>{items}</ul>"


def badge(word: str) -> str:
    name = escape_xml(word).replace(" ", "-")
    return f'<span class="ot-badge ot-{name}">{escape(word)}</span>'


def box(kind: str, heading: str, sentences: Iterable[str]) -> str:
    """Return a note set off from the prose. `heading` is HTML; the sentences are text."""
    return html_box(kind, heading, "".join(f"<p>{escape(sentence)}</p>" for sentence in sentences))


def html_box(kind: str, heading: str, body: str) -> str:
    """Return such a note, with a body that is HTML already."""
    return f'<div class="ot-box ot-{kind}"><p><strong>{heading}</strong></p>{body}</div>'
