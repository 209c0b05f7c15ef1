"""Where the project's own files and the user's cache are."""

import functools
import glob
import hashlib
import os
import tempfile
from collections.abc import Iterable
from pathlib import Path

import platformdirs

PACKAGE = Path(__file__).resolve().parent
# A wheel carries the notebooks, programs and data inside the package; a checkout, beside src/.
ASSETS = PACKAGE / "_assets" if (PACKAGE / "_assets").is_dir() else PACKAGE.parents[1]


def cache_folder(name: str) -> Path:
    """Return a folder of the user's cache, which `ONCOTREND_CACHE` can move.

    Fits hold their data, so `ONCOTREND_FIT_CACHE` can keep them apart from the rest.
    """
    root = os.environ.get("ONCOTREND_CACHE") or platformdirs.user_cache_dir("oncotrend")
    if name == "fits":
        root = os.environ.get("ONCOTREND_FIT_CACHE") or root
    folder = Path(root).expanduser().resolve() / name
    folder.mkdir(parents=True, exist_ok=True)
    return folder


@functools.cache
def _spare_cache() -> tempfile.TemporaryDirectory[str]:
    return tempfile.TemporaryDirectory(prefix="oncotrend-", ignore_cleanup_errors=True)


def spare_cache_folder(name: str) -> Path:
    """Return a temporary folder for when the cache is full or read-only. It is deleted at exit."""
    folder = Path(_spare_cache().name) / name
    folder.mkdir(parents=True, exist_ok=True)
    return folder


def checksum(path: Path) -> str:
    """Return the SHA-256 of a file."""
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def tree_checksum(roots: Iterable[Path]) -> str:
    """Return one checksum for the names and contents of all files at or under `roots`."""
    digest = hashlib.sha256()
    for root in roots:
        for path in [root] if root.is_file() else sorted(root.rglob("*")):
            parts = path.relative_to(root.parent).parts
            generated = {"__pycache__", ".ipynb_checkpoints"}.intersection(parts)
            if path.is_file() and not generated:
                digest.update("/".join((*parts, checksum(path))).encode())
    return digest.hexdigest()


def matching(path: Path) -> list[Path]:
    """Return the files that match a name with `*` or `?`, which Windows' shells do not expand.

    A path that exists, or that matches nothing, is returned alone.
    """
    if not {"*", "?"} & set(str(path)) or os.path.exists(path):  # noqa: PTH110
        return [path]
    matches = glob.glob(str(path).replace("[", "[[]"))  # noqa: PTH207
    return sorted(map(Path, matches)) or [path]
