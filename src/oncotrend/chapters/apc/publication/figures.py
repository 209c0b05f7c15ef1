"""Figures 1–3, as the supplement's code defines them."""

import pandas as pd
from matplotlib.figure import Figure

from oncotrend.chapters.apc.publication.study import AGE_GROUPS, LISTED_AS_DENSE, Study
from oncotrend.chapters.apc.publication.tables import drift_fit, standardised_rate
from oncotrend.datasets.spain import CANARY_ISLANDS
from oncotrend.inference.fit import SAMPLE_DIMS
from oncotrend.measures.decomposition import decompose
from oncotrend.measures.totals import observed_deaths, person_years, predicted_deaths
from oncotrend.plots import style
from oncotrend.plots.maps import Basemap, Classes, choropleths
from oncotrend.tables.bands import midpoints


def province_scores(study: Study) -> dict[str, pd.Series]:
    """Each province's effect over its posterior SD, in the age-drift model."""
    effects = {g: drift_fit(study, g).posterior["area_effect"] for g in ("45–64", "65+")}
    return {
        f"Ages {group}": (draws.mean(SAMPLE_DIMS) / draws.std(SAMPLE_DIMS)).to_series()
        for group, draws in effects.items()
    }


def figure_1(study: Study) -> Figure:
    classes = Classes(
        "Mortality against the average province",
        (-2, 2),
        ("lower", "no clear difference", "higher"),
    )
    return choropleths(Basemap(study.shapes, CANARY_ISLANDS), province_scores(study), classes)


@style.styled
def figure_2(study: Study, national: Study | None = None) -> Figure:
    figure, axes = style.panels(2, height=4, sharey=True)
    past = study.table.past()
    for panel, as_published in zip(axes, (False, True), strict=True):
        regions = study.split(list(LISTED_AS_DENSE) if as_published else study.densest())
        for group, colour in zip(AGE_GROUPS, style.SERIES, strict=False):
            lift = 1.1 if as_published and group == "40+" else 1
            for (region, areas), dashes in zip(regions.items(), ("-", "--"), strict=True):
                rate = lift * standardised_rate(past.select(areas=areas), group, as_published)
                label = f"{group}, {region}"
                panel.plot(midpoints(past.periods), rate, dashes, color=colour, label=label)
            if national and not as_published and group != "40+":
                rate = standardised_rate(national.table.past(), group)
                panel.plot(midpoints(past.periods), rate, "o", color=colour)
        title = "As in the paper's code" if as_published else "As defined"
        panel.set(title=title, xlabel="Year of death")
        style.whole_years(panel)
    axes[0].set(ylabel="Standardised deaths per 100,000", ylim=(0, None))
    for panel in axes:
        style.label_lines(panel, gap=0.04)
    return figure


@style.styled
def figure_3(study: Study, national: Study | None = None) -> Figure:
    past = study.table.past()
    parts = {
        f"{region.capitalize()} provinces, 40+": past.select(areas=areas)
        for region, areas in study.split(study.densest()).items()
    }
    if national:
        parts["All Spain, 30+"] = national.table.past()
    figure, axes = style.panels(len(parts), sharey=True)
    for panel, (title, part) in zip(axes, parts.items(), strict=True):
        deaths = observed_deaths(part, age="each")
        population = person_years(part, age="each")
        first = {"period": 0}
        change = decompose(
            deaths.isel(first, drop=True), deaths, population.isel(first, drop=True), population
        )
        for component in ("risk", "structure", "size"):
            line = change.sel(component=component)
            panel.plot(midpoints(past.periods), line, marker="o", label=component)
        style.reference_line(panel, 0)
        panel.set_title(title)
        style.whole_years(panel, 4)
    axes[0].set_ylabel(f"Change in deaths since {past.periods[0]}, %")
    style.label_lines(axes[-1])
    return figure


@style.styled
def forecast_and_outcome(study: Study, forecasts: pd.DataFrame, model: str) -> Figure:
    """`forecasts` are `tables.what_happened`."""
    table = study.table
    known = table.past_periods
    years = midpoints(table.periods)
    deaths = observed_deaths(study.happened or table).values
    predicted = predicted_deaths(study.fit(table, model), seed=study.engine.seed)
    draws = predicted.values[..., known - 1 :]
    figure, (axes,) = style.panels(1, height=3.8)
    style.band(axes, years[known - 1 :], draws, levels=(0.5, 0.95), label="Forecast, joint draws")
    axes.plot(years[:known], deaths[:known], "o-", color=style.INK, label="Deaths known then")
    axes.plot(years[known:], deaths[known:], "o", color=style.RED, ms=7, label="What happened")
    narrow = forecasts[(forecasts["model"] == model) & (forecasts["draws"] == "independent")]
    label = "Interval from independent cells"
    axes.vlines(years[-1], narrow["lower"], narrow["upper"], style.GREEN, linewidth=6, label=label)
    axes.set_xticks(years, list(map(str, table.periods)))
    axes.set_ylabel("Breast cancer deaths in five years")
    axes.yaxis.set_major_formatter("{x:,.0f}")
    axes.legend(loc="upper left")
    return figure
