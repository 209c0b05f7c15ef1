"""Settings for the short-lived processes of a command: its own, kernels and workers."""

import atexit
import gc
import os
import signal


def collect_rarely() -> None:
    """The imports make many objects and little garbage, and a last collection frees nothing."""
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)


def let_children_reuse_memory() -> None:
    """glibc returns each large array's pages when it is freed, and then faults them in anew.

    Keeping some halves the system time of many small fits. Other systems ignore these names.
    """
    os.environ.setdefault("MALLOC_MMAP_THRESHOLD_", str(32 * 2**20))
    os.environ.setdefault("MALLOC_TRIM_THRESHOLD_", str(256 * 2**20))


def start_worker() -> None:
    """Ctrl-C reaches a worker too. It leaves that to its parent, which then ends it."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    collect_rarely()
