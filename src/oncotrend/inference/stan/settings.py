"""The settings of the Stan engine."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from oncotrend.errors import InputError


@dataclass(frozen=True)
class Stan:
    """Settings of Stan's NUTS sampler.

    Parameters
    ----------
    chains : int
        At least 2.
    warmup, draws : int
        Iterations in each chain, at least 20 of each.
    seed : int
        The same seed gives the same draws on one back end.
    adapt_delta : float
        The target acceptance rate. Nearer to 1, steps are smaller and diverge less often.
    max_depth : int
        The largest depth of a trajectory's tree.
    dense : bool
        Adapt to correlations too. It suits models with few parameters.
    attempts : int
        A fit that fails its checks is run again, up to this many times in all: with smaller steps
        after a divergence, and with twice the draws after a high R-hat or a low ESS.
    from_mode : bool
        Let a model start from its posterior's mode, which cuts the warm-up short.
    program : str or Path, optional
        A file to run in place of the model's own program. Variables that it adds are in the fit's
        `added`.
    pointwise : bool
        Keep each cell's log likelihood and replicated count.
    progress : bool
        Report on standard error while sampling.
    data : mapping, optional
        Further data for `program`, by name: numbers, arrays, or dictionaries by year. One by year
        becomes an array with the mean of each period, past and projected.

    Examples
    --------
    >>> from oncotrend.datasets.denmark import load_denmark
    >>> from oncotrend.models.apc import fit_apc
    >>> engine = Stan(draws=2000, attempts=3)
    >>> fit = fit_apc(load_denmark("lung")[0], engine=engine)  # doctest: +SKIP
    """

    chains: int = 4
    warmup: int = 500
    draws: int = 1000
    seed: int = 1
    adapt_delta: float = 0.9
    max_depth: int = 10
    dense: bool = False
    attempts: int = 1
    from_mode: bool = True
    program: str | os.PathLike[str] | None = None
    pointwise: bool = False
    progress: bool = False
    data: Mapping[str, Any] | None = field(default=None, hash=False)

    def __post_init__(self) -> None:
        if self.chains < 2 or min(self.warmup, self.draws) < 20 or self.seed < 0:
            raise InputError("Stan needs chains >= 2, warmup and draws >= 20, and a seed >= 0.")
        if not 0 < self.adapt_delta < 1:
            raise InputError(f"adapt_delta must lie between 0 and 1, not {self.adapt_delta}.")
        if self.data and not self.program:
            raise InputError("Further data need an edited program that declares them.")
        if self.attempts < 1:
            raise InputError(f"Stan needs at least one attempt, not {self.attempts}.")
