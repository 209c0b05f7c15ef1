"""From a table and a user's choices to a projection, its warnings and its scenarios."""

from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd

from oncotrend.analyses import apc
from oncotrend.analyses.inputs import to_horizon
from oncotrend.errors import InputError
from oncotrend.inference.laplace import Laplace
from oncotrend.inference.programs import program_text
from oncotrend.measures.odd_years import Years, odd_last_year, without_years
from oncotrend.measures.scenarios import chance_of_target, scenario
from oncotrend.measures.standardise import Standard, find_standard
from oncotrend.models.apc import MODEL_NAMES, APCFit, Nordpred, Trends, fit_apc
from oncotrend.models.apc.fit import Model
from oncotrend.models.apc.spec import DEFAULT_DAMPING
from oncotrend.models.engines import Engine
from oncotrend.tables.table import RateTable


@dataclass(frozen=True)
class Projection:
    """A fit with its main tables. Intervals are 95%, rates per 100,000 and drifts in % a year."""

    fit: APCFit
    totals: pd.DataFrame
    drift: pd.DataFrame
    standardised: pd.DataFrame
    warnings: tuple[str, ...] = ()
    standard: Standard = "segi"

    def scenario(self, trend: str | float) -> "Projection":
        """With the recent trend "continued", "stopped", or at a change in % a year."""
        fit = scenario(self.fit, trend)
        totals = apc.totals(fit, fit.settings["engine"]["seed"])
        return replace(
            self, fit=fit, totals=totals, standardised=apc.standardised(fit, self.standard)
        )

    def chance_of_target(self, rate: float, year: int) -> float:
        """The probability that in `year` the standardised rate is `rate` or less."""
        return target(self.fit, rate, year, self.standard)["probability"].item()


def chosen_model(
    name: str | None = None, damping: float | None = None, stan_file: str | None = None
) -> Model:
    """`Trends`, unless a name, a damping or an edited copy of `apc.stan` asks for another."""
    if name is None:
        walks = damping is not None or (
            stan_file and "by_cohort" not in program_text(Path(stan_file))
        )
        name = "APC-RW2" if walks else Trends.label
    for model in (Trends(), Nordpred()):
        if str(name).lower() == model.label:
            if damping is not None:
                raise InputError(f"The model {model.label} takes no damping; APC-RW2 does.")
            return model
    if name not in ("age-drift", *MODEL_NAMES):
        others = ", ".join(MODEL_NAMES)
        raise InputError(f"No model {name!r}; choose trends, nordpred, age-drift, {others}.")
    return apc.default_model(name, DEFAULT_DAMPING if damping is None else damping)


def fast_engine(model: Model, usual: Laplace) -> Laplace:
    """`Trends` needs fewer draws, as they are mirrored, and fewer points."""
    return Laplace(1000, 64, usual.seed) if isinstance(model, Trends) else usual


def project(
    table: RateTable,
    horizon: int | None = None,
    model: str | None = None,
    damping: float | None = None,
    standard: Standard = "segi",
    seed: int = 1,
    engine: Engine | None = None,
    leave_out: Years = None,
) -> Projection:
    """What the chapter reports, without its figures, comparison and back-test."""
    chosen = chosen_model(model, damping, getattr(engine, "program", None))
    standard = find_standard(standard)
    table = without_years(to_horizon(table, horizon, 10), leave_out)
    usual = fast_engine(chosen, Laplace(seed=seed))
    fit = fit_apc(table, chosen, engine or usual, cache=False)
    tables = apc.totals(fit, seed), apc.drifts(fit), apc.standardised(fit, standard)
    return Projection(fit, *tables, tuple(filter(None, [odd_last_year(table)])), standard)


def futures(fit: APCFit, yearly_change: float | None = None) -> dict[str, APCFit]:
    """The projection and its scenarios, by name."""
    trends: dict[str, str | float] = {"continued": "continued", "stopped": "stopped"}
    if yearly_change is not None:
        trends[f"at {yearly_change:+g}% a year"] = yearly_change
    return {"projection": fit} | {name: scenario(fit, trend) for name, trend in trends.items()}


def scenarios(fits: dict[str, APCFit], standard: Standard, seed: int) -> pd.DataFrame:
    """For each of the `futures` and each projected period: the standardised rate, and the count."""
    parts = {}
    for name, fit in fits.items():
        counts = apc.totals(fit, seed)[["median", "lower", "upper"]].add_prefix("count_")
        rows = apc.standardised(fit, standard).drop(columns="observed").join(counts)
        parts[name] = rows.iloc[fit.table.past_periods :]
    return pd.concat(parts, names=["scenario"]).reset_index(level=0).reset_index(drop=True)


def target(fit: APCFit, rate: float | None, year: int | None, standard: Standard) -> pd.DataFrame:
    """One row, with the `probability` of meeting a rate; by default in the last projected year."""
    if rate is None:
        raise InputError("target_year needs a target_rate.")
    if isinstance(fit.model, Nordpred):
        raise InputError("Nordpred's method gives no probabilities; the default model does.")
    year = int(fit.table.periods[-1].stop) - 1 if year is None else year
    chance = chance_of_target(fit, rate, year, standard)
    return pd.DataFrame({"rate": [rate], "year": [year], "probability": [chance]})


def described(fit: APCFit) -> str:
    """The model and its way of projecting, for a paragraph of methods. "fitted by" can follow."""
    model = fit.model
    if isinstance(model, Nordpred):
        chosen = fit.settings["chosen"]
        slope = "the last ten years' slope" if chosen["recent"] else "the average drift"
        return (
            f"Rates were projected by Nordpred's method: a power-5 age-period-cohort model of the "
            f"five-year periods from {chosen['base'][0]} to {chosen['base'][1]} and ages "
            f"{chosen['first_age']} and over, with {slope} cut by 0, 25, 50 and then 75%. Ages "
            f"under {chosen['first_age'] + 5} keep their last ten years' rate. It was"
        )
    if isinstance(model, Trends):
        return (
            "Deaths were modelled as overdispersed Poisson counts, whose log rate is an age curve "
            "plus Gaussian processes for period, age-specific trends and birth cohort, with "
            "log-normal priors on their standard deviations. Slopes fade over "
            f"{model.slope_years:g} to {model.cohort_years:g} years, future steps are "
            "heavy-tailed, and projected rises are flattened as by a power link. It was"
        )
    return (
        f"Deaths were modelled as overdispersed Poisson counts, by the {model.label} "
        "age-period-cohort model with penalised-complexity priors. Projections keep "
        f"{model.damping:.0%} of the trend each year. It was"
    )
