"""What a user sees while a command runs: the step, how far it has got, and the time left."""

import sys
import threading
import time
from collections.abc import Callable
from types import TracebackType

from tqdm import tqdm

from oncotrend.inference.stan.progress import time_left

_QUIET_SECONDS = 15  # without a terminal, a long step is named again this often


class Steps:
    """A bar on a terminal, and otherwise lines, which go to `say`.

    Work is counted in usual seconds. The time left is the work left, at the pace so far.
    """

    def __init__(self, name: str, total: float, say: Callable[[str], None] | None = None) -> None:
        self.name = name
        self.total = total
        self.say = say
        self.step = ""
        self.done = 0.0  # the work before this step
        self.size = 0.0  # and in it
        self.began = self.step_began = self.last_shown = time.monotonic()
        self.ended = threading.Event()
        self.bar = tqdm(
            total=total,
            bar_format="{percentage:3.0f}%|{bar:12}| {desc}",
            leave=False,
            disable=not (say and sys.stderr.isatty()),
        )

    def begin(self, step: str, size: float, quietly: bool = False) -> None:
        self.step = step
        self.done += self.size
        self.size = size
        self.step_began = time.monotonic()
        if not quietly:
            self._show()

    def _show(self) -> None:
        self.last_shown = now = time.monotonic()
        pace = (self.step_began - self.began + 2) / (self.done + 2)
        spent = now - self.step_began
        allowed = pace * self.size
        # A step that has overrun is taken to need half as long again.
        left = max(allowed - spent, (spent - allowed) / 2)
        left += pace * (self.total - self.done - self.size)
        share = (now - self.began) / (now - self.began + left + 1e-9)
        if not self.bar.disable:
            self.bar.n = share * self.total
            self.bar.set_description_str(f"{self.name}: {self.step}, {time_left(left)}")
        elif self.say:
            self.say(f"{self.name}: {self.step} ({share:.0%}, {time_left(left)})")

    def _tick(self) -> None:
        while not self.ended.wait(0.5):
            if not self.bar.disable or time.monotonic() - self.last_shown > _QUIET_SECONDS:
                self._show()

    def __enter__(self) -> "Steps":
        self.ticker = threading.Thread(target=self._tick, daemon=True)
        self.ticker.start()
        return self

    def __exit__(self, kind: type | None, error: object, trace: TracebackType | None) -> None:
        self.ended.set()
        self.ticker.join()
        self.bar.close()
