"""Whether a fit can be trusted, in numbers and in words."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
from joblib import Parallel, delayed

from oncotrend.arrays import Array

MAX_RHAT = 1.01
MIN_ESS = 400
MIN_POINTS = 12


@dataclass(frozen=True)
class Diagnostics:
    """Checks of one fit. R-hat and ESS are the worst over the quantities it reports."""

    engine: str  # laplace, pql, empirical-bayes, exact, cmdstan or stanli
    divergences: int = 0
    rhat: float | None = None
    bulk_ess: float | None = None
    effective_points: float | None = None
    unbounded: tuple[str, ...] = ()

    def judged_on(self, quantities: Iterable[Array]) -> "Diagnostics":
        """Return these checks with the draws' R-hat and bulk ESS, which only Stan's need."""
        if self.engine not in ("cmdstan", "stanli"):
            return self
        from oncotrend.inference import chain_statistics  # slow to import

        def worst(draws: Array) -> tuple[float, float]:
            rhat, ess = chain_statistics.rhat_and_bulk_ess(draws)
            return rhat.max(), ess.min()

        columns = (quantity.reshape(*quantity.shape[:2], -1) for quantity in quantities)
        # A reference level is constant, and has no R-hat.
        varying = (draws[..., np.ptp(draws, axis=(0, 1)) != 0] for draws in columns)
        tasks = (delayed(worst)(draws) for draws in varying if draws.size)
        statistics = Parallel(-1, prefer="threads")(tasks)
        if not statistics:  # the chains never moved
            return replace(self, rhat=np.inf, bulk_ess=0.0)
        rhat, ess = np.transpose(statistics)
        return replace(self, rhat=float(rhat.max()), bulk_ess=float(ess.min()))

    @property
    def problems(self) -> list[str]:
        """A clause for each check that failed."""
        problems = []
        if self.divergences:
            problems.append(f"{self.divergences} of the steps diverged, so a region may be missed")
        if self.rhat is not None and not self.rhat <= MAX_RHAT:
            problems.append(f"the chains disagree (R-hat {self.rhat:.3f}, above {MAX_RHAT})")
        if self.bulk_ess is not None and not self.bulk_ess >= MIN_ESS:
            problems.append(f"draws are too few (bulk ESS {self.bulk_ess:.0f}, under {MIN_ESS})")
        if self.effective_points is not None and self.effective_points < MIN_POINTS:
            problems.append(
                f"the integration rests on {self.effective_points:.0f} effective points; "
                "ask for more points, or use Stan"
            )
        if self.unbounded:
            names = ", ".join(self.unbounded)
            problems.append(f"the data put no upper bound on the SD of {names}; use a proper prior")
        return problems

    @property
    def converged(self) -> bool:
        return not self.problems

    def __str__(self) -> str:
        if self.problems:
            return "treat this fit with caution; " + "; ".join(self.problems) + "."
        if self.rhat is not None:
            return (
                f"converged under {self.engine}, with no divergence, R-hat at most "
                f"{self.rhat:.3f}, "
                f"bulk ESS at least {self.bulk_ess:.0f}."
            )
        if self.effective_points is not None:
            return f"nested Laplace integrated over {self.effective_points:.0f} effective points."
        if self.engine == "exact":
            return "drawn from the exact posterior."
        return "converged."
