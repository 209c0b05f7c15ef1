"""Tables 1–3 and S1–S4, as the supplement's code defines them."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from oncotrend.chapters.apc.publication.study import AGE_GROUPS, PRIORS, Study
from oncotrend.datasets.printed import beside_published, published
from oncotrend.inference.fit import SAMPLE_DIMS
from oncotrend.inference.laplace import Laplace
from oncotrend.inference.priors import Prior
from oncotrend.inference.stan import Stan
from oncotrend.measures.agreement import agreement
from oncotrend.measures.criteria import criteria
from oncotrend.measures.decomposition import decompose
from oncotrend.measures.drift import net_drift
from oncotrend.measures.standardise import standard_weights, standardise
from oncotrend.measures.summary import interval_of, summarise
from oncotrend.measures.totals import (
    observed_deaths,
    observed_rates,
    person_years,
    poisson_draws,
    predicted_deaths,
)
from oncotrend.models.apc import APC, MODEL_NAMES, APCFit, Trends, fit_apc
from oncotrend.models.apc.spec import INTERACTIONS
from oncotrend.tables.bands import regular_bands
from oncotrend.tables.spans import parse_span
from oncotrend.tables.table import RateTable, Span

TAIL = 0.005


def winsorised(draws: xr.DataArray) -> xr.DataArray:
    """Draws with the share `TAIL` at each end moved in to the nearest of the others.

    Under a Gamma prior, a walk over three periods projects like Student's t with about two degrees
    of freedom. That has no SD: a sample's is whatever its wildest draw makes it.
    """
    low, high = draws.quantile([TAIL, 1 - TAIL], SAMPLE_DIMS, skipna=False).drop_vars("quantile")
    return draws.clip(low, high)


def independent_deaths(fit: APCFit, seed: int, provinces: RateTable | None = None) -> xr.DataArray:
    """Deaths in the last period by age, with every cell drawn on its own, as in the paper.

    Each cell's log rate comes from a normal with that cell's posterior mean and SD, which are
    those of its `winsorised` draws. The paper's cells are by province, and their number decides
    how far errors cancel. So a national fit's women are shared out as they are in `provinces`.
    """
    rng = np.random.default_rng(seed)
    last = fit.posterior.isel(period=-1)
    log_rate = last["surface"] + last["area_effect"] if "area_effect" in last else last["surface"]
    log_rate = winsorised(log_rate)
    population = fit.table.person_years.isel(period=-1)
    if provinces is not None:
        local = provinces.person_years.sel(period=population["period"]).reset_coords(drop=True)
        shares = (local / local.sum("area")).reindex(age=population["age"], method="bfill")
        log_rate = log_rate.squeeze("area", drop=True) if "area" in log_rate.dims else log_rate
        population = shares * population.sum("area")
    moments = xr.broadcast(log_rate.mean(SAMPLE_DIMS), log_rate.std(SAMPLE_DIMS), population)
    mean, sd, people = (values.transpose("area", "age").values for values in moments)
    by_age = last["surface"].transpose(*SAMPLE_DIMS, "age")
    redrawn = rng.normal(mean, sd, (*by_age.shape[:2], *mean.shape))
    return by_age.copy(data=poisson_draws((np.exp(redrawn) * people).sum(axis=2), rng))


def _both_ways(study: Study, fit: APCFit) -> dict[str, xr.DataArray]:
    seed = study.engine.seed
    joint = predicted_deaths(fit, age="each", seed=seed).isel(period=-1)
    return {"joint": joint, "independent": independent_deaths(fit, seed, study.provinces)}


def _total(by_age: xr.DataArray, ages: Span) -> xr.DataArray:
    return by_age.sel(age=slice(*ages)).sum("age")


def standardised_rate(table: RateTable, group: str, as_published: bool = False) -> xr.DataArray:
    """Observed rates on Segi's standard.

    `as_published` gives the all-ages rate the weights of ages 30 years younger, as the paper's
    code does.
    """
    part = table.select(ages=parse_span(group, "ages"))
    if as_published and group not in ("45–64", "65+"):
        younger = regular_bands(part.ages[0].first - 30, 5, len(part.ages))
        return standardise(observed_rates(part), list(standard_weights("segi", younger)))
    return standardise(observed_rates(part), "segi")


def drift_fit(study: Study, group: str) -> APCFit:
    return study.fit(
        study.table.past().select(study.age_groups[group]), "age-drift", smooth_age=False
    )


def table_1(study: Study) -> pd.DataFrame:
    """The first and last period, and the age-drift model's trend, by broad age group."""
    past = study.table.past()
    rows = []
    for group, ages in study.age_groups.items():
        yearly = net_drift(drift_fit(study, group))
        row: dict[str, Any] = {"ages": group}
        for when, p in (("first", 0), ("last", -1)):
            row |= {
                f"asr_{when}": standardised_rate(past, group)[p].item(),
                f"asr_as_published_{when}": standardised_rate(past, group, True)[p].item(),
                f"deaths_{when}": observed_deaths(past.select(ages))[p].item(),
                f"person_years_{when}": person_years(past.select(ages))[p].item(),
            }
        five_years = 100 * ((1 + yearly / 100) ** 5 - 1)
        rows.append(row | interval_of(five_years, "period_") | interval_of(yearly, "annual_"))
    return pd.DataFrame(rows)


