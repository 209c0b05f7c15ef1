"""Where each of a file's counts went: into the table, or into a remainder that has a name."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field

from oncotrend.errors import InputError
from oncotrend.tables.labels import listing
from oncotrend.tables.reading.notes import NoteOnCounts

# Why a number was not counted. Each follows an amount in a sentence.
NOT_SELECTED = "not selected"
OTHER_MEASURES = "of other measures"
TOTALS = "totals"
DUPLICATES = "duplicates"
# Why counts are not in the table
UNKNOWN_AGE = "of unknown age"
UNKNOWN_AREA = "of unknown area"
OTHER_AGES = "at ages not asked for"
OTHER_YEARS = "in years not asked for"
INFANTS = "in parts of age 0"
SUBCODES = "under codes that a wider code holds"
OVERLAPS = "in groups that overlap others"
SUMS_OF_AREAS = "in areas that hold or repeat others"
INCOMPLETE = "in cells whose other parts are withheld"


def amount(number: float) -> str:
    """Return a count as it is written in notes."""
    return f"{number:,.0f}" if abs(number) >= 100 else f"{round(number, 2):g}"


@dataclass
class Account:
    """The account of one selection from a file of counts.

    `numbers` is how many the file has, and `uncounted` how many of those were passed over, by
    reason. The rest add up to `selected`. That is `in_table` and the sums in `left_out`.
    """

    source: str
    numbers: int = 0
    uncounted: Counter[str] = field(default_factory=Counter)
    selected: float = 0.0
    left_out: dict[str, float] = field(default_factory=dict)
    totals_agreeing: int = 0  # of the file's own
    differences: list[str] = field(default_factory=list)  # from the others, with their reasons

    @property
    def in_table(self) -> float:
        return self.selected - sum(self.left_out.values())

    def leave_out(self, reason: str, counts: float) -> None:
        if abs(counts) > 1e-9 * self.selected:
            self.left_out[reason] = self.left_out.get(reason, 0) + float(counts)

    def check(self, in_table: float) -> None:
        """Refuse a table that does not have the counts that remain."""
        if abs(in_table - self.in_table) > 1e-6 * self.selected + 1e-6:
            raise InputError(
                f"{self.source}: the selected counts add up to {amount(self.in_table)}, and the "
                f"table would have {amount(in_table)}. The difference cannot be explained."
            )

    def note(self) -> "AccountNote":
        """Return the account in sentences."""
        before = f"Account of {self.source}: of its {self.numbers:,} numbers, "
        passed_over = [f"{count:,} {why}" for why, count in self.uncounted.items() if count]
        counted = self.numbers - self.uncounted.total()
        if passed_over:
            before += f"{counted:,} were counted (the rest are {listing(passed_over)})."
        else:
            before += "all were counted."
        before += f" They add up to {amount(self.selected)} "
        if self.left_out:
            sums = {"in the table": self.in_table, **self.left_out}
            parts = [f"{amount(counts)} {where}" for where, counts in sums.items()]
            after = f": {listing(parts)}."
        else:
            after = ", all in the table."
        if self.totals_agreeing:
            after += f" Totals of its own that agree with them: {self.totals_agreeing:,}."
        note = AccountNote(before, " ".join([after, *self.differences]))
        note.account = self
        return note


class AccountNote(NoteOnCounts):
    """An account as a note, which keeps its figures so that those of strata can be added."""

    account: Account


def added(accounts: list[Account]) -> Account:
    """Return the account of several strata of one file together."""
    whole = Account(accounts[0].source)
    counted = 0
    for account in accounts:
        whole.uncounted.update(account.uncounted)
        whole.selected += account.selected
        whole.totals_agreeing += account.totals_agreeing
        counted += account.numbers - account.uncounted.total()
        for reason, counts in account.left_out.items():
            whole.leave_out(reason, counts)
    del whole.uncounted[NOT_SELECTED]
    whole.numbers = max(accounts[0].numbers, counted + whole.uncounted.total())
    whole.uncounted[NOT_SELECTED] = whole.numbers - counted - whole.uncounted.total()
    differences = list(dict.fromkeys(text for each in accounts for text in each.differences))
    whole.differences = differences[:2]
    if len(differences) > 2:
        whole.differences.append(f"Other strata have {len(differences) - 2:,} such differences.")
    return whole


def account_in(notes: Iterable[str]) -> Account | None:
    """Return the sum of the accounts among some notes, if there are any."""
    accounts = [note.account for note in notes if isinstance(note, AccountNote)]
    return added(accounts) if accounts else None


def with_one_account(notes: Iterable[str]) -> list[str]:
    """Return the different notes of several strata, with their accounts added up at the end."""
    notes = list(notes)
    account = account_in(notes)
    others = list(dict.fromkeys(note for note in notes if not isinstance(note, AccountNote)))
    return [*others, account.note()] if account else others
