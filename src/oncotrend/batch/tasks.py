"""From a user's files to one task for each stratum."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd

from oncotrend.batch.request import Request
from oncotrend.chapters.catalogue import CHAPTERS, find_chapter
from oncotrend.chapters.inputs import TableSource, UserFiles
from oncotrend.chapters.options import ChapterOptions
from oncotrend.errors import InputError
from oncotrend.measures.standardise import find_standard
from oncotrend.models.apc.borrowing import Outlook
from oncotrend.tables.rate_series import RateSeries
from oncotrend.tables.table import RateTable


@dataclass(frozen=True)
class Task:
    """All that the analysis of one stratum needs. It can be sent to another process.

    `peers` is None unless the run borrows between places.
    """

    table: RateTable | RateSeries | Mapping[str, RateTable]
    options: ChapterOptions
    source: TableSource
    peers: Mapping[str, Outlook] | None = None

    def results(self) -> Any:
        """Return the chapter's results, which are those of a lone run unless they borrow."""
        if self.peers is not None:
            from oncotrend.batch.borrowed import BorrowedResults  # other chapters do not need it

            return BorrowedResults(self.table, self.options, self.source, self.peers)  # type: ignore[arg-type]
        chapter = find_chapter(self.options.chapter)
        return chapter.module("results").Results(self.table, self.options, self.source)

    @property
    def tables(self) -> Mapping[str, RateTable]:
        """The tables of counts by name. An atlas may have several, and a series of rates none."""
        if isinstance(self.table, RateSeries):
            return {}
        return {"": self.table} if isinstance(self.table, RateTable) else self.table

    @property
    def whole_table(self) -> RateTable:
        """The stratum's counts and population in one table."""
        first, *others = self.tables.values()
        if not others:
            return first
        return RateTable(sum((table.data for table in others), first.data))

    def checksum(self, context: str) -> str:
        """Return a checksum of all that the stratum's outcome depends on.

        `context` stands for the code, and for the files that the options name.
        """
        source = self.source
        parts: list[Any] = [context, self.options, source.subject.outcome, source.expected]
        if source.centroids is not None:
            parts.append(source.centroids.tolist())
        if source.covariates is not None:
            parts.append(source.covariates.to_csv())
        if self.options.profile == "full":  # a whole report says how its files were read
            parts += [source.title, source.notes, source.provenance]
        if isinstance(self.table, RateSeries):
            parts.append(self.table.data.to_dict())
        if self.peers is not None:
            parts.append({name: peer.checksum for name, peer in self.peers.items()})
        for name, table in self.tables.items():
            parts.append(name)
            parts += [(key, array.values.tolist()) for key, array in table.data.variables.items()]
        return hashlib.sha256(repr(parts).encode()).hexdigest()


class StratifiedFiles:
    """A user's files, opened once and split by the values of some columns.

    Attributes
    ----------
    labels : DataFrame
        A row for each stratum, with its value in each column of `by`.
    files, with_map : UserFiles
        The files of the tables, and the same with any map.
    """

    def __init__(self, request: Request) -> None:
        self.request = request
        self.options = options = request.options
        self.chapter = find_chapter(options.chapter)
        if not self.chapter.stratified:
            names = ", ".join(chapter.name for chapter in CHAPTERS if chapter.stratified)
            raise InputError(
                f"--by works for {names}. Run {self.chapter.name} once for each --select."
            )
        if options.data is None or isinstance(options.data, RateTable):
            raise InputError("by names columns, so it needs a file or a DataFrame.")
        self.files = UserFiles.of(options)
        self._data_module = self.chapter.module("data")
        self._reader = self._data_module.open_files(self.files, options)
        self.labels = pd.DataFrame(self._reader.strata(request.by))
        self._task_options = _portable(options)
        self.with_map = _with_map(self.files, request)
        self.provenance = self.with_map.provenance  # now, as files may change during the fits

    def task(self, row: int) -> Task:
        """Read the stratum in this row of `labels`."""
        stratum = self.labels.loc[row].to_dict()
        read = self._data_module.read_stratum
        table, source = read(self.files, self._reader, self.options, stratum)
        return Task(table, self._task_options, source)

    def without_folders(self, message: str) -> str:
        """Return a message with each file by its name alone."""
        if program := self.options.stan_file:
            message = message.replace(program, Path(program).name)
        return self.with_map.without_folders(message)


def _with_map(files: UserFiles, request: Request) -> UserFiles:
    map_file = request.map_file or getattr(request.options, "map_file", None)
    if not map_file:
        return files
    if not Path(map_file).is_file():
        raise InputError(f"{map_file}: no such file.")
    return UserFiles([*files.paths, Path(map_file)])


def _portable(options: ChapterOptions) -> ChapterOptions:
    """Return the options without the data, and with the weights of any standard's file."""
    changes: dict[str, Any] = dict.fromkeys(["data", "population", "select", "reading", "results"])
    if hasattr(options, "standard"):
        changes["standard"] = find_standard(options.standard)
    return replace(options, **changes)