def _assess(study: Study, fit: APCFit, ages: Span | None = None) -> dict[str, float]:
    """How well a fit to 1990–2004 predicts the deaths of 2005–09 at these ages."""
    ages = ages or (study.table.ages[0].first, None)
    truth = observed_deaths(study.table.past().select(ages))[-1].item()
    joint, independent = (_total(draws, ages) for draws in _both_ways(study, fit).values())
    scores = criteria(fit)
    return {
        "dic": scores.dic,
        "pd": scores.pd,
        "waic": scores.waic,
        "dispersion": scores.dispersion,
        "observed": truth,
        **interval_of(joint),
        "sd": winsorised(joint).std().item(),
        "sd_independent": independent.std().item(),
        **interval_of(independent, "independent_"),
        "relative_error": (100 * abs(independent - truth) / truth).median().item(),
        "relative_error_joint": (100 * abs(joint - truth) / truth).median().item(),
    }


def _under_65(study: Study, fit: APCFit) -> dict[str, float]:
    joint, independent = (_total(draws, (0, 64)) for draws in _both_ways(study, fit).values())
    return {
        "under_65_median": independent.median().item(),
        "under_65_sd": winsorised(joint).std().item(),
    }


def _printed_table_2() -> pd.DataFrame:
    """The full model's two rows, which Table S4 prints as those without interactions.

    Less Table S3's deaths at 65 and over, they give the paper's predictions under 65.
    """
    total = published("cleries-table-s4").query("interaction == 'none'")
    total = total.set_index("APC-" + total["walk"])[["median", "sd_independent", "relative_error"]]
    old = published("cleries-table-s3").query("ages_fitted == 'full'").set_index("model")
    rows = total.assign(
        under_65_median=total["median"] - old["median"], from_65_sd=old["sd_independent"]
    )
    return rows.add_prefix("published_")


def table_2(study: Study) -> pd.DataFrame:
    """The six models' predictions of 2005–09, beside those that the supplement prints."""
    fits = {name: study.fit(study.assessment, name) for name in MODEL_NAMES}
    rows = [
        {"model": name, **_assess(study, fit), **_under_65(study, fit)}
        for name, fit in fits.items()
    ]
    return pd.DataFrame(rows).join(_printed_table_2(), on="model")


def table_3(study: Study) -> pd.DataFrame:
    """Deaths projected for 2015–19, and their change since 2005–09, drawn both ways."""
    table = study.table
    rows = []
    base = table.past_periods - 1
    before = observed_deaths(table, age="each").isel(period=base, drop=True)
    populations = [person_years(table, age="each").isel(period=p, drop=True) for p in (base, -1)]
    for name in MODEL_NAMES:
        for way, deaths in _both_ways(study, study.fit(table, name)).items():
            change = decompose(before, deaths, *populations)
            groups = study.age_groups | AGE_GROUPS
            quantities = {f"deaths {group}": _total(deaths, a) for group, a in groups.items()}
            quantities |= {
                f"change {c}": change.sel(component=c) for c in change["component"].values
            }
            rows += [
                {"model": name, "draws": way, "quantity": quantity, **interval_of(draws)}
                for quantity, draws in quantities.items()
            ]
    return pd.DataFrame(rows)


