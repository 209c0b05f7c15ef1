"""Verdicts on the publications' tables and figures, computed from checks."""

from collections.abc import Sequence
from dataclasses import dataclass

from oncotrend.datasets.sources import DataKind

COLUMNS = ["chapter", "item", "data", "verdict", "detail", "engine"]


@dataclass(frozen=True)
class Check:
    """A published value or finding, held against what was computed.

    `cause` is shown if the check fails: what is known about why.
    """

    claim: str
    holds: bool
    evidence: str
    cause: str = "The cause has not been found."

    def __str__(self) -> str:
        if self.holds:
            return f"Holds: {self.claim} ({self.evidence})."
        return f"Does not hold: {self.claim} ({self.evidence}). {self.cause}"


def verdict(data: DataKind, checks: Sequence[Check]) -> str:
    if data == "stand-in" or not checks:
        return "illustrated"
    if not all(check.holds for check in checks):
        return "differs"
    return "reproduced" if data == "original" else "consistent"


def details(data: DataKind, checks: Sequence[Check], note: str = "") -> list[str]:
    """The sentences that back a verdict. Simulated data test no finding of a publication."""
    if data == "stand-in":
        return ["Drawn from simulated data, which can neither confirm nor contradict the paper."]
    found = [*map(str, checks), *filter(None, [note])]
    return found or ["The paper prints no value or finding to check."]


def item_title(item: str) -> str:
    """`table-s3` as `Table S3`, `figure-8-2` as `Figure 8.2`; empty for any other name."""
    kind, _, number = item.partition("-")
    if kind not in ("table", "figure") or not any(map(str.isdigit, number[:2])):
        return ""
    return f"{kind.capitalize()} {number[0].upper()}{number[1:].replace('-', '.')}"
