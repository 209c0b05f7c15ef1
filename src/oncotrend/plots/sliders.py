"""Figures with a slider, in Bokeh. Each position is computed beforehand, so no kernel runs."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from bokeh.layouts import column, grid
from bokeh.models import ColumnDataSource, CustomJS
from bokeh.models.widgets.sliders import Slider
from bokeh.plotting import figure

from oncotrend.plots import style

Frame = Mapping[str, Any]
_MOVE = """
sources.forEach((source, k) => { source.data = frames[k][slider.value]; });
slider.title = titles[slider.value];
"""


@dataclass(frozen=True)
class Panel:
    """A frame for each position of the slider, with `x` and `y`, and perhaps `lower` and `upper`.

    `points` stay where they are.
    """

    x_label: str
    y_label: str
    y_range: tuple[float, float]
    frames: Sequence[Frame]
    points: Frame = field(default_factory=dict)


def _lists(frame: Frame) -> dict[str, list[float]]:
    return {name: np.asarray(values, float).round(4).tolist() for name, values in frame.items()}


def _plot(panel: Panel, source: ColumnDataSource, height: int) -> Any:
    xs = np.concatenate([frame["x"] for frame in (*panel.frames, panel.points) if frame])
    margin = 0.03 * np.ptp(xs)
    settings = {"tools": "", "toolbar_location": None, "min_width": 120}
    ranges = {"x_range": (xs.min() - margin, xs.max() + margin), "y_range": panel.y_range}
    options: dict[str, Any] = settings | ranges
    axes = figure(height=height, sizing_mode="stretch_width", **options)
    axes.xaxis.axis_label = panel.x_label
    axes.yaxis.axis_label = panel.y_label
    axes.axis.axis_label_text_font_style = "normal"
    axes.grid.visible = False
    axes.xaxis.ticker.desired_num_ticks = 3  # type: ignore[union-attr]
    if "lower" in source.data:
        axes.varea("x", "lower", "upper", source=source, color=style.BLUE, alpha=0.17)
    axes.line("x", "y", source=source, color=style.BLUE, line_width=2.5)
    if panel.points:
        axes.scatter("x", "y", source=ColumnDataSource(_lists(panel.points)), color=style.INK)
    return axes


def with_slider(panels: Sequence[Panel], titles: Sequence[str], start: int = 0) -> Any:
    """Return a Bokeh layout of the panels under a slider. `titles` name its positions."""
    frames = [list(map(_lists, panel.frames)) for panel in panels]
    sources = [ColumnDataSource(panel_frames[start]) for panel_frames in frames]
    slider = Slider(start=0, end=len(titles) - 1, step=1, value=start, title=titles[start])
    slider.update(show_value=False, sizing_mode="stretch_width", margin=(5, 15))
    arguments = {"sources": sources, "frames": frames, "titles": list(titles), "slider": slider}
    slider.js_on_change("value", CustomJS(args=arguments, code=_MOVE))
    height = 340 if len(panels) == 1 else 220
    plots = [_plot(panel, source, height) for panel, source in zip(panels, sources, strict=True)]
    body = grid(plots, ncols=min(2, len(plots)), sizing_mode="stretch_width")
    return column(slider, body, sizing_mode="stretch_width")
