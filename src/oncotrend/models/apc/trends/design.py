"""The fading-trends model as terms of a latent Gaussian model, and its way into the future."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from oncotrend.arrays import Array
from oncotrend.errors import InputError
from oncotrend.inference.laplace import LatentDraws
from oncotrend.inference.latent import LatentModel
from oncotrend.inference.penalties import exchangeable_spectrum
from oncotrend.inference.priors import Deviation, KnownDeviation
from oncotrend.inference.terms import StandardTerm, Term
from oncotrend.models.apc.design import MAX_COEFFICIENTS
from oncotrend.models.apc.lexis import Lexis
from oncotrend.models.apc.trends.shapes import Shapes, centred, fading_slope, shapes, smooth, steps
from oncotrend.models.apc.trends.spec import Trends
from oncotrend.models.censored import censored_of
from oncotrend.models.engines import require_deaths
from oncotrend.tables.table import RateTable

_OWN_TREND = 0.03  # the share of a trend's variance that an age group has to itself
# These SDs depend on a registry more than on cancer. The last period's shock has its own, since
# no later one can show it to have been a shock.
_DOUBTS = {"last_shock": 1.5, "area": 0.6, "overdispersion": 0.6}
_HALVING_YEARS = 20  # past age 60, trends stray ever less from the shared one


PARTS = ("age", "slope", "level", "shock", "last_shock", "age_slope", "cohort", "passing")


@dataclass(frozen=True)
class Products:
    """Coefficient k adds `by_age[:, k]` × `by_period[:, k]` × `by_cohort[:, k]` to the log rate.

    `part` is its place in `PARTS`. The first `seen` act in the past, and the others only later.
    """

    by_age: Array
    by_period: Array
    by_cohort: Array
    part: Array
    seen: int


def _age_curve(ages: Array) -> Shapes:
    """A free level, smooth bends, and a little for each age; more in early childhood."""
    own = 0.01 * min(np.diff(ages).min(initial=5) / 5, 1) ** 2 + 0.5 * (ages < 5)
    return shapes(100 + 9 * smooth(ages, 60) + np.diag(own), 40)


def _margins(lexis: Lexis, model: Trends) -> list[tuple[Shapes, Shapes, float]]:
    """For each of `PARTS`: shapes over age, over periods or cohorts, and how many products to keep.

    Recent years, and the cohorts that are now old, are followed most closely. Twice as many
    products take twice as long, and change the errors of projections by under 1%.
    """
    ages, years, births = lexis.ages, lexis.periods, lexis.cohorts
    periods, cohorts = lexis.past_periods, lexis.past_cohorts
    ago = years[periods - 1] - years[:periods]
    recent, span = 1 / (8 + ago), ago[0] + 5
    old_now = 1 / (1 + ((years[periods - 1] - births[:cohorts] - 65) / 30) ** 2)

    def over_time(covariance: Array) -> Shapes:
        return shapes(centred(covariance, periods), periods, periods, recent)

    every_age, size = (
        shapes(np.ones((len(ages),) * 2), 1),
        0.5 ** (np.maximum(ages - 60, 0) / _HALVING_YEARS),
    )
    alike = smooth(ages, model.age_span) * np.outer(size, size) + _OWN_TREND * smooth(ages, 3)
    cohort = centred(fading_slope(births, model.cohort_years), cohorts)
    passing = smooth(births, model.passing_births)
    return [
        (_age_curve(ages), Shapes(np.ones((len(years), 1)), 1, np.ones(1)), len(ages)),
        (every_age, over_time(fading_slope(years, model.slope_years)), span / 4),
        (every_age, over_time(steps(years)), span / 2),
        (every_age, shapes(np.eye(len(years)) / lexis.period_step, periods, periods), periods),
        (every_age, Shapes(np.eye(len(years))[:, [periods - 1]], 1, np.ones(1)), 1),
        (shapes(alike, 20), over_time(fading_slope(years, model.age_slope_years)), 60),
        (every_age, shapes(cohort, cohorts, cohorts, old_now), 28),
        (
            shapes(smooth(ages, model.passing_ages), 20),
            shapes(passing, cohorts, cohorts, old_now),
            70,
        ),
    ]


def _largest(sizes: Array, most: float) -> Array:
    return np.argsort(-sizes, kind="stable")[: int(np.ceil(most))]


def products(lexis: Lexis, model: Trends) -> Products:
    years, births, blocks = lexis.periods, lexis.cohorts, []
    for part, (over_age, along, most) in enumerate(_margins(lexis, model)):
        sizes = np.outer(over_age.sizes, along.sizes)
        j, k = np.indices(sizes.shape).reshape(2, -1)
        seen, fresh = np.flatnonzero(k < along.seen), np.flatnonzero(k >= along.seen)
        kept = np.r_[seen[_largest(sizes.flat[seen], most)], fresh[_largest(sizes.flat[fresh], 80)]]
        j, k, by_age = j[kept], k[kept], over_age.columns
        of_cohorts = PARTS[part] in ("cohort", "passing")
        by_period = np.ones((len(years), k.size)) if of_cohorts else along.columns[:, k]
        by_cohort = along.columns[:, k] if of_cohorts else np.ones((len(births), k.size))
        blocks.append((by_age[:, j], by_period, by_cohort, np.full(k.size, part), k >= along.seen))
    *arrays, later = (np.concatenate(pieces, axis=-1) for pieces in zip(*blocks, strict=True))
    by_age, by_period, by_cohort, parts = (a[..., np.argsort(later, kind="stable")] for a in arrays)
    return Products(by_age, by_period, by_cohort, parts, int((~later).sum()))


class Design:
    """The latent model of a table's observed periods, and the way from its draws to log rates."""

    def __init__(self, table: RateTable, model: Trends) -> None:
        require_deaths(table)
        self.model, self.lexis, past = model, Lexis(table), table.past()
        areas, ages, periods = past.deaths.shape
        if periods < 2:
            raise InputError("A trend needs deaths in at least 2 periods; the table has 1.")
        self.products = found = products(self.lexis, model)
        if (size := areas + found.seen) > MAX_COEFFICIENTS:
            raise InputError(
                f"This model would have about {size:,} coefficients, and the limit is "
                f"{MAX_COEFFICIENTS:,}. Use fewer areas, or fewer years."
            )
        by_cohort = self.lexis.cohort_shares @ found.by_cohort
        self.basis = found.by_age[:, None] * found.by_period * by_cohort  # (age, period, k)
        seen, terms = self.basis[:, :periods, : found.seen].reshape(ages * periods, -1), []
        for part, name in enumerate(PARTS):
            basis = seen[:, found.part[: found.seen] == part]
            penalties: dict[Deviation, Array] = (
                {self.prior(name): np.ones(basis.shape[1])} if part else {}
            )
            terms.append((Term if part else StandardTerm)(name, basis, penalties))
        self._contrasts = exchangeable_spectrum(areas).centred.vectors
        if areas > 1:
            penalties = {self.prior("area"): np.ones((areas - 1, 1))}
            terms.append(Term("area", np.ones((ages * periods, 1)), penalties, self._contrasts))
        self.latent = LatentModel(
            past.deaths.where(past.observed).values.reshape(areas, -1),
            past.person_years.values.reshape(areas, -1),
            terms,
            self.prior("overdispersion"),
            censored_of(past),
        )

    def prior(self, name: str) -> KnownDeviation:
        doubt = _DOUBTS.get(name, self.model.doubt)
        return KnownDeviation(name, getattr(self.model, name), doubt)

    def project(self, draws: LatentDraws, rng: np.random.Generator) -> dict[str, Array]:
        """What `stan/trends.stan` generates, under its names."""
        found, past, k = self.products, self.lexis.past_periods, self.model.flattening
        seen = np.concatenate([draws.coefficients[name][..., 0, :] for name in PARTS], axis=-1)
        sample, sd = seen.shape[:2], draws.hyperparameters
        pairs = (1, -(-sample[1] // 2))  # mirrored, as the draws are
        breaks = np.sqrt(self.model.tails / rng.chisquare(self.model.tails, (*pairs, 1)))
        fresh = breaks * rng.standard_normal((*pairs, found.part.size - found.seen))
        fresh = np.concatenate([fresh, -fresh], axis=1)[:, : sample[1]]
        spread = np.stack([sd[name] for name in PARTS[1:]], -1)[..., found.part[found.seen :] - 1]
        theta = np.concatenate([seen, spread * fresh], -1)
        shock = self.shocks(theta)[..., None, :]
        before = np.tensordot(seen, self.basis[:, :past, : found.seen], (-1, -1))
        after = np.tensordot(theta, self.basis[:, past:], (-1, -1))
        start = before[..., -1:] - shock[..., past - 1 : past]
        rise = np.maximum(after - shock[..., past:] - start, 0)
        after += np.log1p(k * rise) / k - rise
        area = draws.coefficients.get("area", np.zeros((*sample, 0, 1)))[..., 0]
        log_rate = np.concatenate([before, after], axis=-1)
        return {"log_rate": log_rate, "theta_all": theta, "u": area @ self._contrasts.T}

    def shocks(self, theta: Array) -> Array:
        own = np.isin(self.products.part, [PARTS.index("shock"), PARTS.index("last_shock")])
        return theta[..., own] @ self.products.by_period[:, own].T

    def variables(self, draws: Mapping[str, Array]) -> dict[str, Array]:
        """Those of an `APCFit`. What varies with age enters the effects by its average."""
        found, surface, theta = self.products, draws["log_rate"], draws["theta_all"]
        shares, past = self.lexis.cohort_shares, self.lexis.past_periods
        lived = shares[:, :past].sum(axis=1) + 1e-6 * shares.sum(axis=1) + 1e-12  # (age, cohort)
        own = found.part >= PARTS.index("cohort")
        typical = (lived / lived.sum(axis=0)).T @ found.by_age[:, own]
        cohort = theta[..., own] @ (typical * found.by_cohort[:, own]).T
        period = surface.mean(axis=-2) - cohort @ shares.mean(axis=0).T
        age = surface[..., :past].mean(axis=-1) - cohort @ shares[:, :past].mean(axis=1).T
        return {
            "surface": surface,
            "age_effect": age,
            "period_effect": period - period[..., :past].mean(axis=-1, keepdims=True),
            "cohort_effect": cohort,
            "area_effect": draws["u"],
            "shock": self.shocks(theta),
        }