def what_happened(study: Study, projected: pd.DataFrame) -> pd.DataFrame:
    """Forecasts of all deaths in 2015–19, beside the count. `projected` is Table 3.

    The abstract gives the paper's lowest and highest forecast as changes, and no intervals.
    """
    keys = ["model", "draws"]
    ours = projected[projected["quantity"] == f"deaths {next(iter(study.age_groups))}"]
    default = fit_apc(study.table, Trends(), Laplace(1000, 64, study.engine.seed))
    total = predicted_deaths(default, seed=study.engine.seed).isel(period=-1)
    others = [
        {"model": f"published, {end}", "draws": "independent", "median": round(29_926 * (1 + net))}
        for end, net in (("lowest", -0.012), ("highest", -0.001))
    ]
    others.append({"model": Trends.label, "draws": "joint", **interval_of(total)})
    rows = pd.concat([pd.DataFrame(others[:2]), ours, pd.DataFrame(others[2:])], ignore_index=True)
    observed = observed_deaths(study.happened or study.table)[-1].item()
    return rows.assign(observed=observed)[[*keys, "observed", "median", "lower", "upper"]]


def precisions(study: Study, order: int, priors: Sequence[Prior] = PRIORS) -> pd.DataFrame:
    """Table S1 (`order` 1) or S2: posterior precisions under each of the three priors."""
    parts = []
    for name in (name for name in MODEL_NAMES if name.endswith(str(order))):
        for prior in priors:
            sd = study.fit(study.table, name, prior=prior).posterior["sd"]
            rows = summarise(sd.drop_sel(parameter="area", errors="ignore") ** -2)
            parts.append(rows.assign(model=name, prior=str(prior)))
    keys = ["model", "parameter", "prior"]
    rows = pd.concat(parts).sort_values(["model", "parameter"], kind="stable", ignore_index=True)
    return beside_published(
        rows[[*keys, "median", "lower", "upper"]], f"cleries-table-s{order}", keys
    )


def table_s3(study: Study) -> pd.DataFrame:
    """Deaths at 65 and over, predicted with and without the youngest women."""
    tables = {"full": study.assessment, "reduced": study.assessment.select(ages=(45, None))}
    rows = [
        {"model": name, "ages_fitted": which, **_assess(study, study.fit(table, name), (65, None))}
        for name in MODEL_NAMES
        for which, table in tables.items()
    ]
    return beside_published(pd.DataFrame(rows), "cleries-table-s3", ["model", "ages_fitted"])


def dic_changes(rows: pd.DataFrame, column: str) -> pd.Series:
    """From rows of Table S4, of one variant: against the same walk without interactions."""
    return rows[column] - rows.groupby("walk")[column].transform("first")


def table_s4(
    study: Study, variants: Sequence[str] = ("equations", "as_published"), **options: Any
) -> pd.DataFrame:
    """Interactions. In `as_published`, the RW2 half keeps first-order period and cohort walks."""
    choices = {"none": (), **{name: (name,) for name in INTERACTIONS}, "both": INTERACTIONS}
    assessed: dict[tuple[int, int, int], dict[str, float]] = {}
    rows = []
    for variant in variants:
        for order in (1, 2):
            for label, interactions in choices.items():
                main = order if variant == "equations" else 1
                # The two interactions are the same walk, so only their number tells models apart.
                key = (main, order if interactions else main, len(interactions))
                if key not in assessed:
                    extra = {"interactions": interactions, "interaction_order": order}
                    given = options | (extra if interactions else {})
                    fit = study.fit(study.assessment, f"APC-RW{main}", **given)
                    assessed[key] = _assess(study, fit)
                names = {"variant": variant, "walk": f"RW{order}", "interaction": label}
                rows.append(names | assessed[key])
    return beside_published(pd.DataFrame(rows), "cleries-table-s4", ["walk", "interaction"])


def against_stan(study: Study, settings: Stan) -> tuple[APCFit, pd.DataFrame]:
    """The full model in Stan, and how far the Laplace fit's log rates are from it."""
    model = APC(prior=PRIORS[0])
    draws = settings.chains * settings.draws
    laplace = fit_apc(study.table, model, replace(study.engine, draws=draws))
    stan = fit_apc(study.table, model, settings)
    gaps = agreement(laplace, stan)
    past = study.table.past_periods
    parts = {"fitted": slice(past), "projected": slice(past, None)}
    worst = {name: abs(gaps.isel(period=part)).max().to_pandas() for name, part in parts.items()}
    return stan, pd.DataFrame(worst).T.rename_axis("cells").reset_index()
