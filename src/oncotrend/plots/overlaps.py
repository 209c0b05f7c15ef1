"""A check that no label of a figure overlaps another, or is cut off."""

import json
import os
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import shapely
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.figure import Figure
from matplotlib.legend import Legend
from matplotlib.transforms import Affine2D, BboxBase

from oncotrend.plots.style import house_style

LOG_VARIABLE = "ONCOTREND_LABEL_LOG"  # names the file to which `log_label_problems` adds
_DPI = 150  # as in the PNG of a figure of the standard width
_LEAST_SPACE = 0.2  # between labels side by side, in font sizes; any closer, they read as one word
_TOLERANCE = 1  # pixels


@dataclass(frozen=True)
class _Label:
    """A line of text as it was drawn, with its outlines in pixels."""

    text: str
    outline: shapely.Polygon
    spaced_outline: shapely.Polygon
    clip: BboxBase | None


class _LabelRecorder(RendererAgg):
    """Notes where each line of text is drawn. So hidden labels play no part."""

    def __init__(self, width: int, height: int) -> None:
        super().__init__(width, height, _DPI)
        self.labels: list[_Label] = []

    def draw_text(
        self,
        gc: Any,
        x: float,
        y: float,
        s: str,
        prop: Any,
        angle: float,
        ismath: Any = False,
        mtext: Any = None,
    ) -> None:
        if not s.strip():
            return
        width, height, descent = self.get_text_width_height_descent(s, prop, ismath)
        to_figure = Affine2D().rotate_deg(angle).translate(x, self.height - y)

        def outline(margin: float) -> shapely.Polygon:
            upright = shapely.box(-margin, -descent, width + margin, height - descent)
            return shapely.transform(upright, to_figure.transform)

        margin = _LEAST_SPACE / 2 * prop.get_size_in_points() * _DPI / 72
        self.labels.append(_Label(s, outline(0), outline(margin), gc.get_clip_rectangle()))


def _is_inside(outline: shapely.Polygon, frame: BboxBase) -> bool:
    return bool(shapely.box(*frame.padded(_TOLERANCE).extents).contains(outline))


def _overlapping(labels: list[_Label]) -> list[str]:
    outlines = [label.spaced_outline.buffer(-_TOLERANCE / 2) for label in labels]
    if not outlines:
        return []
    pairs = shapely.STRtree(outlines).query(outlines, predicate="intersects")
    return [
        f"{labels[first].text!r} overlaps {labels[second].text!r}"
        for first, second in sorted(pairs.T.tolist())
        if first < second
    ]


def _cut_off(labels: list[_Label], figure: Figure) -> list[str]:
    problems = []
    for label in labels:
        is_clipped = label.clip is not None and not _is_inside(label.outline, label.clip)
        if is_clipped or not _is_inside(label.outline, figure.bbox):
            problems.append(f"{label.text!r} is cut off")
    return problems


def _legend_problems(figure: Figure, recorder: _LabelRecorder) -> list[str]:
    """Return a problem for each legend whose keys are cut off."""
    problems = []
    for legend in figure.findobj(Legend):
        if not legend.get_visible() or not legend.get_texts():
            continue
        padding = legend.borderpad * legend.prop.get_size_in_points() * _DPI / 72
        content = legend.get_window_extent(recorder).padded(-padding)
        if not _is_inside(shapely.box(*content.extents), figure.bbox):
            problems.append(f"the legend of {legend.get_texts()[0].get_text()!r} is cut off")
    return problems


def label_problems(figure: Figure) -> list[str]:
    """Draw a figure, and return a phrase for each label that overlaps another or is cut off.

    All text counts: tick labels, axis labels, titles, legends and labels inside a panel. Text
    that lies over a line or a point is not looked for.

    Parameters
    ----------
    figure : matplotlib.figure.Figure

    Returns
    -------
    list of str
        Empty if all labels can be read.

    Examples
    --------
    >>> figure = Figure()
    >>> first = figure.text(0.5, 0.5, "1980")
    >>> second = figure.text(0.52, 0.5, "2000")
    >>> label_problems(figure)
    ["'1980' overlaps '2000'"]
    """
    own_dpi = figure.dpi
    figure.set_dpi(_DPI)
    try:
        recorder = _LabelRecorder(int(figure.bbox.width), int(figure.bbox.height))
        with house_style(), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph|Matplotlib currently")
            figure.draw(recorder)
            labels = recorder.labels
            return (
                _overlapping(labels) + _cut_off(labels, figure) + _legend_problems(figure, recorder)
            )
    finally:
        figure.set_dpi(own_dpi)


def log_label_problems(name: str, figure: Figure) -> None:
    """Add a line of JSON on a figure to the file that `ONCOTREND_LABEL_LOG` names, if it is set."""
    path = os.environ.get(LOG_VARIABLE)
    if not path:
        return
    line = json.dumps({"figure": name, "problems": label_problems(figure)}, ensure_ascii=False)
    with Path(path).open("a", encoding="utf-8") as log:
        log.write(f"{line}\n")
