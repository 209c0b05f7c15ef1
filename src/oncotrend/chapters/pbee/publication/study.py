"""The sizes of the simulation study, and its extension to Stan."""

from collections.abc import Sequence
from dataclasses import asdict, replace

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from threadpoolctl import threadpool_limits

from oncotrend.chapters.pbee.tables import rate_ratios
from oncotrend.inference.stan import Stan
from oncotrend.models.pbee import fit_bayesian
from oncotrend.models.pbee.simulation import Scenario, performance, simulate

RUNS = {"quick": 40, "full": 1000}
STAN_RUNS = {"quick": 1, "full": 100}
STAN_SCENARIOS = (
    *(
        Scenario(design, 50, 50, ratio)
        for design in ("none", "simple")
        for ratio in (0.25, 1, 2, 4, 16)
    ),
    Scenario("simple", 50, 50, 8),
    Scenario("extended", 50, 50, 0.25),
)
# Short chains: one that fails its checks is run again, for longer.
STAN_SAMPLER = Stan(chains=2, warmup=60, draws=300, adapt_delta=0.8, attempts=5)


def _one_survey(scenario: Scenario, run: int, stan: Stan, methods: Sequence[str]) -> pd.DataFrame:
    """Return the exposure's rate ratio in one simulated survey, by each method and by Stan."""
    with threadpool_limits(1):
        survey = simulate(scenario, run, stan.seed)
        fit = fit_bayesian(survey, replace(stan, seed=stan.seed + run), cache=False)
        rows = rate_ratios(survey, bayesian=fit, methods=methods).query("covariate == 'exposure'")
    is_stan = rows["method"] == "Stan"
    return rows.assign(
        doubtful=is_stan & (not fit.diagnostics.converged),
        repeated=is_stan & (fit.settings["sampled"]["attempt"] > 1),
    )


def against_stan(
    scenarios: Sequence[Scenario], runs: int, stan: Stan, methods: Sequence[str] = ("PBEE",)
) -> pd.DataFrame:
    """Return the performance of estimating equations and of Stan on the same simulated surveys.

    `repeated` counts the fits by Stan that took another attempt, and `doubtful` those that still
    failed a check.
    """
    surveys = Parallel(-1)(
        delayed(_one_survey)(scenario, run, stan, methods)
        for scenario in scenarios
        for run in range(runs)
    )
    rows = []
    for position, scenario in enumerate(scenarios):
        estimates = pd.concat(surveys[position * runs : (position + 1) * runs])
        for method, ratios in estimates.groupby("method"):
            centre, lower, upper = np.log(ratios[["rate_ratio", "lower", "upper"]].to_numpy()).T
            scores = performance(centre, lower, upper)
            scores["width"] = pd.Series(upper - lower).mean()
            counts = ratios[["doubtful", "repeated"]].sum().to_dict()
            rows.append(asdict(scenario) | {"method": method, **scores, **counts})
    return pd.DataFrame(rows)
