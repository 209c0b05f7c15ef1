"""The settings of the fading-trends model. `docs/projections.md` says where they come from."""

from dataclasses import asdict, dataclass
from typing import Any, ClassVar

from oncotrend.errors import InputError


@dataclass(frozen=True, kw_only=True)
class Trends:
    """The log rate is an age curve plus Gaussian processes. All spans are in years.

    The first nine fields are the medians of log-normal priors on standard deviations.

    Attributes:
        slope: of the yearly change that all ages share. It fades to 1/e in `slope_years`.
        level: of the lasting step that each year takes.
        shock: of what lasts for one year only.
        last_shock: of a further shock in the last year, which is mostly tiny and may be large.
        age_slope: of the yearly change by age, which is alike over `age_span` and fades in
            `age_slope_years`.
        cohort: of the change from one year of birth to the next, which fades in `cohort_years`.
        passing: of cohort effects that hold for `passing_births` and over `passing_ages` only.
        overdispersion: of each cell's own factor.
        area: of the areas' levels.
        doubt: the SD of their logs, but for `last_shock`, `overdispersion` and `area`,
            which have more.
        flattening: a projected rise of x in the log rate becomes log(1 + k x) / k. At 0.2 that is
            what a power-5 link does.
        tails: degrees of freedom of the future's steps, which share a Student-t scale.
    """

    slope: float = 0.01
    level: float = 0.007
    shock: float = 0.007
    last_shock: float = 0.003
    age_slope: float = 0.01
    cohort: float = 0.013
    passing: float = 0.075
    overdispersion: float = 0.02
    area: float = 0.2
    doubt: float = 0.35
    slope_years: float = 10
    age_slope_years: float = 20
    cohort_years: float = 30
    age_span: float = 30
    passing_births: float = 15
    passing_ages: float = 25
    flattening: float = 0.2
    tails: float = 6

    label: ClassVar[str] = "trends"

    def __post_init__(self) -> None:
        if wrong := [name for name, value in asdict(self).items() if not value > 0]:
            raise InputError(f"The setting {wrong[0]} of the trends model must be positive.")

    def to_dict(self) -> dict[str, Any]:
        return {"name": self.label, **asdict(self)}

    @classmethod
    def from_dict(cls, stored: dict[str, Any]) -> "Trends":
        return cls(**{name: value for name, value in stored.items() if name != "name"})
