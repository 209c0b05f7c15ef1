"""This computer's worker processes. The module is light, so that they can be started early."""

import importlib
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from joblib import Parallel, delayed, effective_n_jobs

from oncotrend.process_settings import start_worker

ALL_CORES = -1


def _load(modules: Sequence[str]) -> None:
    for module in modules:
        importlib.import_module(module)


@contextmanager
def started(calls: Iterable[Any], workers: int) -> Iterator[Iterator[Any]]:
    """Start `delayed` calls, and give their results as they finish. The rest end with the block.

    All blocks with as many `workers` share the same processes.
    """
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", r"\d+ tasks", UserWarning)  # that were cancelled
        parallel = Parallel(workers, return_as="generator_unordered", initializer=start_worker)
        results = parallel(calls)
        try:
            yield results
        finally:
            results.close()


@contextmanager
def loading(modules: Sequence[str]) -> Iterator[None]:
    """Have each worker import modules, while the caller does its own work within the block."""
    calls = [delayed(_load)(modules)] * effective_n_jobs(ALL_CORES)
    with started(calls, ALL_CORES) as results:
        yield
        list(results)


@contextmanager
def in_background(call: Any, workers: int) -> Iterator[Callable[[], Any]]:
    """Start one `delayed` call, and give a function that waits for its result."""
    with started([call], workers) as results:
        yield lambda: list(results).pop()
