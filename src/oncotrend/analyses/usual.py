"""The tables that papers on cancer trends print, from an age-period-cohort fit."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import xarray as xr

from oncotrend.analyses import apc
from oncotrend.measures import burden
from oncotrend.measures.drift import curvatures, local_drifts, net_drift, percent_change
from oncotrend.measures.estimable import References, clear_of_zero, estimable
from oncotrend.measures.scenarios import RECENT_YEARS
from oncotrend.measures.standardise import Standard, standardise
from oncotrend.measures.summary import interval_of, summarise
from oncotrend.measures.totals import observed_rates, rates
from oncotrend.models.apc import APCFit
from oncotrend.tables.bands import Band, midpoints
from oncotrend.tables.reading.spans import parse_span
from oncotrend.tables.table import RateTable

CLEAR = 0.95
Spans = str | int | Sequence[str] | None


def summary(fit: APCFit, standard: Standard, totals: pd.DataFrame) -> pd.DataFrame:
    """By `measure` and period: counts, crude and standardised rates, and the cumulative risk in %.

    A crude rate depends on the population's ages, so it is missing where they are.
    """
    by_age = observed_rates(fit.table), rates(fit)
    people = fit.table.person_years.sum("area", skipna=False)
    shares = people / people.sum("age", skipna=False)
    seen = by_age[0].where(people > 0, 0), by_age[1]
    pairs = {
        "crude-rate": [(r * shares).sum("age", skipna=False) for r in seen],
        "standardised-rate": [standardise(r, standard) for r in by_age],
    }
    if burden.risk_ages(fit.table.ages):
        pairs["cumulative-risk"] = list(map(burden.cumulative_risk, by_age))
    parts = {"count": totals} | {name: apc.beside(*pair) for name, pair in pairs.items()}
    rows = pd.concat(parts, names=["measure"]).reset_index(level=0).reset_index(drop=True)
    return apc.limits_of(fit, rows)


def trend_spans(table: RateTable, asked: Spans = None) -> list[tuple[str, Band]]:
    """The whole record, about its last ten years, the projection, and any that were asked for."""
    periods, last = table.periods, table.past_periods - 1
    ago = midpoints(periods)[last] - midpoints(periods)[:last]
    ends = {"observed": (0, last), "recent": (int(np.abs(ago - RECENT_YEARS).argmin()), last)}
    if last < len(periods) - 1:
        ends["projected"] = last, len(periods) - 1
    spans = [(name, Band(periods[a].first, periods[b].last)) for name, (a, b) in ends.items()]
    texts = str(asked).split(",") if isinstance(asked, str | int) else asked or ()
    for span in filter(None, (parse_span(text.strip(), "trend_years") for text in texts)):
        burden.periods_of(periods, span)
        spans.append(("asked", span))
    return spans


def trends(fit: APCFit, standard: Standard, asked: Spans = None) -> pd.DataFrame:
    """The standardised rate's average annual percent change, over each of `trend_spans`."""
    rate, periods, rows = burden.underlying_rate(fit, standard), fit.table.periods, []
    for name, span in trend_spans(fit.table, asked):
        first, last = (periods[p] for p in burden.periods_of(periods, span))
        labels = {"span": name, "from": str(first), "to": str(last)}
        labels |= {"year_from": first.first, "year_to": last.last}  # type: ignore[dict-item]
        rows.append(labels | interval_of(burden.average_annual_change(rate, span)))
    return apc.limits_of(fit, pd.DataFrame(rows))


def estimable_table(fit: APCFit, references: References | None = None) -> pd.DataFrame:
    parts = {name: summarise(draws) for name, draws in estimable(fit, references).items()}
    return pd.concat(parts, names=["measure"]).reset_index(level=0).reset_index(drop=True)


def statements(fit: APCFit) -> pd.DataFrame:
    """The questions of the NCI tool's Wald tests, answered from the posterior.

    `level` is that of the widest simultaneous band which rules out "none".
    """
    net, bends = net_drift(fit), curvatures(fit)
    asked = [("Is there a drift?", "net drift, % a year", net.values[..., None], net)]
    for effect in ("period", "cohort"):
        if (bend := bends.get(f"{effect}_curvature")) is not None:
            size = percent_change(xr.apply_ufunc(np.sqrt, (bend**2).mean(effect)))
            what = "typical departure from a line, %"
            asked.append((f"Is there a {effect} effect?", what, bend.values, size))
    local = local_drifts(fit)
    if local.sizes["age"] > 1:
        apart = local - local.mean("age")
        what = "their SD, points of % a year"
        asked.append(("Do the local drifts differ?", what, apart.values, local.std("age")))
    rows = pd.DataFrame(
        {"question": question, "level": clear_of_zero(curve), "size": what, **interval_of(size)}
        for question, what, curve, size in asked
    )
    verdict = np.where(rows["level"] >= CLEAR, "yes", "not clearly")
    rows.insert(1, "answer", np.where(rows["level"].isna(), "not in this model", verdict))
    return rows
