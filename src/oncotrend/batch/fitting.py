"""Reads and fits every stratum of a user's files."""

import hashlib
from collections.abc import Callable, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from oncotrend.batch import executor
from oncotrend.batch.columns import Kinds
from oncotrend.batch.first_stage import outlook_in
from oncotrend.batch.kept import Draws
from oncotrend.batch.outcome import Outcome, failure
from oncotrend.batch.peers import PeerGroups
from oncotrend.batch.reading import ReadStrata, read_strata
from oncotrend.batch.request import Request
from oncotrend.batch.store import Store
from oncotrend.batch.tasks import StratifiedFiles, Task
from oncotrend.chapters.dependencies import code_checksum
from oncotrend.report.progress import Steps

if TYPE_CHECKING:
    from oncotrend.batch.place_map import PlaceMap

_FIT_SECONDS = 0.25  # the usual time that one more stratum adds
_FIRST_STAGE_SECONDS = 0.3 * _FIT_SECONDS
_READ_SECONDS = 0.15 * _FIT_SECONDS
_STARTING_SECONDS = 3  # of the workers


@dataclass(frozen=True)
class FittedStrata:
    """The outcome of each stratum, in the order of `labels`.

    With a `store`, the draws are there, under `keys`.
    """

    files: StratifiedFiles
    read: ReadStrata
    keys: Sequence[str]
    outcomes: Sequence[Outcome]
    store: Store | None
    place_map: "PlaceMap | None"
    first_stage_keys: Sequence[str]
    borrowing_backtest: pd.DataFrame  # indexed by row
    idle_workers: int  # the processes on this computer that did the fits, as joblib counts them

    @property
    def labels(self) -> pd.DataFrame:
        return self.read.labels

    @property
    def kinds(self) -> Kinds:
        return self.read.kinds

    @property
    def tasks(self) -> dict[int, Task]:
        """By row. The strata that could not be read have none."""
        return self.read.tasks

    @cached_property
    def names(self) -> list[str]:
        return [", ".join(values) for values in self.labels.itertuples(index=False, name=None)]

    @property
    def failed_rows(self) -> list[int]:
        return [row for row, outcome in enumerate(self.outcomes) if outcome["status"] == "failed"]

    def draws(self, row: int) -> Draws:
        if self.store:
            return self.store.draws(self.keys[row])
        return self.outcomes[row]["draws"]


def progress_steps(files: StratifiedFiles, say: Callable[[str], None] | None) -> Steps:
    """Return the progress display of a whole run, with the writing of its report."""
    seconds = 1.3 * _FIT_SECONDS * len(files.labels) + _STARTING_SECONDS + 1
    return Steps(files.chapter.name, seconds, say)


def _context(files: StratifiedFiles) -> str:
    """Return a checksum of the code, and of any map and edited program."""
    digest = hashlib.sha256(code_checksum(files.chapter, [__name__]).encode())
    for contents in executor.named_files(files.options).values():
        for content in contents.values():
            digest.update(content)
    return digest.hexdigest()


def _place_map(request: Request, strata: ReadStrata) -> "PlaceMap | None":
    if not request.map_file:
        return None
    from oncotrend.batch.place_map import PlaceMap  # it needs the map libraries

    return PlaceMap.read(Path(request.map_file), request.map_column, strata.labels, strata.kinds)


@dataclass(frozen=True)
class _Runner:
    """Runs the tasks that `store` does not hold, on this computer or at `scheduler`."""

    steps: Steps
    store: Store | None
    context: str
    scheduler: str | None
    workers: int

    def run(
        self, tasks: Mapping[int, Task], title: str, seconds: float
    ) -> tuple[dict[int, str], dict[str, Outcome]]:
        """Return each row's key, and the outcomes by key. A task usually takes `seconds`."""
        keys = {row: task.checksum(self.context) for row, task in tasks.items()}
        outcomes: dict[str, Outcome] = {}
        waiting: dict[str, Task] = {}
        for row, key in keys.items():
            if self.store and (stored := self.store.get(key)):
                outcomes[key] = stored
            else:
                waiting[key] = tasks[row]

        self.steps.total -= seconds * (len(tasks) - len(waiting))
        self.steps.begin(f"{title}, {len(waiting):,} to fit", _STARTING_SECONDS + seconds)
        if self.scheduler:
            finishing = executor.on_cluster(waiting, self.scheduler)
        else:
            finishing = executor.locally(waiting, self.workers)
        a_tenth = max(1, len(waiting) // 10)
        with closing(finishing):
            for finished, (key, outcome) in enumerate(finishing, start=1):
                outcomes[key] = outcome
                if self.store and outcome["status"] != "failed":
                    self.store.put(key, outcome)
                is_quiet = finished % a_tenth != 0
                to_come = seconds if finished < len(waiting) else 0
                self.steps.begin(f"fitted {finished:,} of {len(waiting):,}", to_come, is_quiet)
        return keys, outcomes


def _first_stage(
    strata: ReadStrata, column: str, runner: _Runner
) -> tuple[ReadStrata, list[str], pd.DataFrame]:
    """Return the strata with their peers, the keys of the first stage, and its back-test."""
    groups = PeerGroups(strata, column)
    tasks = groups.first_stages()
    runner.steps.total += _STARTING_SECONDS + _FIRST_STAGE_SECONDS * len(tasks)
    keys, outcomes = runner.run(tasks, f"{len(tasks):,} peers", _FIRST_STAGE_SECONDS)

    def arrays_of(row: int) -> Draws:
        outcome = outcomes[keys[row]]
        if outcome["status"] == "failed":
            return {}
        return runner.store.draws(keys[row]) if runner.store else outcome["draws"]

    outlooks = {row: outlook for row in tasks if (outlook := outlook_in(arrays_of(row)))}
    return groups.with_peers(outlooks), list(keys.values()), groups.backtest(arrays_of)


def fit_strata(
    files: StratifiedFiles,
    steps: Steps,
    store: Store | None = None,
    scheduler: str | None = None,
    workers: int = -1,
) -> FittedStrata:
    """Fit each stratum that `store` does not hold, on this computer or at `scheduler`."""
    steps.begin("reading the strata", _READ_SECONDS * len(files.labels))
    strata = read_strata(files)
    place_map = _place_map(files.request, strata)
    runner = _Runner(steps, store, _context(files) if store else "", scheduler, workers)
    first_keys: list[str] = []
    backtest = pd.DataFrame()
    if files.request.borrow:
        strata, first_keys, backtest = _first_stage(strata, files.request.borrow, runner)

    count = len(strata.labels)
    keys_by_row, outcomes = runner.run(strata.tasks, f"{count:,} strata", _FIT_SECONDS)
    outcomes |= {str(row): failure(error) for row, error in strata.errors.items()}
    for outcome in outcomes.values():
        outcome["message"] = files.without_folders(outcome["message"])
    keys = [keys_by_row.get(row, str(row)) for row in range(count)]
    in_order = [outcomes[key] for key in keys]
    idle = 1 if scheduler else workers
    return FittedStrata(files, strata, keys, in_order, store, place_map, first_keys, backtest, idle)
