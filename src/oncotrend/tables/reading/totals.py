"""Checks the selected records against their file's totals over ages, years or areas."""

from dataclasses import dataclass

import numpy as np

from oncotrend.arrays import Array
from oncotrend.errors import InputError, Question
from oncotrend.tables.labels import area_key
from oncotrend.tables.reading.account import Account, amount
from oncotrend.tables.reading.file_rows import place

_SLACK = 0.005  # of a total, beside what rounding explains
_SLACK_OF_SEXES = 0.03  # breast cancer in both sexes is often given as that of women
_MOST_UNLISTED = 0.05  # the share of a total that may be of unknown age, and have no row
_MOST_HIDDEN = 15  # in a row that is left out for being small
_ADVICE = "If the total is wrong and the rest is right, add --accept sums."
_NAMES = {"age": "ages", "period": "years", "area": "areas", "sex": "the sexes"}


@dataclass(frozen=True)
class Comparison:
    """A file's totals over one axis. Each array has an entry for each total."""

    source: str
    axis: str  # age, period, area or sex
    rows: Array
    stated: Array
    summed: Array  # its parts that have a number
    parts: Array  # how many there should be
    withheld: Array  # how many have no number
    absent: Array  # how many have no row
    step: float  # to which the numbers are rounded
    may_hold_more: bool = True  # than the file lists: other ages, years or areas
    are_estimates: bool = False  # of a known source, each made on its own
    lists_unknown: bool = False  # the file has rows of unknown age


def rounding_step(numbers: Array) -> float:
    """Return the unit of which all numbers are multiples, such as 5 or 100, or else 1."""
    given = numbers[numbers > 0]
    if len(given) < 5 or (given % 1).any():
        return 1.0
    divisor = np.gcd.reduce(given.astype(np.int64))
    return next(float(step) for step in (1000, 100, 50, 10, 5, 3, 1) if divisor % step == 0)


def _refusal(totals: Comparison, wrong: Array) -> InputError:
    k = int(np.argmax(np.abs(totals.stated - totals.summed) * wrong))
    cause = "Is a number counted twice?"
    if totals.stated[k] > totals.summed[k]:
        cause = "Is a row or a column lost?"
    return InputError(
        f"{place(totals.source, totals.rows[k])}: the total over {_NAMES[totals.axis]} is "
        f"{amount(totals.stated[k])}, and its parts add up to {amount(totals.summed[k])} "
        f"({wrong.sum():,} of {len(wrong):,} totals differ). {cause}",
        Question("accept", totals.source, values=("sums",), advice=_ADVICE),
    )


def check_totals(totals: Comparison, account: Account, absent: str | None, accepted: bool) -> None:
    """Enter the totals in the account. It is an error if one differs for no known reason."""
    excess = totals.stated - totals.summed
    slack = (_SLACK_OF_SEXES if totals.axis == "sex" else _SLACK) * totals.stated
    margin = slack + 1 + np.sqrt(totals.parts)
    if totals.step > 1:  # some offices round every small count up
        margin = slack + totals.step * totals.parts
    is_equal = np.abs(excess) <= 1e-6 * totals.stated + 1e-6
    hidden = np.inf if absent != "zero" else _MOST_HIDDEN * totals.absent + margin
    has_gaps = (totals.withheld > 0) | ((totals.absent > 0) & (excess <= hidden))
    unlisted = f"{_NAMES[totals.axis].removeprefix('the ')} that the file does not list"
    may_be_unknown = excess <= _MOST_UNLISTED * totals.stated + margin
    reasons = {
        "withheld counts": (excess > 0) & has_gaps,
        "rounding": (np.abs(excess) <= margin) & (totals.step > 1),
        unlisted: (excess > 0) & totals.may_hold_more,
        "unknown ages that have no row": (excess > 0) & may_be_unknown & (not totals.lists_unknown),
        "rounding or small slips": np.abs(excess) <= margin,
        "their being separate estimates": np.full(len(excess), totals.are_estimates),
        "no known reason, as accepted": np.full(len(excess), accepted),
    }
    account.totals_agreeing += int(is_equal.sum())
    left = ~is_equal
    for reason, applies in reasons.items():
        explained = left & applies
        if explained.any():
            account.differences.append(
                f"{explained.sum():,} of its totals over {_NAMES[totals.axis]} differ from their "
                f"parts, by {amount(np.abs(excess[explained]).sum())} in all; that is put down to "
                f"{reason}."
            )
        left &= ~applies
    if left.any():
        raise _refusal(totals, left)


@dataclass(frozen=True)
class AreaTotals:
    """Totals over areas, whose check waits until it is known which areas hold others."""

    rows: Array
    stated: Array
    total_of: Array  # for each record that is a part, the position of its total
    areas: list[str]
    area_of: Array  # for each such record
    numbers: Array

    def comparison(self, source: str, dropped: set[str]) -> Comparison:
        """Return the totals beside the sums of the areas that were not dropped."""
        keys = set(map(area_key, dropped))
        is_kept = np.array([area_key(area) not in keys for area in self.areas])
        used = is_kept[self.area_of]
        return compared(
            source,
            "area",
            self.rows,
            self.stated,
            self.total_of[used],
            self.numbers[used],
            int(is_kept.sum()),
        )


def compared(
    source: str, axis: str, rows: Array, stated: Array, total_of: Array, numbers: Array, parts: int
) -> Comparison:
    """Return totals beside the sums of `numbers`, of which `total_of` gives each one's total."""
    count = len(stated)
    present = np.bincount(total_of, minlength=count)
    return Comparison(
        source,
        axis,
        rows,
        stated,
        summed=np.bincount(total_of, np.nan_to_num(numbers), count),
        parts=np.full(count, parts),
        withheld=np.bincount(total_of, np.isnan(numbers), count),
        absent=np.maximum(parts - present, 0),
        step=rounding_step(np.concatenate([stated, numbers[:2000]])),
    )
