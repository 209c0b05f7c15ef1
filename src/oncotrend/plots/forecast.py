"""Figures of fitted and forecast risks."""

from collections.abc import Mapping

from matplotlib.figure import Figure

from oncotrend.measures.risks import factors, risks_and_counts
from oncotrend.models.forecast import ForecastFit
from oncotrend.plots import style
from oncotrend.plots.fonts import wrapped
from oncotrend.tables.bands import midpoints
from oncotrend.wording import DEATHS, Words


@style.styled
def components(
    fit: ForecastFit, areas: Mapping[str, str], centred: bool = True, words: Words = DEATHS
) -> Figure:
    """Draw each area's observed ratios, its risk, and the three factors of that risk.

    `areas` maps each panel's title to its area. `centred` is as for `measures.risks.factors`.
    """
    table = fit.table
    years = midpoints(table.periods)
    observed_ratios = (fit.data["deaths"] / fit.data["person_years"]).isel(age=0)
    risks = risks_and_counts(fit).rename(risk="median", risk_lower="lower", risk_upper="upper")
    parts = factors(fit, centred)
    figure, axes = style.panels(len(areas), columns=3, height=2.6, sharex=True, sharey=True)
    for panel, (title, area) in zip(axes, areas.items(), strict=True):
        observed = observed_ratios.sel(area=area)
        panel.plot(years, observed, color=style.GREY, lw=0.7, label=words.ratio)
        style.ribbon(panel, years, risks.sel(area=area), style.INK, "Risk")
        panel.plot(years, parts["time"].sel(area=area), "--", lw=1.2, label="Common trend")
        panel.plot(years, parts["interaction"].sel(area=area), "-.", lw=1.2, label="Own trend")
        panel.plot(years, parts["space"].sel(area=area), lw=0.9, label="Spatial effect")
        panel.axvline(table.past().periods[-1].stop, color=style.GREY, linestyle=":", linewidth=1)
        panel.set_title(wrapped(title, 2.2, most_lines=2))
        style.whole_years(panel, 4)
    figure.supylabel("Relative risk")
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=5)
    return figure
