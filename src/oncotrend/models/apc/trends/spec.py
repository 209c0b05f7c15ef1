"""The settings of the fading-trends model. `docs/projections.md` says where they come from."""

from dataclasses import asdict, dataclass, replace
from typing import Any, ClassVar

from oncotrend.errors import InputError

# With these at zero, the model is the one that fits of format 2 hold.
_ROBUST_PARTS = (
    "shock_probability",
    "step_probability",
    "slip_probability",
    "pandemic_dip",
    "steep_fading",
    "area_slope",
    "area_age",
)
_MOST_PROBABLE = 0.2

_FOR_DEATHS: dict[str, Any] = {
    "slope": 0.01,
    "level": 0.007,
    "prior_log_sd": 0.35,
    "slope_years": 10,
    "step_probability": 0.005,
    "pandemic_dip": 0.02,
}


@dataclass(frozen=True, kw_only=True)
class Trends:
    """The default model for projections: fading trends, with shocks, steps and slips.

    The log rate is an age curve plus Gaussian processes over period, age and cohort. The defaults
    are the priors for new cases, which are the wider; `for_outcome` gives those for deaths.
    The fields up to `area_age` are the medians of log-normal priors on standard deviations (SDs).

    Parameters
    ----------
    slope : float
        SD of the yearly change that all ages share.
    level : float
        SD of the small lasting change that every year brings.
    shock : float
        SD of the small change that every year has to itself.
    last_shock : float
        SD of a further such change in the last year.
    age_slope : float
        SD of the yearly change by age.
    cohort : float
        SD of the change from one year of birth to the next.
    passing : float
        SD of cohort effects that hold over some ages only.
    overdispersion : float
        SD of each cell's own factor.
    area : float
        SD of the areas' levels.
    area_slope : float
        SD of each area's own yearly change. At zero, the areas share one trend.
    area_age : float
        SD of each area's own age curve. At zero, the areas share one.
    prior_log_sd : float
        SD of the logs of those SDs. The overdispersion and the areas' SDs have more.
    slope_years, age_slope_years, cohort_years : float
        Years in which `slope`, `age_slope` and `cohort` fade to 1/e.
    age_span : float
        Years of age over which the slopes by age are alike.
    passing_births, passing_ages : float
        Years of birth and of age over which a passing cohort effect holds.
    shock_probability : float
        Probability that a year is a shock: far off the trend, for that year only. It is higher
        in the last year, and after another shock.
    step_probability : float
        Probability that the level takes a large lasting step in a year.
    odd_size : float
        SD of such a shock or step, on the log scale.
    slip_probability : float
        Probability that a single count is wrong.
    pandemic_dip : float
        Typical size of the dip of 2020, on the log scale. At zero, 2020 is like any other year.
    steps : tuple of int
        Years in which a lasting change is known to have begun. Each gets a free size.
    steep_rise, steep_fall : float
        Yearly changes of the log rate of all ages, beyond which a trend is not expected to last.
    steep_fading : float
        How fast such a trend fades: h years on, exp(−`steep_fading` h) of its excess is left.
    flattening : float
        A projected rise of x in the log rate becomes log(1 + k x) / k. At 0.2 that is what a
        power-5 link does.
    tails : float
        Degrees of freedom of the future's small changes, which share a Student-t scale.

    Examples
    --------
    >>> Trends.for_outcome("deaths").level < Trends().level
    True
    >>> Trends(steps=(1999,)).steps
    (1999,)
    """

    slope: float = 0.014
    level: float = 0.016
    shock: float = 0.007
    last_shock: float = 0.003
    age_slope: float = 0.01
    cohort: float = 0.013
    passing: float = 0.075
    overdispersion: float = 0.02
    area: float = 0.2
    area_slope: float = 0.005
    area_age: float = 0.1
    prior_log_sd: float = 0.5
    slope_years: float = 15
    age_slope_years: float = 20
    cohort_years: float = 30
    age_span: float = 30
    passing_births: float = 15
    passing_ages: float = 25
    shock_probability: float = 0.02
    step_probability: float = 0.015
    odd_size: float = 0.15
    slip_probability: float = 1e-4
    pandemic_dip: float = 0.08
    steps: tuple[int, ...] = ()
    steep_rise: float = 0.05
    steep_fall: float = 0.06
    steep_fading: float = 1.0
    flattening: float = 0.2
    tails: float = 10

    label: ClassVar[str] = "trends"

    def __post_init__(self) -> None:
        object.__setattr__(self, "steps", tuple(sorted({int(year) for year in self.steps})))
        for name, value in vars(self).items():
            if name.endswith("probability"):
                is_valid = 0 <= value <= _MOST_PROBABLE
                rule = f"from 0 to {_MOST_PROBABLE}"
            elif name in _ROBUST_PARTS:
                is_valid = value >= 0
                rule = "zero or more"
            else:
                is_valid = name == "steps" or value > 0
                rule = "positive"
            if not is_valid:
                raise InputError(f"The setting {name} of the trends model must be {rule}.")

    @classmethod
    def for_outcome(cls, outcome: str | None, **settings: Any) -> "Trends":
        """Return the model with the priors for "deaths", or else with the wider ones for cases."""
        if outcome == "deaths":
            return cls(**_FOR_DEATHS | settings)
        return cls(**settings)

    def without_robust_parts(self) -> "Trends":
        """Return the model without odd years, slips, fading of steep rises or areas' own trends."""
        zeros: dict[str, Any] = dict.fromkeys(_ROBUST_PARTS, 0.0)
        return replace(self, **zeros)

    def to_dict(self) -> dict[str, Any]:
        return {"name": self.label, **asdict(self), "steps": list(self.steps)}

    @classmethod
    def from_dict(cls, stored: dict[str, Any]) -> "Trends":
        settings = {name: value for name, value in stored.items() if name != "name"}
        if "doubt" in settings:  # a fit of format 2
            settings["prior_log_sd"] = settings.pop("doubt")
            return cls(**settings).without_robust_parts()
        return cls(**settings)
