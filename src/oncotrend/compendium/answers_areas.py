"""The answers of the chapters that compare areas."""

from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from oncotrend.analyses import age_space_time, forecast
from oncotrend.chapters.sentences import fit_warnings as doubts
from oncotrend.chapters.sentences import with_interval
from oncotrend.compendium.answers import Answer
from oncotrend.measures.summary import interval, interval_of
from oncotrend.measures.totals import predicted_deaths, rates
from oncotrend.models.forecast import ForecastFit
from oncotrend.models.rate_fit import RateFit
from oncotrend.report.markup import estimate
from oncotrend.tables.bands import UNDATED, Band
from oncotrend.tables.table import RateTable

_ENDS = 3  # areas at each end of the table
Namer = Callable[[str], str]


def _size(table: RateTable) -> str:
    past = table.past()
    years = Band(past.periods[0].first, past.periods[-1].last)
    count = int((past.observed | past.censored).any(["age", "period"]).sum())
    start = "The" if years == UNDATED else f"In {years} the"
    return f"{start} {count:,} areas had {past.deaths.sum().item():,.0f} deaths."


def _ends(rows: pd.DataFrame, by: str, name: Namer) -> pd.DataFrame:
    """The highest and the lowest of rows indexed by area."""
    rows = rows.sort_values(by, ascending=False).rename_axis("area").reset_index()
    rows = rows.drop(rows.index[_ENDS:-_ENDS])
    return rows.assign(name=rows["area"].map(name))


def _range(ends: pd.DataFrame, prefix: str = "") -> str:
    high, low = (
        f"{row[f'{prefix}median']:.2f} in {row['name']}" for _, row in ends.iloc[[0, -1]].iterrows()
    )
    return f"from {low} to {high}"


def of_forecast(
    fit: ForecastFit, name: Namer = str, record: tuple[str, Sequence[str]] = ("", ())
) -> Answer:
    last, final = fit.table.past().periods[-1], fit.table.periods[-1]
    risks = forecast.risks_and_counts(fit)["risk"]
    rows = forecast.last_period(fit).rename(columns={"risk": "risk_median"})
    falls = int((risks.isel(period=-1) < risks.sel(period=last.first)).sum())
    total = interval_of(predicted_deaths(fit).isel(period=-1))
    ends = _ends(rows, "risk_median", name)
    return Answer(
        [
            _size(fit.table),
            f"For {final}, risks against the expected deaths run {_range(ends, 'risk_')}.",
            f"From {last} the risk is forecast to fall in {falls:,} of the areas, and to rise in "
            f"{len(rows) - falls:,}." * (last != final),
            f"All areas together can expect {with_interval(total, ',.0f', ' deaths')} in {final}."
            if np.isfinite(total["median"])
            else f"Counts would need the population of {final}, which was not given.",
            record[0],
        ],
        [*doubts(fit), *record[1]],
        "forecast-maps",
        ends,
        f"The areas of highest and lowest risk in {final}, with 95% intervals.",
        {"Area": "{name}", f"Deaths in {last}": "{observed:,.0f}", "Risk": estimate(2, "risk_")},
    )


def of_age_space_time(fit: RateFit, name: Namer = str) -> Answer:
    table, chances = fit.table, age_space_time.probabilities(fit)
    then, now = table.periods[age_space_time.recent_start(table)], table.periods[-1]
    weights, ends = table.person_years.sum(["area", "period"]), {"then": then, "now": now}
    local, whole = (
        rates(fit, area=area, period=ends).weighted(weights).mean("age") for area in ("each", "all")
    )
    change = interval_of(100 * (whole.sel(period="now") / whole.sel(period="then") - 1))
    rows = interval((local / whole).sel(period="now", drop=True)).to_dataframe().join(chances)
    shown, sure = _ends(rows, "median", name), (chances > 0.95).sum()
    return Answer(
        [
            _size(table),
            f"From {then} to {now} the overall level changed by "
            f"{with_interval(change, '+.0f', '%')}. With a probability over 0.95, it fell in "
            f"{sure['falling']:,} of the areas." * (then != now),
            f"Against the overall level, the areas' latest ones run {_range(shown)}. With a "
            f"probability over 0.95, it is higher in {sure['above_national']:,} of the areas.",
        ],
        doubts(fit),
        "probabilities",
        shown,
        "The highest and the lowest areas in the last period, with 95% intervals."
        + " They are standardised for age." * (len(table.ages) > 1),
        {"Area": "{name}", "Rate ratio": estimate(2)}
        | ({"Probability of a fall": "{falling:.2f}"} if then != now else {}),
    )
