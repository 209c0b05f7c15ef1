"""What a user can say about a file that the file does not say itself.

Each option is declared here alone. The command line makes its flags from these fields, and the
Python interface and the notebooks' `reading` take them by name.
"""

# ruff: noqa: RUF009 (`_one` and `_several` return fields)
import codecs
import os
import re
import shlex
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any, NamedTuple

from oncotrend.errors import InputError
from oncotrend.tables.bands import Band
from oncotrend.tables.labels import folded
from oncotrend.tables.reading.cells.names import role_of
from oncotrend.tables.reading.recipe import FILE_OPTIONS, Recipe, load_recipe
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


def _over(saved: Mapping[str, Any], given: Mapping[str, Any]) -> dict[str, Any]:
    """Return a recipe's options with those that were given in their place, column by column."""
    merged = {**given, **saved}
    for name, value in given.items():
        if isinstance(value, dict) and name in saved and name != "for_file":
            replaced = {role_of(key) or folded(key) for key in value}
            kept = {
                k: v for k, v in saved[name].items() if (role_of(k) or folded(k)) not in replaced
            }
            merged[name] = kept | value
        elif value:
            merged[name] = value
    return merged


def _by_file(given: Any) -> dict[str, dict[str, Any]]:
    """Return each file's options, from texts such as `population:sheet=Pop` or from a mapping."""
    entries: list[tuple[str, str, Any]] = []
    if isinstance(given, Mapping) and all(isinstance(own, Mapping) for own in given.values()):
        entries = [(str(file), name, v) for file, own in given.items() for name, v in own.items()]
    else:
        for key, values in _pairs(given, "--for-file").items():
            file, _, name = key.rpartition(":")
            entries += [(file, name, value) for value in values]
    by_file: dict[str, dict[str, Any]] = {}
    for file, written, value in entries:
        name = written.lstrip("-").replace("-", "_").replace("columns", "column")
        if not file or name not in (*FILE_OPTIONS, "column"):
            known = ", ".join((*FILE_OPTIONS, "column")).replace("_", "-")
            raise InputError(
                "--for-file takes FILE:OPTION=VALUE, as in population:sheet=Pop, and not "
                f"{written!r}. FILE is data, population or a file's name. OPTION is one of {known}."
            )
        own = by_file.setdefault(file, {})
        if name == "column":
            pairs = _pairs(value, "--for-file column")
            value = own.get(name, {}) | {role: names[-1] for role, names in pairs.items()}
        own[name] = value
    return by_file


class Flag(NamedTuple):
    """How an option appears on the command line."""

    help: str
    metavar: str = ""
    choices: tuple[str, ...] = ()
    repeated: bool = False
    name: str = ""  # if it is not the field's


SUGGESTED = "  Reading options: "  # starts the last line of a message that suggests some
CHECKS = ("jump", "measure", "rates", "sex", "sums", "totals")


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
    for_file: dict[str, dict[str, Any]] = _several(
        dict, "An option for one file, as in population:sheet=Pop.", "FILE:OPTION=VALUE"
    )
    recipe: Recipe | None = _one("The files' layout and options, as tidy saves them.", "FILE")
    # Those that were given for several files at once, and apply only where they fit
    optional: tuple[str, ...] = ()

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
        others |= {"select": _pairs(select, "--select"), "columns": _pairs(columns, "--column")}
        others["population_select"] = _pairs(others.get("population_select"), "--population-select")
        if others.get("recipe") is not None:
            others["recipe"] = load_recipe(others["recipe"], set(FLAGS) - {"recipe"})
            others = _over(others["recipe"].options, others)
        others["for_file"] = _by_file(others.get("for_file"))
        for name in ("ages", "years", "suppressed"):
            if name != "suppressed" or others.get(name) != "missing":
                others[name] = parse_span(others.get(name), f"--{name}")
        for name in ("thousands", "accept"):
            given = others.get(name) or ()
            others[name] = tuple(map(str, given if isinstance(given, list | tuple) else [given]))
        if str(others.get("period_width")).isdecimal():
            others["period_width"] = int(others["period_width"])
        others["columns"] = {role.lower(): names[-1] for role, names in others["columns"].items()}
        options = cls(**others)
        for given in options.for_file.values():
            options.with_own(given)  # refuses a wrong value at once
        return options

    def with_own(self, given: Mapping[str, Any]) -> "Options":
        """Return the options for a file that has these of its own."""
        if not given:
            return self
        others = {name: value for name, value in given.items() if name != "column"}
        own = Options.of(columns=given.get("column"), **others)
        changes = {name: getattr(own, name) for name in others}
        optional = tuple(name for name in self.optional if name not in others)
        return replace(self, columns=self.columns | own.columns, optional=optional, **changes)

    def given(self) -> dict[str, Any]:
        """Return the options that are set, as plain values that `of` takes."""
        given: dict[str, Any] = {}
        for name in FLAGS:
            value = getattr(self, name)
            if isinstance(value, Band):
                given[name] = str(value).replace("–", "-")
            elif isinstance(value, Recipe):
                given[name] = value.source
            elif value:
                given[name] = list(value) if isinstance(value, tuple) else value
        return given

    def as_flags(self) -> list[str]:
        """Return the options that are set, as the words of a command line."""
        words = []
        for name, value in self.given().items():
            for text in _flag_values(name, value):
                words += [FLAGS[name].name, text]
        return words


def command_line(words: Iterable[str]) -> str:
    """Return words as they are typed in this system's shell."""
    if os.name == "nt":
        return " ".join(w if re.fullmatch(r"[\w.:=+\\/-]+", w) else f'"{w}"' for w in words)
    return shlex.join(words)


def _flag_values(name: str, value: Any) -> list[str]:
    if name == "for_file":
        return [
            f"{file}:{option.replace('_', '-')}={text}"
            for file, given in value.items()
            for option, own in given.items()
            for text in _flag_values(option, own)
        ]
    if isinstance(value, Mapping):
        return [f"{key}={text}" for key, texts in _pairs(value, name).items() for text in texts]
    return list(map(str, value if isinstance(value, list) else [value]))


FLAGS: dict[str, Flag] = {
    item.name: (flag := item.metadata["flag"])._replace(
        name=flag.name or f"--{item.name.replace('_', '-')}",
        metavar=flag.metavar or "|".join(flag.choices),
    )
    for item in fields(Options)
    if item.metadata
}
