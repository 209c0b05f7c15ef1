"""Figures of fitted and forecast risks."""

from collections.abc import Mapping

from matplotlib.figure import Figure

from oncotrend.analyses.forecast import factors, risks_and_counts
from oncotrend.models.forecast import ForecastFit
from oncotrend.plots import style
from oncotrend.tables.bands import midpoints


@style.styled
def components(fit: ForecastFit, areas: Mapping[str, str], centred: bool = True) -> Figure:
    """For each titled area: its SMRs, its risk, and the three factors whose product that is."""
    table, limits = fit.table, risks_and_counts(fit)
    years, parts = midpoints(table.periods), factors(fit, centred)
    figure, axes = style.panels(len(areas), columns=3, height=2.6, sharex=True, sharey=True)
    for panel, (title, area) in zip(axes, areas.items(), strict=True):
        own, risk = fit.data.sel(area=area), limits.sel(area=area)
        panel.plot(
            years, (own["deaths"] / own["person_years"])[0], color=style.GREY, lw=0.7, label="SMR"
        )
        ends = {"median": risk["risk"], "lower": risk["risk_lower"], "upper": risk["risk_upper"]}
        style.ribbon(panel, years, ends, style.INK, "Risk")
        panel.plot(years, parts["time"].sel(area=area), "--", lw=1.2, label="Common trend")
        panel.plot(years, parts["interaction"].sel(area=area), "-.", lw=1.2, label="Own trend")
        panel.plot(years, parts["space"].sel(area=area), lw=0.9, label="Spatial effect")
        panel.axvline(table.past().periods[-1].stop, color=style.GREY, linestyle=":", linewidth=1)
        panel.set_title(title)
        style.whole_years(panel, 4)
    figure.supylabel("Relative risk")
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=5)
    return figure
