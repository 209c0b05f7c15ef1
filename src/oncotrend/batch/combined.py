"""The tables of a run on many strata: each one's results together, and their sums."""

from collections.abc import Sequence
from functools import cached_property

import pandas as pd

from oncotrend.batch.fitting import FittedStrata
from oncotrend.batch.joint import JointResults, Section
from oncotrend.batch.outcome import tables_in
from oncotrend.batch.overview import Stratum
from oncotrend.tables.table import RateTable


class CombinedTables:
    """`pairs` are the rows of the strata whose rates are to be compared."""

    def __init__(self, fitted: FittedStrata, pairs: Sequence[tuple[int, int]] = ()) -> None:
        self.fitted = fitted
        self.pairs = pairs

    def _with_labels(self, rows: pd.DataFrame) -> pd.DataFrame:
        """Put each stratum's labels before its rows, whose index says which stratum they are of."""
        labels = self.fitted.labels
        clashes = {column: f"stratum_{column}" for column in labels if column in rows}
        return labels.rename(columns=clashes).join(rows, how="inner").reset_index(drop=True)

    @cached_property
    def strata(self) -> list[Stratum]:
        """What the overview shows of each stratum."""
        strata = []
        for row, outcome in enumerate(self.fitted.outcomes):
            task = self.fitted.tasks.get(row)
            notes = task.source.notes if task else []
            name = self.fitted.names[row]
            digest = outcome.get("digest", {})
            strata.append(
                Stratum(row + 1, name, outcome["status"], outcome["message"], notes, digest)
            )
        return strata

    @cached_property
    def statuses(self) -> pd.DataFrame:
        """Each stratum's labels, `status`, `message` and the `notes` on how it was read."""
        rows = [(s.status, s.message, " ".join(s.notes)) for s in self.strata]
        return self._with_labels(pd.DataFrame(rows, columns=["status", "message", "notes"]))

    @cached_property
    def overview(self) -> pd.DataFrame:
        """Each stratum's latest count and rate, its trend and projection, and its flag."""
        headlines = pd.DataFrame([stratum.digest.get("headline", {}) for stratum in self.strata])
        return self._with_labels(headlines.assign(flag=[stratum.flag for stratum in self.strata]))

    @cached_property
    def stacked(self) -> dict[str, pd.DataFrame]:
        """Each of the chapter's tables by name, with the rows of all strata."""
        parts: dict[str, dict[int, pd.DataFrame]] = {}
        for row, outcome in enumerate(self.fitted.outcomes):
            for name, rows in tables_in(outcome).items():
                parts.setdefault(name, {})[row] = rows
        return {
            name: self._with_labels(pd.concat(by_row).droplevel(1).infer_objects())
            for name, by_row in parts.items()
        }

    @cached_property
    def sections(self) -> list[Section]:
        """A total for each thing that is counted, such as cases and deaths, and any ratios."""
        fitted = self.fitted
        joint = JointResults(fitted.labels, fitted.draws, fitted.files.options.seed)
        tables: dict[int, RateTable] = {}
        tables_by_counts: dict[str, dict[int, RateTable]] = {}
        for row, task in fitted.tasks.items():
            if fitted.outcomes[row].get("drawn"):
                tables[row] = task.whole_table
                tables_by_counts.setdefault(task.source.subject.counts, {})[row] = tables[row]
        totals = [
            joint.total(alike, counts, fitted.failed_rows)
            for counts, alike in tables_by_counts.items()
        ]
        return [*totals, joint.ratios(self.pairs, tables)]

    @cached_property
    def joint(self) -> dict[str, pd.DataFrame]:
        """The tables `total` and `rate-ratio`, as far as there are any."""
        parts: dict[str, list[pd.DataFrame]] = {}
        for section in self.sections:
            if section.table:
                parts.setdefault(section.table.name, []).append(section.table.rows)
        return {name: pd.concat(rows, ignore_index=True) for name, rows in parts.items()}

    def all(self) -> dict[str, pd.DataFrame]:
        """Return every table, by the name of its file."""
        return {"overview": self.overview, **self.joint, **self.stacked, "strata": self.statuses}
