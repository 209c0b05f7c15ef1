"""What a lesson's hidden cells use to show figures, tables and text."""

import html
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd
from bokeh.embed import components
from bokeh.resources import Resources
from IPython.display import display
from matplotlib.figure import Figure

from oncotrend.book.scripts import BOKEH, SLIDER_NAMES
from oncotrend.chapters.sections import backtest_blocks
from oncotrend.datasets.provenance import Provenance
from oncotrend.learn.stan import quiet_arviz
from oncotrend.plots import style
from oncotrend.report import blocks
from oncotrend.report.listings import stan_listing
from oncotrend.report.page import Page
from oncotrend.report.text import escape


class Lesson(Page):
    """Making one also sets the style of the figures that a student draws."""

    def __init__(self, chapter: str, results: str | Path | None = None) -> None:
        super().__init__(chapter, results)
        quiet_arviz()
        style.use()

    def data(self, *sources: Provenance) -> None:
        """Say which data the lesson uses."""
        self.show(blocks.Data(sources))

    def figure(self, item: str, figure: Figure, caption: str, alt: str) -> None:
        self.show(blocks.Figure(item, figure, caption, alt=alt))

    def say(self, text: str) -> None:
        """Show a paragraph whose numbers were computed."""
        self.show(blocks.Text(text))

    def opening(self, text: str) -> None:
        """Show the lesson's answer, which the book moves up under its question."""
        self.show(blocks.Opening(text))

    def table(
        self,
        item: str,
        rows: pd.DataFrame,
        caption: str,
        columns: Mapping[str, str],
        shown: pd.DataFrame | None = None,
    ) -> None:
        self.show(blocks.Table(item, rows, caption, columns, shown=shown))

    def save(self, item: str, rows: pd.DataFrame) -> None:
        """Save a table among the results without showing it."""
        self.show(blocks.Saved(item, rows))

    def backtest(self, forecasts: pd.DataFrame, what: str) -> None:
        """Show a back-test's scores. `what` says which counts were forecast."""
        self.show(backtest_blocks(forecasts, what))

    def stan(self, name: str, *parts: str) -> None:
        """List a Stan program from its file: all of it, or the blocks named."""
        self.show(stan_listing(name, *parts))

    def playable(self, item: str, layout: Any, caption: str, alt: str) -> None:
        """Show a Bokeh layout. In a notebook it brings its scripts along; the book has its own."""

        label = html.escape(alt)

        def grouped(content: str) -> str:
            return f'<div role="group" aria-label="{label}">{content}</div>'

        def framed(content: str) -> str:
            return (
                f'<figure class="ot-figure ot-playable" id="{item}">{content}'
                f"<figcaption>{escape(caption)} "
                "Drag the slider, or reach it with Tab and use the arrow keys."
                "</figcaption></figure>"
            )

        script, place = components(layout)
        loaded = "".join(f'<script src="../_static/{name}"></script>' for name in BOKEH)
        about = {"oncotrend": {"in_book": framed(grouped(loaded + place + script))}}
        whole = html.escape(
            f'<!doctype html><html lang="en"><meta charset="utf-8"><title>{item}</title>'
            f"{Resources('inline', components=['bokeh', 'bokeh-widgets']).render_js()}"
            f"<script>{SLIDER_NAMES.read_text('utf-8')}</script>"
            f'<div class="ot-playable">{grouped(place + script)}</div>'
        )
        frame = (
            f'<iframe srcdoc="{whole}" title="{label}" width="100%" height="520" '
            'style="border:0; background:#fff"></iframe>'
        )
        display({"text/html": framed(frame)}, raw=True, metadata=about)
