"""Keeps linear algebra on one thread.

The engines' matrices are small: threads slow them down, and make results depend on the machine.
"""

import functools
from contextlib import AbstractContextManager
from typing import Any

import scipy.linalg  # noqa: F401  (its BLAS must be loaded before the controller looks for it)
from threadpoolctl import ThreadpoolController


@functools.cache
def _controller() -> ThreadpoolController:
    # Searching the loaded libraries takes milliseconds, so it is done once.
    return ThreadpoolController()


def single_thread() -> AbstractContextManager[Any]:
    """Return a context in which NumPy and SciPy use one thread."""
    return _controller().limit(limits=1)
