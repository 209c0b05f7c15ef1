"""A series with its interval, as a small SVG. Matplotlib would take longer than the fit does."""

import numpy as np
import pandas as pd
from matplotlib.ticker import MaxNLocator

from oncotrend.report.text import escape, escape_xml

_BLUE, _INK, _GREY = "#0072b2", "#222", "#8a8a8a"


def curve_svg(rows: pd.DataFrame, label: str, small: bool = False) -> str:
    """Rows by period, with `observed`, `median`, `lower` and `upper`. The axis starts at zero."""
    rows = rows.dropna(subset=["observed", "median"], how="all")
    values = rows[["observed", "median", "lower", "upper"]].astype(float)
    years = (rows["year_from"] + rows["year_to"]).to_numpy(float) / 2
    highest = values[["observed", "median"]].max(axis=None)
    top = min(values.max(axis=None), 2.5 * highest)  # a far tail would flatten the data
    width, height, size = (170, 100, 10) if small else (440, 220, 12)
    levels = MaxNLocator(2 if small else 4, steps=[1, 2, 2.5, 5, 10]).tick_values(0, top or 1)
    texts = [f"{level:,.10g}" for level in levels]
    left, bottom = 0.62 * size * max(map(len, texts)) + 6, height - size - 6

    def x(year: float) -> float:
        return left + (year - years[0]) / max(np.ptp(years), 1) * (width - left - 1.5 * size)

    def y(value: float) -> float:
        return bottom - min(value / levels[-1], 1) * (bottom - size)

    def points(column: str) -> list[str]:
        pairs = zip(years, values[column], strict=True)
        return [f"{x(year):.1f},{y(value):.1f}" for year, value in pairs if np.isfinite(value)]

    locator = MaxNLocator(5, integer=True, steps=[1, 2, 5, 10])
    ticks = locator.tick_values(years[0] - 0.5, years[-1])
    dots = "".join(f"M{point}h0" for point in points("observed"))
    parts = [
        *(
            f'<path d="M{left:.0f},{y(level):.1f}H{width}" stroke="{_GREY}" stroke-width="0.4"/>'
            f'<text x="{left - 4:.0f}" y="{y(level) + 4:.1f}" text-anchor="end">{text}</text>'
            for level, text in zip(levels, texts, strict=True)
        ),
        *(
            f'<text x="{x(year):.1f}" y="{height - 2}" text-anchor="middle">{year:.0f}</text>'
            for year in (years[[0, -1]] if small else ticks)
            if years[0] <= year <= years[-1]
        ),
        f'<polygon points="{" ".join(points("lower") + points("upper")[::-1])}" fill="{_BLUE}" '
        'opacity="0.22"/>',
        f'<polyline points="{" ".join(points("median"))}" fill="none" stroke="{_BLUE}" '
        'stroke-width="1.5"/>',
        f'<path d="{dots}" stroke="{_INK}" stroke-width="{size / 4}" stroke-linecap="round"/>',
    ]
    return (
        f'<svg class="ot-curve" viewBox="0 0 {width} {height}" role="img" font-size="{size}" '
        f'fill="{_INK}" aria-label="{escape_xml(label)}">{"".join(parts)}</svg>'
    )


def curve_figure(rows: pd.DataFrame, label: str) -> str:
    caption = f"{label}: observed (points), and from the model with its 95% interval."
    return (
        f'<figure class="ot-figure">{curve_svg(rows, label)}'
        f"<figcaption>{escape(caption)}</figcaption></figure>"
    )
