"""What a lesson's hidden cells use to show a figure."""

import html
from pathlib import Path
from typing import Any

from bokeh.embed import components, file_html
from IPython.display import display

from oncotrend.compendium.markup import escape
from oncotrend.compendium.page import Page
from oncotrend.compendium.scripts import BOKEH
from oncotrend.learn.stan import quiet_arviz
from oncotrend.plots import style


class Lesson(Page):
    """Making one also sets the style of the figures that a student draws."""

    def __init__(self, chapter: str, results: str | Path | None = None) -> None:
        super().__init__(chapter, results)
        quiet_arviz()
        style.use()

    def playable(self, item: str, layout: Any, caption: str, alt: str) -> None:
        """Show a Bokeh layout. In a notebook it brings its scripts along; the book has its own."""

        def framed(content: str) -> str:
            return (
                f'<figure class="ot-figure ot-playable" id="{item}"><div role="group" '
                f'aria-label="{html.escape(alt)}">{content}</div><figcaption>{escape(caption)} '
                "Drag the slider, or reach it with Tab and use the arrow keys."
                "</figcaption></figure>"
            )

        script, place = components(layout)
        loaded = "".join(f'<script src="../_static/{name}"></script>' for name in BOKEH)
        whole = html.escape(file_html(layout, "inline", item))
        frame = f'<iframe srcdoc="{whole}" width="100%" height="520" style="border:0"></iframe>'
        about = {"oncotrend": {"in_book": framed(loaded + place + script)}}
        display({"text/html": framed(frame)}, raw=True, metadata=about)
