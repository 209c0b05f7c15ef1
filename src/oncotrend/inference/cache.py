"""Fits kept in the user's cache, keyed on data, program, settings and version."""

import functools
import hashlib
import json
import os
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import scipy
import xarray as xr

from oncotrend import __version__
from oncotrend.errors import InputError
from oncotrend.inference.fit import AnyFit, Fit
from oncotrend.inference.stan.programs import PROGRAMS
from oncotrend.locations import PACKAGE, cache_folder, tree_checksum

LIMIT_BYTES = 2 * 1024**3


@functools.cache
def _code_version() -> str:
    # The source counts too: in a checkout it changes while the version number stays.
    source = tree_checksum(
        [PACKAGE / "tables", PACKAGE / "inference", PACKAGE / "models", PROGRAMS]
    )
    return f"{__version__} {np.__version__} {scipy.__version__} {source}"


def fit_key(kind: type[Fit], data: xr.Dataset, settings: dict[str, Any]) -> str:
    described = [kind.__name__, _code_version(), settings, data.attrs]
    digest = hashlib.sha256(json.dumps(described, sort_keys=True).encode())
    for name in sorted(map(str, data.variables)):
        values = data[name].to_numpy()
        digest.update(repr((name, data[name].dims, values.shape)).encode())
        is_text = values.dtype.kind in "OUT"
        digest.update(repr(values.tolist()).encode() if is_text else values.astype(float).tobytes())
    return digest.hexdigest()


def _prune(folder: Path) -> None:
    """Drop the least recently used fits past the limit."""
    kept = 0
    files = [(path.stat(), path) for path in folder.iterdir()]
    for status, path in sorted(files, key=lambda entry: -entry[0].st_mtime):
        kept += status.st_size
        if kept > LIMIT_BYTES:
            path.unlink()


def cached(
    kind: type[AnyFit], data: xr.Dataset, settings: dict[str, Any], compute: Callable[[], AnyFit]
) -> AnyFit:
    """The stored fit for these inputs, or else `compute()`, stored for next time.

    A cache that is damaged, full or read-only costs time, never the result.
    """
    try:
        path = cache_folder("fits") / f"{fit_key(kind, data, settings)}.nc"
    except OSError:
        return compute()
    with suppress(InputError, OSError):
        os.utime(path)
        return kind.load(path)
    fit = compute()
    with suppress(OSError):
        fit.save(path)
        _prune(path.parent)
    return fit
