"""The short Python interface: `oncotrend.read`, `.tidy`, `.analyse`, `.project` and `.run`."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from oncotrend.batch.failures import failure_count, failure_lines
from oncotrend.chapters.catalogue import Chapter, runnable
from oncotrend.chapters.inputs import TableSource
from oncotrend.chapters.options import ChapterOptions, reading_options
from oncotrend.errors import InputError
from oncotrend.measures.odd_years import Years
from oncotrend.measures.standardise import Standard
from oncotrend.models.apc.fit import Model
from oncotrend.tables.reading import read_table as read
from oncotrend.tables.reading.options import FLAGS
from oncotrend.tables.reading.reader import Sources
from oncotrend.tables.table import RateTable

__all__ = ["analyse", "project", "read", "run", "tidy"]

Columns = str | Sequence[str] | None


def tidy(data: Sources, population: Sources = None, **reading: Any) -> pd.DataFrame:
    """Return the table as it was understood, with a row for each cell.

    Parameters
    ----------
    data : path, DataFrame or list
        The counts.
    population : path, DataFrame or list, optional
        The population, if `data` does not hold it.
    **reading
        Reading options, such as `select`, `ages` and `years`.

    Returns
    -------
    DataFrame

    Examples
    --------
    >>> from oncotrend.locations import ASSETS
    >>> cells = tidy(ASSETS / "data" / "denmark-lung.csv", years="1943-1947")
    >>> int(cells["year_to"].max())
    1947
    """
    return read(data, population, **reading).to_frame()


def _with_reading(chapter: Chapter, keywords: Mapping[str, Any]) -> dict[str, Any]:
    """Return a chapter's parameters, with any keywords that are reading options in `reading`."""
    names = chapter.module("options").Options.names()
    parameters = {k: v for k, v in keywords.items() if k in names or k not in FLAGS}
    reading = {k: v for k, v in keywords.items() if k not in parameters}
    if parameters.get("reading") is not None:
        reading = reading_options("reading", parameters["reading"]) | reading
    return parameters | {"reading": reading}


def _columns(by: Columns, compare: Sequence[str], borrow: str | None) -> list[str]:
    columns = [by] if isinstance(by, str) else list(by or ())
    if compare and not columns:
        raise InputError("compare takes two strata, so it needs by.")
    if borrow is not None and not columns:
        raise InputError("borrow names one of the columns of by, so it needs by.")
    return columns


def _analyse_one(chapter: Chapter, options: ChapterOptions) -> Any:
    if not isinstance(options.data, RateTable):
        table, source = chapter.module("data").load(options)
    elif options.population is not None or options.select or options.reading:
        raise InputError("A RateTable has been read already, so it takes no options for reading.")
    elif not chapter.stratified:
        raise InputError(f"The chapter {chapter.name} takes files or DataFrames, not a RateTable.")
    else:
        table, source = options.data, TableSource()
    return chapter.module("results").Results(table, options, source)


def analyse(
    chapter: str,
    data: Sources | RateTable = None,
    population: Sources = None,
    *,
    by: Columns = None,
    scheduler: str | None = None,
    compare: Sequence[str] = (),
    borrow: str | None = None,
    **options: Any,
) -> Any:
    """Run a chapter's analysis, and return its results.

    Parameters
    ----------
    chapter : str
        `apc`, `joinpoint`, `reallocation`, `age-space-time`, `forecast`, `pbee` or `atlas`.
    data : path, DataFrame, list or RateTable, optional
        The counts. Without them, the chapter takes its publication's data.
    population : path, DataFrame or list, optional
        The population, if `data` does not hold it.
    by : str or list of str, optional
        Columns whose strata are each analysed on their own.
    scheduler : str, optional
        With `by`, the address of a Dask cluster.
    compare : pair of str, optional
        With `by`, two strata for a rate ratio.
    borrow : str, optional
        For `apc`, the column of `by` whose places borrow from each other's projections.
    **options
        Any parameter of the chapter's notebook, and any reading option. `model` takes a model
        object as well as a name. With `results`, all tables and figures are saved there. With
        `by`, `per_stratum={"Prostate": {"leave_out": 2020}}` sets options for single strata.

    Returns
    -------
    ChapterResults or Strata
        The chapter's results, whose tables and figures are made when first asked for. With `by`,
        a mapping from each stratum to such results.

    Examples
    --------
    >>> from oncotrend.locations import ASSETS
    >>> lung = ASSETS / "data" / "denmark-lung.csv"
    >>> results = analyse("apc", lung, years="1943-1992", horizon=15, standard="europe2013")
    >>> int(results.standardised["year_to"].max())
    2007
    """
    known = runnable(chapter)
    parameters = _with_reading(known, options) | {"data": data, "population": population}
    if columns := _columns(by, compare, borrow):
        from oncotrend.batch.request import Request
        from oncotrend.batch.strata import analyse_strata

        request = Request.of(chapter, parameters, columns, compare, borrow)
        checked = request.options
        results = analyse_strata(request, scheduler)
        _warn_of_failures(results.statuses)
    else:
        checked = known.module("options").Options.of(parameters)
        results = _analyse_one(known, checked)
    if checked.results:
        results.save(checked.results)
    return results


