"""Verdicts on the publications' tables and figures, computed from checks."""

from collections.abc import Sequence

import pandas as pd

from oncotrend.datasets.provenance import DataKind
from oncotrend.report.checks import Check
from oncotrend.report.text import minus_signs

COLUMNS = ["chapter", "item", "data", "verdict", "detail", "engine", "basis"]
CHECK_COLUMNS = [
    *("chapter", "item", "claim", "page", "published", "ours", "tolerance", "reason", "result"),
    *("kind", "cause", "cause_status"),
]
STAND_IN = "Drawn from simulated data, which can neither confirm nor contradict the paper."
# What a page calls a pass on the study's own data, where no printed number is involved
_WITHOUT_NUMBERS = {"finding": "same direction", "definition": "as defined"}
LABELS = ("reproduced", *_WITHOUT_NUMBERS.values(), "consistent", "differs", "illustrated")


def verdict(data: DataKind, checks: Sequence[Check]) -> str:
    if data == "stand-in" or not checks:
        return "illustrated"
    if not all(check.holds for check in checks):
        return "differs"
    return "reproduced" if data == "original" else "consistent"


def basis(data: DataKind, checks: Sequence[Check]) -> str:
    """The strongest kind of check behind a verdict."""
    kinds = {check.kind for check in checks if data != "stand-in"}
    return next((kind for kind in ("numbers", "finding", "definition") if kind in kinds), "none")


def label(verdict: str, basis: str) -> str:
    """One of `LABELS`. Only matching numbers are called reproduced."""
    return _WITHOUT_NUMBERS.get(basis, verdict) if verdict == "reproduced" else verdict


def details(data: DataKind, checks: Sequence[Check], note: str = "") -> list[str]:
    """The sentences that back a verdict. Simulated data test no finding of a publication."""
    if data == "stand-in":
        return [STAND_IN]
    sentences = [str(check) for check in checks]
    if note:
        sentences.append(note)
    return sentences or ["The paper prints no value or finding to check."]


def records(chapter: str, item: str, data: DataKind, checks: Sequence[Check]) -> list[list[str]]:
    """Return the rows under `CHECK_COLUMNS`. Simulated data give none."""
    if data == "stand-in":
        return []
    return [
        [
            *(chapter, item, c.claim, c.page or item_title(item), c.published, c.evidence),
            *(c.tolerance, c.reason, "holds" if c.holds else "fails", c.kind),
            *("" if c.holds else c.cause, c.cause_status),
        ]
        for c in checks
    ]


def item_title(item: str) -> str:
    """`table-s3` as `Table S3`, `figure-8-2` as `Figure 8.2`; empty for any other name."""
    kind, _, number = item.partition("-")
    if kind not in ("table", "figure") or not any(map(str.isdigit, number[:2])):
        return ""
    first, *parts = number.split("-")
    title = f"{kind.capitalize()} {first.capitalize()}"
    for part in parts:
        title += f".{part}" if part.isdigit() else f", {part}"
    return title


class Scorecard:
    """A chapter's verdicts so far. A later verdict on an item replaces the earlier one."""

    def __init__(self, chapter: str) -> None:
        self.chapter = chapter
        self._verdicts: dict[str, list[str]] = {}
        self._checks: dict[str, list[list[str]]] = {}

    def add(
        self, item: str, data: DataKind, checks: Sequence[Check], note: str, engines: Sequence[str]
    ) -> None:
        detail = " ".join(map(minus_signs, details(data, checks, note)))
        engine = "+".join(dict.fromkeys(engines)) or "none"
        outcome = [verdict(data, checks), detail, engine, basis(data, checks)]
        self._verdicts[item] = [self.chapter, item, data, *outcome]
        self._checks[item] = records(self.chapter, item, data, checks)

    @property
    def verdicts(self) -> pd.DataFrame:
        return pd.DataFrame(self._verdicts.values(), columns=COLUMNS)

    @property
    def checks(self) -> pd.DataFrame:
        rows = [row for item_rows in self._checks.values() for row in item_rows]
        return pd.DataFrame(rows, columns=CHECK_COLUMNS)
