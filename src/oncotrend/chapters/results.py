"""What the results of all chapters have in common."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import product
from pathlib import Path
from typing import Generic, TypeVar

import pandas as pd
import xarray as xr

from oncotrend.chapters.catalogue import Chapter, find_chapter
from oncotrend.chapters.failed_checks import with_failed_checks
from oncotrend.chapters.inputs import UNNAMED, TableSource
from oncotrend.chapters.options import ChapterOptions, OutcomeOptions
from oncotrend.chapters.outline import outline
from oncotrend.datasets.provenance import Provenance
from oncotrend.inference.fit import Fit
from oncotrend.inference.stan.job import Job
from oncotrend.measures.summary import interval_of
from oncotrend.report.blocks import Answer, Block
from oncotrend.report.document import Report
from oncotrend.report.files import ResultsFolder
from oncotrend.report.folders import NOTEBOOK, REPORT, claimed, staged
from oncotrend.report.rendering import Renderer
from oncotrend.report.text import minus_signs
from oncotrend.wording import Prose, Words

TableType = TypeVar("TableType")
OptionsType = TypeVar("OptionsType", bound=ChapterOptions)


@dataclass(frozen=True, eq=False, repr=False)
class ChapterResults(ABC, Generic[TableType, OptionsType]):
    """A chapter's analysis of one table. Each fit, table and figure is made when first asked for.

    It never changes: for another table or other options, make another.

    Attributes
    ----------
    table
        The data, as they were given.
    options
        The chapter's parameters.
    source : TableSource
        Where the table came from, and how it was read.

    Examples
    --------
    >>> import oncotrend
    >>> from oncotrend.locations import ASSETS
    >>> results = oncotrend.analyse("apc", ASSETS / "data" / "denmark-lung.csv", years="1943-1992")
    >>> results.methods[:40]
    'Cases were modelled as overdispersed Poi'
    """

    table: TableType
    options: OptionsType
    source: TableSource = field(default_factory=TableSource)

    # What each chapter supplies

    @property
    @abstractmethod
    def main_fit(self) -> Fit | None:
        """The fit that any edited program gives; None if no model is sampled."""

    @property
    @abstractmethod
    def warnings(self) -> tuple[str, ...]:
        """What is doubtful about the data or the fit, in sentences."""

    @abstractmethod
    def short_answer(self) -> Answer:
        """Return the answer as far as it needs no fit but the main one."""

    @abstractmethod
    def cited_methods(self) -> Prose:
        """Return the paragraph of methods, with its citations."""

    def full_answer(self) -> Answer:
        """Return the answer of a whole report, which may rest on further fits."""
        return self.short_answer()

    def short_methods(self) -> Prose:
        """Return the methods behind `short_answer`. They need no fit but the main one."""
        return self.cited_methods()

    def backtest_record(self) -> tuple[str, list[str]]:
        """Return a sentence and any warnings from a back-test, if the chapter has one."""
        return "", []

    @property
    def main_fit_name(self) -> str:
        """The name under which `main_fit` is saved, without `.nc`."""
        return "fit"

    @property
    def provenance(self) -> Sequence[Provenance]:
        """What the data are. A chapter that reads further files, such as a map, adds them."""
        return self.source.provenance

    @property
    def reading_notes(self) -> Sequence[str]:
        """How the files were understood."""
        return self.source.notes

    # What follows from that

    @property
    def chapter(self) -> Chapter:
        return find_chapter(self.options.chapter)

    @property
    def is_publication(self) -> bool:
        """Whether the data are the book's, rather than a user's."""
        return self.source.is_publication

    @cached_property
    def words(self) -> Words:
        """The words for what the table counts."""
        outcome = getattr(self.options, "outcome", None)
        return Words(self.source.subject.counting(outcome).counts)

    @property
    def outcome_is_assumed(self) -> bool:
        """Whether neither a user's file nor the options say what is counted."""
        if self.is_publication or not isinstance(self.options, OutcomeOptions):
            return False
        return not (self.source.subject.outcome or self.options.outcome)

    def item_name(self, in_paper: str, for_user: str) -> str:
        """Return a result's name: its number in the publication, unless the data are a user's."""
        return in_paper if self.is_publication else for_user

    @cached_property
    def added(self) -> pd.DataFrame:
        """The median and 95% interval of each quantity that an edited Stan program adds."""
        rows = []
        if self.options.stan_file and self.main_fit is not None:
            for name, draws in self.main_fit.added.items():
                rows += _element_summaries(name, draws)
        return pd.DataFrame(rows, columns=["quantity", "median", "lower", "upper"])

    def answer_block(self, tested: bool = True) -> Answer:
        """Return what the report opens with. Unless `tested`, it needs only the main fit."""
        answer = self.full_answer() if tested else self.short_answer()
        sentences = list(answer.sentences)
        warnings = list(answer.warnings)
        if self.options.stan_file:
            name = Path(self.options.stan_file).name
            warnings.insert(0, f"The model is your own program, {name}.")
        if tested:
            sentence, backtest_warnings = self.backtest_record()
            sentences.append(sentence)
            warnings += backtest_warnings
        if self.outcome_is_assumed:
            sentences.append(UNNAMED)
        sentences = [sentence for sentence in sentences if sentence]
        return replace(answer, sentences=sentences, warnings=warnings)

    @cached_property
    def answer(self) -> str:
        """The sentences that the report opens with, one a line, and then its warnings."""
        answer = self.answer_block()
        lines = [minus_signs(sentence) for sentence in answer.sentences]
        lines += [f"Take care: {warning}" for warning in answer.warnings]
        return "\n".join(lines)

    @property
    def methods(self) -> str:
        """A paragraph that says what was done. The report adds its references."""
        return str(self.cited_methods())

    def contents(self) -> Report:
        """Return all that the report holds, as blocks."""
        sections = self.chapter.module("sections")
        blocks: list[Block] = []
        for part in outline(self.chapter.notebook):
            if isinstance(part, str):
                blocks += getattr(sections, part)(self)
            else:
                blocks.append(part)
        answer = with_failed_checks(self.answer_block(), blocks)
        return Report(self.source.title, self.chapter.title, answer, blocks)

    def save(self, folder: str | Path) -> None:
        """Write every table and figure, the fit, the workbook and the report into a folder."""
        ResultsFolder(self.chapter.name, folder).save_report(self.contents())

    def report(self, folder: str | Path) -> Path:
        """Write `report.html` and `results/`, as `oncotrend run` does.

        Parameters
        ----------
        folder : str or Path
            A new or empty folder, or that of an earlier report, which stays whole if this fails.

        Returns
        -------
        Path
            The report.
        """
        out = Path(folder).expanduser().resolve()
        with claimed(out, "report"):
            with staged(out) as (results, page):
                self.save(results)
                (results / REPORT).replace(page)
            (out / NOTEBOOK).unlink(missing_ok=True)  # an earlier run's
        return out / REPORT

    def __repr__(self) -> str:
        return f"<Results of {self.chapter.name}: {self.source.title or 'a table'}>"

    def _repr_html_(self) -> str:
        return Renderer().html(self.answer_block())


