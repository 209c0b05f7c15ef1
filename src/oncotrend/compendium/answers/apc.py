"""The answer of an age-period-cohort report."""

from collections.abc import Sequence

import pandas as pd

from oncotrend.compendium.answers import Answer, doubts, rate_digits, with_interval
from oncotrend.compendium.markup import estimate
from oncotrend.measures.standardise import Standard, standard_title
from oncotrend.models.apc import APCFit
from oncotrend.tables.bands import Band, widths

FEW = 20  # counts a year
_HEADINGS = {
    "count": "Deaths",
    "crude-rate": "Crude rate",
    "standardised-rate": "Standardised rate",
    "cumulative-risk": "Cumulative risk, %",
}


def by_period(summary: pd.DataFrame, fit: APCFit, positions: Sequence[int]) -> pd.DataFrame:
    """Chosen periods of `analyses.usual.summary`, with each measure as text in a column."""
    parts = {str(m): rows.reset_index(drop=True) for m, rows in summary.groupby("measure")}
    found = parts["count"][["year_from", "year_to"]].copy()
    found["kind"] = [
        "observed" if pd.notna(count) else "fitted" if p < fit.table.past_periods else "projected"
        for p, count in enumerate(parts["count"]["observed"])
    ]
    for name, rows in parts.items():
        digits = 0 if name == "count" else rate_digits(rows["median"].min())
        plain = f"{{:,.{digits}f}}".format
        texts = {}
        for p in positions:
            row = rows.loc[p]
            if found["kind"][p] == "observed" and pd.notna(row["observed"]):
                texts[p] = plain(row["observed"])
            elif pd.notna(row["lower"]):
                texts[p] = estimate(digits).format(**row)
            elif pd.notna(row["median"]):
                texts[p] = plain(row["median"])
        found[name] = pd.Series(texts, dtype="str")
    return found.loc[list(positions)]


def period_columns(rows: pd.DataFrame) -> dict[str, str]:
    measures = {title: f"{{{name}:>}}" for name, title in _HEADINGS.items() if name in rows}
    return {"Period": "{years}", "": "{kind}", **measures}


def spread_periods(fit: APCFit, most: int = 16) -> list[int]:
    """Every period or every few, counted from the last observed one; and the first and last."""
    count, last = len(fit.table.periods), fit.table.past_periods - 1
    step = next((s for s in (1, 2, 5, 10) if count <= s * most), 20)
    return sorted({0, *range(last % step, count, step), count - 1})


def _latest(count: pd.Series, rate: pd.Series, period: Band, standard: str) -> str:
    form = f",.{rate_digits(rate['median'])}f"
    if pd.isna(count["observed"]):
        return (
            f"Not all counts of {period} are known. The model puts them at "
            f"{with_interval(count, ',.0f', ' deaths')}, and the rate at "
            f"{with_interval(rate, form, ' per 100,000')}, standardised to {standard}."
        )
    return (
        f"In {period} there were {count['observed']:,.0f} deaths. The rate was "
        f"{rate['observed']:{form}} per 100,000, standardised to {standard}."
    )


def _trend(row: pd.Series) -> str:
    years, change = f"From {row['from']} to {row['to']}", with_interval(row, "+.1f", "% a year")
    if pd.isna(row["lower"]):
        return f"{years} the fitted rate changed by {change}."
    way = "fell" if row["upper"] < 0 else "rose" if row["lower"] > 0 else "had no clear trend"
    return f"{years} the rate {way}: {change}."


def _projection(counts: pd.DataFrame, rate: pd.Series, fit: APCFit) -> str:
    periods, past = fit.table.periods, fit.table.past_periods
    if past == len(periods):
        return ""
    text = with_interval(rate, f",.{rate_digits(rate['median'])}f", " per 100,000")
    text = f"For {periods[-1]} the projected rate is {text}"
    if (known := counts.iloc[past:].dropna(subset="median")).empty:
        return f"{text}. A count would need the future population, which was not given."
    when = f" in {periods[known.index[-1]]}" * (known.index[-1] < len(periods) - 1)
    return f"{text}, with {with_interval(known.iloc[-1], ',.0f', f' deaths{when}')}."


def _reasons(change: pd.DataFrame) -> str:
    if change.empty:
        return ""
    medians = change.set_index("component")["median"]
    part = {name: f"{value:+.0f}" if round(value) else "0" for name, value in medians.items()}
    return (
        f"From {change['from'][0]} to {change['to'][0]} the expected deaths a year change by "
        f"{part['net']}%. About {part['structure']} points of that come from the population's "
        f"ageing, {part['size']} from its size, and {part['risk']} from the risk itself."
    )


def _cautions(counts: pd.DataFrame, fit: APCFit) -> list[str]:
    years, past = widths(fit.table.periods), fit.table.past_periods
    seen, ahead = years[:past].sum(), years[past:].sum()
    yearly = counts["median"][past - 1] / years[past - 1]
    found = {
        f"With about {yearly:.0f} deaths a year, the trends by age and cohort rest on the "
        "model's priors as much as on the data.": yearly < FEW,
        f"The projection runs {ahead:.0f} years on from only {seen:.0f} of data.": ahead > seen,
    }
    return [text for text, applies in found.items() if applies]


def answer(
    fit: APCFit,
    standard: Standard,
    summary: pd.DataFrame,
    trends: pd.DataFrame,
    change: pd.DataFrame,
    record: tuple[str, Sequence[str]] = ("", ()),
    warnings: Sequence[str | None] = (),
) -> Answer:
    """From the tables of `analyses.usual` and `analyses.apc.change`, and a back-test's `record`."""
    table, last = fit.table, fit.table.past_periods - 1
    counts, rates = (
        summary[summary["measure"] == name].reset_index(drop=True)
        for name in ("count", "standardised-rate")
    )
    recent = trends[trends["span"] == "recent"].iloc[0]
    title = standard_title(standard, table.ages)
    sentences = [
        _latest(counts.iloc[last], rates.iloc[last], table.periods[last], title),
        _trend(recent),
        _projection(counts, rates.iloc[-1], fit),
        _reasons(change),
        record[0],
    ]
    end = len(table.periods) - 1
    start = list(map(str, table.periods)).index(recent["from"])
    rows = by_period(summary, fit, sorted({start, last, (last + end + 1) // 2, end}))
    rows = rows.drop(columns=["crude-rate", "cumulative-risk"], errors="ignore").dropna(
        axis=1, how="all"
    )
    limits = " Brackets hold 95% intervals." * bool(rates["lower"].notna().any())
    return Answer(
        sentences,
        [*filter(None, warnings), *doubts(fit), *_cautions(counts, fit), *record[1]],
        "projection",
        rows,
        f"Rates are per 100,000 person-years.{limits}",
        period_columns(rows),
    )
