"""The page that older notebooks call. Each call becomes a block, and is shown."""

import textwrap
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd
from IPython.display import display
from matplotlib.figure import Figure
from matplotlib.text import Text

from oncotrend._released.answers import Answer
from oncotrend._released.inputs import Inputs
from oncotrend._released.methods import as_prose
from oncotrend._released.wording import Wording
from oncotrend.chapters import sections
from oncotrend.chapters.inputs import UNNAMED
from oncotrend.datasets.provenance import DataKind, Provenance
from oncotrend.inference.diagnostics import Diagnostics
from oncotrend.inference.fit import Fit
from oncotrend.inference.stan import Stan
from oncotrend.inference.stan.job import Job
from oncotrend.models.rate_fit import RateFit
from oncotrend.report import blocks, page, workbook
from oncotrend.report.checks import Check
from oncotrend.report.files import tables_of
from oncotrend.report.listings import stan_export, stan_listing
from oncotrend.report.notes import workbook_notes
from oncotrend.report.text import minus_signs, plain


class Page:
    def __init__(self, chapter: str, results: str | Path | None = None) -> None:
        self.chapter = chapter
        self.results = Path(results) if results else None
        self._page = page.Page(chapter, results)
        self._shown: list[blocks.Block] = []
        self._provenance: list[Provenance] = []
        self._made_by: list[Fit | str] = []
        self._words = Wording()
        self._title = ""
        self._warnings: list[str] = []

    @property
    def _is_report(self) -> bool:
        return any(source.kind == "yours" for source in self._provenance)

    def show(self, items: Iterable[blocks.Block]) -> None:
        """Show blocks that were written about deaths, in the user's words."""
        for block in items:
            self._show(self._worded(block))

    def _show(self, block: blocks.Block) -> None:
        self._shown.append(block)
        self._page.show(block)
        if isinstance(block, blocks.Figure) and self._is_report and self.results:
            self.write(f"{block.name}.svg", block.svg)

    def _worded(self, block: blocks.Block) -> blocks.Block:
        words = self._words
        if isinstance(block, blocks.Table | blocks.Figure | blocks.Drawing):
            made_by = block.made_by or self._made_by
            block = replace(block, caption=words(block.caption), made_by=made_by)
        if isinstance(block, blocks.Table):
            return replace(block, columns={words(h): cell for h, cell in block.columns.items()})
        if isinstance(block, blocks.Figure):
            if words.outcome != "deaths":
                for text in block.figure.findobj(Text):
                    text.set_text(words(text.get_text()))
            return replace(block, alt=words(block.alt))
        if isinstance(block, blocks.Note):
            return replace(block, sentences=list(map(words, block.sentences)))
        if isinstance(block, blocks.Text):
            return blocks.Text(words(block.text))
        return block

    def write(self, name: str, content: bytes) -> None:
        self._show(blocks.Files(lambda: {name: content}))

    def save(self, item: str, result: pd.DataFrame | Fit) -> None:
        self._show(blocks.Saved(item, result))

    def export(self, job: Job, settings: Stan | None = None, folder: str = "stan") -> None:
        self._show(stan_export(job, settings, folder))

    def made_by(self, *sources: Fit | str) -> None:
        self._made_by = [s for s in sources if isinstance(s, Fit) or s != "none"]

    def edited_program(self, file: str | None) -> None:
        if file:
            self._warnings.append(f"The model is your own program, {Path(file).name}.")
            self._show(sections.edited_program_note(Path(file).name))

    def worded(self, text: str) -> str:
        return self._words(text)

    def say(self, prose: str) -> None:
        words = Wording(plain(self._words.outcome), map(plain, self._words.kept))
        self._show(blocks.Markdown(minus_signs(words(textwrap.dedent(prose).strip()))))

    def opening(self, prose: str) -> None:
        self._show(blocks.Opening(prose))

    def note(self, heading: str, *sentences: str, warning: bool = False) -> None:
        self.show([blocks.Note(heading, sentences, warning)])

    def data(self, *sources: Provenance) -> None:
        self._provenance += sources
        self._show(blocks.Data(sources))
        if self._page.folder:
            self._page.folder.save(blocks.Data(self._provenance))

    def read(self, inputs: Inputs, outcome: str | None = None) -> None:
        subject = inputs.subject.counting(outcome)
        self._words = Wording(subject.counts, inputs.labels)
        self._title = inputs.title(subject)
        self.data(inputs.provenance)
        notes = list(map(self._words.of_note, inputs.notes))
        if not subject.outcome:
            notes.append(UNNAMED)
        self._show(blocks.Note("How they were read", notes))

    def methods(self, what: str, seed: int) -> None:
        self._show(blocks.Methods(as_prose(self._words(what)), seed, self._provenance))

    def answer(self, answer: Answer) -> None:
        answer = answer.worded(self._words, self._warnings)
        self.save("answer", answer.rows)
        about = {"title": self._title, "outcome": self._words.outcome, "figure": answer.figure}
        for part, html in (("answer", answer.statements()), ("answer-table", answer.table())):
            display({"text/html": html}, raw=True, metadata={"oncotrend": {"part": part, **about}})
        tables = {name: rows for block in self._shown for name, rows in tables_of(block).items()}
        notes = workbook_notes([answer, *self._shown])
        if self._title:
            notes.insert(0, ("Title", self._title))
        self.write(workbook.NAME, workbook.workbook(tables, notes))

    def item(self, in_paper: str, for_reader: str) -> str:
        return for_reader if self._is_report else in_paper

    def table(
        self,
        item: str,
        frame: pd.DataFrame,
        caption: str,
        columns: Mapping[str, str],
        shown: pd.DataFrame | None = None,
    ) -> None:
        self.show([blocks.Table(item, frame, caption, columns, shown=shown)])

    def figure(self, item: str, figure: Figure, caption: str, alt: str) -> None:
        self.show([blocks.Figure(item, figure, caption, alt=alt)])

    def drawing(self, item: str, content: str, caption: str) -> None:
        self.show([blocks.Drawing(item, content, caption)])

    def score_all(self, data: DataKind, checks: Mapping[str, Sequence[Check]]) -> None:
        self._show(blocks.Verdicts(data, checks))

    def score(
        self, item: str, data: DataKind, checks: Sequence[Check] = (), note: str = ""
    ) -> None:
        self._show(blocks.verdict(item, data, checks, note))

    def diagnostics(self, fits: Mapping[str, Fit | Diagnostics]) -> None:
        self._show(sections.diagnostics_note(fits))

    def backtest(self, rows: pd.DataFrame, what: str) -> None:
        self.show(sections.backtest_blocks(rows, what))

    def stan(self, name: str, *parts: str) -> None:
        self._show(stan_listing(name, *parts))


class Lesson(Page):
    def __init__(self, chapter: str, results: str | Path | None = None) -> None:
        from oncotrend.book import lesson  # Bokeh is slow to import, and chapters do without it

        super().__init__(chapter, results)
        self._lesson = lesson.Lesson(chapter, results)

    def playable(self, item: str, layout: Any, caption: str, alt: str) -> None:
        self._lesson.playable(item, layout, caption, alt)


def show_chains(page: Page, fit: RateFit) -> None:
    page.made_by(fit)
    page.show(sections.chain_blocks(fit))


def show_cells(page: Page, fit: RateFit, seed: int) -> None:
    page.made_by(fit)
    page.show(sections.cell_blocks(fit, seed))
