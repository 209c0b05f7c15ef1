"""The agencies and programs whose files need more than a layout. Each has one module here.

A module has two functions of a `File`: `recognises`, and `read`, which gives its `Records`.
Modules are found by being in this folder. One that knows its files by `File.head` sets
`BY_HEAD = True`, and is asked before any file is parsed as a table.
"""

import functools
import importlib
import pkgutil
from types import ModuleType
from typing import TYPE_CHECKING

from oncotrend.tables.reading.formats.files import File
from oncotrend.tables.reading.layouts.recognition import read_records
from oncotrend.tables.reading.records import Records

if TYPE_CHECKING:
    from oncotrend.tables.reading.sources.who.files import WhoFiles


@functools.cache
def known() -> list[ModuleType]:
    found = [
        importlib.import_module(f"{__name__}.{m.name}") for m in pkgutil.iter_modules(__path__)
    ]
    return sorted(found, key=lambda module: not getattr(module, "BY_HEAD", False))


def read_file(file: File) -> "Records | WhoFiles":
    source = next((module for module in known() if module.recognises(file)), None)
    return source.read(file) if source else read_records(file.sheet, file.options)
