"""The project's files that a chapter's results depend on.

They are found by reading the source, and a doubtful file is counted in: that costs a run, where
leaving one out would keep a stale result.
"""

import ast
import functools
import hashlib
import threading
from collections.abc import Iterable, Iterator
from pathlib import Path

import nbformat

import oncotrend
from oncotrend.chapters.catalogue import Chapter
from oncotrend.inference.stan.programs import included_files
from oncotrend.locations import ASSETS, PACKAGE, checksum

_PARSING = threading.Lock()


def _parse(source: str) -> ast.AST:
    with _PARSING:  # Python 3.11's parser can fail if two threads use it at once
        return ast.parse(source)


def _executed(tree: ast.AST) -> Iterator[ast.AST]:
    """All statements, but for those that only a type checker reads."""
    for node in ast.iter_child_nodes(tree):
        if isinstance(node, ast.expr):
            continue
        if not (isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING"):
            yield node
            yield from _executed(node)


def _imports(tree: ast.AST) -> Iterator[str]:
    for node in _executed(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


@functools.lru_cache(1024)
def _named_in(source: str) -> tuple[list[str], set[str]]:
    """What a source imports, and its strings."""
    tree = _parse(source)
    constants = (node.value for node in ast.walk(tree) if isinstance(node, ast.Constant))
    return list(_imports(tree)), {value for value in constants if isinstance(value, str)}


def _files_of(name: str) -> list[Path]:
    """What importing a dotted name runs: the module, and each package above it."""
    top, *parts = name.split(".")
    if top != "oncotrend":
        return []
    if not parts or parts[0] in oncotrend.__all__:
        # The package loads `api` on first use, and that loads a chapter's modules by name.
        names = ["api", "chapters.apc.data", "chapters.apc.results"]
        return [path for name in names for path in _files_of(f"oncotrend.{name}")]
    stems = [PACKAGE.joinpath(*parts[:depth]) for depth in range(len(parts) + 1)]
    paths = [stem / "__init__.py" for stem in stems] + [s.with_suffix(".py") for s in stems[1:]]
    files = [path for path in paths if path.is_file()]
    # A package that imports its modules by their names could import any of them.
    dynamic = (p for p in files[1:] if p.name == "__init__.py" and b"importlib" in p.read_bytes())
    return files + [module for path in dynamic for module in path.parent.rglob("*.py")]


def dependencies(chapter: Chapter, modules: Iterable[str] = ()) -> list[Path]:
    """The notebook, all that it and any further `modules` import, and their programs and data."""
    cells = nbformat.read(chapter.notebook, 4).cells
    code = "\n".join(cell.source for cell in cells if cell.cell_type == "code")
    named = {chapter.notebook: _named_in(code)}
    waiting, followed = [*named[chapter.notebook][0], *modules], set()
    while waiting:
        if (name := waiting.pop()) not in followed:
            followed.add(name)
            for path in set(_files_of(name)) - set(named):
                named[path] = _named_in(path.read_text("utf-8"))
                waiting += named[path][0]
    # Two lists name all the chapters, and several of those share their names with programs.
    lists = PACKAGE / "chapters" / "catalogue.py", PACKAGE / "chapters" / "engines.py"
    texts = {text for path, (_, strings) in named.items() if path not in lists for text in strings}
    files, programs = set(named), ASSETS / "stan"
    for path in programs.rglob("*.stan"):
        name = path.relative_to(programs).with_suffix("").as_posix()
        if name.removeprefix("fast/") in texts or (name != path.stem and path.name in texts):
            files.update(included_files(path))
    # A data file's name may be put together, as in f"cleries-table-s{order}", so its first word
    # is what is looked for.
    for path in (ASSETS / "data").rglob("*-*"):
        if any(text.startswith(path.name.partition("-")[0] + "-") for text in texts):
            files.add(path)
    return sorted(files)


def code_checksum(chapter: Chapter, modules: Iterable[str] = ()) -> str:
    """One checksum of a chapter's `dependencies`, wherever the project is installed."""
    lines = (
        f"{path.parent.name}/{path.name} {checksum(path)}"
        for path in dependencies(chapter, modules)
    )
    return hashlib.sha256("\n".join(sorted(lines)).encode()).hexdigest()
