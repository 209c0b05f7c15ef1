"""A user's files, and what a chapter needs to know about the table that came from them."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, Self

import pandas as pd

from oncotrend.arrays import Array
from oncotrend.chapters.options import ChapterOptions
from oncotrend.datasets.provenance import Provenance
from oncotrend.errors import InputError
from oncotrend.locations import checksum
from oncotrend.tables.labels import listing
from oncotrend.tables.neighbours import Neighbours
from oncotrend.tables.reading import Options, Reader, Reading
from oncotrend.tables.reading.account import Account, account_in
from oncotrend.tables.reading.formats.files import read_sheet
from oncotrend.tables.reading.opening import recipe_of_options
from oncotrend.tables.reading.options import Pairs
from oncotrend.tables.reading.reader import Sources, as_list
from oncotrend.tables.subject import Subject
from oncotrend.wording import Words

Names = str | Sequence[str] | None  # a list, or one text with commas
UNNAMED = (
    "Nothing in the file says whether it counts deaths or new cases, so the counts are called "
    "deaths. Change that with -p outcome cases."
)


@dataclass(frozen=True)
class TableSource:
    """Where a table came from, and how it was understood.

    The default is for a table that was made in Python, of which nothing more is known.

    Attributes
    ----------
    provenance : sequence of Provenance
        What the data are, with the checksums of their files.
    notes : sequence of str
        How the files were read.
    subject : Subject
        What the counts are of.
    title : str
        For a report. It is empty if the data do not say what they are.
    expected : bool
        Whether the table has expected counts in place of person-years.
    centroids, covariates
        Each area's coordinates and covariates, if the file has them.
    neighbours : Neighbours or None
        The map, where it comes with the data, as a publication's does.
    recipe : str
        The text of a recipe that reads the files in the same way again.
    account : Account or None
        Where the file's counts went. The notes say it in words.
    """

    provenance: Sequence[Provenance] = (Provenance("yours", "Given as a table in Python."),)
    notes: Sequence[str] = ()
    subject: Subject = field(default_factory=Subject)
    title: str = ""
    expected: bool = False
    centroids: Array | None = None
    covariates: pd.DataFrame | None = None
    neighbours: Neighbours | None = None
    recipe: str = ""
    account: Account | None = None

    @property
    def is_publication(self) -> bool:
        """Whether these are the book's data, rather than a user's."""
        return all(source.kind != "yours" for source in self.provenance)


def as_names(given: Names) -> list[str]:
    """Return the names in a list, or in one text with commas."""
    parts = str(given).split(",") if isinstance(given, str | int) else given or ()
    names = [str(part).strip() for part in parts]
    return [name for name in names if name]


def _checked_sources(name: str, sources: Any) -> list[Any]:
    is_one = isinstance(sources, str | os.PathLike | pd.DataFrame)
    is_several = isinstance(sources, list | tuple) and all(
        isinstance(source, str | os.PathLike | pd.DataFrame) for source in sources
    )
    if not (sources is None or is_one or is_several):
        kind = type(sources).__name__
        raise InputError(f"{name} takes a file, a DataFrame or a list of them, not a {kind}.")
    return as_list(sources)


def save_as_csv(name: str, frame: Any, path: Path) -> None:
    """Save a DataFrame so that the parser finds in the file what it would in the frame."""
    (frame,) = _checked_sources(name, frame)
    rows = read_sheet(frame, Options()).rows
    pd.DataFrame(rows).to_csv(path, header=False, index=False)


class UserFiles:
    """A user's files or DataFrames, with the options for reading them."""

    def __init__(
        self,
        data: Sources,
        population: Sources = None,
        select: Pairs = None,
        reading: Mapping[str, Any] | None = None,
    ) -> None:
        self.data = _checked_sources("data", data)
        self.population = _checked_sources("population", population)
        self.options = Options.of(**{"select": select, **(reading or {})})
        self._reader: Reader | None = None
        sources = (*self.data, *self.population)
        self.paths = [Path(source) for source in sources if isinstance(source, str | Path)]

    @classmethod
    def of(cls, options: ChapterOptions) -> Self:
        return cls(options.data, options.population, options.select, options.reading)

    def reader(self, by_area: bool = False, covariates: Names = None) -> Reader:
        """Open the files. `by_area` says that their areas are to be compared."""
        names = as_names(covariates)
        self._reader = Reader(self.data, self.population, self.options, by_area, names)
        return self._reader

    @property
    def recipe(self) -> str:
        """The text of a recipe for the files. It has their layout once `reader` has opened them."""
        if self._reader:
            return self._reader.recipe
        return recipe_of_options(self.options).text()

    def without_folders(self, text: str) -> str:
        """Return the text with the files by name alone, since a report is passed around."""
        for path in sorted(self.paths, key=lambda path: -len(str(path))):
            text = text.replace(str(path), path.name)
        return text

    @cached_property
    def provenance(self) -> Provenance:
        """The files' names and checksums. Files of the same name are numbered."""
        names = [path.name for path in self.paths]
        checksums = {}
        for position, path in enumerate(self.paths):
            label = path.name
            if names.count(path.name) > 1:
                label += f" ({names[: position + 1].count(path.name)})"
            checksums[label] = checksum(path)
        return Provenance("yours", f"Read from {listing(checksums or ['a DataFrame'])}.", checksums)

    def title(self, subject: Subject) -> str:
        """Return a report's title, with the file's name if the file does not say what it is of."""
        if subject.site or subject.place or subject.heading or not self.paths:
            return subject.title
        if subject.title:
            return f"{subject.title}: {self.paths[0].name}"
        return self.paths[0].name

    def source(self, subject: Subject, notes: Sequence[str], **more: Any) -> TableSource:
        """Describe what was read from these files. `more` are further fields of `TableSource`."""
        notes = list(dict.fromkeys(notes))
        if select := self.options.select:
            chosen = [f"{name}={' + '.join(values)}" for name, values in select.items()]
            notes.append(f"Selected: {'; '.join(chosen)}.")
        if not subject.outcome:
            notes.append(UNNAMED)
        notes = [self.without_folders(note) for note in notes]
        title = self.title(subject)
        return TableSource([self.provenance], notes, subject, title, recipe=self.recipe, **more)

    def source_of(self, reading: Reading, outcome: str | None = None) -> TableSource:
        """Describe a table that the parser read. `outcome` is the user's word for its counts."""
        subject = reading.subject.counting(outcome)
        return self.source(
            subject,
            reading.notes_in(Words(subject.counts)),
            expected=reading.expected,
            centroids=reading.centroids,
            covariates=reading.covariates,
            account=account_in(reading.notes),
        )
