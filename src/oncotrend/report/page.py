"""What a notebook uses to show blocks, and to save them."""

from collections.abc import Iterable
from pathlib import Path
from typing import Protocol

from IPython.display import display

from oncotrend.report import blocks
from oncotrend.report.document import Report
from oncotrend.report.files import ResultsFolder
from oncotrend.report.rendering import Renderer
from oncotrend.report.text import minus_signs, one_line, plain


class HasReport(Protocol):
    """A chapter's results, as far as a page needs to know them."""

    @property
    def is_publication(self) -> bool: ...

    def contents(self) -> Report: ...


class Page:
    """A notebook's page. With a `results` folder, all that it shows is also saved there."""

    def __init__(self, chapter: str, results: str | Path | None = None) -> None:
        self.folder = ResultsFolder(chapter, results) if results else None
        self._renderer = Renderer(in_notebook=True)
        self._is_simulated = False

    def show(self, *items: blocks.Block | Iterable[blocks.Block]) -> None:
        """Show blocks, or whole sections of them."""
        for item in items:
            for block in item if isinstance(item, Iterable) else [item]:
                if self.folder:
                    self.folder.save(block)
                self._display(block)

    def finish(self, results: HasReport) -> None:
        """End a page on a user's data with its answer, and save the report and the workbook."""
        if results.is_publication:
            return
        report = results.contents()
        self.show(report.answer)
        if self.folder:
            self.folder.save_report(report)

    def _display(self, block: blocks.Block) -> None:
        if isinstance(block, blocks.Data):
            self._is_simulated = block.sources[0].kind == "stand-in"
        # Prose is shown as Markdown, which the book sets like its own.
        if isinstance(block, blocks.Markdown):
            display({"text/markdown": block.source}, raw=True)
        elif isinstance(block, blocks.Text):
            display({"text/markdown": _as_markdown(block.text)}, raw=True)
        elif isinstance(block, blocks.Opening):
            self._display_opening(block.text)
        elif html := self._renderer.html(block):
            display({"text/html": html}, raw=True)

    def _display_opening(self, text: str) -> None:
        if self._is_simulated:
            text = f"On simulated data, so only as an illustration: {text}"
        metadata = {"oncotrend": {"part": "opening"}}
        display({"text/markdown": _as_markdown(text)}, raw=True, metadata=metadata)


def _as_markdown(text: str) -> str:
    return plain(minus_signs(one_line(text)))
