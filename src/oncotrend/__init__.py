"""Bayesian models of cancer mortality, and the book that reproduces publications with them."""

import importlib
from typing import TYPE_CHECKING, Any

from oncotrend._released import finder as _finder

if TYPE_CHECKING:
    from oncotrend.api import analyse, project, read, run, tidy

__version__ = "0.1.0"
__all__ = ["analyse", "project", "read", "run", "tidy"]

_finder.install()


def __getattr__(name: str) -> Any:
    # Loaded on first use, so that the command line starts quickly.
    if name in __all__:
        return getattr(importlib.import_module("oncotrend.api"), name)
    raise AttributeError(f"module 'oncotrend' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted([*__all__, "__version__"])
