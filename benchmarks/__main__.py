"""Prints a Markdown table of the benchmarks whose names start with any argument."""

import argparse
import importlib
import json
import os
import pkgutil
import subprocess
import sys
import tempfile
from dataclasses import asdict
from typing import Any

import benchmarks
from benchmarks.harness import BENCHMARKS, peak_megabytes, timed

_RUNS, _FEWER_RUNS = 5, 3  # the second for those that take over half a minute
_LONG = 600  # seconds; a benchmark that takes longer runs once


def _once(name: str) -> dict[str, Any]:
    """A `Result`'s fields and the peak memory, from a fresh process with an empty cache."""
    with tempfile.TemporaryDirectory() as cache:
        done = subprocess.run(
            [sys.executable, "-m", "benchmarks", "--one", name],
            env=os.environ | {"ONCOTREND_CACHE": cache},
            stdout=subprocess.PIPE,
            check=True,
        )
    return json.loads(done.stdout.splitlines()[-1])


def _usual_count(first_seconds: float) -> int:
    if first_seconds > _LONG:
        return 1
    if first_seconds > 30:
        return _FEWER_RUNS
    return _RUNS


def measure(name: str, count: int | None = None) -> bool:
    """Print a benchmark's row from `count` runs, and return whether it met its targets."""
    case, runs = BENCHMARKS[name], [_once(name)]
    count = count or _usual_count(runs[0]["wall"])
    runs += [_once(name) for _ in range(count - 1)]
    runs.sort(key=lambda run: run["seconds"])
    middle, memory = runs[len(runs) // 2], max(run["megabytes"] for run in runs)
    limits = [f"{case.seconds:g} s"] if case.seconds else []
    limits += [f"{case.megabytes:g} MB"] if case.megabytes else []
    met = (
        all(run["sound"] for run in runs)
        and not middle["seconds"] > (case.seconds or 1e9)
        and memory <= (case.megabytes or 1e9)
    )
    target = (", ".join(limits) or "–") + ("" if met else " **missed**")
    spread = f"{runs[0]['seconds']:.3g}–{runs[-1]['seconds']:.3g}" if count > 1 else "one run"
    time = f"{middle['seconds']:.3g} s ({spread})"
    print(f"| {case.title} | {time} | {memory:.0f} MB | {target} | {middle['note']} |", flush=True)
    return met


def main(arguments: list[str]) -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help="the starts of names; by default, all")
    parser.add_argument("--runs", type=int, help="runs of each; by default, fewer of a long one")
    parser.add_argument("--one", help=argparse.SUPPRESS)
    options = parser.parse_args(arguments)
    for module in pkgutil.iter_modules(benchmarks.__path__):
        if not module.name.startswith("_"):
            importlib.import_module(f"benchmarks.{module.name}")
    if options.one:
        wall, result = timed(BENCHMARKS[options.one].run)
        print(
            json.dumps(asdict(result) | {"megabytes": peak_megabytes(), "wall": wall}, default=bool)
        )
        return 0
    print("| What | Time | Memory | Target | Notes |\n|---|--:|--:|---|---|", flush=True)
    chosen = [name for name in BENCHMARKS if name.startswith(tuple(options.names) or "")]
    met = [measure(name, options.runs) for name in chosen]
    return int(not all(met))


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