def _element_summaries(name: str, draws: xr.DataArray) -> list[dict[str, object]]:
    """Return a row for each element of a Stan variable, under its name in Stan."""
    element_dims = draws.dims[2:]
    rows: list[dict[str, object]] = []
    for position in product(*(range(draws.sizes[dim]) for dim in element_dims)):
        label = name
        if position:
            label += f"[{','.join(str(index + 1) for index in position)}]"
        rows.append({"quantity": label, **interval_of(draws[(..., *position)].astype(float))})
    return rows


@dataclass(frozen=True)
class TimeSeries:
    """What an overview of many strata shows of one, and what their total is made from.

    Attributes
    ----------
    label : str
        What `rates` are.
    rates : DataFrame
        By period: `year_from`, `year_to`, `observed`, `median`, `lower` and `upper`.
    observed_counts : DataArray
        By period.
    count_draws, rate_draws : DataArray or None
        By chain, draw and period. They are None for a method without intervals.
    trend : mapping
        `median`, `lower` and `upper` of the recent change in % a year, if the chapter gives one.
    """

    label: str
    rates: pd.DataFrame
    observed_counts: xr.DataArray
    count_draws: xr.DataArray | None
    rate_draws: xr.DataArray | None
    trend: Mapping[str, float] = field(default_factory=dict)


class StratumResults(ABC):
    """What `--by` needs of a chapter's results, beside what all have."""

    @property
    @abstractmethod
    def job(self) -> Job | None:
        """The main model and its data, for Stan; None if Stan cannot fit it."""

    @abstractmethod
    def stratum_tables(self) -> dict[str, pd.DataFrame]:
        """Return the tables that are written for every stratum, by their files' names."""

    @abstractmethod
    def time_series(self) -> TimeSeries:
        """Return the counts and rates by period."""

    @property
    def data_warnings(self) -> Sequence[str]:
        """Those of the warnings that concern the data. They go into `strata.csv`."""
        return ()

    def stratum_blocks(self) -> list[Block]:
        """Return tables for the stratum's page. Without any, it has the answer's table."""
        return []
