"""The project's files that a chapter's results depend on.

They are found by reading the source, and a doubtful file is counted in: that costs a run, where
leaving one out would keep a stale result.
"""

import ast
import hashlib
import threading
from collections.abc import Iterable, Iterator
from pathlib import Path

import nbformat

import oncotrend
from oncotrend.compendium.chapters import Chapter
from oncotrend.inference.programs import included_files
from oncotrend.locations import ASSETS, PACKAGE, checksum

_PARSING = threading.Lock()


def _parse(source: str) -> ast.AST:
    with _PARSING:  # Python 3.11's parser can fail if two threads use it at once
        return ast.parse(source)


def _executed(tree: ast.AST) -> Iterator[ast.AST]:
    """All nodes, but for those that only a type checker reads."""
    for node in ast.iter_child_nodes(tree):
        if not (isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING"):
            yield node
            yield from _executed(node)


def _imports(tree: ast.AST) -> Iterator[str]:
    for node in _executed(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def _files_of(name: str) -> list[Path]:
    """What importing a dotted name runs: the module, and each package above it."""
    top, *parts = name.split(".")
    if top != "oncotrend":
        return []
    if not parts or parts[0] in oncotrend.__all__:
        parts = ["api"]  # which the package loads on first use
    stems = [PACKAGE.joinpath(*parts[:depth]) for depth in range(len(parts) + 1)]
    paths = [stem / "__init__.py" for stem in stems] + [s.with_suffix(".py") for s in stems[1:]]
    found = [path for path in paths if path.is_file()]
    # A package that imports its modules by their names could import any of them.
    dynamic = (p for p in found[1:] if p.name == "__init__.py" and b"importlib" in p.read_bytes())
    return found + [module for path in dynamic for module in path.parent.rglob("*.py")]


def dependencies(chapter: Chapter, modules: Iterable[str] = ()) -> list[Path]:
    """The notebook, all that it and any further `modules` import, and their programs and data."""
    cells = nbformat.read(chapter.notebook, 4).cells
    trees = {chapter.notebook: _parse("\n".join(c.source for c in cells if c.cell_type == "code"))}
    waiting = [*_imports(trees[chapter.notebook]), *modules]
    while waiting:
        for path in _files_of(waiting.pop()):
            if path not in trees:
                trees[path] = _parse(path.read_text("utf-8"))
                waiting += _imports(trees[path])
    # The list of chapters names them all, and several share their names with programs.
    naming = (tree for path, tree in trees.items() if path.name != "chapters.py")
    constants = (
        node for tree in naming for node in ast.walk(tree) if isinstance(node, ast.Constant)
    )
    texts = {node.value for node in constants if isinstance(node.value, str)}
    files, programs = set(trees), ASSETS / "stan"
    for path in programs.rglob("*.stan"):
        name = path.relative_to(programs).with_suffix("").as_posix()
        if name.removeprefix("fast/") in texts:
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
