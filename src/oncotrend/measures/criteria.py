"""Criteria that compare models of the same data. All but `ls` are deviances: lower is better."""

from dataclasses import dataclass

import numpy as np
from scipy.special import gammaln, logsumexp

from oncotrend.arrays import Array
from oncotrend.inference import psis
from oncotrend.inference.likelihood import log_density
from oncotrend.models.rate_fit import RateFit

PARETO_LIMIT = 0.7


@dataclass(frozen=True)
class Criteria:
    """DIC, WAIC and, if asked for, leave-one-out cross-validation by PSIS."""

    dbar: float  # posterior mean of the deviance
    dhat: float  # deviance at the posterior mean of the log rates
    pd: float
    dic: float
    dic_c: float  # with Plummer's correction; infinite if a cell has a parameter to itself
    waic: float
    p_waic: float
    ls: float  # mean of −log p(count | other counts), by plain importance sampling
    dispersion: float  # Pearson's statistic over the residual degrees of freedom
    loo: float | None = None
    p_loo: float | None = None
    unreliable_cells: int | None = None  # Pareto shape above 0.7: `loo` is then optimistic


def _log_mean_exp(values: Array) -> Array:
    top = values.max(axis=0)
    return top + np.log(np.exp(values - top).mean(axis=0))


def _pointwise(
    counts: Array, exposure: Array, log_rate: Array, sd: Array | None, loo: bool
) -> dict[str, Array]:
    """Each cell's part in the criteria, from log rates (draws, cells)."""
    log_mean = log_rate + np.log(exposure)
    centre = np.exp(log_mean.mean(axis=0))
    if sd is None:
        typical_sd = None
        draws = counts * log_mean - np.exp(log_mean) - gammaln(counts + 1)
    else:
        typical_sd = float(np.median(sd))
        draws = log_density(counts, np.exp(log_mean), sd.reshape(-1, 1))
    parts = {
        "mean": draws.mean(axis=0),
        "plug_in": log_density(counts, centre, typical_sd),
        "lppd": _log_mean_exp(draws),
        "variance": draws.var(axis=0, ddof=1),
        "cpo": -_log_mean_exp(-draws),
        "pearson": (counts - centre) ** 2 / (centre + ((typical_sd or 0) * centre) ** 2),
    }
    if loo:
        weights, parts["shape"] = psis.leave_one_out(draws.T)
        parts["loo"] = logsumexp(weights + draws.T, axis=1) - logsumexp(weights, axis=1)
    return parts


def criteria(fit: RateFit, loo: bool = False) -> Criteria:
    """Criteria over the observed cells. `loo` adds PSIS-LOO, which takes longer."""
    table, chunks = fit.table, []
    observed, deaths, exposure = (
        table.observed.values,
        table.deaths.values,
        table.person_years.values,
    )
    for areas, log_rate in fit.chunks(np.flatnonzero(observed.any(axis=(1, 2)))):
        seen = observed[areas]
        cells = log_rate.reshape(-1, seen.size).compress(seen.ravel(), axis=1)
        chunks.append(
            _pointwise(deaths[areas][seen], exposure[areas][seen], cells, fit.overdispersion, loo)
        )
    cell = {name: np.concatenate([chunk[name] for chunk in chunks]) for name in chunks[0]}
    leverage = 2 * (cell["plug_in"] - cell["mean"])
    dbar, pd = -2 * float(cell["mean"].sum()), float(leverage.sum())
    residual_df = leverage.size - pd
    return Criteria(
        dbar=dbar,
        dhat=dbar - pd,
        pd=pd,
        dic=dbar + pd,
        dic_c=dbar + float(np.sum(leverage / (1 - leverage))) if leverage.max() < 1 else np.inf,
        waic=-2 * float(np.sum(cell["lppd"] - cell["variance"])),
        p_waic=float(cell["variance"].sum()),
        ls=-float(cell["cpo"].mean()),
        dispersion=float(cell["pearson"].sum()) / residual_df if residual_df > 0 else np.nan,
        loo=-2 * float(cell["loo"].sum()) if loo else None,
        p_loo=float(np.sum(cell["lppd"] - cell["loo"])) if loo else None,
        unreliable_cells=int(np.sum(cell["shape"] > PARETO_LIMIT)) if loo else None,
    )
