"""The options that all chapters have, and how an option is declared and checked.

A chapter's `Options` has one field for each parameter of its notebook. The command line checks
them before it starts a kernel, so these modules do not import the numerical libraries.
"""

# ruff: noqa: RUF009 (`option` returns a field)
import json
import numbers
import os
import sys
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import Field, dataclass, field, fields
from math import isfinite
from pathlib import Path
from typing import Any, ClassVar, Self

from oncotrend.chapters.engines import Choice, choose
from oncotrend.errors import InputError

PROFILES = ("quick", "full")
Converter = Callable[[str, Any], Any]  # from an option's name and a given value, to the value used


def number(name: str, value: Any) -> float:
    if isinstance(value, str | numbers.Real) and not isinstance(value, bool):
        with suppress(ValueError):
            if isfinite(float(value)):
                return float(value)
    raise InputError(f"{name} takes a number, not {value!r}.")


def whole_number(name: str, value: Any) -> int:
    if isinstance(value, str | numbers.Integral) and not isinstance(value, bool):
        with suppress(ValueError):
            return int(value)  # exactly, however large
    with suppress(InputError):
        if number(name, value).is_integer():
            return int(float(value))
    raise InputError(f"{name} takes a whole number, not {value!r}.")


def switch(name: str, value: Any) -> bool:
    word = str(value).strip().lower()
    if word not in ("true", "yes", "1", "false", "no", "0"):
        raise InputError(f"{name} takes true or false, not {value!r}.")
    return word in ("true", "yes", "1")


def text(name: str, value: Any) -> str:
    """A name or a label. papermill turns one such as 2020 into a number, which is undone."""
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if not isinstance(value, str | numbers.Real):
        raise InputError(f"{name} takes a text, not {value!r}.")
    return str(value)


def texts(name: str, value: Any) -> str | list[str]:
    """Several names or years: one text with commas, or a list."""
    if isinstance(value, Iterable) and not isinstance(value, str | bytes | Mapping):
        return [text(name, item) for item in value]
    return text(name, value)


def path(name: str, value: Any) -> str:
    if not isinstance(value, str | os.PathLike):
        raise InputError(f"{name} takes the name of a file, not {value!r}.")
    if not value:
        return ""
    return str(Path(value).expanduser())


@dataclass(frozen=True)
class OneOf:
    """A converter that takes one of some words. `advice` follows its refusal of another."""

    choices: tuple[str, ...]
    advice: str = ""

    def __call__(self, name: str, value: Any) -> str:
        word = str(value).strip().lower()
        if word not in self.choices:
            refusal = f"{name} is {' or '.join(self.choices)}, not {value!r}."
            raise InputError(f"{refusal} {self.advice}".strip())
        return word


def one_of(*choices: str, advice: str = "") -> Converter:
    return OneOf(choices, advice)


def as_given(name: str, value: Any) -> Any:
    """For an option that is checked where it is used."""
    return value


def standard_population(name: str, value: Any) -> Any:
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if value is None or isinstance(value, numbers.Number):
        raise InputError(f"{name} takes a name, a file or a list of weights, not {value!r}.")
    return value


def _seed(name: str, value: Any) -> int:
    seed = whole_number(name, value)
    if not 0 <= seed < 2**31:
        raise InputError(f"{name} takes a whole number from 0 to {2**31 - 1}, not {value!r}.")
    return seed


def _selection(name: str, value: Any) -> Any:
    if isinstance(value, str | Mapping):
        return value
    if isinstance(value, list | tuple) and all(isinstance(item, str) for item in value):
        return list(value)
    raise InputError(f"{name} takes COLUMN=VALUE, not {value!r}.")


def reading_options(name: str, value: Any) -> dict[str, Any]:
    """A dictionary, or the same as JSON, which is how a command line can give one."""
    options = value
    if isinstance(value, str):
        with suppress(ValueError):
            options = json.loads(value)
    if not isinstance(options, Mapping) or not all(isinstance(key, str) for key in options):
        raise InputError(
            f'{name} takes options by name, such as {{"ages": "40+"}}, not {value!r}. On the '
            "command line each is also a flag, such as --ages 40+."
        )
    return dict(options)


def _stan_data(name: str, value: Any) -> dict[str, Any]:
    from oncotrend.chapters.stan_data import read_stan_data  # it needs NumPy

    return read_stan_data(name, value)


