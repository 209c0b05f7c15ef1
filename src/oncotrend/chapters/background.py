"""Work that a notebook starts early and needs late, on another core."""

import functools
from collections.abc import Callable
from typing import TypeVar

from joblib import cpu_count
from joblib.externals.loky import ProcessPoolExecutor
from threadpoolctl import threadpool_limits

from oncotrend.process_settings import collect_rarely

T = TypeVar("T")
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


def started(work: Callable[[], T], apart: bool) -> Callable[[], T]:
    """Return a function that waits for the result. Unless `apart`, the work is done only then."""
    if not apart or cpu_count() < 2:
        return functools.cache(work)
    pool = ProcessPoolExecutor(1, initializer=collect_rarely, env=_ONE_THREAD)
    future = pool.submit(work)
    limits = threadpool_limits(1)  # threads here would spin, waiting for the core that it takes

    def result() -> T:
        try:
            return future.result()
        finally:
            limits.restore_original_limits()
            pool.shutdown(wait=False)

    return result
