"""The book from an empty cache, on whatever data `ONCOTREND_DATA` or the network give."""

import re
import tempfile
from pathlib import Path

from benchmarks.harness import Result, benchmark, timed
from oncotrend.book.build import build
from oncotrend.book.frozen import read


@benchmark("The quick book", seconds=420, megabytes=4000)
def quick() -> Result:
    lines: list[str] = []
    with tempfile.TemporaryDirectory() as out:
        seconds, _ = timed(lambda: build(out=out, report=lines.append))
        again, _ = timed(lambda: build(out=out, report=lambda _: None))
    took = {name: int(s) for name, s in re.findall(r"(\S+): done in (\d+) s", "\n".join(lines))}
    lesson = max(took[name] for name in took if name.startswith("lesson"))
    parts = ", ".join(
        f"`{name}` {s} s" for name, s in took.items() if not name.startswith("lesson")
    )
    sound = again <= 30
    note = f"{parts}; slowest lesson {lesson} s; unchanged rebuild {again:.1f} s (of 30)"
    return Result(seconds, note, sound)


@benchmark("The full book", seconds=2100, megabytes=4000)
def full() -> Result:
    with tempfile.TemporaryDirectory() as out:
        return Result(timed(lambda: build(profile="full", out=out, report=lambda _: None))[0])


@benchmark("The frozen edition's site", seconds=60)
def frozen() -> Result:
    with tempfile.TemporaryDirectory() as out:
        return Result(timed(lambda: read(Path(out), lambda _: None))[0])
