"""The book's page of verdicts, built from the chapters' records."""

from pathlib import Path
from typing import Any

import pandas as pd

from oncotrend.atomic import replacing_file
from oncotrend.chapters.catalogue import CHAPTERS
from oncotrend.report import scorecard
from oncotrend.report.markup import badge
from oncotrend.report.text import escape, minus_signs
from oncotrend.tables.labels import listing

_FILES = {"scorecard.csv": scorecard.COLUMNS, "checks.csv": scorecard.CHECK_COLUMNS}
_AUTHORS = {
    "apc": "Clèries",
    "reallocation": "Raifu",
    "age-space-time": "Goicoa",
    "forecast": "Etxeberria",
    "pbee": "Martínez",
}
_CAUSES = {"tested": "Cause, tested", "conjecture": "Conjecture", "unknown": "Cause"}


def _read(path: Path) -> pd.DataFrame:
    """A chapter that an older version built lacks some columns, which stay empty."""
    rows = pd.read_csv(path, dtype=str, keep_default_na=False) if path.exists() else pd.DataFrame()
    return rows.reindex(columns=_FILES[path.name], fill_value="")


def collect(edition: Path) -> None:
    """Join the chapters' verdicts and checks into `results/scorecard.csv` and `checks.csv`."""
    for name in _FILES:
        rows = pd.concat(_read(edition / "results" / chapter.name / name) for chapter in CHAPTERS)
        with replacing_file(edition / "results" / name) as scratch:
            rows.to_csv(scratch, index=False, lineterminator="\n")


def _text(value: str) -> str:
    return escape(minus_signs(f" {value.removeprefix(chr(39))}").strip())


def _picture(scores: pd.DataFrame) -> str:
    """A tile for each item, which names its verdict and leads to its checks."""
    lines = []
    for chapter, rows in scores.groupby("chapter", sort=False):
        tiles = "".join(
            f'<a class="ot-tile ot-{row.label.replace(" ", "-")}" href="#{chapter}-{row.item}">'
            f"<b>{str(row.title).replace('Figure', 'Fig.')}</b>{row.label}</a>"
            for row in rows.itertuples()
        )
        lines.append(f"<p>{_AUTHORS[str(chapter)]}</p><div>{tiles}</div>")
    return f'<nav class="ot-tiles" aria-label="All tables and figures">{"".join(lines)}</nav>'


def _check(check: Any) -> str:
    facts = {}
    if check.kind == "numbers":
        facts["Printed"] = check.published
    facts["Ours"] = check.ours
    if check.tolerance != "none":
        facts["Tolerance"] = f"{check.tolerance}: {check.reason}"
    facts[_CAUSES.get(check.cause_status, "")] = check.cause
    lines = "".join(f"<br><i>{name}:</i> {_text(text)}" for name, text in facts.items() if text)
    mark = "✓ Holds" if check.result == "holds" else "✗ Fails"
    return (
        f'<dd class="ot-{check.result}"><strong>{mark}:</strong> {_text(check.claim)} '
        f"<small>({_text(check.page)})</small>{lines}</dd>"
    )


def _item(row: Any, checks: pd.DataFrame) -> str:
    of_item = checks[(checks["chapter"] == row.chapter) & (checks["item"] == row.item)]
    return (
        f'<dt id="{row.chapter}-{row.item}"><a href="../notebooks/{row.chapter}.html#{row.item}">'
        f"{row.title}</a> {badge(row.label)} "
        f"<small>{row.data} data; engine: {row.engine or 'not recorded'}</small></dt>"
    ) + ("".join(map(_check, of_item.itertuples())) or f"<dd>{_text(row.detail)}</dd>")


def parts(edition: Path) -> dict[str, str]:
    """Markdown for the page's two slots."""
    scores, checks = (_read(edition / "results" / name) for name in _FILES)
    scores = scores.assign(
        title=scores["item"].map(scorecard.item_title),
        label=list(map(scorecard.label, scores["verdict"], scores["basis"])),
        chapter=pd.Categorical(scores["chapter"], list(_AUTHORS)),
        figure=scores["item"].str.startswith("figure"),
    ).sort_values(["chapter", "figure", "item"])
    counts = {word: sum(scores["label"] == word) for word in scorecard.LABELS}
    total = (
        f"This build scores {len(scores)} tables and figures: "
        f"{listing(f'{n} *{word}*' for word, n in counts.items() if n)}. Of its {len(checks)} "
        f"checks, {sum(checks['result'] == 'holds')} hold."
    )
    sections = [
        f'## {chapter.title}\n\n<dl class="ot-scorecard">'
        + "".join(_item(row, checks) for row in rows.itertuples())
        + "</dl>"
        for chapter in CHAPTERS
        if len(rows := scores[scores["chapter"] == chapter.name])
    ]
    top = f"{_picture(scores)}\n\n{total}" if len(scores) else ""
    return {"<!-- picture -->": top, "<!-- scorecard -->": "\n\n".join(sections)}
