"""Fits kept in the user's cache, keyed on data, program, settings and version.

A stored fit is the file `<key>-<checksum>.nc`, so one rename puts both in place.
"""

import functools
import hashlib
import json
import os
import uuid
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
from oncotrend.locations import PACKAGE, cache_folder, checksum, tree_checksum

LIMIT_BYTES = 2 * 1024**3
_CHECKSUM_DIGITS = 16  # enough to notice damage, and Windows limits a path's length


@functools.cache
def _code_version() -> str:
    # The source counts too: in a checkout it changes while the version number stays.
    source = tree_checksum(
        [PACKAGE / "tables", PACKAGE / "inference", PACKAGE / "models", PROGRAMS]
    )
    return f"{__version__} {np.__version__} {scipy.__version__} {source}"


def fit_key(kind: type[Fit], data: xr.Dataset, settings: dict[str, Any]) -> str:
    """Return a hash of everything that a fit depends on."""
    description = [kind.__name__, _code_version(), settings, data.attrs]
    digest = hashlib.sha256(json.dumps(description, sort_keys=True).encode())
    for name in sorted(map(str, data.variables)):
        variable = data.variables[name]
        values = variable.to_numpy()
        digest.update(repr((name, variable.dims, values.shape)).encode())
        is_text = values.dtype.kind in "OUT"
        digest.update(repr(values.tolist()).encode() if is_text else values.astype(float).tobytes())
    return digest.hexdigest()


def _file_name(key: str, sha256: str) -> str:
    return f"{key}-{sha256[:_CHECKSUM_DIGITS]}.nc"


def _prune(folder: Path) -> None:
    """Delete the least recently used fits past the limit."""
    total_bytes = 0
    files = [(path.stat(), path) for path in folder.iterdir()]
    for status, path in sorted(files, key=lambda entry: -entry[0].st_mtime):
        total_bytes += status.st_size
        if total_bytes > LIMIT_BYTES:
            path.unlink()


def _load(kind: type[AnyFit], key: str) -> AnyFit | None:
    """Return the stored fit if there is an intact one. A damaged one is deleted."""
    for path in cache_folder("fits").glob(f"{key}-*.nc"):
        if path.name != _file_name(key, checksum(path)):
            path.unlink()
            continue
        with suppress(OSError):  # a read-only cache can still be read
            os.utime(path)
        return kind.load(path)
    return None


def _store(fit: Fit, key: str) -> None:
    folder = cache_folder("fits")
    # Python does the writing, as the netCDF library does not recover well from a full disk.
    content = fit.to_datatree().to_netcdf(engine="netcdf4")
    path = folder / _file_name(key, hashlib.sha256(content).hexdigest())
    scratch = path.with_suffix(f".{uuid.uuid4().hex[:8]}.partial")
    try:
        scratch.write_bytes(content)
        scratch.replace(path)
    finally:
        scratch.unlink(missing_ok=True)
    _prune(folder)


def cached(
    kind: type[AnyFit], data: xr.Dataset, settings: dict[str, Any], compute: Callable[[], AnyFit]
) -> AnyFit:
    """Return the stored fit for these inputs, or else `compute()`, stored for next time.

    A cache that is damaged, full or read-only costs time, never the result.
    """
    key = fit_key(kind, data, settings)
    with suppress(InputError, OSError):
        if stored := _load(kind, key):
            return stored
    fit = compute()
    with suppress(OSError):
        _store(fit, key)
    return fit
