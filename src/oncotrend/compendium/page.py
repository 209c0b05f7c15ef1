"""What a notebook uses to show a result and save it."""

import base64
import html
import json
import textwrap
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd
from IPython.display import display
from matplotlib.figure import Figure
from matplotlib.text import Text

from oncotrend.analyses import engines
from oncotrend.atomic import replacing_file
from oncotrend.compendium import images, markup, scorecard, workbook
from oncotrend.compendium.answers import Answer
from oncotrend.compendium.methods import methods_box, methods_lines
from oncotrend.compendium.scorecard import Check
from oncotrend.compendium.wording import UNNAMED, Wording
from oncotrend.datasets.sources import DataKind, Provenance
from oncotrend.inference.diagnostics import Diagnostics
from oncotrend.inference.fit import Fit
from oncotrend.inference.job import Job
from oncotrend.inference.programs import blocks, program_path, read_source
from oncotrend.inference.runner import exported
from oncotrend.inference.stan import Stan
from oncotrend.measures.backtest import summarise_backtest
from oncotrend.plots.backtest import pit_histograms
from oncotrend.plots.fonts import cover_scripts
from oncotrend.tables.export import csv_file
from oncotrend.tables.labels import listing

if TYPE_CHECKING:
    from oncotrend.analyses.inputs import Inputs

__all__ = ["Page", "methods_box"]

_DATA_HEADINGS = {
    "original": "Data: the study's own",
    "substitute": "Data: real, but not the study's own",
    "stand-in": "Data: a simulated stand-in",
    "real": "Data: real",
    "yours": "Data: yours",
}


def _show(content: str, kind: str = "html", **about: object) -> None:
    """`about` tells `report.render` what the output is."""
    display({f"text/{kind}": content}, raw=True, metadata={"oncotrend": about} if about else {})


