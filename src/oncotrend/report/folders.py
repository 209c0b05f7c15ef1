"""Output folders: one command at a time, and never on top of other people's files."""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from oncotrend.atomic import replacing_file, replacing_folder
from oncotrend.errors import BuildError, InputError

REPORT = "report.html"
NOTEBOOK = "notebook.ipynb"
_MARKER = ".oncotrend"
_LOCK = ".oncotrend.lock"


@contextmanager
def claimed(out: Path, purpose: str) -> Iterator[None]:
    """Hold a folder that is new, empty, or was made for the same purpose (`book` or `report`).

    If the block fails before it has put anything into a new folder, the folder is removed.
    """
    marker = out / _MARKER
    is_new = not out.exists()
    is_ours = marker.is_file() and marker.read_text() == purpose
    if not (is_new or is_ours) and (out.is_file() or any(out.iterdir())):
        raise InputError(
            f"{out} exists and is not oncotrend's {purpose}; give a new or empty folder."
        )
    out.mkdir(parents=True, exist_ok=True)
    try:
        with FileLock(out / _LOCK, timeout=0):
            marker.write_text(purpose)
            yield
    except Timeout:
        raise BuildError(f"Another oncotrend command is writing to {out}.") from None
    except BaseException:
        if is_new and {path.name for path in out.rglob("*") if path.is_file()} <= {_MARKER, _LOCK}:
            shutil.rmtree(out, ignore_errors=True)
        raise


@contextmanager
def staged(out: Path) -> Iterator[tuple[Path, Path]]:
    """Yield the next results folder and report file. Both replace the old ones only at the end."""
    with replacing_file(out / REPORT) as page, replacing_folder(out / "results") as results:
        yield results, page
