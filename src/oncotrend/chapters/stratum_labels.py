"""Finds the strata whose labels say that they are totals of others."""

import re

import pandas as pd

from oncotrend.tables.labels import folded
from oncotrend.tables.reading.cells.names import sex_of
from oncotrend.tables.reading.checks.area_totals import is_everywhere
from oncotrend.tables.spans import is_total

_ALL_CAUSES = re.compile(r"all (cancers?|sites?|causes?|malignan\w+|neoplasms)\b.*|neoplasms")


def _names_a_total(label: str) -> bool:
    if is_total(label) or is_everywhere(label) or sex_of(label) == "both":
        return True
    return bool(_ALL_CAUSES.fullmatch(folded(label)))


def holding_others(labels: pd.DataFrame) -> pd.Series:
    """Return whether each row has a label such as "both sexes", in a column with narrower ones."""
    is_total_label = labels.map(_names_a_total)
    return is_total_label.loc[:, ~is_total_label.all()].any(axis=1)
