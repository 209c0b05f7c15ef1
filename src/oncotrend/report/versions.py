"""The versions that a result depends on."""

import functools
import platform
from importlib.metadata import version

from oncotrend.inference.stan import backend_version


@functools.cache
def _package_versions() -> dict[str, str]:
    packages = ("oncotrend", "numpy", "scipy", "pandas", "xarray", "matplotlib")
    return {name: version(name) for name in packages}


def versions() -> dict[str, str]:
    engine, _, number = backend_version().partition(" ")
    return {**_package_versions(), engine: number, "python": platform.python_version()}
