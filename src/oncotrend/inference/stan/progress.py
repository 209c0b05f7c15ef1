"""Turns the samplers' own chatter into a line every few seconds, on standard error."""

import io
import re
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout

PREFIX = "Stan: "
_SECONDS = 5
_ITERATION = re.compile(r"Chain \[(\d+)\] Iteration:\s*(\d+)")


def say(text: str) -> None:
    sys.stderr.write(f"{PREFIX}{text}\n")
    sys.stderr.flush()


def time_left(seconds: float) -> str:
    return f"about {seconds / 60:.0f} min left" if seconds > 100 else f"about {seconds:.0f} s left"


class _Counter(io.TextIOBase):
    def __init__(self, what: str, total: int) -> None:
        self.what, self.total = what, total
        self.done: dict[str, int] = {}
        self.began = self.said = time.monotonic()

    def write(self, text: str) -> int:
        self.done |= {chain: int(count) for chain, count in _ITERATION.findall(text)}
        if time.monotonic() - self.said > _SECONDS:
            self.said = time.monotonic()
            share = sum(self.done.values()) / self.total
            left = f", {time_left((self.said - self.began) * (1 / share - 1))}" if share else ""
            say(f"{self.what}: {share:.0%}{left}")
        return len(text)


@contextmanager
def reporting(what: str, iterations: int) -> Iterator[None]:
    """Report on a run of so many iterations, over all its chains."""
    began = time.monotonic()
    say(f"{what}: sampling")
    with redirect_stdout(_Counter(what, iterations)):
        yield
    say(f"{what}: 100%, in {time.monotonic() - began:.0f} s")
