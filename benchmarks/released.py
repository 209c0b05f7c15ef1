"""The last release, run beside today's code. It is taken from the checkout's history."""

import io
import os
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager

from benchmarks.harness import timed
from oncotrend.locations import ASSETS

RELEASE = "146c0e6"


@contextmanager
def release_environment() -> Iterator[dict[str, str]]:
    """Yield the environment in which Python imports the release, with a cache of its own."""
    command = ["git", "-C", str(ASSETS), "archive", RELEASE]
    archive = subprocess.run(command, check=True, capture_output=True).stdout
    with tempfile.TemporaryDirectory() as folder:
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(folder, filter="data")
        subprocess.run([sys.executable, "-m", "compileall", "-q", f"{folder}/src"], check=True)
        yield os.environ | {"PYTHONPATH": f"{folder}/src", "ONCOTREND_CACHE": f"{folder}/cache"}


def release_command(*arguments: object) -> float:
    """Return the wall time of the release's command line."""
    words = [sys.executable, "-m", "oncotrend.cli", *map(str, arguments)]
    with release_environment() as environment:
        seconds, _ = timed(
            lambda: subprocess.run(words, env=environment, check=True, capture_output=True)
        )
    return seconds
