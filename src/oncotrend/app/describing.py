"""A table that has been read, in words, rows and a plot."""

from collections.abc import Mapping, Sequence

import pandas as pd
from matplotlib.figure import Figure

from oncotrend.app.preview import Understood
from oncotrend.chapters.inputs import TableSource
from oncotrend.chapters.suitability import Table
from oncotrend.plots.observed import series_at_a_glance, table_at_a_glance
from oncotrend.report.images import png
from oncotrend.report.markup import table_html
from oncotrend.tables.bands import UNDATED, Band
from oncotrend.tables.labels import listing
from oncotrend.tables.rate_series import RateSeries
from oncotrend.tables.reading.account import amount
from oncotrend.tables.survey import Survey
from oncotrend.tables.table import RateTable
from oncotrend.wording import Words

_SHOWN_ROWS = 30
_ALL_AGES = Band(0, None)
_Description = tuple[str, pd.DataFrame, dict[str, str], Figure | None]  # summary, rows, columns


def _span(bands: Sequence[Band], one: str, several: str) -> str:
    if len(bands) == 1:
        return f"one {one} ({bands[0]})"
    return f"{len(bands)} {several} ({bands[0]} to {bands[-1]})"


def _counts(table: RateTable, source: TableSource) -> _Description:
    words = Words(source.subject.counts)
    past = table.past()
    extent = []
    columns = {}
    if len(table.areas) > 1:
        extent.append(f"{len(table.areas):,} areas")
        columns["Area"] = "{area}"
    if table.ages != [_ALL_AGES]:
        extent.append(_span(table.ages, "age group", "age groups"))
        columns["Ages"] = "{ages}"
    if past.periods != [UNDATED]:
        extent.append(_span(past.periods, "period", "periods"))
        columns["Years"] = "{years}"
    columns[words.Counts] = "{deaths:,.10g}"
    if source.expected:
        columns[f"Expected {words.counts}"] = "{population:,.2f}"
    else:
        columns["Person-years"] = "{population:,.0f}"
    summary = (
        f"{amount(float(past.deaths.sum()))} {words.counts} in {listing(extent or ['one cell'])}."
    )
    if table.past_periods < len(table.periods):
        summary += f" The population goes on to {table.periods[-1].last}."
    return summary, past.to_frame(), columns, table_at_a_glance(table, words, source.expected)


def _rates(series: RateSeries) -> _Description:
    rows = series.data.to_dataframe().assign(period_label=list(map(str, series.periods)))
    columns = {
        "Years": "{period_label}",
        "Rate": "{rate:,.5g}",
        "Standard error": "{standard_error:,.3g}",
    }
    summary = f"Rates for {_span(series.periods, 'period', 'periods')}."
    return summary, rows, columns, series_at_a_glance(series)


def _individuals(survey: Survey) -> _Description:
    rows = pd.DataFrame(
        {
            "name": survey.populations,
            "sample": survey.sample,
            "events": survey.deaths,
            "size": survey.size,
        }
    )
    columns = {
        "Population": "{name}",
        "Sampled": "{sample:,.0f}",
        "Events in all": "{events:,.0f}",
        "People in all": "{size:,.0f}",
    }
    summary = (
        f"{survey.sample.sum():,.0f} people from {len(rows):,} populations, with the covariates "
        f"{listing(survey.covariates)}."
    )
    return summary, rows, columns, None


def described(table: Table, source: TableSource, strata: Sequence[Mapping[str, str]]) -> Understood:
    """Describe a table, which is the first of `strata`."""
    if isinstance(table, RateTable):
        summary, rows, columns, figure = _counts(table, source)
    elif isinstance(table, RateSeries):
        summary, rows, columns, figure = _rates(table)
    else:
        summary, rows, columns, figure = _individuals(table)
    if strata[0]:
        first = ", ".join(strata[0].values())
        summary = f"The first of {len(strata):,} strata is shown: {first}. {summary}"
    html = table_html(rows.head(_SHOWN_ROWS), columns)
    if len(rows) > _SHOWN_ROWS:
        html += f'<p class="hint">The first {_SHOWN_ROWS} of {len(rows):,} rows.</p>'
    accounts = [note for note in source.notes if note.startswith("Account of ")]
    notes = [note for note in source.notes if note not in accounts]
    if figure is None:
        return Understood(source.title, summary, html, " ".join(accounts), notes)
    plot = png(figure, dpi=130)
    return Understood(
        source.title, summary, html, " ".join(accounts), notes, plot, str(figure.get_label())
    )
