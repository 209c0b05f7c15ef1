"""Each benchmark runs in a fresh process with an empty cache, and reports its peak memory."""

import multiprocessing
import os
import re
import resource
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

T = TypeVar("T")


@dataclass(frozen=True)
class Result:
    seconds: float
    note: str = ""
    sound: bool = True  # whether what was timed also met its accuracy target


@dataclass(frozen=True)
class Benchmark:
    title: str
    run: Callable[[], Result]
    seconds: float | None
    megabytes: float | None


BENCHMARKS: dict[str, Benchmark] = {}


def benchmark(
    title: str, seconds: float | None = None, megabytes: float | None = None
) -> Callable[[Callable[[], Result]], Callable[[], Result]]:
    """Register a function, with its limits, as `<module>.<function>`."""

    def register(run: Callable[[], Result]) -> Callable[[], Result]:
        name = f"{run.__module__.rpartition('.')[2]}.{run.__name__}"
        BENCHMARKS[name] = Benchmark(title, run, seconds, megabytes)
        return run

    return register


def timed(work: Callable[[], T], repeats: int = 1) -> tuple[float, T]:
    """The median wall time of `work`, and what it last returned."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        value = work()
        times.append(time.perf_counter() - start)
    return statistics.median(times), value


def command(*arguments: object) -> float:
    """The wall time of the command line."""
    words = [sys.executable, "-m", "oncotrend.cli", *map(str, arguments)]
    return timed(lambda: subprocess.run(words, check=True, capture_output=True))[0]


def sampled_within(work: Callable[[], object], seconds: float) -> Result:
    """How far a run of Stan that reports its progress gets, if it is stopped after `seconds`."""
    with tempfile.TemporaryFile("w+") as said:

        def child() -> None:
            os.dup2(said.fileno(), sys.stderr.fileno())
            work()

        process = multiprocessing.get_context("fork").Process(target=child)
        process.start()
        took, _ = timed(lambda: process.join(seconds))
        stopped = process.is_alive()
        process.kill()
        process.join()
        said.seek(0)
        done = ["0%", *re.findall(r"\d+%", said.read())][-1]
    note = f"stopped at {done} of its iterations" if stopped else "finished"
    return Result(took, note, stopped or process.exitcode == 0)


def peak_megabytes() -> float:
    """Of the largest single process: this one, or a child that has finished."""
    peak = max(
        resource.getrusage(w).ru_maxrss for w in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN)
    )
    return peak / (1024**2 if sys.platform == "darwin" else 1024)
