"""Turns the samplers' output into a line every few seconds, on standard error."""

import io
import re
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout

PREFIX = "Stan: "
_SECONDS = 5
_ITERATION = re.compile(r"Chain \[(\d+)\] Iteration:\s*(\d+)")


def report(text: str) -> None:
    """Write a line of progress to standard error."""
    sys.stderr.write(f"{PREFIX}{text}\n")
    sys.stderr.flush()


def time_left(seconds: float) -> str:
    """Return a remaining time in words."""
    return f"about {seconds / 60:.0f} min left" if seconds > 100 else f"about {seconds:.0f} s left"


class _Counter(io.TextIOBase):
    """Takes the sampler's output, and counts the iterations that it reports."""

    def __init__(self, description: str, total: int) -> None:
        self.description = description
        self.total = total
        self.iterations_by_chain: dict[str, int] = {}
        self.start_time = time.monotonic()
        self.last_report_time = self.start_time

    def write(self, text: str) -> int:
        for chain, count in _ITERATION.findall(text):
            self.iterations_by_chain[chain] = int(count)
        now = time.monotonic()
        if now - self.last_report_time > _SECONDS:
            self.last_report_time = now
            share = sum(self.iterations_by_chain.values()) / self.total
            message = f"{self.description}: {share:.0%}"
            if share:
                message += f", {time_left((now - self.start_time) * (1 / share - 1))}"
            report(message)
        return len(text)


@contextmanager
def reporting(what: str, iterations: int) -> Iterator[None]:
    """Report on a run of so many iterations, over all its chains."""
    start_time = time.monotonic()
    report(f"{what}: sampling")
    with redirect_stdout(_Counter(what, iterations)):
        yield
    report(f"{what}: 100%, in {time.monotonic() - start_time:.0f} s")
