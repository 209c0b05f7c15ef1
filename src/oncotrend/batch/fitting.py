"""Reads and fits every stratum of a user's files."""

import hashlib
from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from oncotrend.batch import executor
from oncotrend.batch.outcome import Draws, Outcome, failure
from oncotrend.batch.store import Store
from oncotrend.batch.tasks import StratifiedFiles, Task
from oncotrend.chapters.dependencies import code_checksum
from oncotrend.errors import InputError
from oncotrend.report.progress import Steps

_FIT_SECONDS = 0.25  # the usual time that one more stratum adds
_READ_SECONDS = 0.15 * _FIT_SECONDS
_STARTING_SECONDS = 3  # of the workers


@dataclass(frozen=True)
class FittedStrata:
    """The outcome of each stratum, in the order of `files.labels`.

    `tasks` go by row, and lack the strata that could not be read. With a `store`, the draws are
    there, under `keys`.
    """

    files: StratifiedFiles
    tasks: dict[int, Task]
    keys: Sequence[str]
    outcomes: Sequence[Outcome]
    store: Store | None

    @property
    def labels(self) -> pd.DataFrame:
        return self.files.labels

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


def fit_strata(
    files: StratifiedFiles,
    steps: Steps,
    store: Store | None = None,
    scheduler: str | None = None,
    workers: int = -1,
) -> FittedStrata:
    """Fit each stratum that `store` does not hold, on this computer or at `scheduler`."""
    count = len(files.labels)
    steps.begin("reading the strata", _READ_SECONDS * count)
    context = _context(files) if store else ""
    tasks: dict[int, Task] = {}
    keys: list[str] = []
    outcomes: dict[str, Outcome] = {}
    waiting: dict[str, Task] = {}
    for row in range(count):
        try:
            task = tasks[row] = files.task(row)
        except InputError as error:
            keys.append(str(row))
            outcomes[str(row)] = failure(error)
            continue
        key = task.checksum(context)
        keys.append(key)
        if store and (stored := store.get(key)):
            outcomes[key] = stored
        else:
            waiting[key] = task

    steps.total -= _FIT_SECONDS * (count - len(waiting))
    steps.begin(f"{count:,} strata, {len(waiting):,} to fit", _STARTING_SECONDS + _FIT_SECONDS)
    if scheduler:
        finishing = executor.on_cluster(waiting, scheduler)
    else:
        finishing = executor.locally(waiting, workers)
    a_tenth = max(1, len(waiting) // 10)
    with closing(finishing):
        for finished, (key, outcome) in enumerate(finishing, start=1):
            outcomes[key] = outcome
            if store and outcome["status"] != "failed":
                store.put(key, outcome)
            seconds = _FIT_SECONDS if finished < len(waiting) else 0
            is_quiet = finished % a_tenth != 0
            steps.begin(f"fitted {finished:,} of {len(waiting):,}", seconds, is_quiet)

    for outcome in outcomes.values():
        outcome["message"] = files.without_folders(outcome["message"])
    return FittedStrata(files, tasks, keys, [outcomes[key] for key in keys], store)
