"""The settings of the PQL engine."""

from dataclasses import dataclass

from oncotrend.errors import InputError


@dataclass(frozen=True)
class PQL:
    """Settings of penalised quasi-likelihood, which fits the forecasting models quickly.

    Parameters
    ----------
    draws : int
        At least 100. They are normal, with the predictions' mean squared errors.
    seed : int
        The same seed gives the same draws.

    Examples
    --------
    >>> PQL(draws=500)
    PQL(draws=500, seed=1)
    """

    draws: int = 1000
    seed: int = 1

    def __post_init__(self) -> None:
        if self.draws < 100 or self.seed < 0:
            raise InputError("PQL needs draws >= 100 and a seed >= 0.")
