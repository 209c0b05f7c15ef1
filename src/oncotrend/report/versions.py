"""The versions that a result depends on."""

import platform
from importlib.metadata import version

from oncotrend.inference.stan import backend_version


def versions() -> dict[str, str]:
    packages = ("oncotrend", "numpy", "scipy", "pandas", "xarray", "matplotlib")
    found = {name: version(name) for name in packages}
    engine, _, number = backend_version().partition(" ")
    return {**found, engine: number, "python": platform.python_version()}