def project(
    data: Sources | RateTable,
    population: Sources = None,
    horizon: int | None = None,
    model: str | Model | None = None,
    damping: float | None = None,
    standard: Standard = "segi",
    seed: int = 1,
    *,
    engine: str | None = None,
    leave_out: Years = None,
    **options: Any,
) -> Any:
    """Fit an age-period-cohort projection. This is `analyse` for the chapter `apc`.

    The model is fitted at once, and what is odd in the data is also raised as a Python warning.

    Parameters
    ----------
    data : path, DataFrame, list or RateTable
        The counts.
    population : path, DataFrame or list, optional
        The population, past and future, if `data` does not hold it.
    horizon : int, optional
        Years to project; by default as far as the population goes, or else 10.
    model : str or model, optional
        `trends`, `nordpred`, or a random-walk model such as `APC-RW2`; or a model object.
    damping : float, optional
        For the random walks, which it implies: the share of a trend that lasts a year.
    standard : str, path or list of float
        The standard population.
    seed : int
        The same seed gives the same results.
    engine : str, optional
        `laplace`, which is the default, or `stan`.
    leave_out : int, str or list, optional
        Years to treat as unobserved.
    **options
        As for `analyse`: `by`, `borrow`, any parameter of the notebook, and any reading option.

    Returns
    -------
    oncotrend.chapters.apc.results.Results or Strata

    Examples
    --------
    >>> from oncotrend.locations import ASSETS
    >>> results = project(ASSETS / "data" / "denmark-lung.csv", years="1943-1992", horizon=10)
    >>> results.drift["measure"][0]
    'net'
    """
    named: dict[str, Any] = {"horizon": horizon, "model": model, "damping": damping}
    named |= {"standard": standard, "seed": seed, "engine": engine, "leave_out": leave_out}
    results = analyse("apc", data, population, **named, **options)
    if not isinstance(results, Mapping):
        _ = results.fit  # so that a table or an option that cannot be used is refused here
        for warning in results.data_warnings:
            warnings.warn(warning, stacklevel=2)
    return results


def _warn_of_failures(statuses: pd.DataFrame) -> None:
    if lines := failure_lines(statuses):
        warnings.warn("\n".join([f"{failure_count(statuses)}.", *lines]), stacklevel=3)


def run(
    chapter: str,
    data: Sources,
    out: str | Path,
    population: Sources = None,
    by: str | Sequence[str] = (),
    scheduler: str | None = None,
    reading: Mapping[str, Any] | None = None,
    *,
    compare: Sequence[str] = (),
    borrow: str | None = None,
    progress: Callable[[str], None] | None = None,
    **parameters: Any,
) -> Path:
    """Do what `oncotrend run` does: run a chapter's notebook, and write its report.

    Parameters
    ----------
    chapter : str
        As for `analyse`.
    data, population : path, DataFrame or list
        As for `analyse`. A DataFrame is saved in `out/input/`, where the notebook finds it.
    out : str or Path
        A new or empty folder, or that of an earlier report.
    by, scheduler, compare, borrow
        As for `analyse`. If strata fail, the others are written, and a warning names the failures.
    reading : dict, optional
        Reading options. They can also be given as keywords.
    progress : callable, optional
        It is given a line of text at each step. Without it, a run with `by` prints those lines.
    **parameters
        The notebook's parameters.

    Returns
    -------
    Path
        The report.

    Examples
    --------
    >>> run("apc", "deaths.csv", "report", horizon=15)  # doctest: +SKIP
    PosixPath('.../report/report.html')
    """
    given = _with_reading(runnable(chapter), parameters | {"reading": reading})
    given |= {"data": data, "population": population}
    folder = Path(out).expanduser().resolve()
    if columns := _columns(by, compare, borrow):
        from oncotrend.batch.run import run_strata

        strata = run_strata(
            chapter,
            given,
            columns,
            folder,
            scheduler,
            progress=progress or print,
            compare=compare,
            borrow=borrow,
        )
        _warn_of_failures(strata.strata)
        return strata.report
    from oncotrend.book.run import run_chapter

    return run_chapter(chapter, given, folder, progress)
