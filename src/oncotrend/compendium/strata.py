"""`oncotrend run --by`: one fit for each stratum, in parallel, and one set of tables.

Each finished stratum is kept under the key of its data and settings, so a second run resumes.
"""

import hashlib
import inspect
import json
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd
from joblib import Parallel, delayed

from oncotrend.analyses.series import SUMMARIES
from oncotrend.atomic import replacing_file
from oncotrend.compendium import markup, report
from oncotrend.compendium.chapters import Chapter
from oncotrend.compendium.dependencies import code_checksum
from oncotrend.compendium.engines import TITLES
from oncotrend.compendium.folders import claimed
from oncotrend.compendium.page import methods_box
from oncotrend.compendium.run import NOTEBOOK, checked, inputs_of, runnable, staged
from oncotrend.errors import BuildError, InputError, OncotrendError
from oncotrend.inference.programs import program_text
from oncotrend.inference.runner import exported
from oncotrend.locations import checksum
from oncotrend.tables.export import csv_text
from oncotrend.tables.reading import Reading

_READING = ("data", "population", "select", "reading", "profile")
_CONNECT_SECONDS = 10

Outcome = dict[str, Any]  # status, message, tables as JSON, and the files for Stan


@dataclass(frozen=True)
class StrataRun:
    report: Path
    strata: pd.DataFrame  # each one's labels, `status` (ok, doubtful or failed) and `message`

    @property
    def failed(self) -> pd.DataFrame:
        return self.strata[self.strata["status"] == "failed"]


def _failure(error: Exception) -> Outcome:
    known = isinstance(error, OncotrendError)
    return {
        "status": "failed",
        "message": str(error) if known else f"{type(error).__name__}: {error}",
        "tables": {},
    }


def _fit(
    key: str, chapter: str, reading: Reading, settings: Mapping[str, Any]
) -> tuple[str, Outcome]:
    try:
        summary = SUMMARIES[chapter](reading, **settings)
    except Exception as error:  # whatever one stratum does, the others must finish
        return key, _failure(error)
    tables = {
        name: rows.to_json(orient="split", index=False, double_precision=15)
        for name, rows in summary.tables.items()
    }
    return key, {
        "status": "ok" if summary.diagnostics.converged else "doubtful",
        "message": " ".join([str(summary.diagnostics), *summary.warnings]),
        "tables": tables,
        "stan": exported(summary.job) if summary.job else {},
    }


def _locally(jobs: Sequence[tuple], workers: int) -> Iterator[tuple[str, Outcome]]:
    yield from Parallel(workers, return_as="generator_unordered")(
        delayed(_fit)(*job) for job in jobs
    )


def _on_cluster(jobs: Sequence[tuple], address: str) -> Iterator[tuple[str, Outcome]]:
    try:
        import distributed
    except ImportError:
        raise InputError(
            "--scheduler needs Dask: install oncotrend with its [dask] extra."
        ) from None
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS)
    except (OSError, ValueError, RuntimeError) as error:
        raise BuildError(f"No Dask scheduler answered at {address} ({error}).") from None
    with client:
        futures = {client.submit(_fit, *job, pure=False): job[0] for job in jobs}
        for future in distributed.as_completed(futures):
            try:
                yield future.result()
            except Exception as error:  # a worker died, or lacks oncotrend
                yield futures[future], _failure(error)


def _key(reading: Reading, context: str) -> str:
    places = None if reading.centroids is None else reading.centroids.tolist()
    return hashlib.sha256(
        f"{context}{places}{reading.table.to_frame().to_csv()}".encode()
    ).hexdigest()


def _stored(path: Path) -> Outcome | None:
    try:
        return json.loads(path.read_text("utf-8"))
    except (OSError, ValueError):
        return None


def _combined(labels: pd.DataFrame, outcomes: Sequence[Outcome]) -> dict[str, pd.DataFrame]:
    parts: dict[str, dict[int, pd.DataFrame]] = {}
    for k, outcome in enumerate(outcomes):
        for name, text in outcome["tables"].items():
            parts.setdefault(name, {})[k] = pd.DataFrame(**json.loads(text))
    tables = {}
    for name, frames in parts.items():
        rows = pd.concat(frames).droplevel(1).infer_objects()
        own = labels.rename(columns={c: f"stratum_{c}" for c in labels if c in rows})
        tables[name] = own.join(rows, how="inner")
    return tables


def _stan_files(outcomes: Sequence[Outcome], own: str | None) -> dict[str, str]:
    """One program for all strata, and the data of each, numbered by its row of strata.csv."""
    files = {}
    for row, outcome in enumerate(outcomes, start=1):
        for name, text in outcome.get("stan", {}).items():
            files[name.replace("data", f"data-{row}")] = text
    return files | ({"model.stan": own} if own else {})


