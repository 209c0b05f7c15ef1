"""An age-period-cohort model written as terms of a latent Gaussian model."""

import numpy as np

from oncotrend.arrays import Array
from oncotrend.errors import InputError
from oncotrend.inference.penalties import Spectrum, exchangeable_spectrum, walk_spectrum
from oncotrend.inference.priors import Deviation
from oncotrend.inference.terms import Term, exchangeable, smooth
from oncotrend.models.apc.lexis import Lexis
from oncotrend.models.apc.spec import APC
from oncotrend.models.censored import censored_of
from oncotrend.models.engines import latent_model, require_deaths
from oncotrend.tables.table import RateTable

MAX_COEFFICIENTS = 3000
# A PC prior bounds the period effect's size over at least this many years. Over the table's own
# span, the same bound would let a short series bend far more sharply than a long one.
PRIOR_YEARS = 50


def _check(table: RateTable, model: APC, lexis: Lexis) -> None:
    needed = 3 if model.period == 2 else 2
    if lexis.past_periods < needed:
        raise InputError(
            f"This model needs deaths in at least {needed} periods; the table has "
            f"{lexis.past_periods}. Use narrower periods or a simpler model."
        )
    if model.cohort and len(table.ages) < 2:
        raise InputError("With one age group, cohorts are periods; leave the cohort effect out.")
    cells = len(table.ages) * lexis.past_periods
    size = len(table.ages) + lexis.past_periods + lexis.past_cohorts
    size += len(model.interactions) * cells
    if model.area_effect:
        size += len(table.areas)
    if size > MAX_COEFFICIENTS:
        raise InputError(
            f"This model would have about {size:,} coefficients, and the limit is "
            f"{MAX_COEFFICIENTS:,}. Use fewer areas or wider groups, or drop the interactions."
        )


class Design:
    """The latent model of a table's observed periods, and the way back to effects."""

    def __init__(self, table: RateTable, model: APC) -> None:
        require_deaths(table)
        self.lexis = lexis = Lexis(table)
        _check(table, model, lexis)
        ages = len(lexis.ages)
        periods = lexis.past_periods
        cells = ages * periods  # age varies slowest
        self._vectors: dict[str, Array] = {"level": np.ones((1, 1))}
        terms = [Term("level", np.ones((cells, 1)))]

        def add(name: str, design: Array, spectrum: Spectrum) -> None:
            self._vectors[name] = spectrum.vectors
            terms.append(smooth(name, design, spectrum, model.prior))

        by_age = np.repeat(np.eye(ages), periods, axis=0)
        if model.smooth_age:
            add("age", by_age, walk_spectrum(lexis.ages / lexis.age_step, 2).centred)
        else:
            unpenalised = Spectrum(exchangeable_spectrum(ages).vectors, np.zeros(ages))
            add("age", by_age, unpenalised.centred)
        if model.has_drift:
            self._vectors["drift"] = np.ones((1, 1))
            terms.append(Term("drift", np.tile(lexis.elapsed[:periods], ages)[:, None]))
        if model.period:
            walk = walk_spectrum(lexis.periods[:periods] / lexis.period_step, model.period)
            steps = max(periods, round(PRIOR_YEARS / lexis.period_step))
            scale = walk_spectrum(np.arange(steps, dtype=float), model.period).scale
            penalty = {
                Deviation("period", model.period_prior or model.prior, scale): walk.penalised.values
            }
            self._vectors["period"] = walk.penalised.vectors
            terms.append(Term("period", np.tile(walk.penalised.vectors, (ages, 1)), penalty))
        if model.cohort:
            shares = lexis.cohort_shares[:, :periods, : lexis.past_cohorts].reshape(cells, -1)
            walk = walk_spectrum(np.arange(lexis.past_cohorts, dtype=float), model.cohort)
            add("cohort", shares, walk.penalised)
        for name in model.interactions:
            walk = walk_spectrum(np.arange(cells, dtype=float), model.interaction_order)
            add(name, np.eye(cells), walk.penalised)
        if model.area_effect and len(table.areas) > 1:
            terms.append(exchangeable("area", len(table.areas), cells, model.prior))
            self._vectors["area"] = np.asarray(terms[-1].across)
        past = table.past()
        overdispersion_prior = model.prior if model.overdispersion else None
        self.latent = latent_model(past, terms, overdispersion_prior, censored_of(past))

    def effects(self, coefficients: dict[str, Array]) -> dict[str, Array]:
        """Return draws of each term at its own nodes: ages, periods, cohorts, cells or areas."""
        return {
            name: draws.reshape(*draws.shape[:2], -1) @ self._vectors[name].T
            for name, draws in coefficients.items()
        }
