"""`oncotrend run`: a chapter's notebook on the reader's data.

The numerical libraries are imported only where needed, so that the kernel starts at once.
"""

import ast
import tempfile
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import nbformat

from oncotrend.analyses.engines import choose
from oncotrend.atomic import replacing_file, replacing_folder
from oncotrend.compendium.chapters import CHAPTERS, Chapter, find_chapter
from oncotrend.compendium.execute import execute
from oncotrend.compendium.folders import claimed
from oncotrend.compendium.report import render
from oncotrend.compendium.steps import Steps
from oncotrend.errors import InputError

if TYPE_CHECKING:
    from oncotrend.analyses.inputs import Inputs

LEFT_OUT = {"publication", "teaching"}  # tags of the cells that a reader's report does without
NOTEBOOK = "notebook.ipynb"
# The parameters whose default does not show that they take a number
_NUMBERS: dict[str, type] = {"horizon": int, "target_year": int} | dict.fromkeys(
    ("damping", "yearly_change", "target_rate", "snap"), float
)
_NUMBERS |= {f"reference_{name}": float for name in ("age", "period", "cohort")}
_STARTING = 4  # usual seconds until a notebook's first step


def defaults(chapter: Chapter) -> dict[str, Any]:
    """A notebook's parameters."""
    cells = nbformat.read(chapter.notebook, 4).cells
    (source,) = (cell.source for cell in cells if "parameters" in cell.metadata.get("tags", []))
    lines = [line for line in ast.parse(source).body if isinstance(line, ast.Assign)]
    return {ast.unparse(line.targets[0]): ast.literal_eval(line.value) for line in lines}


def runnable(name: str) -> Chapter:
    chapter = find_chapter(name)
    if chapter.lesson:
        others = ", ".join(c.name for c in CHAPTERS if not c.lesson)
        raise InputError(f"{name} is a lesson, with data of its own. Run one of {others}.")
    return chapter


def _switch(name: str, value: Any) -> bool:
    word = str(value).strip().lower()
    if word not in ("true", "yes", "1", "false", "no", "0"):
        raise InputError(f"{name} takes true or false, not {value!r}.")
    return word in ("true", "yes", "1")


def checked(chapter: Chapter, given: Mapping[str, Any]) -> dict[str, Any]:
    """Parameters that the notebook has, with text turned into numbers where it takes numbers."""
    known = defaults(chapter)
    parameters: dict[str, Any] = {}
    for name, value in given.items():
        if name not in known or name == "results":
            names = ", ".join(
                n for n in known if n not in ("data", "population", "reading", "results")
            )
            raise InputError(f"Chapter {chapter.name} has no parameter {name!r}; it has {names}.")
        kind = _NUMBERS.get(name) or type(known[name])
        if kind is bool:
            parameters[name] = _switch(name, value)
            continue
        try:
            parameters[name] = (
                kind(value) if kind in (int, float) and isinstance(value, str) else value
            )
        except ValueError:
            raise InputError(
                f"{name} takes a {'whole ' * (kind is int)}number, not {value!r}."
            ) from None
    if parameters.get("profile", "quick") not in ("quick", "full"):
        raise InputError(f"The profile is quick or full, not {parameters['profile']!r}.")
    choice = choose(
        chapter.name,
        **{k: v for k, v in parameters.items() if k in ("engine", "stan_file", "pointwise")},
    )
    if isinstance(standard := parameters.get("standard"), str):
        from oncotrend.measures.standardise import OwnStandard, find_standard

        own = isinstance(found := find_standard(standard), OwnStandard)
        parameters["standard"] = str(Path(standard).expanduser().absolute()) if own else found
    if choice.name:
        parameters["engine"] = choice.name
    if choice.stan_file:
        from oncotrend.inference.edited import check_compiles

        path = Path(choice.stan_file).expanduser()
        check_compiles(path)
        parameters["stan_file"] = str(path.absolute())
    return parameters


def inputs_of(parameters: Mapping[str, Any]) -> "Inputs":
    from oncotrend.analyses.inputs import Inputs

    return Inputs(
        parameters["data"],
        parameters.get("population"),
        parameters.get("select"),
        parameters.get("reading"),
    )


@contextmanager
def staged(out: Path) -> Iterator[tuple[Path, Path]]:
    """Yield the next results folder and report file. Both replace the old ones only at the end."""
    with replacing_file(out / "report.html") as page, replacing_folder(out / "results") as results:
        yield results, page


def run_chapter(
    name: str, given: Mapping[str, Any], out: Path, progress: Callable[[str], None] | None = None
) -> Path:
    """Write `report.html`, `results/` and the executed notebook into `out`.

    `progress` hears of each cell whose metadata name a `step` and its usual `seconds`.
    """
    chapter = runnable(name)
    parameters = checked(chapter, given)
    notebook = nbformat.read(chapter.notebook, 4)
    notebook.cells = [c for c in notebook.cells if not LEFT_OUT & set(c.metadata.get("tags", []))]
    seconds = _STARTING + sum(cell.metadata.get("seconds", 0) for cell in notebook.cells)

    def on_cell(cell: nbformat.NotebookNode) -> None:
        if "step" in cell.metadata:
            steps.begin(cell.metadata["step"], cell.metadata["seconds"])

    with (
        Steps(name, seconds, progress) as steps,
        claimed(out, "report"),
        tempfile.TemporaryDirectory() as temporary,
        replacing_file(out / NOTEBOOK) as saved,
        staged(out) as (results, page),
    ):
        steps.begin("reading the data", _STARTING)
        settings = parameters | {"results": str(results)}
        executed = execute(name, notebook, settings, Path(temporary, NOTEBOOK), on_cell)
        page.write_text(render(chapter.title, executed), "utf-8")
        executed.metadata.pop("papermill")
        for cell in executed.cells:
            if "injected-parameters" in cell.metadata.tags:
                kept = parameters | {"results": str(out / "results")}
                cell.source = "\n".join(f"{key} = {value!r}" for key, value in kept.items())
        nbformat.write(executed, saved)
    return out / "report.html"
