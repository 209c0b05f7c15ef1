"""The short Python interface. `oncotrend.read`, `.tidy`, `.project` and `.run` are these."""

import tempfile
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from oncotrend.analyses import projection
from oncotrend.analyses.engines import choose
from oncotrend.errors import InputError
from oncotrend.inference.stan import Stan
from oncotrend.measures.odd_years import Years
from oncotrend.measures.standardise import Standard
from oncotrend.tables.reading import read_table as read
from oncotrend.tables.reading.options import Options
from oncotrend.tables.reading.reader import Sources, as_list
from oncotrend.tables.reading.sheet import read_sheet

__all__ = ["project", "read", "run", "tidy"]


def tidy(data: Sources, population: Sources = None, **reading: Any) -> pd.DataFrame:
    """The table as it was understood, a row for each cell."""
    return read(data, population, **reading).to_frame()


def project(
    data: Sources,
    population: Sources = None,
    horizon: int | None = None,
    model: str | None = None,
    damping: float | None = None,
    standard: Standard = "segi",
    seed: int = 1,
    *,
    engine: str = "laplace",
    leave_out: Years = None,
    **reading: Any,
) -> projection.Projection:
    """An age-period-cohort projection: its `fit`, `totals`, `drift` and `standardised` rates.

    `model` is `trends`, `nordpred` or a random-walk model such as `APC-RW2`, which a `damping`
    implies. A last year that is far off the trend gives a warning; `leave_out` drops such years.
    """
    choice = choose("apc", engine, seed=seed)
    sampler = choice.sampler(Stan()) if choice.name == "stan" else None
    table = read(data, population, **reading)
    found = projection.project(table, horizon, model, damping, standard, seed, sampler, leave_out)
    for warning in found.warnings:
        warnings.warn(warning, stacklevel=2)
    return found


def _as_files(sources: Sources, folder: Path, name: str) -> list[str]:
    """A notebook runs in a process of its own, so a DataFrame reaches it as a file."""
    paths = []
    for k, source in enumerate(as_list(sources), start=1):
        if isinstance(source, pd.DataFrame):
            rows, source = read_sheet(source, Options()).rows, folder / f"{name}-{k}.csv"
            pd.DataFrame(rows).to_csv(source, header=False, index=False)
        paths.append(str(Path(source).absolute()))
    return paths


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
    **parameters: Any,
) -> Path:
    """What `oncotrend run` does; it returns the report. Further keywords are the notebook's."""
    from oncotrend.compendium.run import run_chapter
    from oncotrend.compendium.strata import run_strata

    with tempfile.TemporaryDirectory() as temporary:
        given = {name: str(v) if isinstance(v, Path) else v for name, v in parameters.items()}
        given |= {
            name: _as_files(s, Path(temporary), name)
            for name, s in (("data", data), ("population", population))
        }
        given["reading"] = dict(reading or {})
        if compare and not by:
            raise InputError("compare takes two strata, so it needs by.")
        if not by:
            return run_chapter(chapter, given, Path(out).resolve())
        columns = [by] if isinstance(by, str) else by
        folder = Path(out).resolve()
        return run_strata(chapter, given, columns, folder, scheduler, compare=compare).report
