"""Reads all strata of a run, and completes their list as a registry would."""

from dataclasses import dataclass, field, replace

import pandas as pd

from oncotrend.batch import sites
from oncotrend.batch.columns import Kinds, kinds_of
from oncotrend.batch.overrides import options_by_row
from oncotrend.batch.tasks import StratifiedFiles, Task
from oncotrend.errors import InputError

_MOST_NAMED = 12


@dataclass(frozen=True)
class ReadStrata:
    """Each row of `labels` has a task, or the error that reading it gave."""

    labels: pd.DataFrame
    kinds: Kinds
    tasks: dict[int, Task]
    errors: dict[int, InputError]
    notes: list[str] = field(default_factory=list)  # on strata that were added or left out


def _without_empty_sexes(strata: ReadStrata) -> ReadStrata:
    tables = {row: task.whole_table for row, task in strata.tasks.items()}
    empty = sites.in_one_sex(strata.labels, strata.kinds, tables)
    if not empty:
        return strata
    names = [", ".join(strata.labels.loc[row]) for row in empty]
    if len(names) > _MOST_NAMED:
        names[_MOST_NAMED:] = [f"{len(names) - _MOST_NAMED} more"]
    kept = strata.labels.drop(index=empty)
    new_rows = {old: new for new, old in enumerate(kept.index)}
    return ReadStrata(
        kept.reset_index(drop=True),
        strata.kinds,
        {new_rows[row]: task for row, task in strata.tasks.items() if row in new_rows},
        {new_rows[row]: error for row, error in strata.errors.items()},
        [*strata.notes, f"Not fitted, as all their counts are zero: {'; '.join(names)}."],
    )


def _with_other_sites(strata: ReadStrata) -> ReadStrata:
    others, notes = sites.other_sites(strata.labels, strata.kinds, strata.tasks, [*strata.errors])
    labels = strata.labels
    tasks = dict(strata.tasks)
    if others:
        tasks |= dict(enumerate((task for _, task in others), start=len(labels)))
        labels = pd.concat([labels, pd.DataFrame([own for own, _ in others])], ignore_index=True)
    return replace(strata, labels=labels, tasks=tasks, notes=[*strata.notes, *notes])


def read_strata(files: StratifiedFiles) -> ReadStrata:
    """Return a task for each stratum, with any options of its own."""
    tasks: dict[int, Task] = {}
    errors: dict[int, InputError] = {}
    for row in range(len(files.labels)):
        try:
            tasks[row] = files.task(row)
        except InputError as error:
            errors[row] = error
    counts = {row: task.whole_table for row, task in tasks.items() if task.tables}
    kinds = kinds_of(files.labels, counts, files.request.borrow)
    strata = ReadStrata(files.labels, kinds, tasks, errors)
    if files.chapter.name == "apc":
        strata = _with_other_sites(_without_empty_sexes(strata))
    for row, own in options_by_row(strata.labels, files.request.overrides).items():
        if task := strata.tasks.get(row):
            strata.tasks[row] = replace(task, options=replace(task.options, **own))
    return strata
