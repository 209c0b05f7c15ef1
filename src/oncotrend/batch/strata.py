"""The results of many strata, as `oncotrend.analyse` returns them with `by`."""

from collections.abc import Iterator, Mapping
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from oncotrend.batch import sums
from oncotrend.batch.combined import CombinedTables
from oncotrend.batch.failures import failed_among, failure_lines
from oncotrend.batch.fitting import fit_strata, progress_steps
from oncotrend.batch.overview import opening_sentences
from oncotrend.batch.paper import Paper
from oncotrend.batch.request import Request
from oncotrend.batch.tasks import StratifiedFiles
from oncotrend.batch.writing import write_report, write_results
from oncotrend.errors import InputError
from oncotrend.report import markup
from oncotrend.report.folders import claimed

Key = str | tuple[str, ...]
_TOTAL_COLUMNS = ["year_from", "year_to", "observed", "median", "lower", "upper"]


class Strata(Mapping[Key, Any]):
    """A mapping from each stratum that was fitted to the results of a lone run on it.

    With one `by` column a key is its value, and otherwise a tuple of the values. The strata are
    fitted side by side for the tables below. Their draws would fill the memory, so a stratum is
    fitted again, with the same result, when its own tables or figures are first asked for.
    With `borrow`, each is a `BorrowedResults`.

    Examples
    --------
    >>> import oncotrend
    >>> from oncotrend.locations import ASSETS
    >>> lung = pd.read_csv(ASSETS / "data" / "denmark-lung.csv").query("year_to < 1993")
    >>> both = pd.concat([lung.assign(copy="a"), lung.assign(copy="b")])
    >>> strata = oncotrend.project(both, by="copy")
    >>> list(strata), len(strata.failed)
    (['a', 'b'], 0)
    >>> bool(strata.total["observed"][0] == 2 * strata["a"].totals["observed"][0])
    True
    """

    def __init__(self, combined: CombinedTables) -> None:
        self._combined = combined
        fitted = combined.fitted
        self._rows: dict[Key, int] = {}
        self._failures: dict[Key, str] = {}
        for row, values in enumerate(fitted.labels.itertuples(index=False, name=None)):
            if fitted.outcomes[row]["status"] == "failed":
                self._failures[_as_key(values)] = fitted.outcomes[row]["message"]
            else:
                self._rows[_as_key(values)] = row
        self._results: dict[Key, Any] = {}

    def __getitem__(self, stratum: Any) -> Any:
        key = _as_key(stratum)
        if key in self._failures:
            raise KeyError(f"The stratum {key!r} failed: {self._failures[key]}")
        if key not in self._results:
            self._results[key] = self._combined.fitted.tasks[self._rows[key]].results()
        return self._results[key]

    def __iter__(self) -> Iterator[Key]:
        return iter(self._rows)

    def __len__(self) -> int:
        return len(self._rows)

    @property
    def total(self) -> pd.DataFrame:
        """The strata's summed counts by period. It has no rows if they cannot be summed."""
        return self._combined.joint.get("total", pd.DataFrame(columns=_TOTAL_COLUMNS))

    @property
    def registry(self) -> pd.DataFrame:
        """Counts and standardised rates by period, of each stratum and of each margin (`all`)."""
        return self._combined.registry

    @property
    def first_table(self) -> pd.DataFrame:
        """Each stratum's observed count and rate at both ends, and its yearly change."""
        return self._combined.first_table

    @property
    def borrowing(self) -> pd.DataFrame:
        """With `borrow`, each stratum's projected counts and rates, and the same `alone`."""
        return self._combined.stacked.get("borrowing", pd.DataFrame())

    @property
    def borrowing_backtest(self) -> pd.DataFrame:
        """With `borrow`, forecasts of the file's own last years, by `method`: alone or borrowed."""
        return self._combined.borrowing_backtest

    @property
    def failed(self) -> pd.DataFrame:
        """The labels of each stratum that failed, and the reason in `message`."""
        return failed_among(self.statuses)

    @property
    def statuses(self) -> pd.DataFrame:
        """The table of `strata.csv`: which fits are `ok`, `doubtful` or `failed`."""
        return self._combined.statuses

    @property
    def overview(self) -> pd.DataFrame:
        """Each stratum's latest count and rate, its trend and projection, and its flag."""
        return self._combined.overview

    @property
    def rate_ratio(self) -> pd.DataFrame:
        """The ratios of standardised rates that `compare` asked for."""
        return self._combined.joint.get("rate-ratio", pd.DataFrame())

    @cached_property
    def tables(self) -> Mapping[str, pd.DataFrame]:
        """Every table by the name of its file, with the rows of all strata."""
        return self._combined.all()

    @property
    def answer(self) -> str:
        """The sentences that the overview opens with, one a line, and then its warnings."""
        combined = self._combined
        warnings = [f"Take care: {warning}" for warning in combined.warnings]
        return "\n".join([*combined.sentences, *opening_sentences(combined.strata), *warnings])

    def plot_rates(self) -> Figure:
        """Draw the rates of all strata on one axis."""
        return self._paper().rates_figure().figure

    def plot_trends(self) -> Figure:
        """Draw a forest plot of the strata's yearly changes."""
        return self._paper().trends_figure().figure

    def plot_maps(self) -> list[Figure]:
        """Draw the places' rates and their trends on the map in `map_file`."""
        if self._combined.fitted.place_map is None:
            raise InputError("A map of the strata needs a map_file, in a chapter without areas.")
        return [block.figure for block in self._paper().map_figures()]

    def _paper(self) -> Paper:
        if not self._combined.paper.series:
            raise InputError("No stratum was fitted over two periods or more.")
        return self._combined.paper

    def save(self, folder: str | Path) -> None:
        """Write the tables, the figures, the workbook and each stratum's page into a folder."""
        write_results(self._combined, Path(folder))

    def report(self, folder: str | Path) -> Path:
        """Write `report.html` and `results/`, as `oncotrend run --by` does; return the first."""
        out = Path(folder).expanduser().resolve()
        with claimed(out, "report"):
            return write_report(self._combined, out)

    def __repr__(self) -> str:
        return f"<Results of {len(self):,} strata; {len(self._failures):,} failed>"

    def _repr_html_(self) -> str:
        return markup.bullets([*self.answer.splitlines(), *failure_lines(self.statuses)])


def _as_key(stratum: Any) -> Key:
    """Labels are text, so a number, such as an area's code, is looked up as it is written."""
    if not isinstance(stratum, tuple):
        return str(stratum)
    if len(stratum) == 1:
        return str(stratum[0])
    return tuple(map(str, stratum))


def check_comparison(files: StratifiedFiles) -> None:
    """Refuse a comparison that cannot be made, before anything is fitted."""
    if not files.request.compare:
        return
    if files.chapter.name != "apc":
        raise InputError("--compare needs standardised rates, so it works for apc only.")
    sums.pairs(files.labels, files.request.compare)


def analyse_strata(request: Request, scheduler: str | None = None, workers: int = -1) -> Strata:
    """Fit each stratum, and return their results."""
    files = StratifiedFiles(request)
    check_comparison(files)
    with progress_steps(files, None) as steps:
        fitted = fit_strata(files, steps, None, scheduler, workers)
    return Strata(CombinedTables(fitted))
