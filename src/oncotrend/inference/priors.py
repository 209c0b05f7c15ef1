"""Priors of hyperparameters, as densities of the unconstrained value that the engines move.

That value is called `free`: the logarithm of a standard deviation, or the logit of a proportion.
`stan/functions/priors.stan` holds the same densities for Stan.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import expit

from oncotrend.arrays import Array
from oncotrend.errors import InputError


@dataclass(frozen=True)
class GammaPrior:
    """A gamma prior on the precision, 1 / sd².

    Parameters
    ----------
    shape, rate : float
        Both are positive. The precision's mean is `shape / rate`.

    Examples
    --------
    >>> print(GammaPrior(0.5, 0.0005))
    Gamma(0.5, 0.0005)
    """

    shape: float
    rate: float

    def __post_init__(self) -> None:
        if not (self.shape > 0 and self.rate > 0):
            raise InputError(f"A Gamma prior needs a positive shape and rate, not {self}.")

    def __str__(self) -> str:
        return f"Gamma({self.shape:g}, {self.rate:g})"

    def coefficients(self, scale: float) -> tuple[float, float, float]:
        """Return a, b and c of the log density a·log(sd) − b·sd − c / sd², in log(sd)."""
        return -2 * self.shape, 0.0, self.rate


@dataclass(frozen=True)
class PCPrior:
    """Penalised-complexity prior: the effect's typical size exceeds `upper` with `probability`.

    It is scaled, so `upper` means the same whatever the length and order of a random walk.

    Parameters
    ----------
    upper : float
        A size of the effect, on the scale of log rates, that would be surprisingly large.
    probability : float
        The prior probability that the effect is larger still.

    Examples
    --------
    >>> from oncotrend.models.apc import APC
    >>> print(APC(period_prior=PCPrior(0.3)).period_prior)
    PC(0.3, 0.01)
    """

    upper: float = 1.0
    probability: float = 0.01

    def __post_init__(self) -> None:
        if not (self.upper > 0 and 0 < self.probability < 1):
            raise InputError(f"A PC prior needs upper > 0 and 0 < probability < 1, not {self}.")

    def __str__(self) -> str:
        return f"PC({self.upper:g}, {self.probability:g})"

    def coefficients(self, scale: float) -> tuple[float, float, float]:
        """Return a, b and c of the log density a·log(sd) − b·sd − c / sd², in log(sd)."""
        return 1.0, -math.log(self.probability) * scale / self.upper, 0.0


@dataclass(frozen=True)
class FlatPrior:
    """A uniform prior on the standard deviation. It is improper, so the data must bound it.

    Examples
    --------
    >>> print(FlatPrior())
    flat on the SD
    """

    def __str__(self) -> str:
        return "flat on the SD"

    def coefficients(self, scale: float) -> tuple[float, float, float]:
        """Return a, b and c of the log density a·log(sd) − b·sd − c / sd², in log(sd)."""
        return 1.0, 0.0, 0.0


Prior = GammaPrior | PCPrior | FlatPrior
_KINDS: dict[str, type] = {"gamma": GammaPrior, "pc": PCPrior, "flat": FlatPrior}


def prior_to_dict(prior: Prior) -> dict[str, Any]:
    kind = next(name for name, cls in _KINDS.items() if isinstance(prior, cls))
    return {"kind": kind, **vars(prior)}


def prior_from_dict(stored: dict[str, Any]) -> Prior:
    return _KINDS[stored["kind"]](**{k: v for k, v in stored.items() if k != "kind"})


@dataclass(frozen=True)
class Deviation:
    """A standard deviation. `scale` is the size of the effect when the deviation is 1."""

    name: str
    prior: Prior
    scale: float = 1.0

    @property
    def start(self) -> float:
        return math.log(0.1 / self.scale)

    @property
    def bounds(self) -> tuple[float, float]:
        return math.log(1e-6 / self.scale), math.log(1e3 / self.scale)

    def constrain(self, free: Any) -> Any:
        return np.exp(free)

    def log_prior(self, free: float) -> float:
        # All three priors have the form  a·log(sd) − b·sd − c / sd².
        a, b, c = self.prior.coefficients(self.scale)
        return a * free - b * math.exp(free) - c * math.exp(-2 * free)


@dataclass(frozen=True, init=False)
class KnownDeviation(Deviation):
    """A standard deviation with a log-normal prior, of this `median` and `log_sd`."""

    median: float = 1.0
    log_sd: float = 1.0

    def __init__(self, name: str, median: float, log_sd: float) -> None:
        if not (median > 0 and log_sd > 0):
            raise InputError(f"The prior of the SD {name} needs a positive median and log SD.")
        vars(self).update(name=name, prior=FlatPrior(), scale=1.0, median=median, log_sd=log_sd)

    @property
    def start(self) -> float:
        return math.log(self.median)

    def log_prior(self, free: float) -> float:
        return -(((free - self.start) / self.log_sd) ** 2) / 2


@dataclass(frozen=True)
class Proportion:
    """A number between 0 and 1, with a uniform prior."""

    name: str
    start = 0.0
    bounds = (-14.0, 14.0)

    def constrain(self, free: Any) -> Any:
        return expit(free)

    def log_prior(self, free: float) -> float:
        return float(-np.logaddexp(0, free) - np.logaddexp(0, -free))


Hyperparameter = Deviation | Proportion


def stan_priors(deviations: Sequence[Deviation]) -> Array:
    """Return the rows of coefficients that `latent.stan` takes."""
    return np.array([d.prior.coefficients(d.scale) for d in deviations]).reshape(-1, 3)


def prior_setting(deviation: Deviation | None) -> list[float]:
    """Return the three numbers that Stan's `sd_prior_lpdf` takes. None is an unused SD."""
    if deviation is None:
        return [0, 0, 0]
    prior = deviation.prior
    if isinstance(prior, GammaPrior):
        return [2, prior.shape, prior.rate]
    if isinstance(prior, PCPrior):
        return [1, prior.coefficients(deviation.scale)[1], 0]
    return [3, 0, 0]
