"""A publication's number or statement, held against what was computed."""

from dataclasses import KW_ONLY, dataclass, replace
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd

Kind = Literal["numbers", "finding", "definition"]
NOT_FOUND = "The cause has not been found."
_FEW = 3  # numbers, which are then all written out


class Compared(NamedTuple):
    """One number of a check. The three values are written as a page shows them."""

    label: str
    ours: str
    printed: str
    allowed: str
    holds: bool


@dataclass(frozen=True)
class Check:
    """`evidence` is what was computed, and `page` where the paper has the claim.

    `cause` is shown if the check fails. It is a conjecture unless it was `tested`, and held up.
    One that starts with `NOT_FOUND` may go on to say what was ruled out.
    `reason` says where the tolerance comes from. `numbers` are those that `evidence` only counts.
    """

    claim: str
    holds: bool
    evidence: str
    cause: str = NOT_FOUND
    _: KW_ONLY
    tested: bool = False
    page: str = ""
    published: str = "stated in words"
    tolerance: str = "none"
    reason: str = "only a direction is claimed"
    kind: Kind = "finding"
    numbers: tuple[Compared, ...] = ()

    @property
    def cause_status(self) -> str:
        if self.holds:
            return ""
        if self.cause.startswith(NOT_FOUND):
            return "unknown"
        return "tested" if self.tested else "conjecture"

    @property
    def why(self) -> str:
        """The cause of a failure, under a word that says how sure it is."""
        if self.holds:
            return ""
        lead = {"tested": "Cause, tested: ", "conjecture": "Conjecture: "}
        return lead.get(self.cause_status, "") + self.cause

    def because(self, cause: str, tested: bool = False) -> "Check":
        return replace(self, cause=cause, tested=bool(tested))

    def __str__(self) -> str:
        printed = ""
        if self.kind == "numbers":
            printed = f"; printed {self.published}; allowed {self.tolerance}"
        result = "Holds" if self.holds else "Does not hold"
        return f"{result}: {self.claim} ({self.evidence}{printed}). {self.why}".strip()


def on_page(page: str, *checks: Check) -> list[Check]:
    """Return the checks, with this place in the paper for those that have none yet."""
    return [replace(check, page=check.page or page) for check in checks]


def closes(before: Any, after: Any) -> bool:
    """Whether a refit explains a difference: it must remove at least half of it."""
    return bool(np.abs(after).mean() <= np.abs(before).mean() / 2)


def span(values: Any, form: str) -> str:
    ends = dict.fromkeys(f"{value:{form}}" for value in (np.min(values), np.max(values)))
    return " to ".join(ends)


def _two_digits(value: float) -> str:
    return f"{float(f'{value:.2g}'):,g}"


def within(
    claim: str,
    ours: Any,
    printed: Any,
    tolerance: Any,
    reason: str,
    form: str = ",.2f",
    labels: Any = "",
) -> Check:
    """Check that each number is within its tolerance of the printed one. NaN means not printed.

    `labels` say where each number stands in its table.
    """
    *values, names = map(np.ravel, np.broadcast_arrays(ours, printed, tolerance, labels))
    mine, theirs, allowed = (part.astype(float) for part in values)
    is_printed = ~np.isnan(theirs)
    mine, theirs, allowed, names = (part[is_printed] for part in (mine, theirs, allowed, names))
    gaps = np.abs(mine - theirs)
    close = gaps <= allowed + 1e-9
    numbers = [
        Compared(str(name), f"{a:{form}}", f"{b:{form}}", _two_digits(limit), bool(holds))
        for name, a, b, limit, holds in zip(names, mine, theirs, allowed, close, strict=True)
    ]
    listed: tuple[Compared, ...] = ()
    if len(numbers) <= _FEW:
        evidence = " and ".join(number.ours for number in numbers)
        shown = " and ".join(number.printed for number in numbers)
    else:
        worst = numbers[pd.Series(gaps / (allowed + 1e-9)).fillna(np.inf).argmax()]
        evidence = (
            f"{close.sum()} of {close.size} within the tolerance; the furthest is "
            f"{worst.ours} for {worst.printed}"
        )
        shown = f"{close.size} numbers, {span(theirs, form)}"
        if worst.label:
            evidence += f", at {worst.label}"
            listed = tuple(numbers)
    return Check(
        claim,
        bool(close.size and close.all()),
        evidence,
        published=shown,
        tolerance=" to ".join(dict.fromkeys(map(_two_digits, np.sort(allowed)[[0, -1]]))),
        reason=reason,
        kind="numbers",
        numbers=listed,
    )
