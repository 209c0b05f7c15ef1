"""The fading-trends model as terms of a latent Gaussian model, and the way from draws to rates."""

from collections.abc import Callable, Mapping
from functools import partial
from itertools import pairwise

import numpy as np
from scipy.special import expit, logit

from oncotrend.arrays import Array
from oncotrend.errors import InputError
from oncotrend.inference.laplace import LatentDraws
from oncotrend.inference.laplace.latent import LatentModel
from oncotrend.inference.laplace.selection import Candidates
from oncotrend.inference.priors import KnownDeviation
from oncotrend.inference.terms import StandardTerm, Term
from oncotrend.models.apc.design import MAX_COEFFICIENTS
from oncotrend.models.apc.lexis import Lexis
from oncotrend.models.apc.trends.future import Innovations, limited_change
from oncotrend.models.apc.trends.odd_years import (
    KINDS,
    KNOWN_STEP_SD,
    known_steps,
    odd_year_priors,
)
from oncotrend.models.apc.trends.products import (
    PARTS,
    YEARLY_PARTS,
    area_age_shapes,
    area_trend_shapes,
    products,
)
from oncotrend.models.apc.trends.spec import Trends
from oncotrend.models.censored import censored_of
from oncotrend.models.engines import require_deaths
from oncotrend.tables.empty_periods import empty_periods
from oncotrend.tables.table import RateTable

# These SDs depend on a registry more than on cancer, so their priors are wider.
_PRIOR_LOG_SDS = {"area": 0.6, "area_slope": 0.8, "area_age": 0.8, "overdispersion": 0.6}
_LONE_LAST_SHOCK_LOG_SD = 1.5  # in a model without odd years, it has to take a large shock
_SHOCK = KINDS.index("shock")
_STEP = KINDS.index("step")


