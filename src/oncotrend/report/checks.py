"""A publication's number or statement, held against what was computed."""

from dataclasses import KW_ONLY, dataclass, replace
from typing import Any, Literal

import numpy as np
import pandas as pd

Kind = Literal["numbers", "finding", "definition"]
NOT_FOUND = "The cause has not been found."
_FEW = 3  # numbers, which are then all written out


@dataclass(frozen=True)
class Check:
    """`evidence` is what was computed, and `page` where the paper has the claim.

    `cause` is shown if the check fails. It is a conjecture unless it was `tested`, and held up.
    One that starts with `NOT_FOUND` may go on to say what was ruled out.
    `reason` says where the tolerance comes from.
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


def within(
    claim: str, ours: Any, printed: Any, tolerance: Any, reason: str, form: str = ",.2f"
) -> Check:
    """Check that each number is within its tolerance of the printed one. NaN means not printed."""
    mine, theirs, allowed = (
        np.ravel(values).astype(float) for values in np.broadcast_arrays(ours, printed, tolerance)
    )
    mine, theirs, allowed = (values[~np.isnan(theirs)] for values in (mine, theirs, allowed))
    gaps = np.abs(mine - theirs)
    close = gaps <= allowed + 1e-9
    if mine.size <= _FEW:
        evidence, shown = (" and ".join(f"{v:{form}}" for v in both) for both in (mine, theirs))
    else:
        worst = pd.Series(gaps / (allowed + 1e-9)).fillna(np.inf).argmax()
        evidence = (
            f"{close.sum()} of {close.size} within the tolerance; the furthest is "
            f"{mine[worst]:{form}} for {theirs[worst]:{form}}"
        )
        shown = f"{close.size} numbers, {span(theirs, form)}"
    return Check(
        claim,
        bool(close.size and close.all()),
        evidence,
        published=shown,
        tolerance=" to ".join(
            dict.fromkeys(f"{float(f'{a:.2g}'):,g}" for a in np.sort(allowed)[[0, -1]])
        ),
        reason=reason,
        kind="numbers",
    )