FILE_CONVERTERS = (path, _stan_data, standard_population)  # those that take a text as a file's name


def option(
    default: Any,
    convert: Converter,
    description: str,
    *,
    nullable: bool = False,
    main: bool = False,
) -> Any:
    """Declare a field of `Options`.

    None is allowed where it is the default, or with `nullable`. The description is Markdown, and
    is the option's entry in `docs/commands.md` and on the local page. That page has the `main`
    options in view, and folds the others away.
    """
    metadata = {"convert": convert, "description": description, "main": main}
    return field(default=default, metadata=metadata | {"nullable": nullable or default is None})


@dataclass(frozen=True, kw_only=True)
class ChapterOptions:
    """The parameters of every chapter. Making one converts and checks each value."""

    chapter: ClassVar[str]

    data: Any = option(
        None, as_given, "Your file, or a list. Without it, the chapter reproduces its publication."
    )
    population: Any = option(None, as_given, "A file or a list, if the data do not hold it.")
    select: Any = option(None, _selection, 'The rows to keep, such as `"sex=Female"`.')
    reading: dict[str, Any] | None = option(
        None, reading_options, 'Further [reading options](inputs), such as `{"ages": "40+"}`.'
    )
    engine: str | None = option(
        None,
        text,
        "`stan` gives [the whole report from Stan](stan.md). By default your data take the fast "
        "engine, where there is one.",
    )
    stan_file: str | None = option(
        None, path, "[Your edited copy](stan.md#your-own-version) of the Stan program."
    )
    stan_data: Any = option(
        None,
        _stan_data,
        "[Further data](stan.md#further-data) for that program: a CSV file by year, a JSON file, "
        "or a dictionary.",
    )
    pointwise: bool = option(
        False,
        switch,
        "Whether the [saved fit](api.md#saved-fits) keeps each cell's log likelihood and "
        "replicated count.",
    )
    profile: str = option(
        "quick",
        one_of(*PROFILES),
        "`full` tests more models on the past, and checks the fast engine against Stan. With "
        "`--by`, it gives each stratum its whole report.",
    )
    seed: int = option(
        1,
        _seed,
        "The same seed gives the same results on the same versions, Stan back end and processor.",
    )
    results: str | None = option(None, path, "The folder for tables, figures and the fit.")

    def __post_init__(self) -> None:
        for item in fields(self):
            object.__setattr__(self, item.name, _converted(item, getattr(self, item.name)))
        object.__setattr__(self, "engine", self.choice.name)

    @classmethod
    def names(cls) -> list[str]:
        return [item.name for item in fields(cls)]

    @classmethod
    def of(cls, given: Mapping[str, Any]) -> Self:
        """Make the options from parameters by name. One that the chapter lacks is refused."""
        for name in given:
            if name == "per_stratum" or "@" in name:
                raise InputError(f"{name} sets options for single strata, so it needs --by.")
            if name not in cls.names():
                known = [n for n in cls.names() if n not in ("data", "population", "results")]
                raise InputError(
                    f"Chapter {cls.chapter} has no parameter {name!r}; it has {', '.join(known)}."
                )
        return cls(**given)

    @classmethod
    def from_notebook(cls, variables: Mapping[str, Any]) -> Self:
        """Make the options from a notebook's `globals()`, which hold its parameters."""
        return cls(**{name: variables[name] for name in cls.names() if name in variables})

    @property
    def choice(self) -> Choice:
        """The engine that was asked for. Stan reports its progress in a notebook on your data."""
        progress = self.data is not None and "ipykernel" in sys.modules
        return choose(
            self.chapter,
            self.engine,
            self.stan_file,
            self.pointwise,
            self.seed,
            progress,
            self.stan_data,
        )


@dataclass(frozen=True, kw_only=True)
class OutcomeOptions(ChapterOptions):
    """For the chapters that can count something other than deaths."""

    outcome: str | None = option(
        None,
        text,
        "What the counts are called: `deaths`, `cases`, or a plural of your own. By default "
        "[the file's word](reports.md#titles-and-words).",
        main=True,
    )


def _converted(item: Field[Any], value: Any) -> Any:
    if value is None and item.metadata["nullable"]:
        return None
    return item.metadata["convert"](item.name, value)