class Design:
    """The latent model of a table's observed periods, and the way from its draws to log rates.

    Attributes:
        counts: (area, age, past period), NaN where missing, censored or in an empty period.
        is_empty: (area, past period), True where a period of zeros was left out.
        basis: (age, period, coefficient), the `products` multiplied out.
        area_by_period: (period, shape) of each area's own trend, `area_seen` of them in the past.
        area_by_age: (age, shape) of each area's own age curve.
    """

    def __init__(self, table: RateTable, model: Trends) -> None:
        require_deaths(table)
        self.model = model
        self.lexis = lexis = Lexis(table)
        past = table.past()
        areas, _, periods = past.deaths.shape
        if periods < 2:
            raise InputError("A trend needs deaths in at least 2 periods; the table has 1.")
        self.products = products(lexis, model)
        size = areas + self.products.seen
        if size > MAX_COEFFICIENTS:
            raise InputError(
                f"This model would have about {size:,} coefficients, and the limit is "
                f"{MAX_COEFFICIENTS:,}. Use fewer areas, or fewer years."
            )
        by_cohort = lexis.cohort_shares @ self.products.by_cohort
        self.basis = self.products.by_age[:, None] * self.products.by_period * by_cohort

        person_years = past.person_years.values
        self.counts = np.where(past.observed.values, past.deaths.values, np.nan)
        self.is_empty = np.zeros((areas, periods), dtype=bool)
        if model.shock_probability:
            self.is_empty = empty_periods(self.counts, person_years)
        self.counts = np.where(self.is_empty[:, None], np.nan, self.counts)
        is_counted = (np.isfinite(self.counts) | past.censored.values).any(axis=(0, 1))
        self.odd_priors = odd_year_priors(table.periods, periods, is_counted, model)
        self.known_steps = known_steps(table.periods, periods, model.steps)

        self.area_by_period = np.zeros((len(lexis.periods), 0))
        self.area_by_age = np.zeros((len(lexis.ages), 0))
        self.area_seen = 0
        if areas > 1 and model.area_slope:
            trend_shapes = area_trend_shapes(lexis, model)
            self.area_by_period = trend_shapes.columns
            self.area_seen = trend_shapes.seen
        if areas > 1 and model.area_age:
            self.area_by_age = area_age_shapes(lexis)
        self.latent = LatentModel(
            self.counts.reshape(areas, -1),
            person_years.reshape(areas, -1),
            self._terms(areas),
            self.prior("overdispersion"),
            censored_of(past),
        )

    def prior(self, name: str) -> KnownDeviation:
        """Return the prior of one of the model's SDs."""
        log_sd = _PRIOR_LOG_SDS.get(name, self.model.prior_log_sd)
        if name == "last_shock" and not self.model.shock_probability:
            log_sd = _LONE_LAST_SHOCK_LOG_SD
        return KnownDeviation(name, getattr(self.model, name), log_sd)

    def _terms(self, areas: int) -> list[Term]:
        ages = len(self.lexis.ages)
        periods = self.lexis.past_periods
        seen = self.products.seen
        basis = self.basis[:, :periods, :seen].reshape(ages * periods, seen)
        steps = np.tile(KNOWN_STEP_SD * self.known_steps[:periods], (ages, 1))
        terms: list[Term] = [
            StandardTerm("age", basis[:, self.products.belongs_to("age")[:seen]]),
            StandardTerm("known_step", steps),
        ]
        for name in PARTS[1:]:
            columns = basis[:, self.products.belongs_to(name)[:seen]]
            terms.append(Term(name, columns, {self.prior(name): np.ones(columns.shape[1])}))
        # The engine finds the evidence for odd years most quickly if the shocks come last.
        terms.sort(key=lambda term: term.name == "shock")
        area_bases = {
            "area": np.ones((ages * periods, 1)),
            "area_slope": np.tile(self.area_by_period[:periods, : self.area_seen], (ages, 1)),
            "area_age": np.repeat(self.area_by_age, periods, axis=0),
        }
        for name, columns in area_bases.items():
            if areas > 1 and columns.size:
                ones = np.ones(columns.shape[1])
                terms.append(Term(name, columns, {self.prior(name): ones}, "separate"))
        return terms

    def _possible_odd_years(self) -> tuple[Array, Array]:
        """Return the period and the kind of each candidate."""
        periods, kinds = np.nonzero(self.odd_priors.probability[:, : self.lexis.past_periods].T)
        return periods, kinds

    def candidates(self) -> Candidates:
        """Return the past's possible shocks and steps, as changes of the small shocks' term."""
        periods, kinds = self._possible_odd_years()
        period = np.arange(self.lexis.past_periods)[:, None]
        effects = np.where(kinds == _STEP, period >= periods, period == periods)
        priors = self.odd_priors

        # A shock makes the next one likelier. As log odds, that is a gain for the pair, and a loss
        # for the first alone.
        log_odds = logit(priors.probability[kinds, periods])
        pairs = np.zeros((len(kinds), len(kinds)))
        for first, second in pairwise(np.flatnonzero(kinds == _SHOCK)):
            ordinary = priors.probability[_SHOCK, periods[second]]
            raised = priors.after_shock[periods[second]]
            pairs[first, second] = pairs[second, first] = logit(raised) - logit(ordinary)
            log_odds[first] += np.log1p(-raised) - np.log1p(-ordinary)
        return Candidates(
            "shock",
            effects * np.sqrt(self.lexis.period_step),
            expit(log_odds),
            priors.mean[kinds, periods],
            priors.sd[kinds, periods],
            pairs,
        )

    def project(
        self, draws: LatentDraws, rng: np.random.Generator, sizes: Array | None = None
    ) -> dict[str, Array]:
        """Return what `stan/trends.stan` generates, under its names.

        `sizes` are the draws of the `candidates`.
        """
        past = self.lexis.past_periods
        seen = self.products.seen
        theta = np.concatenate([draws.coefficients[name][..., 0, :] for name in PARTS], axis=-1)
        sample = theta.shape[:2]
        innovations = Innovations(sample[1], self.model.tails, rng)
        sds = np.stack([draws.hyperparameters[name] for name in PARTS[1:]], axis=-1)
        theta_new = sds[..., self.products.part[seen:] - 1]
        theta_new = theta_new * innovations.small(theta_new.shape[-1])
        theta_all = np.concatenate([theta, theta_new], axis=-1)

        odd = np.zeros((*sample, *self.odd_priors.probability.shape))
        odd[..., past:] = innovations.odd(self.odd_priors, past)
        if sizes is not None:
            periods, kinds = self._possible_odd_years()
            odd[..., kinds, periods] = sizes
        odd_shock = odd[..., :_STEP, :].sum(axis=-2)
        odd_step = odd[..., _STEP, :]
        no_steps = np.zeros((*sample, 1, 0))
        known_step = KNOWN_STEP_SD * draws.coefficients.get("known_step", no_steps)[..., 0, :]
        level = odd_step.cumsum(axis=-1)
        level[..., past:] = level[..., [past - 1]]
        level += known_step @ self.known_steps.T

        lasting = np.where(self.products.belongs_to("shock", "last_shock"), 0, theta_all)
        trend = np.tensordot(lasting[..., :seen], self.basis[..., :seen], (-1, -1))
        start = trend[..., [past - 1]]
        carried = trend[..., past:] - start
        fresh = np.tensordot(lasting[..., seen:], self.basis[:, past:, seen:], (-1, -1))
        fresh += odd_step[..., None, past:].cumsum(axis=-1)
        ends_in_shock = odd_shock[..., past - 1] != 0
        limited = partial(
            limited_change, ends_in_shock=ends_in_shock, lexis=self.lexis, model=self.model
        )
        trend[..., past:] = start + limited(
            carried, fresh, (self.age_shares @ carried)[..., None, :]
        )
        shock = self.shocks(theta_all) + odd_shock
        trend += (level + shock)[..., None, :]
        generated = {
            "log_rate": trend,
            "theta_all": theta_all,
            "shock": shock,
            "odd_shock": odd_shock,
            "odd_step": odd_step,
            "known_step": known_step,
            "u": draws.coefficients.get("area", np.zeros((*sample, 1, 1)))[..., 0],
        }
        if "area_age" in draws.coefficients:
            generated["area_age"] = draws.coefficients["area_age"] @ self.area_by_age.T
        if "area_slope" in draws.coefficients:
            generated["area_period"] = self._area_trends(
                draws, innovations, carried, fresh, limited
            )
        return generated

    @property
    def age_shares(self) -> Array:
        """Each age group's share of the exact counts."""
        by_age = np.nansum(self.counts, axis=(0, 2)) + 1e-9
        return by_age / by_age.sum()

    def _area_trends(
        self,
        draws: LatentDraws,
        innovations: Innovations,
        carried: Array,
        fresh: Array,
        limited: Callable[[Array, Array, Array], Array],
    ) -> Array:
        """Return each area's departure from the shared trend, with its whole rise limited."""
        past = self.lexis.past_periods
        seen_shapes, new_shapes = np.hsplit(self.area_by_period, [self.area_seen])
        trends = draws.coefficients["area_slope"] @ seen_shapes.T
        start = trends[..., [past - 1]]
        sd = draws.hyperparameters["area_slope"][..., None, None]
        new_coefficients = sd * innovations.small(trends.shape[2], new_shapes.shape[1])
        shared_carried = (self.age_shares @ carried)[..., None, :]
        shared_fresh = (self.age_shares @ fresh)[..., None, :]
        area_carried = shared_carried + trends[..., past:] - start
        area_fresh = shared_fresh + new_coefficients @ new_shapes[past:].T
        area_change = limited(area_carried, area_fresh, area_carried)
        shared_change = limited(shared_carried, shared_fresh, shared_carried)
        trends[..., past:] = start + area_change - shared_change
        return trends

    def shocks(self, theta: Array) -> Array:
        """Return the small shocks (chain, draw, period) from all the products' coefficients."""
        is_shock = self.products.belongs_to("shock", "last_shock")
        return theta[..., is_shock] @ self.products.by_period[:, is_shock].T

    def _last_slope(self, theta: Array, area_trend: Array | None) -> Array:
        """Return the smooth trend's yearly change into the last period, weighted by the counts."""
        last = self.lexis.past_periods - 1
        changes = self.age_shares @ (self.basis[:, last] - self.basis[:, last - 1])
        change = theta @ changes[~self.products.belongs_to(*YEARLY_PARTS)]
        if area_trend is not None:
            change += area_trend[..., last] - area_trend[..., last - 1]
        return change / (self.lexis.periods[last] - self.lexis.periods[last - 1])

    def _cohort_effect(self, theta: Array) -> Array:
        """What varies with age enters by its average over the ages at which a cohort was seen."""
        shapes = self.products.where(~self.products.belongs_to(*YEARLY_PARTS))
        shares = self.lexis.cohort_shares
        lived = shares[:, : self.lexis.past_periods].sum(axis=1)
        lived = lived + 1e-6 * shares.sum(axis=1) + 1e-12  # (age, cohort)
        is_cohort = shapes.belongs_to("cohort", "passing")
        typical = (lived / lived.sum(axis=0)).T @ shapes.by_age[:, is_cohort]
        return theta[..., is_cohort] @ (typical * shapes.by_cohort[:, is_cohort]).T

    def variables(self, draws: Mapping[str, Array]) -> dict[str, Array]:
        """Return the variables of an `APCFit`, from those that either engine generates.

        The surface takes the areas' average trend and age curve, weighted by their counts.
        """
        names = ("shock", "odd_shock", "odd_step", "known_step")
        values = {name: draws[name] for name in names if name in draws and draws[name].size}
        if "shock" not in values:
            values["shock"] = self.shocks(draws["theta_all"])
        mean_level = draws["u"].mean(axis=-1, keepdims=True)
        surface = draws["log_rate"] + mean_level[..., None]
        by_area = np.nansum(self.counts, axis=(1, 2)) + 1e-9
        averages = {}
        for name, new_axis in (("area_period", -2), ("area_age", -1)):
            if name in draws:
                averages[name] = by_area / by_area.sum() @ draws[name]
                surface += np.expand_dims(averages[name], new_axis)
                values[name] = draws[name] - averages[name][..., None, :]

        theta = draws["theta_all"]
        if theta.shape[-1] == self.products.part.size:  # Stan's program has no yearly shapes
            theta = theta[..., ~self.products.belongs_to(*YEARLY_PARTS)]
        values["last_slope"] = self._last_slope(theta, averages.get("area_period"))
        past = self.lexis.past_periods
        shares = self.lexis.cohort_shares
        cohort = self._cohort_effect(theta)
        period = surface.mean(axis=-2) - cohort @ shares.mean(axis=0).T
        age = surface[..., :past].mean(axis=-1) - cohort @ shares[:, :past].mean(axis=1).T
        return {
            "surface": surface,
            "age_effect": age,
            "period_effect": period - period[..., :past].mean(axis=-1, keepdims=True),
            "cohort_effect": cohort,
            "area_effect": draws["u"] - mean_level,
            **values,
        }
