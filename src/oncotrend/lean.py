"""Settings for the short-lived processes of a command: its own, kernels and workers."""

import atexit
import gc
import signal


def collect_rarely() -> None:
    """The imports make many objects and little garbage, and a last collection frees nothing."""
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)


def start_worker() -> None:
    """Ctrl-C reaches a worker too. It leaves that to its parent, which then ends it."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    collect_rarely()
