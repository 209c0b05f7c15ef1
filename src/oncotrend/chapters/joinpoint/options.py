"""The parameters of the chapter `joinpoint`."""

# ruff: noqa: RUF009 (`option` returns a field)
from dataclasses import dataclass
from typing import Any, ClassVar

from oncotrend.chapters.options import (
    OutcomeOptions,
    one_of,
    option,
    standard_population,
    texts,
    whole_number,
)
from oncotrend.errors import InputError


def _count(name: str, value: Any) -> int:
    count = whole_number(name, value)
    if count < 0:
        raise InputError(f"{name} takes a number from 0 up, not {value!r}.")
    return count


@dataclass(frozen=True, kw_only=True)
class Options(OutcomeOptions):
    """The parameters of a joinpoint regression. `docs/commands.md` lists them.

    Examples
    --------
    >>> Options(joinpoints="2").joinpoints
    2
    """

    chapter: ClassVar[str] = "joinpoint"

    joinpoints: int | None = option(
        None, _count, "Fixes the number of [joinpoints](joinpoint), for both methods."
    )
    max_joinpoints: int | None = option(
        None,
        _count,
        "By default 1 from 7 years on, and one more for every 5 years, up to 5.",
        main=True,
    )
    criterion: str = option(
        "wbic",
        one_of("wbic", "bic", "bic3"),
        "How least squares chooses the number: the weighted BIC, or `bic` or `bic3`.",
    )
    leave_out: str | list[str] | None = option(
        None, texts, "Years to treat as unobserved, such as `2020-2021`.", main=True
    )
    steps: str | list[str] | None = option(
        None,
        texts,
        "Years in which a lasting change is known to have begun, such as a new ICD revision.",
    )
    standard: Any = option(
        "segi",
        standard_population,
        "For counts by age: [a standard](reports.md#standards).",
        main=True,
    )
    trend_years: str | list[str] | None = option(
        None, texts, "Further spans for the AAPC and the EAPC, such as `2000-2010,2010-2020`."
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.joinpoints is not None and self.max_joinpoints is not None:
            raise InputError("Give joinpoints or max_joinpoints, and not both.")
