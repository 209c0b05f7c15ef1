"""The fading-trends model, fitted by the fast engine."""

import numpy as np

from oncotrend.arrays import Array
from oncotrend.inference.diagnostics import Diagnostics
from oncotrend.inference.laplace import Laplace
from oncotrend.inference.laplace.scoring import sample_robust
from oncotrend.models.apc.trends.design import Design
from oncotrend.models.apc.trends.spec import Trends
from oncotrend.tables.table import RateTable


def approximate(
    table: RateTable, model: Trends, engine: Laplace
) -> tuple[dict[str, Array], dict[str, Array], Diagnostics]:
    """Return a fit's variables, its SDs by name, and the engine's checks."""
    design = Design(table, model)
    draws = sample_robust(design.latent, engine, design.candidates(), model.slip_probability)
    rng = np.random.default_rng([engine.seed, 1])
    generated = design.project(draws.latent, rng, draws.sizes)
    return design.variables(generated), draws.latent.hyperparameters, draws.latent.diagnostics
