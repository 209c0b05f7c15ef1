"""The future of the fading-trends model: new changes, and the limits on a steep trend."""

import numpy as np

from oncotrend.arrays import Array
from oncotrend.models.apc.lexis import Lexis
from oncotrend.models.apc.trends.odd_years import OddYearPriors
from oncotrend.models.apc.trends.spec import Trends


class Innovations:
    """Random changes that are still to come, in mirrored pairs as the posterior's draws are."""

    def __init__(self, draws: int, tails: float, rng: np.random.Generator) -> None:
        self._draws = draws
        self._pairs = -(-draws // 2)
        self._rng = rng
        # The future may be calmer or wilder than the past, so its changes share a scale.
        self._scale = np.sqrt(tails / rng.chisquare(tails, self._pairs))

    def _mirrored(self, half: Array) -> Array:
        return np.concatenate([half, -half])[None, : self._draws]

    def small(self, *shape: int) -> Array:
        """Return Student-t numbers (chain, draw, *shape) that share one scale in each draw."""
        normal = self._rng.standard_normal((*shape, self._pairs))
        return self._mirrored(np.moveaxis(normal * self._scale, -1, 0))

    def odd(self, priors: OddYearPriors, past: int) -> Array:
        """Return the sizes of future shocks and steps, as (chain, draw, kind, period)."""
        probability = priors.probability[:, past:]
        shape = (self._pairs, *probability.shape)
        is_present = self._rng.random(shape) < probability
        return self._mirrored(is_present * self._rng.normal(0, priors.sd[:, past:], shape))


def limited_change(
    carried: Array, fresh: Array, overall: Array, ends_in_shock: Array, lexis: Lexis, model: Trends
) -> Array:
    """Return the change of a log rate from the last period to each future one, on the last axis.

    `carried` is the change that the past's trend would bring, and `fresh` what the future adds.
    `overall` is the carried change of all ages together. If that starts at k times its limit, the
    carried slope quickly fades to 1 / k² of itself, so the steeper a wave is, the less of it lasts.
    Any rise is then flattened.

    In the draws with `ends_in_shock`, no count shows that a steep slope held in the last period.
    It is then taken to have faded there already.
    """
    years = lexis.periods[lexis.past_periods - 1 :]
    change = carried + fresh
    if model.steep_fading and len(years) > 1:
        slope = overall[..., :1] / (years[1] - years[0])
        steepness = np.maximum(np.maximum(slope / model.steep_rise, -slope / model.steep_fall), 1)
        faded_share = -np.expm1(-model.steep_fading * (years[1:] - years[0]))
        faded = (np.diff(carried, prepend=0) * faded_share).cumsum(axis=-1)
        faded += np.where(ends_in_shock[..., None, None], carried[..., :1], 0)
        change -= (1 - 1 / steepness**2) * faded
    rise = np.maximum(change, 0)
    return change - rise + np.log1p(model.flattening * rise) / model.flattening
