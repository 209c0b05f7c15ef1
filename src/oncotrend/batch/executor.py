"""Runs tasks side by side, on this computer or on a Dask cluster."""

import os
import tempfile
from collections.abc import Generator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from joblib import delayed

from oncotrend.batch.outcome import Outcome, analysed, failure
from oncotrend.batch.tasks import Task
from oncotrend.batch.workers import started
from oncotrend.chapters.options import ChapterOptions
from oncotrend.errors import BuildError, InputError
from oncotrend.inference.stan.programs import program_text

_CONNECT_SECONDS = 10
_SHAPEFILE_PARTS = (".shx", ".dbf", ".prj", ".cpg")

Files = dict[str, dict[str, bytes]]  # by option, and by the file's name
Outcomes = Generator[tuple[str, Outcome], None, None]  # with their tasks' keys, as they finish


def _run(key: str, task: Task) -> tuple[str, Outcome]:
    return key, analysed(task)


def locally(tasks: Mapping[str, Task], workers: int = -1) -> Outcomes:
    """Run the tasks in so many processes; by default one for each core."""
    calls = (delayed(_run)(key, task) for key, task in tasks.items())
    with started(calls, workers) as outcomes:
        yield from outcomes


def map_parts(path: Path) -> list[Path]:
    """Return a map's file, followed by the other parts of a shapefile."""
    if path.suffix.lower() != ".shp":
        return [path]
    namesakes = [other for other in path.parent.iterdir() if other.stem == path.stem]
    return [path, *sorted(other for other in namesakes if other.suffix.lower() in _SHAPEFILE_PARTS)]


def named_files(options: ChapterOptions) -> Files:
    """Return the contents of the files that the options name. Each one's first is the one named."""
    files: Files = {}
    if map_file := getattr(options, "map_file", None):
        files["map_file"] = {part.name: part.read_bytes() for part in map_parts(Path(map_file))}
    if options.stan_file:
        program = Path(options.stan_file)
        files["stan_file"] = {program.name: program_text(program).encode()}
    return files


def _run_on_worker(key: str, task: Task, files: Files) -> tuple[str, Outcome]:
    """A worker may not see the client's folders, so it writes the files into one of its own."""
    with tempfile.TemporaryDirectory() as folder:
        paths: dict[str, Any] = {}
        for option, contents in files.items():
            for name, content in contents.items():
                Path(folder, name).write_bytes(content)
            paths[option] = str(Path(folder, next(iter(contents))))
        outcome = analysed(replace(task, options=replace(task.options, **paths)))
    outcome["message"] = outcome["message"].replace(folder + os.sep, "")
    return key, outcome


def _client(address: str) -> Any:
    try:
        import distributed
    except ImportError:
        message = "--scheduler needs Dask: install oncotrend with its [dask] extra."
        raise InputError(message) from None
    try:
        return distributed.Client(address, timeout=_CONNECT_SECONDS)
    except (OSError, ValueError, RuntimeError) as error:
        raise BuildError(f"No Dask scheduler answered at {address} ({error}).") from None


def on_cluster(tasks: Mapping[str, Task], address: str) -> Outcomes:
    """Run the tasks on the workers of the Dask scheduler at this address."""
    if not tasks:
        return
    with _client(address) as client:
        from distributed import as_completed

        # The files go once, as a task: scattered data would be lost with the worker that held it.
        contents = named_files(next(iter(tasks.values())).options)
        files = client.submit(dict, contents, pure=False)
        keys = {
            client.submit(_run_on_worker, key, task, files, pure=False): key
            for key, task in tasks.items()
        }
        for future in as_completed(keys):
            try:
                yield future.result()
            except Exception as error:  # a worker died, or lacks oncotrend
                yield keys[future], failure(error)
