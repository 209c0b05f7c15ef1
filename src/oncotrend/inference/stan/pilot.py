"""Lets Stan sample a latent model in coordinates where its posterior is nearly standard normal.

A Laplace fit at the mode serves as pilot. It sets only the coordinates, so it changes how fast
Stan converges and not what it converges to. `latent.stan`, beside this file, is the program. It
is for models put together from terms; the book's models have programs of their own in `stan/`.
"""

from typing import Any

import numpy as np
from scipy import linalg

from oncotrend.inference.laplace.integration import covariance_at, find_mode
from oncotrend.inference.laplace.latent import LatentModel
from oncotrend.inference.priors import Deviation, stan_priors
from oncotrend.inference.threads import single_thread


def pilot_data(model: LatentModel) -> dict[str, Any]:
    """Return Stan's data for the priors and the pilot. Any proportion is left to Stan."""
    layout = model.layout
    deviations = [h for h in model.hyperparameters if isinstance(h, Deviation)]
    is_sd = np.array([h in deviations for h in model.hyperparameters], dtype=bool)
    penalties = [
        layout.join({t.name: t.penalties.get(d, np.zeros(1)) for t in layout.terms})
        for d in deviations
    ]
    with single_thread():
        peak = find_mode(model)
        spread = np.empty(0)
        if is_sd.size:
            spread = np.sqrt(np.diag(covariance_at(model, peak)))
        covariance = peak.factor.border_covariance()
        curvature = np.diag(linalg.inv(covariance))
        roots = np.empty((layout.groups, 0, 0))
        regressions = np.empty((layout.groups, 0, layout.border_basis.shape[1]))
        if layout.block_basis is not None:
            roots, regressions = peak.factor.block_roots()
            curvature = np.r_[curvature, 1 / (roots**2).sum(axis=2).ravel()]
        precision = model.precision(peak.free)
        return {
            "K": len(deviations),
            "prior": stan_priors(deviations),
            "penalty": np.array(penalties).reshape(-1, layout.size).T,
            "vague": layout.join({t.name: t.vague for t in layout.terms}),
            "pilot_log_sd": peak.free[is_sd],
            "pilot_spread": spread[is_sd],
            "pilot_precision": precision,
            "pilot_mean": peak.mode,
            "pilot_root": linalg.cholesky(covariance, lower=True),
            "information": np.maximum(curvature - precision, 0),
            "pilot_block_root": roots,
            "pilot_block_regression": regressions,
        }
