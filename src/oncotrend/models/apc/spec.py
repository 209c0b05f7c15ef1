"""Which effects an age-period-cohort model has, and their priors."""

from dataclasses import dataclass, field
from typing import Any

from oncotrend.errors import InputError
from oncotrend.inference.priors import PCPrior, Prior, prior_from_dict, prior_to_dict

MODEL_NAMES = ("AP-RW1", "AC-RW1", "APC-RW1", "AP-RW2", "AC-RW2", "APC-RW2")
# For projections of new data. Back-tests chose both; see docs/projections.md.
DEFAULT_DAMPING = 0.97
DEFAULT_PERIOD_PRIOR = PCPrior(0.3)
INTERACTIONS = ("age-period", "age-cohort")
_PRIORS = ("prior", "period_prior")


@dataclass(frozen=True, kw_only=True)
class APC:
    """An age-period-cohort model.

    Parameters
    ----------
    period : {1, 2, None}
        The order of the period effect's random walk. None leaves the effect out.
    cohort : {1, 2, None}
        The same for birth cohorts. With neither effect, this is the age-drift model.
    smooth_age : bool
        A second-order walk over age. If False, each age group has a free level.
    area_effect : bool
        An exchangeable level for each area, where the table has several.
    overdispersion : bool
        Extra-Poisson variation in every cell.
    interactions : tuple of str
        Any of "age-period" and "age-cohort". As in Clèries et al., each is one walk through the
        cells, age group after age group; the two differ only in name.
    interaction_order : {1, 2}
        The order of those walks.
    damping : float
        The share of the trend that a projection keeps from one year to the next.
    prior : PCPrior, GammaPrior or FlatPrior
        The prior of every standard deviation.
    period_prior : PCPrior, GammaPrior or FlatPrior, optional
        Another prior for the period effect's, which matters most for projections.

    Examples
    --------
    >>> APC(cohort=None, damping=0.97).label
    'AP-RW2'
    >>> APC.named("AP-RW2", damping=0.97) == APC(cohort=None, damping=0.97)
    True
    """

    period: int | None = 2
    cohort: int | None = 2
    smooth_age: bool = True
    area_effect: bool = True
    overdispersion: bool = False
    interactions: tuple[str, ...] = ()
    interaction_order: int = 1
    damping: float = 1.0
    prior: Prior = field(default_factory=PCPrior)
    period_prior: Prior | None = None

    def __post_init__(self) -> None:
        if not {self.period, self.cohort} <= {1, 2, None} or self.interaction_order not in (1, 2):
            raise InputError("A random walk has order 1 or 2.")
        if not set(self.interactions) <= set(INTERACTIONS):
            raise InputError(
                f"Interactions are a tuple of {' and '.join(map(repr, INTERACTIONS))}."
            )
        if not 0 <= self.damping <= 1:
            raise InputError(f"Damping must lie between 0 and 1, not {self.damping}.")
        object.__setattr__(self, "interactions", tuple(sorted(set(self.interactions))))

    @classmethod
    def named(cls, name: str, **options: Any) -> "APC":
        """Return the model called `age-drift` or one of `MODEL_NAMES`, with any further options."""
        if name == "age-drift":
            return cls(period=None, cohort=None, **options)
        if name not in MODEL_NAMES:
            raise InputError(f"No model {name!r}; choose age-drift, {', '.join(MODEL_NAMES)}.")
        effects, order = name.split("-RW")
        return cls(
            period=int(order) if "P" in effects else None,
            cohort=int(order) if "C" in effects else None,
            **options,
        )

    @property
    def has_drift(self) -> bool:
        """Whether the linear trend in time is a free parameter.

        Second-order walks leave their slope free, and the slopes of age, period and cohort
        cannot be told apart, so the model has one drift and the walks have no slope. First-order
        walks penalise a slope: it then belongs to them, and their priors decide its split.
        """
        orders = [self.period, self.cohort, self.interaction_order if self.interactions else None]
        return 2 in orders or not (self.period or self.cohort)

    @property
    def label(self) -> str:
        """The name that `named` takes, where there is one."""
        if self.period and self.cohort and self.period != self.cohort:
            return f"APC-RW{self.period}/RW{self.cohort}"
        order = self.period or self.cohort
        if self.period and self.cohort:
            return f"APC-RW{order}"
        if self.period:
            return f"AP-RW{order}"
        if self.cohort:
            return f"AC-RW{order}"
        return "age-drift"

    def to_dict(self) -> dict[str, Any]:
        """Return the settings in a form that JSON can hold."""
        priors = {name: prior_to_dict(p) for name in _PRIORS if (p := getattr(self, name))}
        return vars(self) | {"interactions": list(self.interactions)} | priors

    @classmethod
    def from_dict(cls, stored: dict[str, Any]) -> "APC":
        """Return the model whose `to_dict` gave these settings."""
        priors: dict[str, Any] = {n: prior_from_dict(stored[n]) for n in _PRIORS if stored[n]}
        return cls(**stored | priors)
