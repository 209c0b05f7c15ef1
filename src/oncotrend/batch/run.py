"""`oncotrend run --by`: one fit for each stratum, side by side, and one report on them all."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from oncotrend.batch.combined import CombinedTables
from oncotrend.batch.failures import failed_among
from oncotrend.batch.fitting import fit_strata, progress_steps
from oncotrend.batch.request import Request
from oncotrend.batch.store import Store
from oncotrend.batch.strata import check_comparison
from oncotrend.batch.tasks import StratifiedFiles
from oncotrend.batch.writing import write_report
from oncotrend.errors import InputError
from oncotrend.inference.stan.edited import check_compiles
from oncotrend.report.folders import claimed


@dataclass(frozen=True)
class StrataRun:
    report: Path
    strata: pd.DataFrame  # each one's labels, `status` (ok, doubtful or failed) and `message`

    @property
    def failed(self) -> pd.DataFrame:
        return failed_among(self.strata)


def run_strata(
    name: str,
    given: Mapping[str, Any],
    by: Sequence[str],
    out: Path,
    scheduler: str | None = None,
    workers: int = -1,
    progress: Callable[[str], None] | None = print,
    compare: Sequence[str] = (),
    borrow: str | None = None,
) -> StrataRun:
    """Write `report.html` and `results/` into `out`. A second run fits only what is new.

    `given` are the chapter's parameters, with any for single strata. `compare` names two strata,
    or two values of one column, for a rate ratio. `borrow` is the column whose places are peers.
    """
    request = Request.of(name, given, by, compare, borrow)
    options = request.options
    if options.results:
        raise InputError("A report's results go into its own folder, so it takes no results.")
    if options.pointwise:
        raise InputError(f"With --by, {name} saves no fits, so it does not use pointwise.")
    if options.stan_file:
        check_compiles(Path(options.stan_file))
    files = StratifiedFiles(request)
    check_comparison(files)
    with claimed(out, "report"), progress_steps(files, progress) as steps:
        store = Store(out / "strata")
        fitted = fit_strata(files, steps, store, scheduler, workers)
        steps.begin("writing the report", steps.total - steps.done - steps.size)
        combined = CombinedTables(fitted)
        report = write_report(combined, out)
        store.keep_only([*fitted.keys, *fitted.first_stage_keys])
    return StrataRun(report, combined.statuses)
