"""The Lexis diagram."""

import numpy as np
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from oncotrend.measures.totals import observed_rates
from oncotrend.plots import style
from oncotrend.tables.bands import widths
from oncotrend.tables.table import RateTable


@style.styled
def lexis_diagram(table: RateTable, label: str, births: tuple[int, ...] = ()) -> Figure:
    """Plot rates by year and age, with the life line of each year of birth given."""
    figure, (axes,) = style.panels(1, height=4.6)
    years, ages = (
        bands[0].first + np.r_[0, widths(bands).cumsum()] for bands in (table.periods, table.ages)
    )
    rates = observed_rates(table)
    tiles = axes.pcolormesh(years, ages, rates.where(rates > 0), norm=LogNorm(), cmap="viridis")
    figure.colorbar(tiles, label=label, format="{x:,g}")
    for year in births:
        axes.axline((year, 0), slope=1, color="white", linewidth=1.5)
        background = {"facecolor": "white", "edgecolor": "none", "pad": 2}
        axes.text(years[-1] - 9, years[-1] - 9 - year, f"born {year}", ha="center", bbox=background)
    axes.set(xlabel="Year", ylabel="Age", xlim=years[[0, -1]], ylim=ages[[0, -1]], aspect="equal")
    return figure
