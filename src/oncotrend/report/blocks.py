"""Blocks: what a chapter shows and saves, as data.

The same block serves a notebook, the report, the workbook and the result files. All text in a
block is plain, and is escaped where it is shown; only `Markdown` and `Drawing` hold markup.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import TypeAlias

import matplotlib.figure
import pandas as pd

from oncotrend.datasets.provenance import DataKind, Provenance
from oncotrend.inference.fit import Fit
from oncotrend.plots.fonts import cover_scripts
from oncotrend.plots.overlaps import log_label_problems
from oncotrend.report import images
from oncotrend.report.checks import Check
from oncotrend.wording import Prose

Engines: TypeAlias = Sequence[Fit | str]  # fits, or names from `report.engines.TITLES`


@dataclass(frozen=True, eq=False)
class Text:
    """A paragraph. Its line breaks and indentation do not count."""

    text: str


@dataclass(frozen=True, eq=False)
class Markdown:
    """Prose with markup, such as an equation. Pass any user's text through `text.plain`."""

    source: str


@dataclass(frozen=True, eq=False)
class Note:
    """Sentences in a box. They also go into the workbook's notes."""

    heading: str
    sentences: Sequence[str]
    warning: bool = False


@dataclass(frozen=True, eq=False)
class Table:
    """A table, saved as `<name>.csv`.

    `columns` maps each heading to a template over a row, such as `"{dic:.1f}"`. `shown` is the
    part or reshaping of the rows that a page shows, if it does not show them all.
    """

    name: str
    rows: pd.DataFrame
    caption: str
    columns: Mapping[str, str]
    _: KW_ONLY
    shown: pd.DataFrame | None = None
    made_by: Engines = ()


@dataclass(frozen=True, eq=False)
class Figure:
    """A figure, saved as `<name>.png`. `alt` describes it for those who cannot see it."""

    name: str
    figure: matplotlib.figure.Figure
    caption: str
    _: KW_ONLY
    alt: str
    made_by: Engines = ()

    @cached_property
    def undrawn_characters(self) -> str:
        """The characters of its labels that no font on this computer has."""
        return cover_scripts(self.figure)

    @cached_property
    def png(self) -> bytes:
        _ = self.undrawn_characters  # finding them gives each label the fonts that it needs
        log_label_problems(self.name, self.figure)
        return images.png(self.figure)

    @cached_property
    def svg(self) -> bytes:
        _ = self.png  # drawing it finds the layout
        return images.svg(self.figure)


@dataclass(frozen=True, eq=False)
class Drawing:
    """A figure that is HTML already."""

    name: str
    html: str
    caption: str
    _: KW_ONLY
    made_by: Engines = ()


@dataclass(frozen=True, eq=False)
class Saved:
    """A table or a fit that is saved, as `<name>.csv` or `<name>.nc`, and is not shown."""

    name: str
    result: pd.DataFrame | Fit


@dataclass(frozen=True, eq=False)
class Files:
    """Further files. `make` returns their contents by path, and is called only to save them."""

    make: Callable[[], Mapping[str, str | bytes]]


@dataclass(frozen=True, eq=False)
class Data:
    """Which data a page uses. It is saved as `data.json`. `notes` say how they were read."""

    sources: Sequence[Provenance]
    notes: Sequence[str] = ()


@dataclass(frozen=True, eq=False)
class Methods:
    """A paragraph for a paper's methods, with the seed and the files that were read."""

    prose: Prose
    seed: int
    sources: Sequence[Provenance]


@dataclass(frozen=True, eq=False)
class Answer:
    """What a report opens with: sentences, warnings, the name of a figure, and a small table."""

    sentences: Sequence[str]
    warnings: Sequence[str]
    figure: str
    rows: pd.DataFrame
    caption: str
    columns: Mapping[str, str]


@dataclass(frozen=True, eq=False)
class Opening:
    """A chapter's answer in the book, which moves it up under the chapter's question."""

    text: str


@dataclass(frozen=True, eq=False)
class Verdicts:
    """The checks of a publication's tables and figures, by their names, on one kind of data."""

    data: DataKind
    checks: Mapping[str, Sequence[Check]]
    note: str = ""


Block: TypeAlias = (
    Text
    | Markdown
    | Note
    | Table
    | Figure
    | Drawing
    | Saved
    | Files
    | Data
    | Methods
    | Answer
    | Opening
    | Verdicts
)


def verdict(item: str, data: DataKind, checks: Sequence[Check] = (), note: str = "") -> Verdicts:
    """Return the block for the verdict on one table or figure."""
    return Verdicts(data, {item: checks}, note)
