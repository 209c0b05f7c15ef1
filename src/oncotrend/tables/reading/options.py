"""What a user can say about a file that the file does not say itself.

Each option is declared here alone. The command line makes its flags from these fields, and the
Python interface and the notebooks' `reading` take them by name.
"""

# ruff: noqa: RUF009 (`_one` and `_several` return fields)
import codecs
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, fields
from typing import Any, NamedTuple

from oncotrend.errors import InputError
from oncotrend.tables.bands import Band
from oncotrend.tables.spans import parse_span

Pairs = str | Iterable[str] | Mapping[str, Any] | None


def _pairs(given: Pairs, option: str) -> dict[str, list[str]]:
    """Return the values for each name, from `a=1; b=2`, a list of such, or a mapping."""
    if isinstance(given, Mapping):
        listed = {
            name: v if isinstance(v, list | tuple | set) else [v] for name, v in given.items()
        }
        return {str(name): list(map(str, values)) for name, values in listed.items()}
    pairs: dict[str, list[str]] = {}
    for item in filter(str.strip, given.split(";") if isinstance(given, str) else given or ()):
        name, equals, value = item.partition("=")
        if not (equals and name.strip()):
            raise InputError(f"{option} takes NAME=VALUE, not {item!r}.")
        pairs.setdefault(name.strip(), []).append(value.strip())
    return pairs


class Flag(NamedTuple):
    """How an option appears on the command line."""

    help: str
    metavar: str = ""
    choices: tuple[str, ...] = ()
    repeated: bool = False
    name: str = ""  # if it is not the field's


CHECKS = ("jump", "measure", "rates", "sex", "totals")


def _one(help_text: str, metavar: str = "", choices: tuple[str, ...] = ()) -> Any:
    return field(default=None, metadata={"flag": Flag(help_text, metavar, choices)})


def _several(
    kind: type, help_text: str, metavar: str = "", choices: tuple[str, ...] = (), name: str = ""
) -> Any:
    flag = Flag(help_text, metavar, choices, True, name)
    return field(default_factory=kind, metadata={"flag": flag})


@dataclass(frozen=True)
class Options:
    """How to read. `docs/inputs.md` describes each option."""

    select: dict[str, list[str]] = _several(
        dict, "Keep these rows; with != drop them. Values of one column are summed.", "COLUMN=VALUE"
    )
    columns: dict[str, str] = _several(
        dict, "Name a column outright, as in deaths=Obs.", "ROLE=NAME", name="--column"
    )
    ages: Band | None = _one("Keep these ages, as in 20-84 or 40+.", "RANGE")
    years: Band | None = _one("Keep these years of deaths.", "RANGE")
    decimal: str | None = _one("The decimal mark, if numbers do not show it.", choices=(".", ","))
    encoding: str | None = _one("Of a text file, such as cp1250.", "NAME")
    sheet: str | None = _one("Of a workbook, or a table in a zip or an R file.", "NAME")
    absent: str | None = _one("What a cell without a row means.", choices=("zero", "missing"))
    period_width: int | None = _one("If periods are labelled by their first year.", "YEARS")
    population_select: dict[str, list[str]] = _several(
        dict, "As --select, for a population file with labels of its own.", "COLUMN=VALUE"
    )
    thousands: tuple[str, ...] = _several(tuple, "This file's population is in thousands.", "FILE")
    age_labels: str | None = _one(
        "What ages written as one number are.", choices=("years", "starts", "midpoints", "groups")
    )
    dash: str | None = _one("What a dash in place of a count means.", choices=("zero", "missing"))
    suppressed: Band | str | None = _one(
        "What a withheld count can be, as in 1-9; or missing, to use no bounds.", "RANGE"
    )
    accept: tuple[str, ...] = _several(tuple, "Pass over a check of the table.", choices=CHECKS)

    def __post_init__(self) -> None:
        for name, flag in FLAGS.items():
            given = getattr(self, name)
            for value in given if flag.repeated else [given]:
                if flag.choices and value not in (None, *flag.choices):
                    choices = " or ".join(c if c.isalpha() else repr(c) for c in flag.choices)
                    raise InputError(f"{flag.name} is {choices}, not {value!r}.")
        if self.period_width not in (None, *range(1, 51)):
            raise InputError(f"--period-width is a number of years, not {self.period_width!r}.")
        if isinstance(self.suppressed, Band) and self.suppressed.stop > 101:
            raise InputError(f"--suppressed is a range within 0-100, not {self.suppressed}.")
        try:
            codecs.decode(b"    ", self.encoding or "utf-8", "replace") + ""
        except (LookupError, TypeError, ValueError):
            raise InputError(f"--encoding: no text encoding is called {self.encoding!r}.") from None

    @classmethod
    def of(cls, select: Pairs = None, columns: Pairs = None, **others: Any) -> "Options":
        """Return the options, from the forms in which a command line or a notebook gives them."""
        if unknown := sorted(set(others) - set(FLAGS)):
            raise InputError(f"No reading option {unknown[0]!r}; there are {', '.join(FLAGS)}.")
        for name in ("ages", "years", "suppressed"):
            if name != "suppressed" or others.get(name) != "missing":
                others[name] = parse_span(others.get(name), f"--{name}")
        for name in ("thousands", "accept"):
            given = others.get(name) or ()
            others[name] = tuple(map(str, given if isinstance(given, list | tuple) else [given]))
        if str(others.get("period_width")).isdecimal():
            others["period_width"] = int(others["period_width"])
        others["population_select"] = _pairs(others.get("population_select"), "--population-select")
        roles = {role.lower(): values[-1] for role, values in _pairs(columns, "--column").items()}
        return cls(_pairs(select, "--select"), roles, **others)


FLAGS: dict[str, Flag] = {
    item.name: (flag := item.metadata["flag"])._replace(
        name=flag.name or f"--{item.name.replace('_', '-')}",
        metavar=flag.metavar or "|".join(flag.choices),
    )
    for item in fields(Options)
}
