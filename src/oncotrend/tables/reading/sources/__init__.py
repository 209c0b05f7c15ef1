"""The agencies and programs whose files need more than a layout. Each has a module or package.

A module has two functions of a `File`: `recognises`, and `read`, which gives its `Records`.
Modules are found by being in this folder. One that knows its files by `File.head` sets
`BY_HEAD = True`, and is asked before any file is parsed as a table.
"""

import functools
import importlib
import pkgutil
from dataclasses import replace
from types import ModuleType

from oncotrend.tables.reading.formats.files import File
from oncotrend.tables.reading.layouts.recognition import read_records
from oncotrend.tables.reading.records import Records


@functools.cache
def known() -> list[ModuleType]:
    """Return the sources' modules, in the order in which they are asked."""
    modules = [
        importlib.import_module(f"{__name__}.{m.name}") for m in pkgutil.iter_modules(__path__)
    ]
    return sorted(modules, key=lambda module: not getattr(module, "BY_HEAD", False))


def read_file(file: File) -> Records:
    """Return a file's records, as read by its source or else by its layout alone."""
    source = next((module for module in known() if module.recognises(file)), None)
    if source is None:
        return read_records(file.sheet, file.options)
    return replace(source.read(file), stated=None)  # its layout alone would not read it again
