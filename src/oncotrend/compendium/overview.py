"""The pages of a run on many strata: one for all of them, and one for each."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from oncotrend.locations import PACKAGE
from oncotrend.report import document as report
from oncotrend.report import markup
from oncotrend.report.text import escape

FOLDER = "pages"  # in results/
MOST_CURVES = 600


@dataclass(frozen=True)
class Stratum:
    """`number` is its row of strata.csv. `digest` is empty if it failed."""

    number: int
    name: str
    status: str
    message: str
    notes: Sequence[str]
    digest: Mapping[str, Any]

    @property
    def flag(self) -> str:
        return "take care" if self.status == "ok" and self.digest["warnings"] else self.status

    def link(self, content: str) -> str:
        return f'<a href="results/{FOLDER}/{self.number}.html">{content}</a>'

    def badge(self) -> str:
        kind = "failed" if self.status == "failed" else "doubtful"
        return f'<span class="ot-badge ot-{kind}">{self.flag}</span>' * (self.flag != "ok")


def own_page(stratum: Stratum, title: str, methods: str) -> str:
    failure = markup.box("warning", "This stratum failed", [stratum.message])
    parts = [
        '<p><a href="../../report.html">All strata</a></p>',
        report.heading(stratum.name, title),
        stratum.digest.get("page", failure),
        markup.box("note", "How it was read", stratum.notes) * bool(stratum.notes),
        markup.box("note", "Diagnostics", [stratum.message]) + methods if stratum.digest else "",
    ]
    return report.document(stratum.name, parts)


def _columns(rows: pd.DataFrame, counts: str, label: str) -> dict[str, tuple[str, str]]:
    """Each heading's template, and the column that it sorts by."""
    digits = 1 if "rate" in rows and rows["rate"].median() > 3 else 2
    columns = {
        "Latest": ("{period}", "period"),
        counts[0].upper() + counts[1:]: ("{count:,.0f}", "count"),
        label: (f"{{rate:,.{digits}f}}", "rate"),
        "Recent trend, % a year": (markup.estimate(1, "trend_"), "trend_median"),
        "Projected to": ("{projected_period}", "projected_period"),
        "Projected rate": (markup.estimate(digits, "projected_"), "projected_median"),
    }
    return {heading: cell for heading, cell in columns.items() if cell[1] in rows}


def _sortable(strata: Sequence[Stratum], by: str, columns: Mapping[str, tuple[str, str]]) -> str:
    head = "".join(
        f'<th{" class=number" * (k > 1)}><button type="button">{escape(heading)}</button></th>'
        for k, heading in enumerate([by, "Flag", *columns])
    )
    lines = []
    for stratum in strata:
        numbers = stratum.digest.get("headline", {})
        cells = [f"<td>{stratum.link(escape(stratum.name))}</td><td>{stratum.badge()}</td>"]
        for template, key in columns.values():
            value = numbers.get(key)
            if pd.isna(numbers.get(key.replace("median", "lower"))):
                template = template.partition(" ")[0]  # without its interval
            text = markup.cell_html(template, numbers) if pd.notna(value) else markup.MISSING
            order = f' data-order="{value}"' * isinstance(value, int | float)
            cells.append(f'<td class="number"{order}>{text}</td>')
        lines.append(f"<tr>{''.join(cells)}</tr>")
    long = len(strata) > markup.LONG_TABLE
    script = (PACKAGE / "compendium" / "sortable.js").read_text("utf-8")
    return (
        '<figure class="ot-table" id="overview"><figcaption>Brackets hold 95% intervals. A heading '
        f"sorts the table{', which scrolls' * long}, and a name opens that stratum's page."
        "</figcaption>"
        f'<div class="ot-scroll{" ot-long" * long}" tabindex="0"><table>'
        f"<thead><tr>{head}</tr></thead>"
        f"<tbody>{''.join(lines)}</tbody></table></div></figure><script>{script}</script>"
    )


def _sentences(strata: Sequence[Stratum], rows: pd.DataFrame) -> list[str]:
    flags = pd.Series([stratum.flag for stratum in strata]).value_counts()
    words = {"take care": "with a warning"}
    counts = ", ".join(f"{n:,} {words.get(str(flag), flag)}" for flag, n in flags.items())
    found = [f"Of {len(strata):,} strata: {counts}."]
    if "trend_lower" in rows and rows["trend_lower"].notna().any():
        falls, rises = (rows["trend_upper"] < 0).sum(), (rows["trend_lower"] > 0).sum()
        found.append(f"Of late the rate has clearly fallen in {falls:,}, and risen in {rises:,}.")
    return found


def overview(
    strata: Sequence[Stratum],
    titles: tuple[str, str],
    by: str,
    counts: str,
    sentences: Sequence[str],
    sections: Sequence[str],
) -> str:
    """`titles` are the data's and the chapter's, and `counts` is what those are called."""
    fitted = [stratum for stratum in strata if stratum.digest]
    rows = pd.DataFrame([stratum.digest["headline"] for stratum in fitted])
    label = fitted[0].digest["label"] if fitted else ""
    failed = [f"{s.name}: {s.message}" for s in strata if s.status == "failed"]
    items = "".join(f"<li>{escape(text)}</li>" for text in [*_sentences(strata, rows), *sentences])
    curves = (
        s.link(f"{escape(s.name)} {s.badge()}{s.digest['small']}") for s in fitted[:MOST_CURVES]
    )
    parts = [
        report.heading(*titles),
        f"<ul>{items}</ul>",
        markup.box("warning", "Failed", failed[:10] + ["…"] * (len(failed) > 10)) * bool(failed),
        _sortable(
            sorted(strata, key=lambda s: s.status == "ok"), by, _columns(rows, counts, label)
        ),
        *sections[:-1],
        f"<h2>{'Each stratum' if len(fitted) <= MOST_CURVES else f'The first {MOST_CURVES}'}</h2>"
        f"<p>{label}, each on its own scale: observed (points), and from the model with its 95% "
        f'interval.</p><div class="ot-multiples">{"".join(curves)}</div>' * bool(fitted),
        sections[-1],
    ]
    return report.document(titles[0] or titles[1], parts)
