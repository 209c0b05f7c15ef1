"""Carries the fitted random walks into the future, draw by draw."""

import numpy as np

from oncotrend.arrays import Array
from oncotrend.models.apc.lexis import Lexis
from oncotrend.models.apc.spec import APC


def carry_forward(
    past: Array,
    positions: Array,
    order: int,
    sd: Array | float,
    rng: np.random.Generator,
    damping: float = 1.0,
) -> Array:
    """Continue a walk (last axis) to all `positions`, with fresh innovations.

    A second-order walk keeps the share `damping` of its slope over each unit of position.
    """
    known = past.shape[-1]
    gaps = np.diff(positions)
    walk = np.concatenate([past, np.empty((*past.shape[:-1], len(positions) - known))], axis=-1)
    for t in range(known, len(positions)):
        innovation = sd * rng.standard_normal(past.shape[:-1])
        gap = gaps[t - 1]
        if order == 1:
            step = innovation * np.sqrt(gap)
        else:
            mean_gap = (gaps[t - 2] + gap) / 2
            slope = (walk[..., t - 1] - walk[..., t - 2]) / gaps[t - 2]
            step = gap * (damping**mean_gap * slope + innovation * np.sqrt(mean_gap))
        walk[..., t] = walk[..., t - 1] + step
    return walk


def project(
    effects: dict[str, Array],
    sd: dict[str, Array],
    lexis: Lexis,
    model: APC,
    rng: np.random.Generator,
) -> dict[str, Array]:
    """Return the effects over all periods and cohorts, and their sum, the surface of log rates.

    The age effect holds the level, and the period effect holds the drift.
    """
    sample = effects["level"].shape[:2]
    times = lexis.periods / lexis.period_step
    past = lexis.past_periods
    damping = model.damping**lexis.period_step
    trend = effects.get("drift", np.zeros((*sample, 1))) * lexis.elapsed[:past]
    if model.period == 2:
        period = carry_forward(trend + effects["period"], times, 2, sd["period"], rng, damping)
    else:
        period = carry_forward(trend, times, 2, 0.0, rng, damping)
    if model.period == 1:
        period += carry_forward(effects["period"], times, 1, sd["period"], rng)
    projected = {"age_effect": effects["level"] + effects.get("age", 0.0), "period_effect": period}
    surface = projected["age_effect"][..., None] + period[..., None, :]
    if model.cohort:
        nodes = lexis.cohorts / lexis.cohort_step
        cohort_damping = model.damping**lexis.cohort_step
        cohort = carry_forward(
            effects["cohort"], nodes, model.cohort, sd["cohort"], rng, cohort_damping
        )
        projected["cohort_effect"] = cohort
        surface += np.tensordot(cohort, lexis.cohort_shares, (-1, -1))
    for name in model.interactions:
        # Each age group continues its own part of the walk.
        cells = effects[name].reshape(*sample, -1, past)
        steps = np.arange(len(times), dtype=float)
        order = model.interaction_order
        surface += carry_forward(cells, steps, order, sd[name][..., None], rng, damping)
    return projected | {"surface": surface}
