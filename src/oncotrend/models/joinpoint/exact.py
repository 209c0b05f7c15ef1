"""Independent draws from the exact posterior, which is a sum over every set of joinpoints.

Given the joinpoints and the usual size of a change, the model is a normal regression with a
conjugate prior. Its marginal likelihood and its posterior then have closed forms.
"""

import numpy as np

from oncotrend.arrays import Array
from oncotrend.models.joinpoint.design import Design
from oncotrend.models.joinpoint.search import all_sets, count_sets
from oncotrend.models.joinpoint.spec import CHANGE_SDS, ODDS_OF_ANOTHER

_UNUSED = -1  # fills the row of a set that has fewer joinpoints than the most


def number_prior(numbers: range) -> Array:
    """Return the prior probability of each number of joinpoints."""
    odds = ODDS_OF_ANOTHER ** np.array(numbers)
    return odds / odds.sum()


def _precision_shape(design: Design) -> float:
    """Return the shape of the gamma posterior of 1 / sigma², whose prior is Gamma(1/2, 1/2)."""
    return (1 + len(design) - design.line.shape[1]) / 2


def _draw_sets(
    design: Design, numbers: range, draws: int, rng: np.random.Generator
) -> tuple[Array, Array, Array]:
    """Return draws of the joinpoints' places and of the changes' SD, with the misfit of each.

    The sets come in batches, and may be too many to keep. So each batch replaces a share of the
    draws: its share of the posterior weight of all batches so far.
    """
    places = np.full((draws, numbers[-1]), _UNUSED)
    change_sds = np.empty(draws)
    misfits = np.empty(draws)
    shape = _precision_shape(design)
    log_total = -np.inf
    for change_sd in CHANGE_SDS:
        for batch in all_sets(design, numbers[-1], penalty=change_sd**-2):
            number = batch.number
            if number not in numbers:
                continue
            misfit = np.maximum(batch.misfit, 0)
            log_weights = -batch.log_determinant - shape * np.log1p(misfit)
            log_weights += number * np.log(ODDS_OF_ANOTHER / change_sd)
            log_weights -= np.log(count_sets(len(design), number))
            largest = log_weights.max()
            cumulative = np.exp(log_weights - largest).cumsum()
            log_batch_total = largest + np.log(cumulative[-1])
            log_total = np.logaddexp(log_total, log_batch_total)
            replaced = np.flatnonzero(rng.random(draws) < np.exp(log_batch_total - log_total))
            rows = np.searchsorted(cumulative, rng.random(len(replaced)) * cumulative[-1])
            places[replaced] = _UNUSED
            places[replaced, :number] = batch.places[rows]
            change_sds[replaced] = change_sd
            misfits[replaced] = misfit[rows]
    return places, change_sds, misfits


def sample_exactly(design: Design, numbers: range, draws: int, seed: int) -> dict[str, Array]:
    """Return what `stan/joinpoint.stan` gives, as one chain."""
    rng = np.random.default_rng(seed)
    places, change_sd, misfit = _draw_sets(design, numbers, draws, rng)
    sigma = np.sqrt((1 + misfit) / (2 * rng.gamma(_precision_shape(design), size=draws)))

    # No rate lies after the last, so its hinge is a column of zeros. `_UNUSED` picks that one.
    fixed = design.line.shape[1]
    columns = design.weighted(design.columns(range(len(design))))
    chosen = np.column_stack([np.tile(np.arange(fixed), (draws, 1)), fixed + places % len(design)])
    is_used = np.column_stack([np.full((draws, fixed), True), places != _UNUSED])
    precision = (columns.T @ columns)[chosen[:, :, None], chosen[:, None, :]]
    changes = np.arange(fixed, chosen.shape[1])
    precision[:, changes, changes] += change_sd[:, None] ** -2
    with_rates = (columns.T @ design.weighted(design.log_rate))[chosen]
    noise = np.linalg.cholesky(precision) @ rng.standard_normal((*chosen.shape, 1))
    shifted = with_rates[..., None] + sigma[:, None, None] * noise
    drawn = np.linalg.solve(precision, shifted)[..., 0]

    coefficients = np.zeros((draws, columns.shape[1]))
    np.put_along_axis(coefficients, chosen, np.where(is_used, drawn, 0), axis=1)
    values = {
        "level": coefficients[:, 0],
        "slope": coefficients[:, 1],
        "step_size": coefficients[:, 2:fixed],
        "change": coefficients[:, fixed:],
        "sigma": sigma,
    }
    return {name: value[None] for name, value in values.items()}
