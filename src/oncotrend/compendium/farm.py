"""Fits strata side by side, on this computer or a Dask cluster, and keeps each that finishes."""

import json
import os
import tempfile
import warnings
from collections.abc import Generator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from joblib import Parallel, delayed

from oncotrend.analyses.series import SUMMARIES
from oncotrend.arrays import Array
from oncotrend.atomic import replacing_file
from oncotrend.compendium.digest import digest
from oncotrend.compendium.wording import Wording
from oncotrend.errors import BuildError, InputError, OncotrendError
from oncotrend.inference.stan.export import exported
from oncotrend.inference.stan.programs import program_text
from oncotrend.process_settings import start_worker
from oncotrend.tables.reading import Reading

_CONNECT_SECONDS = 10
_SIDECARS = (".shx", ".dbf", ".prj", ".cpg")

Files = dict[str, dict[str, bytes]]  # by setting, and by name
Outcome = dict[str, Any]  # status, message, tables as JSON, the digest, and the files for Stan


def failure(error: Exception) -> Outcome:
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
        words = Wording(reading.subject.counts, reading.table.areas)
        texts, draws = digest(
            summary, words, settings.get("standard", "segi"), settings.get("seed", 1)
        )
    except Exception as error:  # whatever one stratum does, the others must finish
        return key, failure(error)
    tables = {
        name: rows.to_json(orient="split", index=False, double_precision=15)
        for name, rows in summary.tables.items()
    }
    return key, {
        "status": "ok" if summary.diagnostics.converged else "doubtful",
        "message": " ".join([str(summary.diagnostics), *summary.warnings]),
        "tables": tables,
        "stan": exported(summary.job) if summary.job else {},
        "digest": texts,
        "methods": summary.methods,
        "drawn": bool(draws),
        "draws": draws,
    }


def locally(jobs: Sequence[tuple], workers: int) -> Generator[tuple[str, Outcome]]:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", r"\d+ tasks", UserWarning)  # that were cancelled
        yield from Parallel(workers, return_as="generator_unordered", initializer=start_worker)(
            delayed(_fit)(*job) for job in jobs
        )


def _packed(settings: Mapping[str, Any]) -> Files:
    """The files that settings name. The first of each is the one named; a shapefile has more."""
    files: Files = {}
    if path := settings.get("map_file") and Path(settings["map_file"]):
        if not path.is_file():
            raise InputError(f"{path}: no such file.")
        beside = [
            other
            for other in path.parent.iterdir()
            if path.suffix.lower() == ".shp" and other.stem == path.stem
            if other.suffix.lower() in _SIDECARS
        ]
        files["map_file"] = {own.name: own.read_bytes() for own in (path, *beside)}
    if path := settings.get("stan_file") and Path(settings["stan_file"]):
        files["stan_file"] = {path.name: program_text(path).encode()}
    return files


def _fit_afar(
    key: str, chapter: str, reading: Reading, settings: Mapping[str, Any], files: Files
) -> tuple[str, Outcome]:
    """On a worker, which may not see the client's folders."""
    with tempfile.TemporaryDirectory() as folder:
        for name, content in (pair for own in files.values() for pair in own.items()):
            Path(folder, name).write_bytes(content)
        paths = {setting: str(Path(folder, next(iter(own)))) for setting, own in files.items()}
        _, outcome = _fit(key, chapter, reading, {**settings, **paths})
    return key, outcome | {"message": outcome["message"].replace(folder + os.sep, "")}


def on_cluster(jobs: Sequence[tuple], address: str) -> Generator[tuple[str, Outcome]]:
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
        # Sent once, as a task: scattered data would be lost with the worker that held them.
        files: Any = client.submit(dict, _packed(jobs[0][-1]) if jobs else {}, pure=False)
        futures = {client.submit(_fit_afar, *job, files, pure=False): job[0] for job in jobs}
        for future in distributed.as_completed(futures):
            try:
                yield future.result()
            except Exception as error:  # a worker died, or lacks oncotrend
                yield futures[future], failure(error)


class Store:
    """Finished strata by key. It is a cache: the key holds the code, so no format outlives it."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def get(self, key: str) -> Outcome | None:
        try:
            outcome = json.loads((self.folder / f"{key}.json").read_text("utf-8"))
        except (OSError, ValueError):
            return None
        return outcome if (self.folder / f"{key}.npz").exists() else None

    def put(self, key: str, outcome: Outcome) -> None:
        """Takes the draws out of `outcome`, as those of all strata need not fit in memory."""
        with replacing_file(self.folder / f"{key}.npz") as scratch, scratch.open("wb") as file:
            np.savez(file, **outcome.pop("draws"))
        with replacing_file(self.folder / f"{key}.json") as scratch:
            scratch.write_text(json.dumps(outcome), "utf-8")

    def draws(self, key: str) -> dict[str, Array]:
        with np.load(self.folder / f"{key}.npz") as arrays:
            return dict(arrays)

    def keep_only(self, keys: Sequence[str]) -> None:
        wanted = set(keys)
        for stale in [path for path in self.folder.glob("*") if path.stem not in wanted]:
            stale.unlink()
