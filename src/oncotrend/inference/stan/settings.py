"""The settings of the Stan engine."""

import os
from dataclasses import dataclass

from oncotrend.errors import InputError


@dataclass(frozen=True)
class Stan:
    """Settings of Stan's NUTS sampler. `draws` and `warmup` are for each chain.

    The models' fit functions also read the settings from `attempts` on.

    Attributes:
        dense: adapt to correlations too; for models with few parameters.
        attempts: a fit that fails its checks is run again, with smaller steps after a divergence
            and with twice the draws after a high R-hat or a low ESS, up to this many times in all.
        from_mode: let a model start from its posterior's mode, which cuts the warm-up short.
        program: a file to run in place of the model's own program.
        pointwise: keep each cell's log likelihood and replicated count.
        progress: report on standard error while sampling.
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

    def __post_init__(self) -> None:
        if self.chains < 2 or min(self.warmup, self.draws) < 20 or self.seed < 0:
            raise InputError("Stan needs chains >= 2, warmup and draws >= 20, and a seed >= 0.")
        if not 0 < self.adapt_delta < 1:
            raise InputError(f"adapt_delta must lie between 0 and 1, not {self.adapt_delta}.")
        if self.attempts < 1:
            raise InputError(f"Stan needs at least one attempt, not {self.attempts}.")
