"""The parser of users' files: bytes -> sheet -> records -> grids -> a checked table."""

import importlib
from typing import TYPE_CHECKING, Any

from oncotrend.tables.reading.options import Options

if TYPE_CHECKING:
    from oncotrend.tables.reading.reader import Reader, Reading, read_table

__all__ = ["Options", "Reader", "Reading", "read_table"]


def __getattr__(name: str) -> Any:
    # The command line needs the options to start, and pandas only once it reads.
    if name in __all__:
        return getattr(importlib.import_module("oncotrend.tables.reading.reader"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
