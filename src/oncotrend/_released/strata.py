"""The parts of a run on many strata, as older programs call them."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from oncotrend.batch import executor, kept, outcome, sums
from oncotrend.batch.columns import kinds_of
from oncotrend.batch.dependence import JointDraws
from oncotrend.batch.joint import JointResults, Section
from oncotrend.batch.parts import parts_of
from oncotrend.batch.tasks import Task
from oncotrend.chapters.catalogue import CHAPTERS, find_chapter
from oncotrend.chapters.inputs import TableSource, UserFiles
from oncotrend.inference.diagnostics import Diagnostics
from oncotrend.inference.stan.job import Job
from oncotrend.models.rate_fit import RateFit
from oncotrend.tables.neighbours import Neighbours
from oncotrend.tables.reading import Reading
from oncotrend.tables.table import RateTable

Draws = Callable[[int], kept.Draws]
Outcome = dict[str, Any]


@dataclass(frozen=True)
class Summary:
    tables: dict[str, pd.DataFrame]
    diagnostics: Diagnostics
    job: Job | None = None
    warnings: tuple[str, ...] = ()
    fit: RateFit | None = None
    methods: str = ""
    neighbours: Neighbours | None = None
    relative: bool = False
    results: Any = None  # the chapter's, from which the rest was taken


def _task(chapter: str, reading: Reading, settings: Mapping[str, Any]) -> Task:
    options = find_chapter(chapter).module("options").Options.of(settings)
    source: TableSource = UserFiles([]).source_of(reading)
    return Task(reading.table, options, source)


def _summary(
    chapter: str, order: Sequence[str], reading: Reading, *rest: Any, **named: Any
) -> Summary:
    results = _task(chapter, reading, dict(zip(order, rest, strict=False)) | named).results()
    return Summary(
        results.stratum_tables(),
        results.main_fit.diagnostics,
        results.job,
        tuple(results.data_warnings),
        results.main_fit,
        results.methods,
        getattr(results, "neighbours", None),
        reading.expected,
        results,
    )


_POSITIONAL = {
    "apc": "horizon model damping standard seed engine stan_file leave_out",
    "age-space-time": "map_file map_column model order seed engine stan_file",
    "forecast": "map_file map_column horizon seed engine stan_file",
    "atlas": "seed engine stan_file map_file map_column spatial",
}
SUMMARIES = {
    chapter.name: partial(_summary, chapter.name, _POSITIONAL[chapter.name].split())
    for chapter in CHAPTERS
    if chapter.name in _POSITIONAL
}


def digest(summary: Summary, words: Any, standard: Any, seed: int) -> tuple[Any, kept.Draws]:
    """The words, the standard and the seed are those with which the summary was made."""
    made = outcome.outcome_of(summary.results)
    return made["digest"], made["draws"]


def locally(jobs: Sequence[tuple], workers: int) -> executor.Outcomes:
    return executor.locally({key: _task(*job) for key, *job in jobs}, workers)


def on_cluster(jobs: Sequence[tuple], address: str) -> executor.Outcomes:
    return executor.on_cluster({key: _task(*job) for key, *job in jobs}, address)


def _shuffled(draws: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
    return draws.iloc[rng.permutation(len(draws))].reset_index(drop=True)


def total(strata: Iterable[tuple[pd.Series, pd.DataFrame]], seed: int) -> pd.DataFrame:
    """The strata are taken as independent."""
    rng = np.random.default_rng([seed, 3])
    return sums.total((observed, _shuffled(draws, rng)) for observed, draws in strata)


def ratio(above: pd.DataFrame, below: pd.DataFrame, seed: int) -> pd.DataFrame:
    """The strata are taken as independent."""
    rng = np.random.default_rng([seed, 4])
    return sums.ratio(_shuffled(above, rng), _shuffled(below, rng))


@dataclass
class Joint:
    labels: pd.DataFrame
    draws: Draws
    seed: int
    sentences: list[str] = field(default_factory=list)
    sections: list[str] = field(default_factory=list)
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    notes: list[tuple[str, str]] = field(default_factory=list)

    def _results(self, tables: dict[int, RateTable]) -> JointResults:
        def completed(row: int) -> kept.Draws:
            draws = self.draws(row)
            past_periods = np.array(tables[row].past_periods)
            return {"means": draws["rates"], "past_periods": past_periods} | draws

        kinds = kinds_of(self.labels, tables)
        return JointResults(JointDraws(self.labels, kinds, completed, self.seed))

    def _add(self, section: Section) -> None:
        self.sentences += section.sentences
        if section.table:
            name = section.table.name
            self.sections.append(section.html())
            rows = [self.tables.get(name), section.table.rows]
            self.tables[name] = pd.concat(rows, ignore_index=True)
            self.notes += [(f"Sheet {name}", note) for note in section.notes]

    def add_total(self, tables: dict[int, RateTable], counts: str, failed: Sequence[int]) -> None:
        parts = parts_of(self.labels, tables, None)
        self._add(self._results(tables).total(tables, parts, counts, failed))

    def add_ratios(self, pairs: Sequence[tuple[int, int]], tables: dict[int, RateTable]) -> None:
        self._add(self._results(tables).ratios(pairs, tables))
