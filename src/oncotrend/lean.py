"""Settings for the short-lived processes that oncotrend starts: kernels and workers."""

import atexit
import gc
import signal
import sys


def start_lean() -> None:
    """Together these save a short report a fifth of its time."""
    gc.set_threshold(50_000)  # the imports make many objects, and little garbage
    atexit.register(gc.freeze)
    for name in ("dask", "distributed"):  # xarray loads them if it can, and has no use for them
        sys.modules.setdefault(name, None)  # type: ignore[arg-type]


def start_worker() -> None:
    """Ctrl-C reaches a worker too. It leaves that to its parent, which then ends it."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    start_lean()
