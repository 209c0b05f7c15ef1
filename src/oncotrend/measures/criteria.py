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
    """DIC, WAIC and, if asked for, leave-one-out cross-validation by PSIS.

    Attributes
    ----------
    dbar, dhat : float
        The posterior mean of the deviance, and the deviance at the posterior mean of the log rates.
    dic, pd : float
        The deviance information criterion, and its effective number of parameters.
    dic_c : float
        DIC with Plummer's correction. It is infinite if a cell has a parameter to itself.
    waic, p_waic : float
        The widely applicable information criterion, and its effective number of parameters.
    ls : float
        The logarithmic score: the mean of −log p(count given the other counts), by plain importance
        sampling.
    dispersion : float
        Pearson's statistic over the residual degrees of freedom.
    loo, p_loo : float or None
        The leave-one-out deviance, and its effective number of parameters.
    unreliable_cells : int or None
        How many cells have a Pareto shape above 0.7. With any, `loo` is optimistic.

    Examples
    --------
    >>> from oncotrend.learn.example import example_fit
    >>> scores = criteria(example_fit())
    >>> scores.dic == scores.dbar + scores.pd
    True
    """

    dbar: float
    dhat: float
    pd: float
    dic: float
    dic_c: float
    waic: float
    p_waic: float
    ls: float
    dispersion: float
    loo: float | None = None
    p_loo: float | None = None
    unreliable_cells: int | None = None


def _log_mean_exp(values: Array) -> Array:
    largest = values.max(axis=0)
    return largest + np.log(np.exp(values - largest).mean(axis=0))


def _pointwise(
    counts: Array, exposure: Array, log_rate: Array, sd: Array | None, loo: bool
) -> dict[str, Array]:
    """Return each cell's part in the criteria, from log rates (draws, cells)."""
    log_mean = log_rate + np.log(exposure)
    fitted = np.exp(log_mean.mean(axis=0))
    if sd is None:
        median_sd = None
        draws = counts * log_mean - np.exp(log_mean) - gammaln(counts + 1)
    else:
        median_sd = float(np.median(sd))
        draws = log_density(counts, np.exp(log_mean), sd.reshape(-1, 1))
    parts = {
        "mean": draws.mean(axis=0),
        "plug_in": log_density(counts, fitted, median_sd),
        "lppd": _log_mean_exp(draws),
        "variance": draws.var(axis=0, ddof=1),
        "cpo": -_log_mean_exp(-draws),
        "pearson": (counts - fitted) ** 2 / (fitted + ((median_sd or 0) * fitted) ** 2),
    }
    if loo:
        weights, parts["shape"] = psis.leave_one_out(draws.T)
        parts["loo"] = logsumexp(weights + draws.T, axis=1) - logsumexp(weights, axis=1)
    return parts


def criteria(fit: RateFit, loo: bool = False) -> Criteria:
    """Return criteria that compare models, over the observed cells.

    Parameters
    ----------
    fit : RateFit
    loo : bool
        Add leave-one-out cross-validation by PSIS, which takes longer.

    Returns
    -------
    Criteria

    Examples
    --------
    >>> from oncotrend.learn.example import example_fit
    >>> scores = criteria(example_fit(), loo=True)
    >>> 0 < scores.p_loo < 80  # the table has 80 counts
    True
    """
    observed = fit.table.observed.values
    deaths = fit.table.deaths.values
    exposure = fit.table.person_years.values
    chunks = []
    for areas, log_rate in fit.chunks(np.flatnonzero(observed.any(axis=(1, 2)))):
        has_count = observed[areas]
        cells = log_rate.reshape(-1, has_count.size).compress(has_count.ravel(), axis=1)
        counts = deaths[areas][has_count]
        chunks.append(
            _pointwise(counts, exposure[areas][has_count], cells, fit.overdispersion, loo)
        )
    cell = {name: np.concatenate([chunk[name] for chunk in chunks]) for name in chunks[0]}
    leverage = 2 * (cell["plug_in"] - cell["mean"])
    dbar = -2 * float(cell["mean"].sum())
    pd = float(leverage.sum())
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