class Page:
    """A chapter's page. With a `results` folder, all that it shows is also saved there."""

    def __init__(self, chapter: str, results: str | Path | None = None) -> None:
        self.chapter = chapter
        self.results = Path(results) if results else None
        self._scores: dict[str, list[str]] = {}
        self._checks: dict[str, list[list[str]]] = {}
        self._provenance: list[Provenance] = []
        self._made_by: dict[str, str] = {}  # each engine's title and name, for what is shown next
        self._engines: dict[str, str] = {}  # of each item shown
        self._words, self._title = Wording(), ""
        self._tables: dict[str, pd.DataFrame] = {}  # these two are for the workbook
        self._notes: list[tuple[str, str]] = []
        self._warnings: list[str] = []  # for the answer

    @property
    def _is_report(self) -> bool:
        return any(source.kind == "yours" for source in self._provenance)

    def write(self, name: str, content: bytes) -> None:
        if self.results:
            with replacing_file(self.results / name) as scratch:
                scratch.write_bytes(content)

    def save(self, item: str, result: pd.DataFrame | Fit) -> None:
        """Save a table or a fit without showing it."""
        if isinstance(result, pd.DataFrame):
            self.write(f"{item}.csv", csv_file(result).encode())
            self._tables[item] = result
        elif self.results:
            result.save(self.results / f"{item}.nc")

    def export(self, job: Job, settings: Stan | None = None, folder: str = "stan") -> None:
        """Save a program and its data, for any Stan interface."""
        for name, text in exported(job, settings).items():
            self.write(f"{folder}/{name}", text.encode())

    def made_by(self, *sources: Fit | str) -> None:
        """Say which fits or engines gave the tables and figures that follow; "none" if none."""
        self._made_by = {engines.title_of(s): engines.engine_of(s) for s in sources}

    def edited_program(self, file: str | None) -> None:
        """Say what a reader's own program does and does not change, if there is one."""
        if file:
            self._warnings.append(f"The model is your own program, {Path(file).name}.")
            self.note(
                "Your own Stan program",
                f"Results whose caption names {Path(file).name} come from it, and any others from "
                "the book's programs.",
                "The text describes the book's model. Residuals, criteria and predicted counts "
                "are worked out from your program's rates under the book's likelihood, except "
                "those that it generates itself.",
                warning=True,
            )

    def worded(self, text: str) -> str:
        """With the reader's word for the counts."""
        return self._words(text)

    def say(self, prose: str) -> None:
        """Markdown with computed numbers. Pass labels from a file through `markup.plain`."""
        words = Wording(markup.plain(self._words.outcome), map(markup.plain, self._words.kept))
        _show(markup.minus_signs(words(textwrap.dedent(prose).strip())), "markdown")

    def opening(self, prose: str) -> None:
        """A chapter's answer, which the book moves up under its question."""
        if any(source.kind == "stand-in" for source in self._provenance[:1]):
            prose = f"On simulated data, so only as an illustration: {prose}"
        _show(markup.minus_signs(" ".join(prose.split())), "markdown", part="opening")

    def note(self, heading: str, *sentences: str, warning: bool = False) -> None:
        self._box(heading, list(map(self._words, sentences)), warning)

    def _box(self, heading: str, sentences: Sequence[str], warning: bool = False) -> None:
        self._notes += [(heading, sentence) for sentence in sentences]
        _show(markup.box("warning" if warning else "note", markup.escape(heading), sentences))

    def data(self, *sources: Provenance) -> None:
        """Say which data the page uses."""
        self._provenance += sources
        self.write("data.json", json.dumps(list(map(asdict, self._provenance)), indent=1).encode())
        for kind in dict.fromkeys(source.kind for source in sources):
            statements = [source.statement for source in sources if source.kind == kind]
            self._box(_DATA_HEADINGS[kind], statements, warning=kind == "stand-in")

    def read(self, inputs: "Inputs", outcome: str | None = None) -> None:
        """Say which of the reader's files the page uses, and how they were understood.

        From here on the page calls the counts what the file does, or `outcome`.
        """
        subject = inputs.subject.counting(outcome)
        self._words, self._title = Wording(subject.counts, inputs.labels), inputs.title(subject)
        self.data(inputs.provenance)
        notes = list(map(self._words.of_note, inputs.notes))
        self._box("How they were read", notes + [UNNAMED] * (not subject.outcome))

    def methods(self, what: str, seed: int) -> None:
        """A paragraph for a paper's methods. `what` describes the analysis."""
        self._box("Methods", methods_lines(self._words(what), seed, self._provenance))

    def answer(self, answer: Answer) -> None:
        """End a reader's page with what its report will open with, and write the workbook."""
        answer = answer.worded(self._words, self._warnings)
        self.save("answer", answer.rows)
        about = {"title": self._title, "outcome": self._words.outcome, "figure": answer.figure}
        _show(answer.statements(), part="answer", **about)
        _show(answer.table(), part="answer-table")
        notes = [("Title", self._title)] * bool(self._title) + answer.notes + self._notes
        self.write(workbook.NAME, workbook.workbook(self._tables, notes))

    def item(self, in_paper: str, for_reader: str) -> str:
        """A result's name: the publication's number for it, unless the data are the reader's."""
        return for_reader if self._is_report else in_paper

    def _caption(self, item: str, caption: str) -> str:
        title, caption = scorecard.item_title(item), self._words(caption)
        lead = f"<strong>{title}.</strong> " if title else ""
        if self._made_by:
            self._engines[item] = "+".join(dict.fromkeys(self._made_by.values()))
            caption = f"{caption.strip()} Engine: {listing(self._made_by)}."
        return f"<figcaption>{lead}{markup.escape(caption)}</figcaption>"

    def table(
        self,
        item: str,
        frame: pd.DataFrame,
        caption: str,
        columns: Mapping[str, str],
        shown: pd.DataFrame | None = None,
    ) -> None:
        """Save `frame` as `<item>.csv`, and show it, or the part or reshaping in `shown`."""
        self.save(item, frame)
        self._notes.append((f"Sheet {item}", self._words(caption)))
        columns = {self._words(heading): cell for heading, cell in columns.items()}
        body = markup.table_html(frame if shown is None else shown, columns)
        _show(f'<figure class="ot-table" id="{item}">{self._caption(item, caption)}{body}</figure>')

    def figure(self, item: str, figure: Figure, caption: str, alt: str) -> None:
        """Save `figure` as `<item>.png`, and show it. `alt` is for those who cannot see it.

        A reader's figures are also saved as SVG.
        """
        for text in figure.findobj(Text) if self._words.outcome != "deaths" else ():
            text.set_text(self._words(text.get_text()))
        if lacking := cover_scripts(figure):
            caption += f" No font on this computer has {lacking[:20]}; {item}.svg has the text."
        image, alt = images.png(figure), self._words(alt)
        self.write(f"{item}.png", image)
        if self._is_report and self.results:
            self.write(f"{item}.svg", images.svg(figure))
        source = "data:image/png;base64," + base64.b64encode(image).decode()
        _show(
            f'<figure class="ot-figure" id="{item}"><img alt="{html.escape(alt)}" src="{source}">'
            f"{self._caption(item, caption)}</figure>"
        )

    def drawing(self, item: str, content: str, caption: str) -> None:
        """Show a figure that is HTML already."""
        caption = self._caption(item, caption)
        _show(f'<figure class="ot-figure" id="{item}">{content}{caption}</figure>')

    def _record(
        self, item: str, data: DataKind, checks: Sequence[Check], note: str = ""
    ) -> tuple[str, list[str]]:
        verdict, basis = scorecard.verdict(data, checks), scorecard.basis(data, checks)
        details = list(map(markup.minus_signs, scorecard.details(data, checks, note)))
        engine = self._engines.get(item, "none")
        self._scores[item] = [self.chapter, item, data, verdict, " ".join(details), engine, basis]
        self.save("scorecard", pd.DataFrame(self._scores.values(), columns=scorecard.COLUMNS))
        self._checks[item] = scorecard.records(self.chapter, item, data, checks)
        rows = [row for own in self._checks.values() for row in own]
        self.save("checks", pd.DataFrame(rows, columns=scorecard.CHECK_COLUMNS))
        return scorecard.label(verdict, basis), details

    def score_all(self, data: DataKind, checks: Mapping[str, Sequence[Check]]) -> None:
        """The verdicts of several items. Those with the same verdict and reasons share a box."""
        alike: dict[tuple[str, ...], list[str]] = {}
        for item, found in checks.items():
            verdict, details = self._record(item, data, found)
            alike.setdefault((verdict, *details), []).append(scorecard.item_title(item))
        for (verdict, *details), titles in alike.items():
            _show(markup.box("verdict", f"{listing(titles)} {markup.badge(verdict)}", details))

    def score(
        self, item: str, data: DataKind, checks: Sequence[Check] = (), note: str = ""
    ) -> None:
        """Give a publication's table or figure its verdict, here and in the scorecard."""
        verdict, details = self._record(item, data, checks, note)
        _show(
            markup.box("verdict", f"{scorecard.item_title(item)} {markup.badge(verdict)}", details)
        )

    def diagnostics(self, fits: Mapping[str, Fit | Diagnostics]) -> None:
        """Say whether the fits can be trusted, naming each that cannot."""
        checks = {name: f.diagnostics if isinstance(f, Fit) else f for name, f in fits.items()}
        if doubts := [f"{name}: {found}" for name, found in checks.items() if found.problems]:
            self.note("Diagnostics: take care", *doubts, warning=True)
        elif len(checks) <= 6:
            self.note("Diagnostics", *(f"{name}: {found}" for name, found in checks.items()))
        else:
            self.note("Diagnostics", f"All {len(checks)} fits passed their engine's checks.")

    def backtest(self, rows: pd.DataFrame, what: str) -> None:
        """Show a back-test's scores and PIT plots. `what` says which counts were forecast."""
        self.save("backtest-forecasts", rows)
        columns = {
            "Model": "{model}",
            "Forecasts": "{forecasts:,d}",
            "Error, %": "{error_pct:.1f}",
            "In the 80% interval, %": "{coverage_80:.0f}",
            "In the 95% interval, %": "{coverage_95:.0f}",
            "Its width": "{width_95:,.0f}",
            "CRPS": "{crps:,.1f}",
            "Log score": "{log_score:.2f}",
        }
        self.table(
            "backtest",
            summarise_backtest(rows),
            f"Forecasts of {what} from {listing(sorted(set(rows['origin'])), 6)}, up to "
            f"{rows['horizon'].max()} years ahead. CRPS and the log score reward forecasts that "
            "are both sharp and honest; lower is better. No-change keeps the last rate.",
            columns,
            shown=summarise_backtest(rows, ["model"]),
        )
        self.figure(
            "pit",
            pit_histograms(rows),
            "Where the observed counts fell in the forecasts. An even spread is right. A crowd at "
            "both ends means that the intervals are too narrow, one in the middle that they are "
            "too wide, and one at either end alone that the forecasts are biased.",
            alt="The probability integral transforms of each model's forecasts.",
        )

    def stan(self, name: str, *parts: str) -> None:
        """List a Stan program from its file: all of it, or the blocks named."""
        found = blocks(name)
        text = "\n".join(found[part] for part in parts) or read_source(program_path(name)).strip()
        title = "" if parts and parts[0] != next(iter(found)) else f"`stan/{name}.stan`\n\n"
        _show(f"{title}```stan\n{text}\n```", "markdown")
