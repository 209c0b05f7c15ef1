"""Sites as a registry lists them: each for the sexes that have it, and the rest as "other"."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from oncotrend.batch import sums
from oncotrend.batch.columns import Kinds, groups_across, of_kind, same_people, site_column
from oncotrend.batch.tasks import Task
from oncotrend.chapters.stratum_labels import holding_others
from oncotrend.errors import InputError
from oncotrend.tables.labels import folded, listing
from oncotrend.tables.table import RateTable

ROUNDING = 0.002  # the share of all cancers by which rounded counts may fail to add up


def in_one_sex(labels: pd.DataFrame, kinds: Kinds, tables: Mapping[int, RateTable]) -> list[int]:
    """Return the strata with only zeros for a site that another sex has, such as the prostate."""
    if not site_column(kinds):
        return []
    empty = []
    for column in of_kind(kinds, "sex"):
        for rows in groups_across(labels, tables, column):
            zeros = [row for row in rows if _holds_only_zeros(tables[row])]
            if len(zeros) < len(rows):
                empty += zeros
    return empty


def _holds_only_zeros(table: RateTable) -> bool:
    return bool(table.observed.any() and not table.deaths.sum() and not table.censored.any())


def _size(table: RateTable) -> float:
    return float(table.deaths.sum())


def all_sites_and_parts(
    labels: pd.DataFrame, column: str, tables: Mapping[int, RateTable]
) -> list[tuple[int, list[int]]]:
    """Return each stratum of all cancers, with the single sites of the same people.

    Of several totals, such as with and without skin cancer, it is the least that holds the sites.
    """
    is_total = holding_others(labels[[column]])
    is_wider = holding_others(labels.drop(columns=column))
    pairs = []
    for rows in groups_across(labels, (row for row in tables if not is_wider[row]), column):
        totals = sorted((row for row in rows if is_total[row]), key=lambda row: _size(tables[row]))
        sites = {row: tables[row] for row in rows if not is_total[row]}
        if totals and sites:
            wider_sites = sums.overlapping(labels, sites, column)
            parts = [row for row in sites if row not in wider_sites]
            listed = sum(_size(tables[row]) for row in parts)
            holding = [row for row in totals if _size(tables[row]) >= (1 - ROUNDING) * listed]
            pairs.append((holding[0] if holding else totals[-1], parts))
    return pairs


def remainder(whole: RateTable, parts: Sequence[RateTable]) -> RateTable | None:
    """Return the counts of `whole` that are in none of `parts`; None if there are next to none.

    A cell is missing if one of theirs is. It raises InputError if the parts do not fit the whole.
    """
    counts = whole.deaths.values.copy()
    for part in parts:
        fits = set(part.ages) <= set(whole.ages) and set(part.past().periods) <= set(whole.periods)
        if not fits or not same_people(part, whole):
            raise InputError("the sites do not all have its age groups, periods and population")
        by_period = part.deaths.reindex(period=whole.deaths["period"].values)
        counts -= by_period.reindex(age=whole.deaths["age"].values, fill_value=0).values
    is_known = np.isfinite(counts)
    # Withheld counts are the small ones, so the cells that are left would be no fair sample.
    if not is_known.any() or any(table.censored.any() for table in (whole, *parts)):
        raise InputError("some counts are withheld or missing")
    allowed = ROUNDING * whole.deaths.values[is_known].sum()
    if -counts[counts < 0].sum() > allowed:
        raise InputError("the sites add up to more than it, so some of them overlap")
    if counts[counts > 0].sum() <= allowed:
        return None
    return RateTable(whole.data.assign(deaths=whole.deaths.copy(data=np.maximum(counts, 0))))


def _label_of_the_rest(total_label: str, taken: pd.Series) -> str:
    label = "Other causes" if "cause" in folded(total_label) else "Other sites"
    if folded(label) in set(taken.map(folded)):
        return f"{label}, not listed"
    return label


def other_sites(
    labels: pd.DataFrame, kinds: Kinds, tasks: Mapping[int, Task], unread: Sequence[int]
) -> tuple[list[tuple[dict[str, str], Task]], list[str]]:
    """Return the labels and the task of what each total of all cancers leaves over, and notes."""
    column = site_column(kinds)
    if column is None:
        return [], []
    tables = {row: task.whole_table for row, task in tasks.items()}
    strata = []
    notes = []
    refused: dict[str, list[str]] = {}
    for total, parts in all_sites_and_parts(labels, column, tables):
        try:
            rest = remainder(tables[total], [tables[row] for row in parts])
        except InputError as error:
            refused.setdefault(str(error), []).append(", ".join(labels.loc[total]))
            continue
        if rest is None:
            continue
        total_label = str(labels.loc[total, column])
        label = _label_of_the_rest(total_label, labels[column])
        note = f"“{label}” is “{total_label}” less the sites that are listed, cell by cell."
        if unread:
            note += " It includes any site that could not be read."
        source = tasks[total].source
        subject = replace(source.subject, site=label)
        source = replace(source, subject=subject, title=subject.title, notes=[*source.notes, note])
        own_labels = {str(name): value for name, value in labels.loc[total].items()}
        strata.append((own_labels | {column: label}, Task(rest, tasks[total].options, source)))
        notes.append(note)
    for reason, names in refused.items():
        notes.append(f"No other sites were taken from {listing(map(repr, names), 4)}: {reason}.")
    return strata, list(dict.fromkeys(notes))
