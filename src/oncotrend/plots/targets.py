"""The figure of when a target rate is first met."""

import pandas as pd
from matplotlib.figure import Figure

from oncotrend.plots import style


@style.styled
def chance_by_year(rows: pd.DataFrame) -> Figure:
    """Draw the `cumulative` probability of each `scenario` against `year_to`."""
    figure, (axes,) = style.panels(1)
    futures = rows.groupby("scenario", sort=False)
    marker = "." if rows["year_to"].nunique() < 10 else ""
    for (name, own), colour in zip(futures, style.SERIES, strict=False):
        line = "-" if name == "projection" else "--"
        axes.plot(own["year_to"], own["cumulative"], ls=line, marker=marker, c=colour, label=name)
    axes.set(xlabel="Year", ylabel="Probability of having met the target", ylim=(-0.02, 1.02))
    style.whole_years(axes)
    figure.legend(loc="outside right upper")
    return figure
