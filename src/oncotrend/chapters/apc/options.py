"""The parameters of the chapter `apc`."""

# ruff: noqa: RUF009 (`option` returns a field)
import re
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
    text,
    texts,
    whole_number,
)
from oncotrend.errors import InputError


def _limits(name: str, value: Any) -> tuple[float, float]:
    parts = re.split(r"(?<![eE])[-–]|,| to ", value) if isinstance(value, str) else value
    if not isinstance(parts, list | tuple) or len(parts) != 2:
        raise InputError(f"{name} takes two numbers, such as 0.06-0.28, not {value!r}.")
    return number(name, parts[0]), number(name, parts[1])


def _year(name: str, value: Any) -> int:
    year = whole_number(name, value)
    if not 1000 <= year <= 9999:
        raise InputError(f"{name} takes a year, such as 2030, not {value!r}.")
    return year


# The options that say how `rate_ratio` applies
EFFECT_OPTIONS = (
    "rate_ratio_limits",
    "born_from",
    "born_to",
    "effect_from",
    "effect_ages",
    "phase_in",
    "coverage",
)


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
        None,
        whole_number,
        "Years; by default as far as the population goes, or else 10.",
        main=True,
    )
    future_population: str = option(
        "projected",
        one_of(
            "projected", "constant", "none", advice="Give a file of your own with --population."
        ),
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
        None, texts, "[Years to treat as unobserved](projections.md#odd-years).", main=True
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
        None, number, "A standardised rate: you get [when it may be met](projections.md#targets)."
    )
    target_year: int | None = option(None, whole_number, "Its year; by default the last.")
    rate_ratio: float | None = option(
        None, number, "The effect that you assume of [prevention](projections.md#prevention)."
    )
    rate_ratio_limits: tuple[float, float] | None = option(
        None, _limits, "Its 95% limits, such as `0.06-0.28`."
    )
    born_from: int | None = option(None, _year, "The first year of birth that has the effect.")
    born_to: int | None = option(None, _year, "The last.")
    effect_from: int | None = option(
        None, _year, "The year in which it starts; by default the first after the counts."
    )
    effect_ages: str | None = option(None, text, "The ages that have it, such as `50-74`.")
    phase_in: int | None = option(
        None, whole_number, "The years that it takes to grow to its full size."
    )
    coverage: float | None = option(
        None, number, "The % of those people who have it; by default 100."
    )
    change_years: str | list[str] | None = option(
        None,
        texts,
        "Further pairs of years for the [decomposition](reports.md#why-the-count-changes), such as "
        "`2000-2020,2020-2030`.",
    )
    standard: Any = option(
        "segi",
        standard_population,
        "Or `who2000`, `gbd2021`, `europe1976`, `europe2013`, `nordic`, `us2000`, or "
        "[a file of weights](reports.md#standards).",
        main=True,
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
        self._check_effect()

    def _check_effect(self) -> None:
        ratio = self.rate_ratio
        if ratio is None:
            for name in EFFECT_OPTIONS:
                if getattr(self, name) is not None:
                    raise InputError(f"{name} needs a rate_ratio.")
            return
        if not 0 < ratio <= 10:
            raise InputError(
                f"rate_ratio is above 0 and up to 10 (0.8 is a fall of 20%), not {ratio:g}."
            )
        if self.rate_ratio_limits:
            lower, upper = self.rate_ratio_limits
            if not 0 < lower <= ratio <= upper:
                raise InputError(
                    f"rate_ratio_limits lie above 0 and on either side of the rate_ratio, "
                    f"{ratio:g}; {lower:g} and {upper:g} do not."
                )
        if self.born_from and self.born_to and self.born_to < self.born_from:
            raise InputError(f"born_to, {self.born_to}, is before born_from, {self.born_from}.")
        if self.phase_in is not None and self.phase_in < 0:
            raise InputError(f"phase_in is 0 or more years, not {self.phase_in}.")
        if self.coverage is not None and not 1 < self.coverage <= 100:
            raise InputError(
                f"coverage is a % above 1 and up to 100, such as 80, not {self.coverage:g}."
            )
