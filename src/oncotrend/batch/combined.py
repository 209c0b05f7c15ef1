"""The tables of a run on many strata: each one's results together, and their sums."""

from functools import cached_property, lru_cache

import pandas as pd

from oncotrend.batch import sums
from oncotrend.batch.borrowing_page import BorrowingPage
from oncotrend.batch.columns import site_column
from oncotrend.batch.dependence import STRATA_IN_MEMORY, JointDraws
from oncotrend.batch.fitting import FittedStrata
from oncotrend.batch.joint import JointResults, Section
from oncotrend.batch.outcome import tables_in
from oncotrend.batch.overview import Stratum
from oncotrend.batch.paper import Paper
from oncotrend.batch.parts import Parts, parts_of
from oncotrend.batch.registry import Registry
from oncotrend.batch.registry_page import RegistryPage
from oncotrend.batch.shared_findings import SharedFindings
from oncotrend.measures.standardise import standard_title
from oncotrend.tables.table import RateTable


def with_labels(labels: pd.DataFrame, rows: pd.DataFrame) -> pd.DataFrame:
    """Put labels before rows, whose index says which row of `labels` they are of."""
    clashes = {column: f"stratum_{column}" for column in labels if column in rows}
    return labels.rename(columns=clashes).join(rows, how="inner").reset_index(drop=True)


class CombinedTables:
    """All that is made of the strata together."""

    def __init__(self, fitted: FittedStrata) -> None:
        self.fitted = fitted
        draws = lru_cache(STRATA_IN_MEMORY)(fitted.draws)
        self.joint_draws = JointDraws(fitted.labels, fitted.kinds, draws, fitted.files.options.seed)
        self._parts_by_rows: dict[tuple[int, ...], Parts] = {}

    def _with_labels(self, rows: pd.DataFrame) -> pd.DataFrame:
        return with_labels(self.fitted.labels, rows)

    @property
    def counts(self) -> str:
        """The word for what the strata count."""
        words = {task.source.subject.counts for task in self.fitted.tasks.values()}
        return words.pop() if len(words) == 1 else "counts"

    @cached_property
    def findings(self) -> SharedFindings:
        outcomes = enumerate(self.fitted.outcomes)
        fitted = {row: outcome for row, outcome in outcomes if outcome["status"] != "failed"}
        return SharedFindings(fitted, self.fitted.names)

    @cached_property
    def strata(self) -> list[Stratum]:
        """What the overview shows of each stratum."""
        strata = []
        for row, outcome in enumerate(self.fitted.outcomes):
            task = self.fitted.tasks.get(row)
            notes = task.source.notes if task else []
            name = self.fitted.names[row]
            digest = outcome.get("digest", {})
            status, message = outcome["status"], outcome["message"]
            named_once = self.findings.warnings_named_once(row)
            strata.append(Stratum(row + 1, name, status, message, notes, digest, named_once))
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

    def _tables_by_counts(self, needs_draws: bool) -> dict[str, dict[int, RateTable]]:
        """Return the fitted strata's tables, apart for each thing that is counted."""
        tables: dict[str, dict[int, RateTable]] = {}
        for row, task in self.fitted.tasks.items():
            outcome = self.fitted.outcomes[row]
            if outcome["status"] != "failed" and (outcome["drawn"] or not needs_draws):
                tables.setdefault(task.source.subject.counts, {})[row] = task.whole_table
        return tables

    @property
    def _is_projection(self) -> bool:
        return self.fitted.files.chapter.name == "apc"

    def _parts(self, tables: dict[int, RateTable]) -> Parts:
        key = tuple(tables)
        if key not in self._parts_by_rows:
            sites = site_column(self.fitted.kinds) if self._is_projection else None
            self._parts_by_rows[key] = parts_of(self.fitted.labels, tables, sites)
        return self._parts_by_rows[key]

    @cached_property
    def registries(self) -> list[RegistryPage]:
        """The registry's table of each thing that is counted. Only `apc` has any."""
        if not self._is_projection:
            return []
        pages = []
        for counts, tables in self._tables_by_counts(needs_draws=False).items():
            parts = self._parts(tables)
            if len(parts.single) > 1:
                task = self.fitted.tasks[parts.single[0]]
                standard = standard_title(task.options.standard, task.whole_table.ages)  # type: ignore[attr-defined]
                registry = Registry(self.joint_draws, parts, counts)
                notes = self.fitted.read.notes
                pages.append(RegistryPage(registry, standard, notes, len(self.fitted.failed_rows)))
        return pages

    @cached_property
    def registry(self) -> pd.DataFrame:
        """The counts and standardised rates of each stratum and margin, by period."""
        tables = [with_labels(*page.registry.table()) for page in self.registries]
        return pd.concat(tables, ignore_index=True) if tables else pd.DataFrame()

    @cached_property
    def totals(self) -> dict[str, Section]:
        """A total for each thing that is counted, such as cases and deaths."""
        joint = JointResults(self.joint_draws)
        return {
            counts: joint.total(tables, self._parts(tables), counts, self.fitted.failed_rows)
            for counts, tables in self._tables_by_counts(needs_draws=True).items()
        }

    @cached_property
    def ratios(self) -> Section:
        compare = self.fitted.files.request.compare
        if not compare:
            return Section()
        tables: dict[int, RateTable] = {}
        for alike in self._tables_by_counts(needs_draws=True).values():
            tables |= alike
        return JointResults(self.joint_draws).ratios(
            sums.pairs(self.fitted.labels, compare), tables
        )

    @property
    def sections(self) -> list[Section]:
        return [*self.totals.values(), self.ratios]

    @cached_property
    def borrowing(self) -> BorrowingPage | None:
        return BorrowingPage(self.fitted, self.counts) if self.fitted.files.request.borrow else None

    @cached_property
    def borrowing_backtest(self) -> pd.DataFrame:
        """Each forecast of the back-test, with borrowing and without."""
        forecasts = self.fitted.borrowing_backtest
        return forecasts if forecasts.empty else self._with_labels(forecasts)

    @property
    def warnings(self) -> list[str]:
        return self.findings.warnings + (self.borrowing.warnings if self.borrowing else [])

    @cached_property
    def paper(self) -> Paper:
        return Paper(self.fitted, self.counts)

    @cached_property
    def first_table(self) -> pd.DataFrame:
        """Each stratum's observed count and rate at both ends, and its yearly change."""
        return self._with_labels(self.paper.ends) if self.paper.series else pd.DataFrame()

    @cached_property
    def sentences(self) -> list[str]:
        """What the overview says of the strata together."""
        of_registries = {page.registry.counts: page.sentences() for page in self.registries}
        sentences = [sentence for of_one in of_registries.values() for sentence in of_one]
        for counts, total in self.totals.items():
            if not of_registries.get(counts):
                sentences += total.sentences
        sentences += self.findings.population_sentences
        if self.borrowing:
            sentences += self.borrowing.sentences
        return [*sentences, *self.ratios.sentences]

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
        optional = {
            "registry": self.registry,
            "first-table": self.first_table,
            "borrowing-backtest": self.borrowing_backtest,
        }
        present = {name: rows for name, rows in optional.items() if not rows.empty}
        of_each = {**self.stacked, "strata": self.statuses}
        return {"overview": self.overview, **present, **self.joint, **of_each}
