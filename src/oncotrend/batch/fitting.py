"""Reads and fits every stratum of a user's files."""

import hashlib
from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from oncotrend.batch import executor
from oncotrend.batch.columns import Kinds
from oncotrend.batch.kept import Draws
from oncotrend.batch.outcome import Outcome, failure
from oncotrend.batch.reading import ReadStrata, read_strata
from oncotrend.batch.request import Request
from oncotrend.batch.store import Store
from oncotrend.batch.tasks import StratifiedFiles, Task
from oncotrend.chapters.dependencies import code_checksum
from oncotrend.report.progress import Steps

if TYPE_CHECKING:
    from oncotrend.batch.place_map import PlaceMap

_FIT_SECONDS = 0.25  # the usual time that one more stratum adds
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
    place_map: "PlaceMap | None" = None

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
    count = len(strata.labels)
    context = _context(files) if store else ""
    keys: list[str] = []
    outcomes: dict[str, Outcome] = {}
    waiting: dict[str, Task] = {}
    for row in range(count):
        if row in strata.errors:
            keys.append(str(row))
            outcomes[str(row)] = failure(strata.errors[row])
            continue
        task = strata.tasks[row]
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
    return FittedStrata(files, strata, keys, [outcomes[key] for key in keys], store, place_map)
