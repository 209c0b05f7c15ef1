"""Ends a run's processes. Its kernel, workers and samplers are not all in one process group."""

import time
from collections.abc import Sequence
from contextlib import suppress

import psutil

_GRACE_SECONDS = 2


def _is_alive(process: psutil.Process) -> bool:
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.Error:
        return False


def end_processes(processes: Sequence[psutil.Process]) -> None:
    """Ask them to end, and kill those that have not after a moment."""
    for process in processes:
        with suppress(psutil.Error):
            process.terminate()
    deadline = time.monotonic() + _GRACE_SECONDS
    while any(map(_is_alive, processes)) and time.monotonic() < deadline:
        time.sleep(0.02)
    for process in filter(_is_alive, processes):
        with suppress(psutil.Error):
            process.kill()


def end_with_descendants(pid: int) -> None:
    with suppress(psutil.Error):
        parent = psutil.Process(pid)
        parent.suspend()  # so that it starts no further ones
        descendants = parent.children(recursive=True)
        parent.kill()
        end_processes(descendants)
