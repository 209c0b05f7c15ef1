"""Ticks and names that keep clear of each other.

The size of a panel is known only once the figure is laid out, so they are placed when it is drawn.
"""

from collections.abc import Sequence
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.font_manager import FontProperties
from matplotlib.lines import Line2D
from matplotlib.text import Text
from matplotlib.ticker import Locator
from matplotlib.transforms import Bbox
from scipy.optimize import isotonic_regression

from oncotrend.arrays import Array
from oncotrend.plots.fonts import text_width

_LINE_HEIGHT = 1.15  # in font sizes


def moved_apart(heights: Array, gap: float) -> Array:
    """Return rising heights from 0 to 1, moved as little as puts them `gap` apart."""
    steps = gap * np.arange(len(heights))
    lowest = isotonic_regression(heights - steps).x
    return np.clip(lowest, 0, max(1 - steps[-1], 0)) + steps


class Uncrowded(Locator):
    """The ticks of another locator, or every second or third of them if their labels need it."""

    def __init__(self, locator: Locator) -> None:
        self._locator = locator
        size = mpl.rcParams["xtick.labelsize"]
        self._font_size = FontProperties(size=size).get_size_in_points()

    def set_axis(self, axis: Any) -> None:
        super().set_axis(axis)
        self._locator.set_axis(axis)

    def nonsingular(self, v0: float, v1: float) -> tuple[float, float]:
        return self._locator.nonsingular(v0, v1)

    def view_limits(self, vmin: float, vmax: float) -> tuple[float, float]:
        return self._locator.view_limits(vmin, vmax)

    def tick_values(self, vmin: float, vmax: float) -> Sequence[float]:
        return self._locator.tick_values(vmin, vmax)

    def __call__(self) -> Any:
        axis: Any = self.axis
        low, high = sorted(axis.get_view_interval())
        margin = 1e-9 * (high - low)
        ticks = np.asarray(self._locator())
        ticks = ticks[(low - margin <= ticks) & (ticks <= high + margin)]
        if len(ticks) < 2:
            return ticks
        if axis.axis_name == "x":
            pixels = axis.axes.bbox.width
            sizes = np.array([text_width(f"{tick:,.10g}", self._font_size) for tick in ticks])
        else:
            pixels = axis.axes.bbox.height
            sizes = np.full(len(ticks), 0.8 * self._font_size)
        start, end, *scaled = axis.get_transform().transform(np.r_[low, high, ticks])
        places = np.array(scaled) / (end - start) * pixels * 72 / axis.axes.figure.dpi
        for step in range(1, len(ticks)):
            needed = (sizes[::step][:-1] + sizes[::step][1:]) / 2 + 0.5 * self._font_size
            if (np.diff(places[::step]) >= needed).all():
                return ticks[::step]
        return ticks[:1]


class _Names(Artist):
    """Texts that `_place` positions, shows or hides each time that the panel is drawn."""

    def __init__(self, panel: Axes, texts: Sequence[Text]) -> None:
        super().__init__()
        self._panel = panel
        self._texts = list(texts)
        self.set(zorder=3, clip_on=False)
        for text in texts:
            text.set_figure(panel.figure)

    def _place(self) -> None:
        raise NotImplementedError

    def get_children(self) -> list[Artist]:
        return list(self._texts)

    def draw(self, renderer: Any) -> None:
        self._place()
        for child in self.get_children():
            child.draw(renderer)


class LineNames(_Names):
    """The names of lines, in a column to the right of them.

    A dotted line leads to a name that is not at its line's end. `gap` is the least distance
    between names, as a share of the panel's height, as far as there is room for it.
    """

    def __init__(
        self, panel: Axes, lines: Sequence[Line2D], ends: Array, gap: float, size: float
    ) -> None:
        options: dict[str, Any] = {"fontsize": size, "va": "center"}
        texts = [
            Text(text=str(line.get_label()), color=line.get_color(), **options) for line in lines
        ]
        super().__init__(panel, texts)
        self._ends = ends
        self._gap = gap
        self._size = size
        self._leaders = LineCollection([], colors="#8a8a8a", linewidths=0.6, linestyles=":")
        self._leaders.set_figure(panel.figure)
        for child in self.get_children():
            child.set_transform(panel.transAxes)

    def get_children(self) -> list[Artist]:
        return [self._leaders, *self._texts]

    def _place(self) -> None:
        panel = self._panel
        width, height = np.array(panel.bbox.size) * 72 / panel.figure.dpi
        ends = (panel.transData + panel.transAxes.inverted()).transform(self._ends).clip(0, 1)
        line_height = _LINE_HEIGHT * self._size / height
        room = int(1 / line_height) + 1  # for so many names
        order = np.argsort(ends[:, 1], kind="stable")
        if len(order) > room:
            order = order[np.linspace(0, len(order) - 1, room).round().astype(int)]
        gap = max(line_height, min(self._gap, 1 / len(order)))
        # The lowest name stays above the axis and its ticks.
        bottom = min(line_height / 2, max(1 - gap * (len(order) - 1), 0))
        span = 1 - bottom
        heights = bottom + span * moved_apart((ends[order, 1] - bottom) / span, gap / span)
        is_moved = np.abs(heights - ends[order, 1]).max() > 0.6 * line_height
        column = ends[:, 0].max() + (16 if is_moved else 6) / width  # points, with room for leaders

        leaders = []
        for text in self._texts:
            text.set_visible(False)
        for position, y in zip(order, heights, strict=True):
            self._texts[position].set(position=(column, y), visible=True)
            end_x, end_y = ends[position]
            if (column - end_x) * width > 12:
                leaders.append([(end_x, end_y), (column - 2 / width, y)])
        self._leaders.set_segments(leaders)

    def get_window_extent(self, renderer: Any = None) -> Bbox:
        self._place()
        shown = [text for text in self._texts if text.get_visible()]
        return Bbox.union([text.get_window_extent(renderer) for text in shown])


class PointNames(_Names):
    """Names at points of a panel. One is left out if it would touch another, or leave the figure.

    They are centred on their points, or else stand `beside` them.
    """

    def __init__(
        self, panel: Axes, names: Sequence[str], points: Array, size: float, beside: bool = False
    ) -> None:
        texts = [Text(text=name, fontsize=size, ha="center", va="center") for name in names]
        super().__init__(panel, texts)
        self.set_in_layout(False)
        self._points = points
        self._size = size
        self._sides = [(1, 1), (-1, 1), (1, -1), (-1, -1)] if beside else [(0, 0)]
        for text in texts:
            text.set_transform(panel.transData)

    def _place(self) -> None:
        panel = self._panel
        pixels_per_point = panel.figure.dpi / 72
        frame = panel.figure.bbox
        taken = np.empty((0, 2, 2))  # the lower left and upper right corners of names so far
        for text, point in zip(self._texts, panel.transData.transform(self._points), strict=True):
            width = text_width(text.get_text(), self._size) + 0.3 * self._size
            half = np.array([width, _LINE_HEIGHT * self._size]) / 2 * pixels_per_point
            text.set_visible(False)
            for side in self._sides:
                centre = point + half * side
                low, high = centre - half, centre + half
                touches = ((low < taken[:, 1]) & (high > taken[:, 0])).all(axis=1).any()
                if not touches and (low >= frame.min).all() and (high <= frame.max).all():
                    text.set(position=panel.transData.inverted().transform(centre), visible=True)
                    taken = np.concatenate([taken, [[low, high]]])
                    break
