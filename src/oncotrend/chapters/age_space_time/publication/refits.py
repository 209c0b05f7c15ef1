"""What the paper reports without showing it, and a test of what the release's noise does."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd
import xarray as xr

from oncotrend.chapters.age_space_time.rivals import compare
from oncotrend.inference.laplace import Laplace
from oncotrend.inference.priors import GammaPrior, PCPrior
from oncotrend.measures.agreement import agreement
from oncotrend.measures.cells import residuals
from oncotrend.measures.criteria import criteria
from oncotrend.models.age_space_time import MODEL_NAMES, Splines, fit_splines
from oncotrend.models.rate_fit import RateFit
from oncotrend.tables.neighbours import Neighbours
from oncotrend.tables.table import RateTable


def noise_experiment(
    fit: RateFit, neighbours: Neighbours, model: Splines, engine: Laplace
) -> pd.DataFrame:
    """Return the criteria of the ten models with surfaces, on simulated counts.

    Those `drawn` once are Poisson about the fit. Those drawn twice are Poisson about the first,
    which doubles their variance, as in the release.
    """
    rng = np.random.default_rng(engine.seed)
    counts = residuals(fit)["fitted"]
    parts = []
    options = {"order": model.order, "prior": model.prior}
    models = {name: Splines.named(name, **options) for name in MODEL_NAMES if "-" in name}
    for drawn in (1, 2):
        counts = counts.copy(data=rng.poisson(counts).astype(float))
        table = RateTable(fit.table.data.assign(deaths=counts))
        parts.append(compare(table, neighbours, models, engine).criteria.assign(drawn=drawn))
    return pd.concat(parts, ignore_index=True)


def sensitivity(
    table: RateTable, neighbours: Neighbours, model: Splines, engine: Laplace
) -> pd.DataFrame:
    """Return how the fit changes under other priors, and under the other order of penalty."""
    other_order = 2 if model.order == 1 else 1
    others = {
        "As chosen": model,
        "INLA's default, Gamma(1, 0.00005)": replace(model, prior=GammaPrior(1, 0.00005)),
        "Penalised complexity": replace(model, prior=PCPrior(upper=5.0)),
        f"Penalties of order {other_order}": replace(model, order=other_order),
    }
    as_chosen = fit_splines(table, neighbours, model, engine)
    rows = []
    for name, other in others.items():
        fit = fit_splines(table, neighbours, other, engine)
        shift = abs(agreement(fit, as_chosen, robust=False)["shift"])
        scores = criteria(fit)
        rows.append([name, scores.dic_c, scores.waic, shift.mean().item(), shift.max().item()])
    return pd.DataFrame(rows, columns=["choice", "dic_c", "waic", "mean_shift", "largest_shift"])


def residual_summary(by_model: Mapping[str, xr.Dataset]) -> pd.DataFrame:
    """Return each model's % of Pearson residuals beyond 4, and how they grow with the count.

    `growth` is their variance in the tenth of cells with most fitted deaths, over that in the rest.
    """
    rows = []
    for name, cells in by_model.items():
        pearson = cells["pearson"]
        is_large = cells["fitted"] > cells["fitted"].quantile(0.9)
        growth = (pearson.where(is_large) ** 2).mean() / (pearson.where(~is_large) ** 2).mean()
        rows.append([name, 100 * (abs(pearson) > 4).mean().item(), growth.item()])
    return pd.DataFrame(rows, columns=["model", "beyond_4_pct", "growth"])
