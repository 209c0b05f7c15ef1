"""`oncotrend run`: a chapter's notebook on a user's data.

The numerical libraries are imported only where needed, so that the kernel starts at once.
"""

import json
import os
import tempfile
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import nbformat

from oncotrend.atomic import replacing_file, replacing_folder
from oncotrend.book.execute import execute
from oncotrend.chapters.catalogue import LEFT_OUT, Chapter, runnable
from oncotrend.errors import InputError
from oncotrend.report.folders import NOTEBOOK, REPORT, claimed, staged
from oncotrend.report.progress import Steps

INPUT_FOLDER = "input"  # beside the notebook, for tables that were given as DataFrames
_TABLES = ("data", "population")
_STARTING_SECONDS = 3  # until a notebook's first step


def notebook_parameters(chapter: Chapter, given: Mapping[str, Any]) -> dict[str, Any]:
    """Return the given parameters, checked and converted, with the files' full paths."""
    if "results" in given:
        raise InputError("A report's results go into its own folder, so it takes no results.")
    options = chapter.module("options").Options.of(given)
    parameters = {name: getattr(options, name) for name in given}
    if options.engine:
        parameters["engine"] = options.engine
    if options.stan_file:
        from oncotrend.inference.stan.edited import check_compiles

        check_compiles(Path(options.stan_file))
    for name in ("stan_file", "map_file"):
        if parameters.get(name):
            parameters[name] = str(Path(parameters[name]).absolute())
    recipe = (parameters.get("reading") or {}).get("recipe")
    if isinstance(recipe, str | os.PathLike):
        path = str(Path(recipe).expanduser().absolute())
        parameters["reading"] = parameters["reading"] | {"recipe": path}
    standard = parameters.get("standard")
    if isinstance(standard, str) and Path(standard).expanduser().is_file():
        parameters["standard"] = str(Path(standard).expanduser().absolute())
    return parameters


def _as_literal(name: str, value: Any) -> Any:
    """Return a parameter as a notebook's cell can state it."""

    def simplified(part: Any) -> Any:
        if isinstance(part, os.PathLike):
            return os.fspath(part)
        if isinstance(part, set):
            return sorted(part)
        if hasattr(part, "tolist"):  # NumPy's and pandas' numbers and arrays
            return part.tolist()
        raise InputError(
            f"A notebook cannot take a {type(part).__name__} as {name}. "
            "Use oncotrend.analyse(…).report(folder), which can."
        )

    return json.loads(json.dumps(value, default=simplified))


def _as_list(sources: Any) -> list[Any]:
    if sources is None:
        return []
    return list(sources) if isinstance(sources, list | tuple) else [sources]


def _is_frame(source: Any) -> bool:
    return not isinstance(source, str | os.PathLike)


def _table_files(parameters: Mapping[str, Any], folder: Path) -> dict[str, list[str]]:
    """Return the paths of the data and the population. A DataFrame's is in `folder`."""
    files: dict[str, list[str]] = {}
    for name in _TABLES:
        files[name] = []
        for number, source in enumerate(_as_list(parameters.get(name)), start=1):
            path = folder / f"{name}-{number}.csv" if _is_frame(source) else Path(source)
            files[name].append(str(path.absolute()))
    return files


def _save_frames(parameters: Mapping[str, Any], folder: Path) -> None:
    """A notebook runs in a process of its own, so a DataFrame reaches it as a file."""
    from oncotrend.chapters.inputs import save_as_csv

    for name, paths in _table_files(parameters, folder).items():
        for source, path in zip(_as_list(parameters.get(name)), paths, strict=True):
            if _is_frame(source):
                save_as_csv(name, source, Path(path))


def _report_notebook(chapter: Chapter) -> nbformat.NotebookNode:
    notebook = nbformat.read(chapter.notebook, 4)
    notebook.cells = [c for c in notebook.cells if not LEFT_OUT & set(c.metadata.get("tags", []))]
    return notebook


def _keep(notebook: nbformat.NotebookNode, parameters: Mapping[str, Any], path: Path) -> None:
    """Save an executed notebook, with the parameters that run it again."""
    notebook.metadata.pop("papermill")
    for cell in notebook.cells:
        if "injected-parameters" in cell.metadata.tags:
            cell.source = "\n".join(f"{name} = {value!r}" for name, value in parameters.items())
    nbformat.write(notebook, path)


def run_chapter(
    name: str, given: Mapping[str, Any], out: Path, progress: Callable[[str], None] | None = None
) -> Path:
    """Write `report.html`, `results/` and the executed notebook into `out`.

    `progress` hears of each cell whose metadata name a `step` and its usual `seconds`.
    """
    chapter = runnable(name)
    parameters = notebook_parameters(chapter, given)
    settings = {key: _as_literal(key, v) for key, v in parameters.items() if key not in _TABLES}
    if not _as_list(parameters.get("data")):
        raise InputError("A report needs data: a file, or a DataFrame.")
    has_frames = any(map(_is_frame, (s for t in _TABLES for s in _as_list(parameters.get(t)))))
    notebook = _report_notebook(chapter)
    seconds = _STARTING_SECONDS + sum(cell.metadata.get("seconds", 0) for cell in notebook.cells)

    def on_cell(cell: nbformat.NotebookNode) -> None:
        if "step" in cell.metadata:
            steps.begin(cell.metadata["step"], cell.metadata["seconds"])

    with ExitStack() as stack:
        steps = stack.enter_context(Steps(name, seconds, progress))
        stack.enter_context(claimed(out, "report"))
        temporary = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        frames = out / INPUT_FOLDER
        if has_frames:
            frames = stack.enter_context(replacing_folder(frames))
            _save_frames(parameters, frames)
        kept_notebook = stack.enter_context(replacing_file(out / NOTEBOOK))
        results, page = stack.enter_context(staged(out))
        steps.begin("reading the data", _STARTING_SECONDS)
        now = _table_files(parameters, frames) | settings | {"results": str(results)}
        executed = execute(name, notebook, now, temporary / NOTEBOOK, on_cell)
        (results / REPORT).replace(page)
        later = _table_files(parameters, out / INPUT_FOLDER) | settings
        _keep(executed, later | {"results": str(out / "results")}, kept_notebook)
    return out / REPORT
