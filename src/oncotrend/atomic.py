"""Writing that leaves the old file or the new one, never half of either."""

import itertools
import shutil
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from oncotrend.errors import BuildError

_WAITS = (0.1, 0.4, 1.0)  # seconds; on Windows a virus scanner may hold a new file for a moment


class BlockedError(BuildError):
    """Another program has the target open. The new version was kept beside it."""


def _move(source: Path, target: Path) -> None:
    for wait in (*_WAITS, None):
        try:
            source.replace(target)
            return
        except PermissionError:
            if wait is None:
                raise
            time.sleep(wait)


def _is_open(path: Path) -> bool:
    """Return whether a program has the file open: Windows says so, or Office's lock file."""
    try:
        path.open("r+b").close()
    except PermissionError:
        return True
    return any(path.with_name(mark).exists() for mark in (f"~${path.name}", f".~lock.{path.name}#"))


def _set_aside(scratch: Path, target: Path) -> Path:
    """Move the new version to an unused name beside the target, and return that."""
    suffixes = itertools.chain([""], (f"-{number}" for number in itertools.count(2)))
    names = (target.with_name(f"{target.stem}-new{suffix}{target.suffix}") for suffix in suffixes)
    return scratch.rename(next(name for name in names if not name.exists()))


def _blocked(scratch: Path, target: Path) -> BlockedError:
    files = [path for path in target.rglob("*") if path.is_file()] if target.is_dir() else [target]
    open_files = ", ".join(str(path) for path in files if _is_open(path))
    to_close = open_files or f"anything open in {target}"
    return BlockedError(
        f"{target} could not be replaced. Close {to_close} (in Excel, perhaps) before the next "
        f"run. Nothing is lost: the old version stays, and the new one is "
        f"{_set_aside(scratch, target)}."
    )


@contextmanager
def replacing_file(target: Path) -> Iterator[Path]:
    """Yield a scratch path that becomes `target` if the block finishes.

    If the block ends in a `BlockedError`, this file is set aside too, beside the other.
    """
    target.parent.mkdir(parents=True, exist_ok=True)
    scratch = target.with_name(f".{target.name}.{uuid.uuid4().hex[:12]}.partial")
    try:
        try:
            yield scratch
        except BlockedError as error:
            if not scratch.exists():
                raise
            raise BlockedError(
                f"{error} {_set_aside(scratch, target).name} goes with it."
            ) from None
        try:
            _move(scratch, target)
        except PermissionError:
            raise _blocked(scratch, target) from None
    finally:
        scratch.unlink(missing_ok=True)


@contextmanager
def replacing_folder(target: Path) -> Iterator[Path]:
    """Yield an empty folder that becomes `target` if the block finishes.

    One writer at a time: the next writer cleans up after one that was killed.
    """
    scratch = target.with_name(f".{target.name}.partial")
    previous = target.with_name(f".{target.name}.previous")
    if previous.exists() and not target.exists():
        previous.rename(target)
    for leftover in (scratch, previous):
        shutil.rmtree(leftover, ignore_errors=True)
    scratch.mkdir(parents=True)
    try:
        yield scratch
        try:
            if target.exists():
                _move(target, previous)
        except PermissionError:
            raise _blocked(scratch, target) from None
        _move(scratch, target)
        shutil.rmtree(previous, ignore_errors=True)
    finally:
        shutil.rmtree(scratch, ignore_errors=True)
