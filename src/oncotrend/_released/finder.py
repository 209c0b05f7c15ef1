"""An import hook that serves old names from the tables in `moved/`.

Each table has an entry for each released module that has changed:

    ["compendium.build"]
    "*" = "book.build"                      # the module moved here
    PROFILES = "chapters.options:PROFILES"  # one name went elsewhere, or was renamed

and one for each function or class whose arguments or attributes were renamed, under its present
name:

    ["models.apc.trends.spec:Trends"]
    doubt = "prior_log_sd"

All names are relative to `oncotrend`. Modules without an entry are imported as usual.
"""

import functools
import importlib
import sys
import tomllib
from collections.abc import Callable, Mapping, Sequence
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from pathlib import Path
from types import ModuleType
from typing import Any

_PREFIX = "oncotrend."
_WHOLE_MODULE = "*"


@functools.cache
def _entries() -> dict[str, dict[str, str]]:
    entries: dict[str, dict[str, str]] = {}
    for path in sorted(Path(__file__).with_name("moved").glob("*.toml")):
        for name, moves in tomllib.loads(path.read_text("utf-8")).items():
            entries.setdefault(_PREFIX + name, {}).update(moves)
    return entries


def _place_of(module: ModuleType, name: str) -> tuple[ModuleType, str] | None:
    """The module that has an old name now, and what it is called there."""
    moves = _entries().get(module.__name__, {})
    if name in moves:
        new_module, _, new_name = moves[name].partition(":")
        return importlib.import_module(_PREFIX + new_module), new_name
    if _WHOLE_MODULE in moves and not name.startswith("__"):
        return importlib.import_module(_PREFIX + moves[_WHOLE_MODULE]), name
    return None


class _ModuleWithOldNames(ModuleType):
    def __getattr__(self, name: str) -> Any:
        if name == "__all__" and self.__spec__ and not self.__spec__.has_location:
            return [name for name in dir(self) if not name.startswith("_")]
        if f"{self.__name__}.{name}" in _entries():
            return importlib.import_module(f"{self.__name__}.{name}")
        if place := _place_of(self, name):
            return getattr(*place)
        raise AttributeError(f"module {self.__name__!r} has no attribute {name!r}")

    def __setattr__(self, name: str, value: Any) -> None:
        """A program that sets an old name, such as a limit, sets the one that is in use."""
        is_own = name in vars(self) or isinstance(value, ModuleType)
        if not is_own and (place := _place_of(self, name)):
            setattr(*place, value)
        else:
            super().__setattr__(name, value)

    def __dir__(self) -> list[str]:
        moves = _entries().get(self.__name__, {})
        names = {*vars(self), *moves} - {_WHOLE_MODULE}
        if _WHOLE_MODULE in moves:
            names.update(dir(importlib.import_module(_PREFIX + moves[_WHOLE_MODULE])))
        return sorted(names)


def _taking_old_keywords(function: Callable, renamed: Mapping[str, str]) -> Callable:
    @functools.wraps(function)
    def call(*arguments: Any, **keywords: Any) -> Any:
        for old in renamed.keys() & keywords.keys():
            keywords[renamed[old]] = keywords.pop(old)
        return function(*arguments, **keywords)

    return call


def _alias(name: str) -> property:
    return property(lambda self: getattr(self, name), lambda self, new: setattr(self, name, new))


def _accept_old_spellings(module: ModuleType, path: str, renamed: Mapping[str, str]) -> None:
    """`path` is a function, a class or a `Class.method` of the module."""
    *parents, name = path.split(".")
    owner: Any = functools.reduce(getattr, parents, module)
    target: Any = vars(owner)[name]
    if isinstance(target, classmethod):
        setattr(owner, name, classmethod(_taking_old_keywords(target.__func__, renamed)))
    elif isinstance(target, type):
        constructor = "__new__" if issubclass(target, tuple) else "__init__"
        setattr(target, constructor, _taking_old_keywords(getattr(target, constructor), renamed))
        for old, new in renamed.items():
            setattr(target, old, _alias(new))
    else:
        setattr(owner, name, _taking_old_keywords(target, renamed))


def _renamed_in(module_name: str) -> dict[str, dict[str, str]]:
    start = f"{module_name}:"
    entries = _entries().items()
    return {name.removeprefix(start): moves for name, moves in entries if name.startswith(start)}


class _PresentModuleLoader(SourceFileLoader):
    def exec_module(self, module: ModuleType) -> None:
        super().exec_module(module)
        for path, renamed in _renamed_in(module.__name__).items():
            _accept_old_spellings(module, path, renamed)
        module.__class__ = _ModuleWithOldNames


class _FormerModuleLoader:
    def create_module(self, spec: ModuleSpec) -> ModuleType:
        return _ModuleWithOldNames(spec.name)

    def exec_module(self, module: ModuleType) -> None:
        """There is nothing to run: each name is looked up when it is asked for."""


class _Finder:
    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if not name.startswith(_PREFIX) or not (name in _entries() or _renamed_in(name)):
            return None
        spec = PathFinder.find_spec(name, path)
        if spec and spec.origin:  # a folder that holds only stale byte code has no origin
            spec.loader = _PresentModuleLoader(name, spec.origin)
            return spec
        return ModuleSpec(name, _FormerModuleLoader(), is_package=True)  # type: ignore[arg-type]


def install() -> None:
    """Put the hook before Python's own finders, once."""
    if not any(isinstance(finder, _Finder) for finder in sys.meta_path):
        sys.meta_path.insert(0, _Finder())
