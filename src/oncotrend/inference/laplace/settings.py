"""The settings of the nested Laplace engine."""

from dataclasses import dataclass

from oncotrend.errors import InputError


@dataclass(frozen=True)
class Laplace:
    """Settings of the nested Laplace engine.

    Parameters
    ----------
    draws : int
        Independent joint draws, at least 100.
    points : int
        Values of the hyperparameters that share the draws, at least 8. It is rounded up to a
        power of two.
    seed : int
        The same seed gives the same draws.

    Examples
    --------
    >>> from oncotrend.datasets.denmark import load_denmark
    >>> from oncotrend.models.apc import fit_apc
    >>> fit = fit_apc(load_denmark("lung")[0], engine=Laplace(draws=200, points=32))
    >>> fit.posterior.sizes["draw"]
    200
    """

    draws: int = 2000
    points: int = 128
    seed: int = 1

    def __post_init__(self) -> None:
        if self.draws < 100 or self.points < 8 or self.seed < 0:
            raise InputError("Laplace needs draws >= 100, points >= 8 and a seed >= 0.")
