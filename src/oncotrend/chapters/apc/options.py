"""The parameters of the chapter `apc`."""

# ruff: noqa: RUF009 (`option` returns a field)
from dataclasses import dataclass
from typing import Any, ClassVar

from oncotrend.chapters.options import (
    OutcomeOptions,
    as_given,
    number,
    one_of,
    option,
    standard_population,
    switch,
    texts,
    whole_number,
)
from oncotrend.errors import InputError


def _future_population(name: str, value: Any) -> str:
    try:
        return one_of("projected", "constant", "none")(name, value)
    except InputError as error:
        raise InputError(f"{error} Give a file of your own with --population.") from None


@dataclass(frozen=True, kw_only=True)
class Options(OutcomeOptions):
    """The parameters of an age-period-cohort projection. `docs/commands.md` lists them.

    Examples
    --------
    >>> Options(horizon="15", damping="0.9").damping
    0.9
    """

    chapter: ClassVar[str] = "apc"

    horizon: int | None = option(
        None, whole_number, "Years; by default as far as the population goes, or else 10."
    )
    future_population: str = option(
        "projected",
        _future_population,
        "For [years without a population](projections.md#the-future-population). Or `constant`, "
        "or `none` for rates without counts.",
    )
    align_population: bool = option(
        False, switch, "Whether to remove a jump where your future population meets the past."
    )
    model: Any = option(
        None,
        as_given,
        "`trends` by default. Or `nordpred`, `age-drift`, `AP-RW1`, `AC-RW1`, `APC-RW1`, "
        "`AP-RW2`, `AC-RW2`, `APC-RW2`: see [projections](projections). In Python, also a model "
        "object. The publication's run takes `APC-RW2`.",
    )
    damping: float | None = option(
        None,
        number,
        "For the random walks, the share of a trend that lasts from year to year; by default 0.97.",
    )
    leave_out: str | list[str] | None = option(
        None, texts, "[Years to treat as unobserved](projections.md#odd-years)."
    )
    steps: str | list[str] | None = option(
        None,
        texts,
        "[Years in which a lasting change is known to have begun](projections.md#known-steps), "
        "such as a new ICD revision.",
    )
    yearly_change: float | None = option(
        None, number, "In %, for a [scenario](projections.md#scenarios) of your own."
    )
    target_rate: float | None = option(
        None, number, "A standardised rate whose chance of being met you want."
    )
    target_year: int | None = option(None, whole_number, "Its year; by default the last.")
    standard: Any = option(
        "segi",
        standard_population,
        "Or `who2000`, `gbd2021`, `europe1976`, `europe2013`, `nordic`, `us2000`, or "
        "[a file of weights](reports.md#standards).",
    )
    trend_years: str | list[str] | None = option(
        None,
        texts,
        "Further spans for the average annual percent change, such as `2000-2010,2010-2020`.",
    )
    reference_age: float | None = option(
        None,
        number,
        "Of the [estimable functions](reports.md#the-usual-results); by default the central one.",
    )
    reference_period: float | None = option(None, number, "Likewise, a year in the period.")
    reference_cohort: float | None = option(
        None, number, "A year of birth; by default it follows from those two."
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.target_year is not None and self.target_rate is None:
            raise InputError("target_year needs a target_rate.")