def _page(
    chapter: Chapter,
    labels: pd.DataFrame,
    status: pd.DataFrame,
    tables: Sequence[str],
    boxes: Sequence[str],
) -> str:
    rows = status.assign(stratum=labels.agg(", ".join, axis=1)).sort_values(
        "status", key=lambda s: s == "ok", kind="stable"
    )
    counts = ", ".join(f"{n:,} {word}" for word, n in status["status"].value_counts().items())
    columns = {", ".join(labels.columns): "{stratum}", "Status": "{status}", "Message": "{message}"}
    files = ", ".join(f"results/{name}.csv" for name in [*tables, "strata"])
    parts = [
        f"<h1>{markup.escape(chapter.title)}, by stratum</h1><p>Of {len(rows):,} strata: {counts}. "
        f"The tables are {files}. For one stratum's figures, run it with --select.</p>",
        f'<figure class="ot-table">{markup.table_html(rows, columns)}</figure>',
    ]
    return report.document(chapter.title, [*parts, *boxes])


def run_strata(
    name: str,
    given: Mapping[str, Any],
    by: Sequence[str],
    out: Path,
    scheduler: str | None = None,
    workers: int = -1,
    progress: Callable[[str], None] = print,
) -> StrataRun:
    chapter = runnable(name)
    if name not in SUMMARIES:
        raise InputError(
            f"--by works for {', '.join(SUMMARIES)}. Run {name} once for each --select."
        )
    parameters = checked(chapter, given)
    settings = {key: value for key, value in parameters.items() if key not in _READING}
    if unused := sorted(set(settings) - set(inspect.signature(SUMMARIES[name]).parameters)):
        raise InputError(f"With --by, {name} does not use {unused[0]}.")
    inputs = inputs_of(parameters)
    reader, map_file = inputs.reader(), Path(settings.get("map_file") or "")
    strata = reader.strata(by)
    own = program_text(Path(settings["stan_file"])) if settings.get("stan_file") else None
    code = code_checksum(chapter, [__name__])
    context = json.dumps(
        [code, settings, own, map_file.is_file() and checksum(map_file)], sort_keys=True
    )
    with claimed(out, "report"):
        store, keys, notes = out / "strata", [], []
        outcomes: dict[str, Outcome | None] = {}
        jobs = []
        for k, stratum in enumerate(strata):
            try:
                reading = reader.read(stratum)
            except InputError as error:
                keys.append(str(k))
                outcomes[str(k)] = _failure(error)
                notes.append("")
                continue
            keys.append(key := _key(reading, context))
            notes.append(" ".join(reading.notes))
            if key not in outcomes:
                outcomes[key] = _stored(store / f"{key}.json")
                jobs += [] if outcomes[key] else [(key, name, reading, settings)]
        progress(f"{name}: {len(strata):,} strata, {len(jobs):,} to fit")
        finished = _on_cluster(jobs, scheduler) if scheduler and jobs else _locally(jobs, workers)
        for done, (key, outcome) in enumerate(finished, start=1):
            outcomes[key] = outcome
            if outcome["status"] != "failed":
                with replacing_file(store / f"{key}.json") as scratch:
                    scratch.write_text(json.dumps(outcome), "utf-8")
            if done % max(1, len(jobs) // 10) == 0:
                progress(f"{name}: fitted {done:,} of {len(jobs):,}")
        ordered, labels = [outcomes[key] or {} for key in keys], pd.DataFrame(strata)
        status = pd.DataFrame(ordered)[["status", "message"]].assign(notes=notes)
        listed = labels.rename(columns={c: f"stratum_{c}" for c in labels if c in status}).join(
            status
        )
        tables = _combined(labels, ordered)
        changed = ", ".join(
            f"{k} {Path(v).name if v and k.endswith('_file') else v}" for k, v in settings.items()
        )
        engine = TITLES[settings.get("engine") or chapter.engines[0]]
        what = f"Each stratum was fitted on its own, by {engine}."
        what += f" Changed settings: {changed or 'none'}."
        with staged(out) as (results, page):
            for item, rows in (tables | {"strata": listed}).items():
                (results / f"{item}.csv").write_text(csv_text(rows), "utf-8")
            for file, text in _stan_files(ordered, own).items():
                (results / "stan").mkdir(exist_ok=True)
                (results / "stan" / file).write_text(text, "utf-8")
            box = methods_box(what, settings.get("seed", 1), [inputs.provenance])
            page.write_text(_page(chapter, labels, status, list(tables), [box]), "utf-8")
        (out / NOTEBOOK).unlink(missing_ok=True)  # an earlier single run's
        for stale in (path for path in store.glob("*") if path.stem not in outcomes):
            stale.unlink()
    return StrataRun(out / "report.html", listed)
