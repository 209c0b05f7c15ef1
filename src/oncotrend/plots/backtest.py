"""Figures of a back-test."""

import pandas as pd
from matplotlib.figure import Figure

from oncotrend.plots import style

_MIN_FOR_HISTOGRAM = 50
_LABEL = "Forecast probability of a count below the observed one"


@style.styled
def pit_histograms(rows: pd.DataFrame) -> Figure:
    """Plot where the observed counts fell in each model's forecast distributions.

    If they are too few for histograms, each is drawn as a point.
    """
    models = rows.groupby("model", sort=False)["pit"]
    if models.size().min() < _MIN_FOR_HISTOGRAM:
        figure, (panel,) = style.panels(1, height=0.9 + 0.3 * len(models))
        for row, (_, pit) in enumerate(models):
            panel.plot(pit, [row] * len(pit), "o", color=style.BLUE, alpha=0.55, clip_on=False)
        panel.set_yticks(range(len(models)), [str(name) for name, _ in models])
        panel.set(xlim=(0, 1), ylim=(len(models) - 0.5, -0.5), xlabel=_LABEL)
        return figure
    figure, axes = style.panels(len(models), columns=3, height=2.1, sharex=True, sharey=True)
    for panel, (name, pit) in zip(axes, models, strict=True):
        panel.hist(pit, 10 if len(pit) > 80 else 5, range=(0, 1), density=True, rwidth=0.92)
        panel.axhline(1, color=style.INK, linewidth=0.8, linestyle="--")
        panel.set_title(str(name))
    figure.supxlabel(_LABEL)
    figure.supylabel("Density")
    return figure
